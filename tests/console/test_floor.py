"""The DPM's other work: the queues, Live Ammo, Trigger, alerts and the wheel."""

import re
import time

import pytest
from playwright.async_api import expect

from gateway.sandbox.clock import SteppedClock
from tests.console.screen import NAME
from tests.support.venues import CALL
from tests.support.wire import command

pytestmark = pytest.mark.asyncio(loop_scope="session")

CLOCK = re.compile(r"^(30|[12]?\d)s$")


async def test_an_order_on_par_is_filled_as_prefilled_at_its_firm_price(floor):
    dpm = await floor.open("DPM")
    await floor.buy(150)
    await floor.quote(CALL, bid="2.00", ask="2.10")
    await dpm.shows(CALL, "20/20", "2.00", "2.10", "20/20")
    row = dpm.rows("Orders")
    await dpm.row_reads(row, CLOCK, "PAR", "Buy 150", NAME, "MKT", "20 @ 2.00", "Over RAES size", "FIRM1")

    await dpm.press("o", "Enter", "2", "0", "Enter")
    await expect(row).to_contain_text("Buy 130")
    await expect(dpm.field("Fill quantity")).to_have_value("130")
    await dpm.page.reload()
    await dpm.row_reads(row, CLOCK, "PAR", "Buy 130", NAME, "MKT", "–", "Over RAES size", "FIRM1")  # noqa: RUF001
    await expect(dpm.field("Fill price")).to_have_value("2.10")
    await dpm.field("Contra").select_option(label="The crowd")
    await dpm.button("Fill").dblclick()

    await expect(row).to_have_count(0)
    assert await floor.allocations("manual") == [("UNIT", 20, "2.00"), ("A", 65, "2.10"), ("B", 65, "2.10")]
    await expect(dpm.rows("Alerts")).to_have_count(0)


async def test_an_order_s_clock_runs_down_while_nothing_trades(floor):
    await floor.buy(150)
    dpm = await floor.open("DPM")

    # Past two of the page's readings of the venue's clock.
    clock = dpm.rows("Orders").get_by_role("gridcell").first
    await expect(clock).to_have_text(re.compile(r"^(2[0-4]|1?\d)s$"))


async def test_an_order_past_its_30_seconds_is_late_and_raises_an_alert(floor):
    clock = SteppedClock(time.time_ns() // 1_000)
    await floor.restart(floor.gateway.venue, clock)
    order = await floor.buy(150)
    await floor.do("manual_fill", ref=order["ref"], price="2.00", contra={"A": 8})
    dpm = await floor.open("DPM")
    await expect(dpm.rows("Orders")).to_contain_text("12 @ 2.00")

    await clock.advance(clock.now_us() + 31_000_000, lambda: floor.do("get_class"))
    for _ in range(2):
        await expect(dpm.rows("Orders").get_by_role("gridcell").first).to_have_text("LATE")
        await expect(dpm.rows("Alerts")).to_contain_text(
            f"OverdueXYZ-O1, Buy 142 {NAME} at market, has waited 30"
        )
        await dpm.page.reload()


async def test_orders_are_moved_out_of_bart_booked_and_filled_in_the_book(floor):
    await floor.do("set_state", state="raes_off")
    await floor.buy(5, price="2.00", route="bart")
    dpm = await floor.open("DPM")
    await dpm.button("BART").click()
    await expect(dpm.rows("Orders")).to_contain_text("BARTBuy 5")

    await dpm.press("b")
    await dpm.refuses_beside(dpm.page.get_by_title("Book the order"), "is marketable, so it cannot be booked")
    await dpm.press("p")
    await expect(dpm.done).to_have_text("Moved XYZ-O1 to PAR")
    await dpm.press("ArrowLeft", "a")
    await expect(dpm.done).to_have_text("Moved XYZ-O1 to Live Ammo")
    await floor.quote(CALL, bid="1.90", ask="2.10")
    await dpm.press("ArrowRight", "ArrowRight", "b")
    await expect(dpm.done).to_have_text("Moved XYZ-O1 to the book")
    await dpm.press("ArrowRight")
    await expect(dpm.rows("Orders")).to_contain_text("BookBuy 5")
    await dpm.press("f")

    await expect(dpm.done).to_have_text("Filled 5 of XYZ-O1 at 2.00")
    assert await floor.allocations("manual") == [("UNIT", 5, "2.00")]


async def test_a_key_meant_for_an_order_that_has_gone_never_lands_on_the_next(floor):
    first, _ = await floor.buy(101), await floor.buy(102)
    dpm = await floor.open("DPM")
    await dpm.press("o", "Enter", "5")

    await floor.firm.do("cancel", series=CALL, order_id=first["order_id"])
    await expect(dpm.rows("Orders")).to_have_count(1)
    await dpm.press("0", "Enter")

    await dpm.refuses_beside(dpm.button("Fill"), "XYZ-O1 is finished")
    await expect(dpm.field("Fill quantity")).to_have_value("50")
    assert await floor.allocations("manual") == []


async def test_a_fill_worse_than_the_firm_quote_raises_an_alert(floor):
    dpm = await floor.open("DPM")
    order = await floor.buy(150)
    await floor.do("manual_fill", ref=order["ref"], price="2.10", contra={"A": 150})

    text = f"Firm quoteXYZ-O1, Buy 150 {NAME} at market, was filled worse than 2.00"
    await expect(dpm.rows("Alerts")).to_contain_text([text])
    await dpm.page.reload()
    await expect(dpm.rows("Alerts")).to_contain_text([text])


async def test_live_ammo_to_raes_says_first_what_it_will_execute(floor):
    await floor.do("configure", settings={"reroute_to": "live_ammo"})
    dpm = await floor.open("DPM")
    await dpm.press("l")
    await dpm.refuses_beside(dpm.button("Live Ammo to RAES"), "Live Ammo is empty")
    await floor.buy(25)
    await floor.buy(30)
    await floor.do("move", ref=(await floor.buy(500))["ref"], to="live_ammo")
    await expect(dpm.rows("Orders").filter(has_text="Live Ammo")).to_have_count(3)

    await dpm.press("l")
    await expect(dpm.dialog).to_contain_text("35 contracts in 2 orders")
    await expect(dpm.dialog).to_contain_text("1 order that RAES cannot take will stay")
    await floor.buy(4)
    await dpm.press("Enter")
    await expect(dpm.dialog).to_contain_text("More has arrived. This will execute 39 contracts in 3 orders")
    assert sum(qty for _, qty, _ in await floor.allocations("wheel")) == 20
    await dpm.press("Enter")

    await expect(dpm.done).to_have_text("Executed 39 contracts in 3 orders")
    await expect(dpm.rows("Orders")).to_contain_text(["Buy 500"])
    assert sum(qty for _, qty, _ in await floor.allocations("wheel")) == 59


async def test_trigger_items_are_claimed_announced_endorsed_and_voided(floor):
    await floor.buy(10, price="1.85")
    await floor.buy(4, price="1.85")
    await floor.quote(CALL, bid="1.75", ask="1.85")
    dpm, maker = await floor.open("DPM"), await floor.open("B")
    first = dpm.rows("Trigger").filter(has_text="XYZ-G1")

    await maker.press("t", "c", "3", "Enter")
    await dpm.row_reads(first, "XYZ-G1", "Buy 10", NAME, "1.85", "Pending", "B 3")
    await dpm.field("Claiming maker").select_option("C")
    await dpm.button("Claim").click()
    await expect(first).to_contain_text("B 3, C 10")
    await dpm.press("a")
    await expect(first).to_contain_text("Announced")
    await maker.button("Claim").click()
    await maker.refuses_beside(maker.button("Claim"), "XYZ-G1 has already been announced")
    await dpm.field("DPM at price").check()
    await dpm.press("e")
    await expect(first).to_have_count(0)
    assert await floor.allocations("trigger") == [("UNIT", 3, "1.85"), ("B", 3, "1.85"), ("C", 4, "1.85")]
    await expect(maker.rows("Allocations")).to_contain_text([f"Sell 3{NAME}1.85Trigger"])

    await dpm.press("v")
    await expect(dpm.dialog).to_contain_text(f"Buy 4 {NAME} at 1.85 will be busted")
    await dpm.press("Enter")
    await expect(maker.rows("Trigger")).to_have_count(0)
    await expect(dpm.rows("Tape").filter(has_text="Bust")).to_contain_text([f"{NAME}41.85"])


async def test_the_wheel_shows_wedges_pointer_logons_and_shares(floor):
    dpm = await floor.open("DPM")
    await floor.buy(13)
    wheel = await floor.do("get_wheel")
    due = next(turn for turn in wheel["turns"] if turn["left"])

    dial = dpm.panel("Wheel").get_by_role("img")
    await expect(dial).to_have_accessible_name(f"The pointer is at {due['maker']}: {due['left']} to come")
    await expect(dial.locator(".wedge")).to_have_count(len(wheel["turns"]))
    await expect(dial.locator(".pointer")).to_have_attribute("transform", re.compile(r"rotate\(46\.8"))
    assert wheel["received"] == {"A": 10, "B": 3}
    row = dpm.rows("Wheel").filter(has=dpm.field("A logged on"))
    await dpm.row_reads(row, "", "A", "On", "70.0%", "70", "9", "10", "+1")

    await floor.do("close_day")
    await dpm.row_reads(row, "", "A", "On", "70.0%", "70", "0", "0", "+1")

    await dpm.field("C logged on").click()
    await expect(dpm.field("C logged on")).to_be_checked()
    await dpm.press("Home", "Enter")
    await expect(dpm.field("A logged on")).not_to_be_checked()
    assert (await floor.do("get_wheel"))["logged_on"] == ["B", "C"]


async def test_a_book_of_several_pages_is_loaded_whole(floor):
    order = command("order", series=CALL, side="buy", qty=1, price="1.00")
    for _ in range(3):
        await (await floor.firm.post(*[order] * 700))[-1]
    await floor.buy(9, price="1.50")
    dpm = await floor.open("DPM")

    await dpm.page.get_by_role("button", name="Book 2,101").click()
    await expect(dpm.panel("Orders").locator("[aria-rowindex='1']")).to_contain_text(f"Buy 9{NAME}1.50")
    assert await dpm.rows("Orders").count() < 20
