"""Average prices, causes, busts, positions, mass cancels, risk limits, stops and good till date.

Each test has the market break one rule, or rewrites its log, and expects the finding.
"""

import json

import pytest

from gateway.market import aftermath, busts, day, risk
from gateway.market.ledger import Ledger
from gateway.market.stops import Stops
from tests.audit.test_honest_logs import assert_clean_from_every_day, quoted
from tests.market.harness import CALL


def traded_and_busted():
    """T1 is with the book, T2 with the wheel, T3 by hand and T4 by Trigger."""
    recording = quoted(trigger=True)
    recording.do("ADMIN", "close_day")
    recording.do("OTHER", "order", side="sell", qty=3, price="1.10", account="theirs")
    recording.do("FIRM", "order", side="buy", qty=20, account="ours")
    recording.do("DPM", "manual_fill", ref="XYZ-O2", price="1.15", contra={"B": 2, "C": 3})
    recording.do("FIRM", "order", side="buy", qty=4, price="1.05")
    recording.do("DPM", "refresh", ask="1.05")
    recording.do("B", "claim", trigger="XYZ-G1", qty=1)
    recording.do("DPM", "endorse", trigger="XYZ-G1")
    for number in (4, 1, 3):
        recording.do("DPM", "bust", trade_id=f"XYZ-T{number}")
    recording.do("FIRM", "order", side="sell", qty=1)
    return recording


def test_busts_of_each_kind_pass_and_come_off_the_totals():
    recording = traded_and_busted()
    recording.do("ADMIN", "close_day")

    assert_clean_from_every_day(recording)
    sums = recording.audit().contracts
    assert (sums.filled, sums.tape, sums.allocated, sums.book, sums.busted) == (11, 11, 11, 0, 12)


@pytest.mark.parametrize(
    ("where", "values", "expected"),
    [
        ({"avg_price": "1.113889"}, {"avg_price": "1.113888"}, "is 1.113888, and its fills give 1.113889"),
        ({"cause": "bust", "filled": 0}, {"avg_price": "1.05"}, "is 1.05, and its fills give None"),
        ({"side": "sell", "qty": 1, "type": "report"}, {"avg_price": "1.0"}, "and its fills give 1.00"),
        ({"cause": "accepted"}, {"incomplete": True}, "XYZ-O1's avg_price"),
        ({"cause": "fill"}, {"cause": "moved"}, "XYZ-O1's cause is moved, not fill"),
        ({"cause": "accepted"}, {"cause": None}, "XYZ-O1's cause is None, not accepted"),
        ({"cause": "bust"}, {"cause": "cancelled"}, "XYZ-O3's cause is cancelled, not bust"),
        ({"cause": "bust"}, {"busted_qty": 1}, "XYZ-O3 says that 1 are busted, and 4 are"),
        ({"cause": "fill", "account": "ours"}, {"account": "theirs"}, "is no longer the order that was"),
        ({"type": "allocation_bust", "maker": "C"}, {"qty": 2}, "C's bust is not his part of XYZ-T3"),
        (
            {"type": "allocation_bust", "maker": "C"},
            {"type": "alert", "kind": "x", "ref": None},
            "C is not told",
        ),
        ({"type": "bust", "qty": 5}, {"trade_id": "XYZ-T1"}, "is not a standing trade of the open day"),
        ({"type": "bust", "qty": 5}, {"trade_id": "XYZ-T2"}, "XYZ-T2 is busted with no command"),
    ],
)
def test_a_report_or_a_bust_that_is_wrong(where, values, expected):
    recording = traded_and_busted()
    recording.edit(where, **values)

    assert any(expected in text for text in recording.said()), recording.said()


def test_a_bust_that_leaves_agency_volume_standing(monkeypatch):
    monkeypatch.setattr(busts, "record_agency_volume", lambda *_, **__: None)
    recording = traded_and_busted()
    recording.do("ADMIN", "close_day")

    assert recording.said() == ["wheel W5: B's review is said to be 3 on 2002-01-28, and is empty"]


def test_a_bust_that_leaves_the_positions_standing(monkeypatch):
    monkeypatch.setattr(Ledger, "bust", lambda *_: None)
    recording = traded_and_busted()

    first = recording.audit(0, recording.state()).findings[0]
    assert (first.rule, first.message) == (
        "P1",
        f"A in {CALL} is stored with 1 bought, 13 sold and cash of 1,315, "
        "and the log has 1 bought, 10 sold and cash of 1,000",
    )


def test_positions_from_trimmed_days_must_still_net_to_nothing():
    recording = traded_and_busted()
    recording.do("ADMIN", "close_day")
    table = recording.store.tables["positions"]
    table[CALL] = json.dumps(json.loads(table[CALL]) | {"OTHER": [1, 0, -100]}).encode()

    [finding] = recording.audit(recording.openings()[-1], recording.state()).findings
    assert finding.message == f"the positions in {CALL} do not net to 0"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"side": None}, "XYZ-O2 is left open by a command to cancel it"),
        ({"account": "other"}, "XYZ-O1 is cancelled with no command"),
        ({"firm": "FIRM"}, "XYZ-O1 is cancelled for None, and the command gives staff"),
        ({"lockout": True}, "no `risk` event gives FIRM's limits and lockout"),
    ],
)
def test_a_mass_cancel_that_is_not_as_commanded(values, expected):
    recording = quoted()
    for side, price in (("buy", "0.50"), ("sell", "2.00")):
        recording.do("FIRM", "order", side=side, qty=1, price=price, account="one")
    recording.do("FIRM", "cancel_all", side="buy", series=CALL)
    assert recording.said() == []
    recording.edit({"type": "cancel_all"}, **values)

    assert recording.said()[0].endswith(expected)


@pytest.mark.parametrize(
    ("kind", "fields", "allowed", "refused", "expected"),
    [
        ("set_risk", {"limits": {"max_qty": 5}}, {"qty": 5}, {"qty": 6}, "at 6, past max_qty of 5"),
        ("set_risk", {"limits": {"max_notional": "220.00"}}, {"qty": 2}, {"qty": 3}, "at 330, past max_not"),
        ("set_risk", {"limits": {"price_band": 0.5}}, {"price": "1.60"}, {"price": "1.65"}, "at 0.55, past"),
        ("set_risk", {"limits": {"max_open_orders": 1}}, {"price": "0.50"}, {}, "at 2, past max_open_orders"),
        ("cancel_all", {"lockout": True}, None, {}, "is taken while FIRM is locked out"),
    ],
)
def test_an_order_that_gets_past_a_limit(monkeypatch, kind, fields, allowed, refused, expected):
    for check in ("check_order", "check_room"):
        monkeypatch.setattr(risk, check, lambda *_: None)
    recording = quoted()
    recording.do("FIRM", kind, **fields)
    recording.do("ADMIN", "close_day")
    for terms in filter(None, [allowed]):
        recording.do("FIRM", "order", **{"side": "buy", "qty": 1} | terms)
    assert_clean_from_every_day(recording)
    recording.do("FIRM", "order", **{"side": "buy", "qty": 1} | refused)

    [text] = recording.said()
    assert expected in text


def test_a_firm_that_undoes_what_staff_set_and_a_store_that_forgets_it():
    recording = quoted()
    recording.do("DPM", "set_risk", firm="FIRM", limits={"max_qty": 5})
    recording.do("DPM", "cancel_all", firm="FIRM", lockout=True)
    recording.do("DPM", "set_risk", id="loosen", firm="FIRM", limits={"max_qty": 6})
    recording.do("DPM", "reset_risk", firm="FIRM")
    del recording.store.tables["risk"]
    assert [found.message for found in recording.audit(0, recording.state()).findings] == [
        "`risk` has lost FIRM"
    ]

    for entry in recording.entries[-2:]:
        entry.commands = entry.commands.replace(b'"DPM"', b'"FIRM"').replace(b'"firm":"FIRM"', b'"firm":null')
    assert {
        "risk R1: FIRM loosens the max_qty that staff set",
        "risk R2: FIRM ends a lockout that staff began",
    } < {*recording.said()}


def stopped():
    """The bid elects O1 and O2, and their trades elect O3. O4 stays held."""
    recording = quoted()
    for stop in ("1.15", "1.10", "1.20", "1.25"):
        recording.do("FIRM", "order", side="buy", qty=1, stop=stop)
    recording.do("DPM", "refresh", bid="1.15", ask="1.20")
    return recording


def test_a_chain_of_stops_passes():
    recording = stopped()

    assert_clean_from_every_day(recording)
    assert recording.audit().trades == 3


@pytest.mark.parametrize(
    ("where", "values", "expected"),
    [
        ({"ref": "XYZ-O3"}, {"stop": "1.25"}, "XYZ-O3 is elected, and the market has not reached 1.25"),
        ({"ref": "XYZ-O4"}, {"stop": "1.20"}, "XYZ-O4 is still held, and the market has reached 1.20"),
        ({"ref": "XYZ-O4"}, {"held": False}, "XYZ-O4 has a stop, and is not held"),
    ],
)
def test_a_stop_that_is_elected_at_the_wrong_price(where, values, expected):
    recording = stopped()
    recording.edit(where, **values)

    assert recording.said()[0].endswith(expected)


def test_stops_that_are_elected_by_price_and_not_by_age(monkeypatch):
    monkeypatch.setattr(aftermath, "attrgetter", lambda _: lambda order: order.stop)

    assert stopped().said() == ["stops S2: XYZ-O2 is elected ahead of XYZ-O1"]


def test_a_trade_that_elects_nothing(monkeypatch):
    monkeypatch.setattr(Stops, "note_trade", lambda *_: None)

    assert stopped().said() == ["stops S2: XYZ-O3 is still held, and the market has reached 1.20"]


@pytest.mark.parametrize(
    ("expire_date", "shown", "expected"),
    [
        ("2002-01-25", "2002-01-28", "limits O6: XYZ-O1 expires, and is good for 2002-01-28"),
        ("2002-01-28", "2002-01-27", "limits O6: XYZ-O1 outlives its day"),
    ],
)
def test_good_till_date_on_the_wrong_day(expire_date, shown, expected):
    recording = quoted()
    recording.do("FIRM", "order", side="buy", qty=1, price="0.50", tif="gtc", expire_date=expire_date)
    recording.do("ADMIN", "close_day")
    assert recording.said() == []
    recording.edit({"type": "report"}, expire_date=shown)

    assert recording.said() == [expected]


def test_an_order_that_expires_with_no_close(monkeypatch):
    monkeypatch.setattr(day, "_open", lambda *_: None)
    recording = quoted()
    recording.do("FIRM", "order", side="buy", qty=1, price="0.50")
    recording.do("ADMIN", "close_day")

    assert recording.said() == ["limits O6: XYZ-O1 expires with no close"]
