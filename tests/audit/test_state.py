"""The stored records are held against the log."""

import json
from random import Random

import pytest

from gateway.audit.records import TABLES
from gateway.audit.state import State
from gateway.store.keys import class_key
from tests.audit.recording import random_history
from tests.audit.test_honest_logs import quoted
from tests.support.venues import CALL


def found(result):
    assert result.broken.keys() <= {"store"}
    return [finding.message for finding in result.findings]


def test_a_store_that_has_lost_an_open_order(day):
    day.redis.hdel(class_key("XYZ", "orders"), "XYZ-O4")

    assert found(day.audit())[0] == "XYZ-O4 is routed in the log, and the store has lost it"


@pytest.mark.parametrize(
    "table", ["state", "class", "quotes", "series", "orders", "finished", "ids", "trades", "positions"]
)
@pytest.mark.parametrize(
    "damage", [None, b"", b"[1]x", b"[" * 100_000], ids=["lost", "empty", "junk", "deep"]
)
def test_a_table_that_is_lost_or_garbled(day, table, damage):
    key = class_key("XYZ", table)
    names = day.redis.hkeys(key)
    day.redis.delete(key)
    if damage is not None:
        day.redis.hset(key, mapping=dict.fromkeys(names, damage))

    assert found(day.audit())


@pytest.mark.parametrize(
    ("table", "name", "place", "value", "expected"),
    [
        ("orders", "XYZ-O4", 7, 1, "XYZ-O4 is stored with leaves 1, and the log has 2"),
        ("orders", "XYZ-O4", 6, 205, "XYZ-O4 is stored with price 2.05, and the log has None"),
        ("orders", "XYZ-O4", 1, "FIRM2", "XYZ-O4 is stored with firm FIRM2, and the log has FIRM1"),
        ("quotes", CALL, "ask_size", 7, f"{CALL} is stored with ask_size 7, and the log has 20"),
        ("state", "setup", "state", "halted", "the class is stored with state halted, and the log has open"),
        ("state", "crowd", "wheel", {"next_plan": {"spokes": {}}}, "the wheel is stored with spokes {}, and"),
        ("state", "counters", 0, 3, "the records are those of seq 3"),
        ("state", "counters", 3, 7, "the store has counted 7 trades, and the log has reached 8"),
    ],
)
def test_a_record_that_says_something_else(day, table, name, place, value, expected):
    record = json.loads(day.redis.hget(key := class_key("XYZ", table), name))
    record[place] = value
    day.redis.hset(key, name, json.dumps(record))

    [message] = found(day.audit())
    assert message.startswith(expected)


def test_a_trigger_item_that_is_lost_and_things_finished_that_come_back():
    recording = quoted(trigger=True)
    tables = recording.store.tables
    recording.do("FIRM", "order", side="buy", qty=3, price="1.05")
    orders = dict(tables["orders"])
    recording.do("DPM", "refresh", ask="1.05")
    items = tables.pop("triggers")
    assert found(recording.audit(0, recording.state())) == ["`triggers` has lost XYZ-G1"]

    recording.do("DPM", "endorse", trigger="XYZ-G1")
    tables |= {"orders": orders, "triggers": items}
    assert found(recording.audit(0, recording.state())) == [
        "XYZ-O1 is stored as booked, and is not open in the log",
        "XYZ-G1 is stored as pending, and is not open in the log",
    ]


def test_an_order_from_a_trimmed_day_is_missed_by_its_quote():
    recording = quoted()
    recording.do("FIRM", "order", side="buy", qty=3, price="1.05", tif="gtc")
    recording.do("ADMIN", "close_day")
    [oldest] = recording.openings()
    assert found(recording.audit(oldest, recording.state())) == []

    del recording.store.tables["orders"]["XYZ-O1"]
    assert "do not make the quote" in found(recording.audit(oldest, recording.state()))[0]


@pytest.mark.parametrize("seed", range(3))
def test_records_read_at_different_commits_raise_no_false_alarm(seed):
    early, late, random = random_history(seed, 300), random_history(seed, 700), Random(seed)
    mixed = {}
    for table in TABLES:
        versions = early.store.tables[table], late.store.tables[table]
        chosen = {name: random.choice(versions).get(name) for name in sorted(versions[0] | versions[1])}
        mixed[table] = {name: record for name, record in chosen.items() if record is not None}

    assert found(late.audit(0, State(mixed, early.version))) == []
    assert found(late.audit(0, State(mixed, late.version)))
