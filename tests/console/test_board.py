"""The quote board, and the main act: refreshing a quote."""

import re

import pytest
from playwright.async_api import expect

from tests.console.screen import call
from tests.support.venues import CALL, OTHER_CALL, PUT

pytestmark = pytest.mark.asyncio(loop_scope="session")

# A busy browser takes keys while it puts off its next frame.
STOP_FRAMES_AT_THE_BOARD = """{
    const frame = requestAnimationFrame;
    window.requestAnimationFrame = (draw) => frame(() => document.querySelector("[data-series]") || draw());
    undefined;
}"""


async def test_an_exhausted_quote_counts_down_and_one_key_lets_the_next_order_fill(floor):
    page = await floor.page()
    # The countdown is by the venue's clock, whatever this machine's says.
    await page.add_init_script("const now = Date.now; Date.now = () => now() + 3_600_000;")
    dpm = await floor.open("DPM", page)
    await floor.buy(5, PUT)
    await dpm.shows(PUT, "20/20", "1.90", "2.00", "15/20")

    await floor.buy(15, PUT)
    await dpm.shows(PUT, "20/20", "1.90", "2.00", "0/20")
    countdown = dpm.series(PUT).get_by_role("button")
    await expect(countdown).to_have_text(re.compile(r"↻ (30|[12]\d)s"))
    await expect(countdown).not_to_have_text(await countdown.text_content())
    await expect(dpm.rows("Attention")).to_contain_text(["15Jan27 50 PRerouting, ask 0/20"])
    assert (await floor.buy(1, PUT))["reason"] == "reroute_period"

    await dpm.press("n", "r")
    await dpm.shows(PUT, "20/20", "1.90", "2.00", "20/20")
    await expect(dpm.rows("Attention")).to_have_count(0)
    assert (await floor.buy(7, PUT))["status"] == "filled"
    await expect(dpm.panel("Tape").locator("[aria-rowindex='1']")).to_contain_text("15Jan27 50 P72.00Wheel")


async def test_a_click_refreshes_one_series_and_one_action_all_that_are_rerouting(floor):
    await floor.quote(call(55), call(60), call(65))
    dpm = await floor.open("DPM")
    for series in (CALL, PUT, call(55), call(60)):
        await floor.buy(20, series)
    await floor.buy(17, call(65))
    await expect(dpm.rows("Attention")).to_have_count(5)

    await dpm.series(call(55)).get_by_role("button").click()
    await expect(dpm.rows("Attention")).to_have_count(4)
    await dpm.rows("Attention").filter(has_text="60 C").get_by_role("button").click()
    await expect(dpm.rows("Attention")).to_have_count(3)
    await dpm.press("Shift+R")

    await expect(dpm.done).to_have_text("Refreshed 2 series")
    await expect(dpm.rows("Attention")).to_contain_text(["15Jan27 65 CLow, ask 3/20"])
    assert [(await floor.crowd(series))["ask_left"] for series in (CALL, PUT, call(65))] == [20, 20, 3]


async def test_the_first_picture_is_whole_and_takes_keys(floor):
    await floor.quote(*(call(strike) for strike in range(51, 61)))
    page = await floor.page()
    await page.add_init_script(STOP_FRAMES_AT_THE_BOARD)
    dpm = await floor.open("DPM", page)

    await expect(dpm.series(call(60))).to_be_in_viewport()
    await expect(dpm.series(CALL)).to_have_attribute("aria-selected", "true")
    await expect(dpm.panel("Wheel").get_by_role("switch")).to_have_count(5)
    await dpm.press("r")
    await expect(dpm.done).to_have_text("Refreshed 15Jan27 50 C")


async def test_a_key_acts_on_what_the_last_one_did_though_no_frame_came_between(floor):
    await floor.quote(OTHER_CALL)
    await floor.buy(150)
    dpm = await floor.open("DPM", await floor.page())
    await dpm.press("2")
    await expect(dpm.series(OTHER_CALL)).to_be_visible()
    await dpm.page.evaluate(STOP_FRAMES_AT_THE_BOARD)

    # To the other class, to an empty queue, whose fields are disabled, and back to PAR.
    await dpm.press("1", "o", "ArrowRight", "ArrowRight", "ArrowLeft", "Enter", "2", "0", "Enter")
    await expect(dpm.done).to_have_text("Filled 20 of XYZ-O1 at 2.00")


async def test_prices_step_by_the_tick_that_applies(floor):
    await floor.quote(CALL, bid="2.90", ask="3.00")
    dpm = await floor.open("DPM")

    await dpm.press("+", "+", "Enter")
    await dpm.shows(CALL, "20/20", "3.00", "3.20", "20/20")
    await expect(dpm.field("Bid")).to_have_count(0)
    await dpm.press("Enter", "ArrowDown", "Tab", "ArrowDown", "Tab", "Shift+ArrowUp", "Enter")
    await dpm.shows(CALL, "20/20", "2.95", "3.10", "30/30")


async def test_updates_leave_typing_alone_and_an_untouched_price_follows_the_market(floor):
    dpm = await floor.open("DPM")
    await dpm.series(CALL).locator("[data-cell=ask_size]").click()
    await dpm.page.keyboard.type("7")

    await floor.quote(*(call(strike) for strike in range(1, 50)))
    await floor.quote(CALL, bid="2.10", ask="2.20", size=40)
    await expect(dpm.field("Ask")).to_have_value("2.20")
    await dpm.page.keyboard.type("5")

    await expect(dpm.field("Ask size")).to_have_value("75")
    await expect(dpm.field("Ask size")).to_be_in_viewport()
    await dpm.press("Enter")
    await dpm.shows(CALL, "40/40", "2.10", "2.20", "75/75")


async def test_a_refused_quote_is_explained_beside_it_and_can_be_put_right(floor):
    dpm = await floor.open("DPM")
    await dpm.press("Enter")
    await dpm.field("Bid").fill("2.05")
    await dpm.press("Enter")
    await dpm.refuses_beside(dpm.button("Send"), "The bid, 2.05, must be below the ask, 2.00")

    await dpm.field("Bid size").fill("lots")
    await dpm.press("Enter")
    await dpm.refuses_beside(dpm.field("Bid size"), "Give a whole number of contracts")

    await dpm.field("Bid").fill("")
    await dpm.press("Enter")
    await dpm.shows(CALL, "", "–", "2.00", "20/20")  # noqa: RUF001


async def test_no_row_moves_from_under_the_pointer(floor):
    await floor.quote(call(55))
    dpm = await floor.open("DPM")

    under = await dpm.point_at(dpm.series(call(55)))
    before = await under()
    await floor.quote(call(40), call(45), call(50, "261224"))
    await expect(dpm.panel("Quote board")).to_contain_text("6 series")
    assert await under() == before

    first, second, _ = [await floor.buy(qty) for qty in (101, 102, 103)]
    under = await dpm.point_at(dpm.rows("Orders").filter(has_text="Buy 102"))
    for order in (first, second):
        await floor.firm.do("cancel", series=CALL, order_id=order["order_id"])
        await expect(dpm.rows("Orders").filter(has_text=f"Buy {order['qty']}")).to_have_count(0)
        assert "Buy 102" in await under()

    await floor.buy(1)
    under = await dpm.point_at(dpm.rows("Tape"))
    before = await under()
    await expect(dpm.panel("Orders").get_by_role("row")).to_have_count(1)
    await floor.buy(2)
    await expect(dpm.rows("Tape")).to_have_count(2)
    assert await under() == before


async def test_ten_thousand_series_take_a_screenful_of_rows_and_can_be_filtered(floor):
    expiries = [f"27{month:02}15" for month in range(1, 11)]
    await floor.quote(*(call(strike, expiry) for expiry in expiries for strike in range(50, 1_050)))
    dpm = await floor.open("DPM")
    board = dpm.panel("Quote board")
    await expect(board).to_contain_text("10,001 series")
    assert await board.get_by_role("row").count() < 40

    await dpm.press("End")
    await expect(dpm.series(call(1_049, "271015"))).to_be_in_viewport()
    await dpm.press("/")
    for text, count in [("mar 60-62", 3), ("2027-04 75", 1), ("15jan27 50 p", 2), (call(99).lower(), 1)]:
        await dpm.field("Filter the board").fill(text)
        await expect(board.get_by_text(f"{count} of 10,001 series", exact=True)).to_be_visible()
    await dpm.press("Enter", "r")
    await expect(dpm.done).to_have_text("Refreshed 15Jan27 99 C")


async def test_the_board_marks_the_book_and_drops_what_has_expired(floor):
    expiring = call(50, "261221")
    await floor.quote(expiring)
    dpm = await floor.open("DPM")
    await floor.buy(3, price="1.95", tif="gtc")
    await dpm.shows(CALL, "3", "1.95", "2.00", "20/20")
    await expect(dpm.series(CALL).locator("[data-book]")).to_have_text("1.95")

    await floor.do("close_day")
    await expect(dpm.series(expiring)).to_have_count(0)
    await expect(dpm.page.get_by_role("banner")).to_contain_text("22 Dec 2026")
