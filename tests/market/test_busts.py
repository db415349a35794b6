"""X1, P1: busts and positions, and the average price that goes with them."""

import pytest

from gateway.market import ledger
from protocol import limits
from protocol.commands import Order
from tests.market.harness import CALL, CALLERS, MAKERS, PUT, Floor

EXPIRING = "XYZ020125C00050000"


def held(floor, by="DPM", **fields):
    return [
        (one["user"], one["account"], one["bought"], one["sold"], one["net"], one["cash"])
        for one in floor.ask("get_positions", by=by, **fields)["positions"]
    ]


def test_x1_a_wheel_trade_is_taken_back_from_the_order_and_the_makers(floor):
    floor.open(logged_on="AB").buy(2)
    wheel = floor.ask("get_wheel")
    assert floor.send("bust", trade_id="XYZ-T1") == [
        "bust T1 2 @ 1.10",
        "O1 buy 2 @ market: cancelled (busted) busted T1",
        "A no longer sells 1 @ 1.10 T1",
        "B no longer sells 1 @ 1.10 T1",
    ]
    report = floor.events[1]
    assert (report["cause"], report["avg_price"], report["bust"]["qty"]) == ("bust", None, 2)
    assert (floor.shown(), held(floor)) == ("quote 10 @ 1.00 / 8 @ 1.10", [])
    assert floor.ask("get_wheel")["turns"] == wheel["turns"]


def test_x1_a_book_trade_is_taken_back_from_both_orders(floor):
    floor.open().sell(5, "1.05", by="OTHER")
    floor.buy(2)
    assert floor.send("bust", trade_id="XYZ-T1") == [
        "bust T1 2 @ 1.05",
        "O1 sell 5 @ 1.05: booked leaves 3 busted T1",
        "O2 buy 2 @ market: cancelled (busted) busted T1",
    ]


def test_x1_agency_volume_goes_back_and_the_average_follows(one_sided):
    floor = one_sided.open()
    floor.buy(14, "1.20")
    floor.fill("O1", "1.15", B=1)
    assert floor.events[-1]["avg_price"] == "1.104545"
    floor.fill("O1", "1.20", B=2, C=1)
    assert floor.events[-1]["avg_price"] == "1.125"
    floor.send("bust", trade_id="XYZ-T3")
    assert floor.events[1]["avg_price"] == "1.104545"
    assert {maker: one["volume"] for maker, one in floor.ask("get_wheel")["next_review"].items()} == {"B": 1}


def test_x1_a_trigger_trade_is_voided_while_open_and_taken_from_its_makers_after(floor):
    floor.open(trigger=True).buy(4, "1.05")
    floor.buy(3, "1.05")
    floor.quote("0.95", "1.05")
    floor.send("claim", by="B", trigger="XYZ-G1", qty=1)
    floor.send("endorse", trigger="XYZ-G1")
    assert floor.send("bust", trade_id="XYZ-T2")[1] == "G2 void: O2 buy 3 @ 1.05 T2 claims -"
    assert floor.send("bust", trade_id="XYZ-T1")[2:] == [
        "B no longer sells 1 @ 1.05 T1",
        "A no longer sells 3 @ 1.05 T1",
    ]
    assert (floor.ask("get_wheel")["next_review"], held(floor)) == ({}, [])


def test_x1_only_a_standing_trade_of_the_open_day_can_be_busted(floor):
    floor.open().buy(1)
    floor.send("close_day")
    floor.buy(1)
    floor.send("set_state", state="halted")
    floor.send("bust", trade_id="XYZ-T2", id="once")
    assert floor.send("bust", trade_id="XYZ-T2", id="once") == []
    for trade_id in "XYZ-T1", "XYZ-T2":
        assert floor.refusal("bust", trade_id=trade_id) == "too_late"
    for trade_id in "XYZ-T3", "XYZ-T0", "XYZ-T02", "ABC-T1", "XYZ-O1", "1":
        assert floor.refusal("bust", trade_id=trade_id) == "unknown_trade"


def test_x1_an_old_order_is_found_after_its_id_has_gone_to_another(floor):
    floor.open().sell(2, "1.05", tif="gtc", id="a")
    floor.send("close_day")
    floor.send("close_day")
    floor.buy(1, by="OTHER")
    floor.buy(1, by="OTHER")
    floor.buy(7, id="a")
    assert (
        floor.send("bust", trade_id="XYZ-T1")[1] == "O1 sell 2 @ 1.05: cancelled (busted) filled 1 busted T1"
    )
    assert floor.send("bust", trade_id="XYZ-T2")[1].endswith("(busted) busted T1 busted T2")
    assert floor.ask("get_order", order_id="a")["ref"] == "XYZ-O4"


def test_p1_each_user_gets_its_own_and_staff_get_all(one_sided):
    floor = one_sided.open(logged_on="D", makers=MAKERS | {"D": "UNIT"}, trigger=True)
    floor.buy(3, account="K-1", open_close="open")
    assert (floor.answer["account"], floor.answer["open_close"]) == ("K-1", "open")
    floor.sell(1, account="K-1")
    floor.sell(2)
    floor.buy(4, "1.05", by="OTHER")
    floor.quote("0.95", "1.05")
    firm = [("FIRM", None, 0, 2, -2, "200.00"), ("FIRM", "K-1", 3, 1, 2, "-230.00")]
    other, unit = ("OTHER", None, 4, 0, 4, "-420.00"), ("UNIT", None, 3, 3, 0, "30.00")
    assert (held(floor, "FIRM"), held(floor, "D"), held(floor, "A")) == (firm, [unit], [])
    assert held(floor) == [("unendorsed", None, 0, 4, -4, "420.00"), *firm, other, unit]
    floor.send("endorse", trigger="XYZ-G1")
    assert held(floor) == [*firm, other, ("UNIT", None, 3, 7, -4, "450.00")]


def test_p1_they_carry_over_the_close_and_go_with_the_series(floor):
    floor.open().quote("1.00", "1.10", series=EXPIRING)
    floor.buy(1, series=EXPIRING)
    floor.buy(2)
    for _ in range(8):
        floor.send("close_day")
        floor.buy(1)
    assert [(one["series"], abs(one["net"])) for one in floor.ask("get_positions")["positions"]] == [
        (CALL, 10)
    ] * 2
    assert list(floor.store.tables["positions"]) == [CALL]


def test_p1_pages_follow_on(monkeypatch):
    monkeypatch.setattr(limits, "PAGE_ENTRIES", 2)
    floor = Floor().open()
    floor.quote("1.00", "1.10", series=PUT)
    for series in CALL, PUT:
        for account in "a:b", "a\tb":
            floor.buy(1, series=series, account=account)
    pages = [floor.ask("get_positions")]
    while pages[-1]["next"]:
        pages.append(floor.ask("get_positions", after=pages[-1]["next"]))
    assert [one["account"] for page in pages for one in page["positions"]] == [None, "a\tb", "a:b"] * 2
    assert floor.refusal("get_positions", after="nonsense") == "bad_message"


@pytest.mark.parametrize("every", [1, 70, 1_000])
def test_p1_a_load_adds_the_trades_since_positions_were_last_stored(every, monkeypatch):
    monkeypatch.setattr(ledger, "_STORE_EVERY", every)
    floor = Floor(restarting=True).open(quotes_with_size=False)
    for batch in range(5):
        for number in range(40):
            floor.market.apply(CALLERS["FIRM"], Order(CALL, "buy", 1, id=f"{batch}.{number}"))
        floor.wait(0)
        assert held(floor, "FIRM")[0][2] == 40 * (batch + 1)


def test_x1_a_trade_is_found_in_any_page_and_stays_busted(one_sided):
    floor = one_sided.open(quotes_with_size=False)
    for batch, count in enumerate([10, 70, 2_100, 5]):
        for number in range(count):
            floor.market.apply(CALLERS["FIRM"], Order(CALL, "buy", 1, id=f"{batch}.{number}"))
        floor.send("bust", trade_id=f"XYZ-T{batch + 1}")
    for number in 80, 81, 1_104, 1_105, 2_185:
        assert floor.send("bust", trade_id=f"XYZ-T{number}")[0] == f"bust T{number} 1 @ 1.10"
    for number in 1, 2, 3, 4, 80, 1_105:
        assert floor.refusal("bust", trade_id=f"XYZ-T{number}") == "too_late"
    assert held(floor, "FIRM")[0][2] == 2_185 - 9
