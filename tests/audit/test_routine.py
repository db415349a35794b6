"""The short cuts change no result: not of an honest log, and not of one with any field wrong."""

import pytest

from gateway.audit.reports import Reports
from gateway.audit.revolutions import Revolutions
from gateway.audit.routine import Routine
from tests.audit.recording import random_history, wheel_history
from tests.audit.tampering import lines, rewritten, settings, slips, with_value
from tests.audit.test_honest_logs import quoted
from tests.audit.test_slips import audit_with
from tests.market.harness import PUT

OTHER_VALUES = {
    "class": "ABC",
    "ts": "2002-01-25T14:00:00.000000Z",
    "series": PUT,
    "trade_id": "XYZ-T1",
    "ref": "XYZ-O1",
    "maker": "B",
    "order_id": "first",
    "firm": "OTHER",
    "price": "1.05",
    "status": "cancelled",
    "capacity": "broker_dealer",
    "tif": "fok",
    "queue": "par",
    "reason": "size_exhausted",
    "cause": "fill",
    "avg_price": None,
    "busted": ["XYZ-T1"],
    "busted_qty": 1,
    "bust": {"trade_id": "XYZ-T1", "qty": 1, "price": "1.10", "via": "wheel"},
    "held": True,
    "stop": "1.00",
    "expire_date": "2002-02-01",
    "incomplete": True,
    "fills": [],
    "account": "other",
}


@pytest.fixture
def both_ways(monkeypatch):
    def compare(audit):
        short = audit()
        with monkeypatch.context() as patch:
            patch.setattr(Routine, "take", lambda _, text, at, seq, *__: (at, seq))
            patch.setattr(Revolutions, "repeats", lambda *_: False)
            assert audit() == short
        return short

    return compare


def two_orders():
    recording = quoted(shares={"A": 1, "B": 1})
    recording.do("B", "logon")
    recording.do("DPM", "autoquote", series=PUT, bid="1.00", ask="1.10", bid_size=10, ask_size=10)
    recording.do("OTHER", "set_risk", limits={"max_qty": 1})
    recording.do("FIRM", "order", id="first", side="buy", qty=2)
    recording.do("FIRM", "order", side="buy", qty=2, price="1.10")
    return recording


@pytest.mark.parametrize("terms", [{}, {"price": "1.15", "tif": "ioc", "account": "a", "open_close": "open"}])
def test_the_short_cut_knows_an_order_as_the_gateway_writes_it(monkeypatch, terms):
    recording = two_orders()
    recording.do("FIRM", "order", side="buy", qty=3, **terms)
    monkeypatch.setattr(Reports, "take", lambda _, report: pytest.fail(f"{report} went the long way"))

    assert (recording.said(), recording.audit().orders) == ([], 3)


@pytest.mark.parametrize("history", [random_history, wheel_history])
def test_honest_logs(both_ways, history):
    recording = history(7, 600)

    assert both_ways(lambda: recording.audit(0, recording.state())).trades > 50


def test_any_field_of_a_routine_order(both_ways):
    recording = two_orders()
    entry, found = recording.entries[-1], 0
    for line, event in enumerate(events := lines(entry.events)):
        for path, value in [*slips(event), *(((name,), value) for name, value in OTHER_VALUES.items())]:
            changed = rewritten(entry, [*events[:line], with_value(event, path, value), *events[line + 1 :]])
            found += bool(both_ways(lambda changed=changed: audit_with(recording, -1, changed)).broken)

    assert found > 50
    for name, value in OTHER_VALUES.items():
        everywhere = rewritten(entry, [event | {name: value} if name in event else event for event in events])
        both_ways(lambda everywhere=everywhere: audit_with(recording, -1, everywhere))


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ({"type": "class"}, {"state": "raes_off"}),
        ({"type": "class"}, {"settings": settings(raes=False)}),
        ({"type": "class"}, {"settings": settings(raes_size=1)}),
        ({"type": "autoquote"}, {"ask_size": 3}),
        ({"type": "autoquote"}, {"ask": "1.15"}),
    ],
)
def test_a_market_that_would_not_have_filled_it(both_ways, where, values):
    recording = two_orders()
    recording.edit(where, **values)

    assert both_ways(recording.audit).broken
