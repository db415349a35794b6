"""What keeps a person from a wrong price or a wrong date."""

import pytest
from playwright.async_api import expect

from tests.console.screen import NAME, call
from tests.support.venues import CALL

pytestmark = pytest.mark.asyncio(loop_scope="session")


async def test_a_fill_is_prefilled_at_the_away_price_and_a_worse_one_is_questioned(floor):
    await floor.staff.do("away", series=CALL, bid="1.80", ask="1.97")
    await floor.buy(10)
    dpm = await floor.open("DPM")
    await expect(dpm.series(CALL).locator("[data-away]")).to_have_attribute("data-away", "1.97")
    await expect(dpm.panel("Quote board")).to_contain_text("away 1.80 / 1.97")
    await expect(dpm.rows("Orders")).to_contain_text("Better away 1.97")
    await expect(dpm.field("Fill price")).to_have_value("1.95")

    await dpm.field("Fill price").fill("20.00")
    await dpm.press("Enter")
    await expect(dpm.dialog.locator("p")).to_have_text(
        [
            "20.00 is 18.00 above the ask, 2.00.",
            "20.00 is 18.00 worse than the firm quote, 20 at 2.00.",
            "20.00 is 18.03 worse than the away ask, 1.97.",
        ]
    )
    await dpm.press("Enter")
    await expect(dpm.field("Fill price")).to_be_focused()
    assert await floor.allocations("manual") == []

    await dpm.field("Fill quantity").fill("4")
    await dpm.field("Fill price").fill("2")
    await dpm.press("Enter")
    await expect(dpm.dialog.locator("p")).to_have_text(["2.00 is 0.03 worse than the away ask, 1.97."])
    await dpm.press("y")
    await expect(dpm.field("Fill quantity")).to_have_value("6")
    await dpm.press("f")
    await expect(dpm.rows("Orders")).to_have_count(0)
    assert await floor.allocations("manual") == [("UNIT", 4, "2.00"), ("UNIT", 6, "1.95")]


async def test_the_booked_orders_that_a_fill_takes_first_are_named(floor):
    await floor.buy(150)
    for qty, price in ((3, "2.00"), (5, "1.95"), (9, "2.05")):
        await floor.firm.do("order", series=CALL, side="sell", qty=qty, price=price)
    dpm = await floor.open("DPM")
    ahead = dpm.panel("Orders").locator(".ahead")
    await expect(ahead).to_have_text("Passes the book: 5 at 1.95 (XYZ-O3)")

    await floor.do("configure", settings={"customer_first": True})
    await expect(ahead).to_have_text("Book first: 5 at 1.95 (XYZ-O3), 3 at 2.00 (XYZ-O2)")
    await dpm.press("o", "Enter", "7")
    await expect(ahead).to_have_text("Book first: 5 at 1.95 (XYZ-O3), 2 at 2.00 (XYZ-O2)")
    await dpm.press("Enter")
    await expect(dpm.done).to_contain_text("Filled 7 of XYZ-O1 at 2.00, 7 of them from the book")


async def test_a_slip_in_a_quote_or_a_ticket_is_questioned(floor):
    dpm, firm = await floor.open("DPM"), await floor.open("FIRM1")
    await dpm.press("Enter", "Tab", "2", "0", "Enter")
    await expect(dpm.dialog).to_contain_text("20.00 is 18.00 above the ask, 2.00.")
    await dpm.press("Escape")
    await expect(dpm.field("Ask")).to_have_value("20")
    assert (await floor.crowd())["ask"] == "2.00"

    await firm.press("s", "Tab", "Tab", ".", "2", "Enter")
    await expect(firm.dialog).to_contain_text("0.20 is 1.70 below the bid, 1.90.")
    await firm.button("Go back").click()
    await firm.field("Limit price").fill("19")
    await firm.press("Enter")
    await firm.button("Send it").click()
    await expect(firm.rows("Orders")).to_contain_text([f"Sell 1{NAME}19.00"])
    await firm.press("Escape", "o", "Enter", "Tab", ".", "1", "Enter")
    await expect(firm.dialog).to_contain_text("0.10 is 1.80 below the bid, 1.90.")


_DOUBTS = """async (cases) => {
    const { orderDoubts, quoteDoubts, duePrice } = await import("/console/model/fairness.js");
    return cases.map(([kind, [bid, ask, away], given, ticks]) => {
        const quote = { bid, ask, crowd: { bid, ask }, away };
        return { orderDoubts, quoteDoubts, duePrice }[kind](given, quote, { ticks });
    });
}"""


async def test_which_prices_are_doubted_and_which_is_due(floor):
    usual, cheap, dear = ("1.90", "2.00"), (None, "0.05"), ("50.00", "51.00")
    beaten = (*usual, {"bid": "1.92", "ask": "2.05"})
    cases = [
        ("orderDoubts", usual, {"side": "buy", "price": "2.40"}, []),
        ("orderDoubts", usual, {"side": "buy", "price": "2.45"}, ["2.45 is 0.45 above the ask, 2.00."]),
        ("orderDoubts", usual, {"side": "buy", "price": "0.95"}, []),
        ("orderDoubts", usual, {"side": "buy", "price": "0.20"}, ["0.20 is 1.70 below the bid, 1.90."]),
        ("orderDoubts", usual, {"side": "buy"}, []),
        ("orderDoubts", usual, {"side": "buy", "price": "20.000"}, ["20.00 is 18.00 above the ask, 2.00."]),
        ("orderDoubts", usual, {"side": "buy", "stop": "3.00", "price": "3.10"}, []),
        (
            "orderDoubts",
            usual,
            {"side": "buy", "stop": "3", "price": "31"},
            ["31.00 is 28.00 above the stop, 3.00."],
        ),
        ("orderDoubts", usual, {"side": "buy", "stop": "0.30"}, ["0.30 is 1.60 below the bid, 1.90."]),
        ("orderDoubts", cheap, {"side": "buy", "price": "0.15"}, []),
        ("orderDoubts", cheap, {"side": "buy", "price": "0.50"}, ["0.50 is 0.45 above the ask, 0.05."]),
        ("orderDoubts", (None, "2.00"), {"side": "buy", "price": "0.05"}, []),
        ("orderDoubts", (None, None), {"side": "buy", "price": "99"}, []),
        ("orderDoubts", dear, {"side": "sell", "price": "5"}, ["5.00 is 45.00 below the bid, 50.00."]),
        ("quoteDoubts", usual, {"bid": "2.10", "ask": "2.20"}, []),
        ("quoteDoubts", usual, {"bid": "0"}, []),
        ("quoteDoubts", beaten, {"bid": "2.10"}, ["The bid of 2.10 is 0.05 through the away ask, 2.05."]),
        ("duePrice", beaten, {"side": "sell"}, "1.95"),
        ("duePrice", beaten, {"side": "buy", "price": "2.50"}, "2.00"),
        ("duePrice", usual, {"side": "buy", "firm_left": 1, "firm_price": "1.95"}, "1.95"),
        ("duePrice", usual, {"side": "buy", "firm_left": 0, "firm_price": "1.95"}, "2.00"),
        ("duePrice", (*cheap, {"ask": "0.03"}), {"side": "buy"}, "0.05"),
    ]
    viewer = await floor.open("VIEWER")
    found = await viewer.page.evaluate(
        _DOUBTS, [[kind, list(at), given, "nickel"] for kind, at, given, _ in cases]
    )
    assert found == [case[-1] for case in cases]


async def test_a_close_says_what_will_expire_and_questions_an_odd_date(floor):
    await floor.quote(call(50, "261221"))
    await floor.buy(1, price="1.00")
    await floor.buy(1, price="1.00", tif="gtc")
    admin = await floor.open("ADMIN")
    await admin.press(",")
    for date, doubt, loss in [
        ("2026-12-25", "25 Dec 2026 is not a trading day.", "1 of its 3 series and 1 order will"),
        ("2026-12-23", "23 Dec 2026 skips 1 trading day.", "1 of its 3 series and 1 order will"),
        ("2062-12-22", "The next one is 22 Dec 2026.", "3 of its 3 series and 2 orders will"),
    ]:
        await admin.field("Next trading date").fill(date)
        await admin.press("Enter")
        await expect(admin.dialog).to_contain_text(doubt)
        await expect(admin.dialog).to_contain_text(loss)
        await admin.press("Enter")
        await expect(admin.page.get_by_role("dialog")).to_have_count(1)
    assert (await floor.do("get_class"))["trading_date"] == "2026-12-21"

    await admin.field("Next trading date").fill("")
    await admin.button("Close the day").click()
    await expect(admin.dialog).to_contain_text("21 Dec 2026 will end in XYZ, and 22 Dec 2026 will open.")
    await admin.press("Enter")
    await expect(admin.done).to_have_text("The trading date is now 22 Dec 2026")


async def test_staff_set_a_firm_s_limits_and_lock_it_out(floor):
    await floor.buy(1, price="1.00")
    dpm, firm = await floor.open("DPM"), await floor.open("FIRM1")
    await dpm.press("!")
    await dpm.field("Firm").fill("FIRM1")
    await dpm.field("Most contracts in an order").fill("10")
    await dpm.field("Furthest past the best price").fill("0.5")
    await dpm.press("Enter")
    await expect(dpm.done).to_have_text("Changed 2 limits of FIRM1")
    await firm.press("b", "1", "1", "Enter")
    await expect(firm.refusal).to_contain_text("10")

    await firm.button("Risk").click()
    await expect(firm.dialog).to_contain_text("Staff: 0.50")
    await firm.field("Most contracts in an order").fill("11")
    await firm.press("Enter")
    await expect(firm.dialog.get_by_role("alert")).to_contain_text("max_qty")
    await firm.field("Most contracts in an order").fill("5")
    await firm.press("Enter")
    await expect(dpm.field("Most contracts in an order")).to_have_value("5")

    await dpm.button("Lock out").click()
    await dpm.button("Cancel and lock out").click()
    await expect(dpm.done).to_have_text("Cancelled 1 order")
    await firm.page.reload()
    await expect(firm.panel("Order ticket")).to_contain_text("Locked out by staff")
    await dpm.button("End lockout").click()
    await expect(firm.panel("Order ticket")).not_to_contain_text("Locked out")

    await dpm.field("Firm").fill("FIRM2")
    await expect(dpm.button("Lock out")).to_be_disabled()
    await dpm.press("Enter")
    await expect(dpm.button("Lock out")).to_be_enabled()
    await expect(dpm.field("Most contracts in an order")).to_have_value("")
