"""Each example is traded under one setting, and the log is then made to show the other."""

from dataclasses import replace

import pytest

from tests.audit.tampering import settings
from tests.audit.test_honest_logs import quoted

BUY = {"side": "buy", "qty": 10}
LARGE = "FIRM", "order", BUY | {"qty": 60}
EXAMPLES = {
    "B1": [LARGE],
    "B2": [("FIRM", "order", BUY | {"price": "1.15"})],
    "B3": [
        ("FIRM", "order", BUY | {"capacity": "broker_dealer"}),
        ("DPM", "manual_fill", {"ref": "XYZ-O2", "price": "1.15", "contra": {"A": 8}}),
    ],
    "B4": [("DPM", "away", {"bid": "1.16"}), ("FIRM", "order", BUY | {"qty": 5})],
    "B4 by Trigger": [("DPM", "away", {"bid": "1.16"}), ("DPM", "refresh", {"bid": "1.15"})],
}


def traded(steps, **settings):
    recording = quoted(raes_size=50, trigger=True, **settings)
    recording.do("DPM", "refresh", ask="1.20", bid_size=100, ask_size=100)
    recording.do("OTHER", "order", side="sell", qty=5, price="1.15")
    for user, kind, fields in steps:
        recording.do(user, kind, **fields)
    assert recording.said() == []
    return recording


@pytest.mark.parametrize(
    ("example", "is_on", "expected"),
    [
        ("B1", False, "B1: XYZ-O2 is routed for over_raes_size, and it should first take the book"),
        ("B1", True, "O1: XYZ-O2 executes in spite of over_raes_size"),
        ("B2", False, "B2: XYZ-O2 has a balance that is routed, and should be booked"),
        ("B2", True, "B2: XYZ-O2 has a balance that is booked, and should be routed"),
        ("B3", False, "B3: XYZ-O2 trades at 1.15, past a customer booked at 1.15"),
        ("B3", True, "B3: XYZ-O2 is filled from the book at 1.15, against B3"),
        ("B4", False, "O1: XYZ-O2 executes in spite of nbbo"),
        ("B4", True, "O1: XYZ-O2 is routed for nbbo, and nothing keeps it from executing"),
        ("B4 by Trigger", False, "B4: XYZ-O1 is triggered while `away` has 1.16"),
        ("B4 by Trigger", True, "is locked, and Trigger does not fire"),
    ],
)
def test_customer_first(example, is_on, expected):
    recording = traded(EXAMPLES[example], customer_first=is_on)
    recording.edit({"type": "class"}, settings=settings(customer_first=not is_on))

    assert recording.said()[0].endswith(expected)


@pytest.mark.parametrize(
    ("ticks", "shown", "expected"),
    [(1, 2, "O8: XYZ-O3 is routed for nbbo, and it should step up"), (2, 1, "to 1.10, and O8 allows none")],
)
def test_step_up(ticks, shown, expected):
    steps = [("FIRM", "order", BUY | {"qty": 5}), ("DPM", "away", {"ask": "1.12"}), ("FIRM", "order", BUY)]
    recording = traded(steps, step_up_ticks=ticks)
    recording.edit({"type": "class"}, settings=settings(step_up_ticks=shown))

    assert recording.said()[0].endswith(expected)


def test_a_commit_is_held_to_the_rules_of_its_format():
    halted = [("DPM", "set_state", {"state": "halted"}), ("DPM", "refresh", {"bid": "1.15"})]
    recording = traded([*halted, ("DPM", "set_state", {"state": "open"})])
    recording.entries = [replace(entry, format=2) for entry in recording.entries]

    assert recording.said() == ["routing T1: XYZ-O1 is triggered with no new quote"]
