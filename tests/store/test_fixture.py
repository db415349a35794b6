"""Data that an earlier release stored must open, mean the same, and go on trading."""

import asyncio
import json

import pytest

from gateway.market import TABLES
from gateway.store.keys import FORMAT, class_key
from tests.faults.looking import buy, raes, settled, size_left
from tests.store.dump import load
from tests.store.write_fixture import TRIGGERED, VENUE, fixture_path
from tests.support.venues import CALL, PUT


def test_the_present_format_has_a_fixture_with_every_kind_of_record():
    stored = json.loads(fixture_path(FORMAT).read_text())
    assert stored.keys() >= {class_key("XYZ", part) for part in (*TABLES, "meta", "log", "class")}


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
async def test_each_format_opens_and_trades(number, start_redis, start_gateway):
    server = start_redis()
    load(server.client(), json.loads(fixture_path(number).read_text()))

    gateway = await start_gateway(VENUE, redis=server.url)

    admin, firm = await gateway.wire("ADMIN"), await gateway.wire("FIRM1", since={"XYZ": 0})
    other = await gateway.wire("FIRM2", since={"XYZ": 0})
    await other.wait_for("report", order_id="session", reason="disconnected")
    await firm.wait_for("report", order_id="expires", status="expired")
    floor = await admin.do("get_floor", class_="XYZ")
    assert (floor["trading_date"], floor["settings"]["wedge"]) == ("2026-01-06", 5)
    queues = {
        name: [(entry["ref"], entry["leaves"]) for entry in queue] for name, queue in floor["queues"].items()
    }
    assert queues == {"par": [("XYZ-O6", 3)], "bart": [("XYZ-O7", 2)], "live_ammo": [("XYZ-O8", 3)]}
    assert [(entry["ref"], entry["leaves"], entry["price"]) for entry in floor["book"]] == [
        ("XYZ-O1", 3, "1.50")
    ]
    assert [(item["series"], item["claims"]) for item in floor["triggers"]] == [(TRIGGERED, {"B": 6})]
    assert floor["wheel"]["spokes"] == {"A": 70, "B": 30, "UNIT": 1}
    assert (await admin.do("get_class", class_="XYZ"))["overrides"] == {CALL: {"raes_size": 50}}
    # Its reroute period was running.
    assert (await admin.do("get_quote", series=PUT))["quote"]["state"] == "open"

    for order_id, qty in (("yesterday", 7), ("today", 13)):
        again = await settled(firm, buy(order_id, qty))
        assert (again["duplicate"], again["filled"]) == (True, qty)
    assert (await admin.do("close_day", id="close", class_="XYZ"))["duplicate"]
    assert (await firm.do("replace", id="lower", series=CALL, order_id="gtc", qty=3))["duplicate"]

    report = await settled(firm, buy("new", 10))
    assert (report["ref"], report["fills"][0]["trade_id"]) == ("XYZ-O10", "XYZ-T6")
    assert await size_left(firm) == 190
    await admin.do("endorse", class_="XYZ", trigger="XYZ-G1")
    # From format 3, the close has opened the revolution with the maker who was owed most.
    received = {"A": 16, "B": 12} if number < 3 else {"A": 18, "B": 9, "UNIT": 1}
    assert (await admin.do("get_wheel", class_="XYZ"))["received"] == received
    await admin.do("close_day", class_="XYZ")
    audit = await asyncio.to_thread(raes, "audit", "--redis", server.url)
    assert audit.returncode == 0, audit.stdout
