"""Stories, positions, the chart and the terms."""

import re

import pytest
from playwright.async_api import expect

from tests.console.screen import HTML, NAME
from tests.support.venues import CALL, PUT

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_an_order_and_a_trade_open_their_stories_and_staff_bust_from_the_tape(floor):
    await floor.buy(25)
    steps = (await floor.do("get_story", ref="XYZ-O1"))["steps"]
    dpm, maker = await floor.open("DPM"), await floor.open("A")
    await dpm.press("o", "i")
    await expect(dpm.dialog).to_contain_text(f"XYZ-O1 · FIRM1 · Buy 25 {NAME} at market")
    await expect(dpm.dialog.get_by_role("listitem")).to_contain_text(
        [f"{s['rule']}{s['text']}" for s in steps]
    )
    await expect(dpm.dialog.locator("time").first).to_have_attribute("datetime", steps[0]["ts"])
    await dpm.press("Escape")

    await maker.rows("Tape").dblclick()
    await expect(maker.dialog).to_contain_text("the wheel named the makers.A sold 15")
    await expect(maker.dialog).not_to_contain_text("FIRM1")
    await expect(maker.button("Bust")).to_have_count(0)
    await maker.press("Escape")

    await dpm.rows("Tape").dblclick()
    await expect(dpm.dialog).to_contain_text("A sold 15, B sold 5, FIRM1 bought 20")
    await expect(dpm.dialog).to_contain_text(steps[0]["text"])
    await dpm.press("Escape", "x")
    await expect(dpm.dialog).to_contain_text(f"20 {NAME} at 2.00 will be taken back")
    await floor.buy(1, PUT)
    await dpm.press("Enter")
    await expect(dpm.done).to_have_text("Busted XYZ-T1")
    await expect(maker.panel("Allocations").locator("[data-busted]")).to_contain_text(["Sell 15"])
    await expect(maker.rows("Positions").filter(has_text="−15")).to_have_count(0)  # noqa: RUF001


async def test_positions_are_marked_at_the_middle_of_the_quote(floor):
    await floor.buy(13, account=HTML)
    firm, dpm = await floor.open("FIRM1"), await floor.open("DPM")
    await firm.row_reads(firm.rows("Positions"), NAME, HTML, "13", "0", "+13", "1.95", "−$65.00")  # noqa: RUF001
    await floor.quote(CALL, bid="2.10", ask="2.15")
    await expect(firm.panel("Positions")).to_contain_text("2.125$162.50")
    await floor.firm.do("order", series=CALL, side="sell", qty=3)
    await expect(firm.panel("Positions")).to_contain_text("Profit $155.00")

    await dpm.press("$")
    table = dpm.dialog.get_by_role("grid")
    await expect(table.locator("[aria-rowindex='1']")).to_have_text(
        re.compile(r"^FIRM1133\+10.\$1,970.00\$155.00$")
    )
    await expect(table.get_by_role("row")).to_have_count(3)
    await dpm.button("By series").click()
    await expect(table).to_contain_text(HTML)
    await dpm.button("Fills").click()
    await dpm.field("Only this user").fill("firm")
    await expect(table.get_by_role("row")).to_have_count(2)
    await expect(table.locator("[aria-rowindex='1']")).to_contain_text(f"FIRM1Sell 3{NAME}2.10Wheel")
    await table.locator("[aria-rowindex='1']").dblclick()
    await expect(dpm.dialog).to_contain_text("Story of XYZ-T2")
    for screen in (firm, dpm):
        await expect(screen.page.locator(":is(main, dialog) img")).to_have_count(0)


async def test_the_ticket_takes_a_stop_a_date_and_an_account_and_the_list_has_the_average(floor):
    firm = await floor.open("FIRM1")
    await firm.press("b", "3", "0")
    for label, text in {"Limit price": "2.30", "Stop price": "2.10", "Expiry date": "2026-12-23"}.items():
        await firm.field(label).fill(text)
    await firm.field("Account").fill("Jones")
    await firm.press("Enter")
    await expect(firm.panel("Orders")).to_contain_text("Held (stop 2.10) · till 23 Dec 2026 · Jones")

    await firm.field("New stop price").fill("2.05")
    await firm.press("Enter")
    await expect(firm.rows("Orders")).to_contain_text("Held (stop 2.05)")
    await floor.quote(CALL, bid="2.05", ask="2.15")
    await floor.do("manual_fill", ref="XYZ-O1", price="2.20", contra={"A": 10})
    await firm.page.reload()
    await expect(firm.rows("Orders")).to_contain_text("2.30302.166667Filled")


async def test_the_chart_has_the_whole_day_and_no_other(floor):
    await floor.buy(2)
    await floor.do("close_day")
    await floor.buy(20)
    await floor.staff.do("refresh", series=CALL, bid="2.00", ask="2.20")
    await floor.buy(4)
    await floor.buy(5, PUT)
    dpm = await floor.open("DPM")
    chart = dpm.panel("Chart").get_by_role("img")
    await expect(chart).to_have_accessible_name(
        re.compile(f"{NAME} .*: 4 quotes, 2 trades, 1 reroute period$")
    )
    await expect(chart.locator("text")).to_contain_text(["1.90", "2.20", "Left 20"])
    await expect(chart.locator(".shade")).to_have_attribute("d", re.compile(r"^M[^M]+Z$"))

    await floor.buy(16)
    await floor.do("bust", trade_id="XYZ-T2")
    await expect(chart).to_have_accessible_name(re.compile("5 quotes, 2 trades, 2 reroute periods$"))
    await dpm.press("ArrowRight")
    await expect(chart).to_have_accessible_name(re.compile("50 P .*: 2 quotes, 1 trade, 0 reroute periods$"))
    await dpm.press("g")
    await expect(chart).to_be_hidden()


async def test_each_term_explains_itself_on_hover_and_on_focus(floor):
    dpm = await floor.open("DPM")
    tip = dpm.page.get_by_role("tooltip")
    await dpm.press("Tab")
    for term in ("PAR", "BART", "Live Ammo", "Trigger", "Spoke", "Wedge", "Firm for", "Standing"):
        element = dpm.page.locator(f"[data-term='{term}']:visible").first
        await element.focus()
        await expect(element).to_have_accessible_description(re.compile(rf"^{term}\. \w.{{40,}}"))
    await dpm.press("Escape")
    await expect(tip).to_have_count(0)
    await dpm.button("BART").hover()
    await expect(tip).to_contain_text("a firm's booth")


async def test_only_staff_are_shown_the_size_left(floor):
    await floor.buy(20)
    await floor.buy(17, PUT)
    firm = await floor.open("FIRM1")
    await expect(firm.rows("Attention")).to_have_text([re.compile(rf"^{NAME}Rerouting\d+s$")])
    await expect(firm.page.locator("[data-level]")).to_have_count(0)
    await expect(firm.panel("Chart")).to_contain_text("Size 20")
