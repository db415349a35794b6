"""The crowd, the booth and the clerk deal with whatever a tester's orders leave them."""

import asyncio
from datetime import datetime

from tests.sim.conftest import watch
from tests.support.tools import eventually
from tests.support.venues import CALL, venue

QUOTE = {"bid": "1.90", "ask": "2.00", "bid_size": 20, "ask_size": 20}
OFFER_ONLY = {"ask": "0.10", "ask_size": 20}
DEALER = {"capacity": "broker_dealer"}

# name: (quote, away, order, its fills as (qty, price), contracts left)
CASES = {
    "a balance gets the 1 shown": (QUOTE, None, {"qty": 25}, [(20, "2.00"), (1, "2.00"), (4, "2.05")], 0),
    "a seller's": (QUOTE, None, {"qty": 25, "side": "sell"}, [(20, "1.90"), (1, "1.90"), (4, "1.85")], 0),
    "but not past its limit": (QUOTE, None, {"qty": 25, "price": "2.00"}, [(20, "2.00"), (5, "2.00")], 0),
    "a large order gets the size shown": (QUOTE, None, {"qty": 150}, [(20, "2.00"), (130, "2.05")], 0),
    "so does one on BART": (QUOTE, None, {"qty": 150, "route": "bart"}, [(20, "2.00"), (130, "2.05")], 0),
    "a dealer gets the price shown": (QUOTE, None, {"qty": 10} | DEALER, [(10, "2.00")], 0),
    "a market two steps better": (QUOTE | {"bid": "1.80"}, {"ask": "1.85"}, {"qty": 5}, [(5, "1.85")], 0),
    "the crowd meets a better market": (QUOTE, {"ask": "1.95"}, {"qty": 30}, [(30, "1.95")], 0),
    "even for a limit short of ours": (QUOTE, {"ask": "1.95"}, {"qty": 5, "price": "1.95"}, [(5, "1.95")], 0),
    "no bid": (OFFER_ONLY, None, {"qty": 5, "side": "sell"}, [(5, "0.05")], 0),
    "no offer": ({"bid": "1.90", "bid_size": 5}, None, {"qty": 5}, [(5, "1.95")], 0),
}  # fmt: skip


def outcome(floor, order_id):
    reports = [report for report in floor.of_type("report") if report["order_id"] == order_id]
    if reports and reports[-1]["status"] != "routed":
        fills = [(fill["qty"], fill["price"]) for report in reports for fill in report["fills"]]
        return fills, reports[-1]["leaves"]
    return None


def seconds_between(first, second):
    return (datetime.fromisoformat(second["ts"]) - datetime.fromisoformat(first["ts"])).total_seconds()


async def test_every_kind_of_routed_order_is_dealt_with_and_raises_no_alert(start_gateway, start_floor):
    gateway = await start_gateway(venue({"XYZ": {"reroute_to": "live_ammo"}}))
    dpm, firm, seen = await gateway.open_market(), await gateway.wire("FIRM1"), await watch(gateway, "floor")
    floor = await start_floor(gateway, "crowd booth")

    for number, (name, (quote, away, order, _, _)) in enumerate(CASES.items(), 1):
        series = f"XYZ270115P{number * 1000:08d}"
        await dpm.do("autoquote", series=series, **quote)
        await dpm.do("away", series=series, **away or {})
        assert (await firm.do("order", id=name, series=series, **{"side": "buy"} | order))[
            "status"
        ] == "routed"

    await eventually(lambda: all(outcome(seen, name) for name in CASES))
    assert {name: outcome(seen, name) for name in CASES} == {name: case[3:] for name, case in CASES.items()}
    assert {report["queue"] for report in seen.of_type("report")} == {"par", "bart", "live_ammo", None}
    assert (seen.of_type("alert"), floor.warnings) == ([], [])


async def test_the_firm_price_is_honoured_after_the_quote_moves_and_the_rest_is_booked(
    start_gateway, start_floor
):
    gateway = await start_gateway()
    dpm, firm, seen = await gateway.open_market(), await gateway.wire("FIRM1"), await watch(gateway, "floor")
    await firm.do("order", id="big", series=CALL, side="buy", qty=150, price="2.00")
    await dpm.do("refresh", series=CALL, bid="2.40", ask="2.50")

    await start_floor(gateway, "crowd")

    assert await eventually(lambda: outcome(seen, "big")) == ([(20, "2.00")], 130)
    assert seen.of_type("alert") == []


async def test_a_dealers_low_bid_waits_until_the_market_comes_to_it(start_gateway, start_floor):
    gateway = await start_gateway()
    dpm, firm, seen = await gateway.open_market(), await gateway.wire("FIRM1"), await watch(gateway, "floor")
    await firm.do("order", id="low", series=CALL, side="buy", qty=10, price="0.05", **DEALER)
    await firm.do("order", id="later", series=CALL, side="buy", qty=10, **DEALER)
    await start_floor(gateway, "crowd", patience_seconds=0)

    await eventually(lambda: outcome(seen, "later"))
    assert outcome(seen, "low") is None
    await dpm.do("autoquote", series=CALL, ask="0.05", ask_size=20)
    assert await eventually(lambda: outcome(seen, "low")) == ([(10, "0.05")], 0)


async def test_a_person_has_time_to_act_first_and_a_second_price_revises_the_quote(
    start_gateway, start_floor
):
    gateway = await start_gateway()
    await gateway.open_market()
    firm, seen = await gateway.wire("FIRM1"), await watch(gateway, "floor", "quotes")
    await start_floor(gateway, "crowd", speed=1, patience_seconds=0.8)

    routed = await firm.do("order", id="one", series=CALL, side="buy", qty=25)

    filled = await seen.wait_for("report", status="filled")
    assert seconds_between(routed, filled) >= 0.8
    assert (await seen.wait_for("quote", ask="2.05", ask_size=20, state="open"))["seq"] < filled["seq"]


async def test_the_crowd_leaves_bart_to_the_booth_and_waits_out_a_halt(start_gateway, start_floor):
    gateway = await start_gateway()
    dpm, firm, seen = await gateway.open_market(), await gateway.wire("FIRM1"), await watch(gateway, "floor")
    await firm.do("order", id="bart", series=CALL, side="buy", qty=150, route="bart")
    await firm.do("order", id="par", series=CALL, side="buy", qty=150)
    await dpm.do("set_state", class_="XYZ", state="halted")
    floor = await start_floor(gateway, "crowd", patience_seconds=0)

    await dpm.do("set_state", class_="XYZ", state="open")

    await eventually(lambda: outcome(seen, "par"))
    assert (outcome(seen, "bart"), floor.warnings) == (None, [])


async def test_a_burst_of_orders_is_worked_within_the_rate_limit(start_gateway, start_floor):
    gateway = await start_gateway(venue(rate_limit=300))
    await gateway.open_market()
    firm, seen = await gateway.client("FIRM1"), await watch(gateway, "floor")
    floor = await start_floor(gateway, "crowd", patience_seconds=0)

    await asyncio.gather(*(firm.order(CALL, "buy", 3, capacity="broker_dealer") for _ in range(280)))

    await eventually(lambda: sum(report["status"] == "filled" for report in seen.of_type("report")) == 280)
    assert (seen.of_type("alert"), floor.warnings) == ([], [])


async def test_trigger_items_are_claimed_and_endorsed_and_the_lock_is_cleared(start_gateway, start_floor):
    gateway = await start_gateway(venue({"XYZ": {"trigger": True, "trigger_volume": 50}}))
    dpm, firm, seen = await gateway.open_market(), await gateway.wire("FIRM1"), await watch(gateway, "floor")
    floor = await start_floor(gateway, "makers crowd clerk", patience_seconds=20)
    for number in range(6):
        await firm.do("order", id=str(number), series=CALL, side="buy", qty=9, price="1.95")

    await dpm.do("autoquote", series=CALL, **QUOTE | {"bid": "1.85", "ask": "1.95"})

    await eventually(lambda: sum(part["qty"] for part in seen.of_type("allocation")) == 54)
    last = {item["trigger"]: item for item in seen.of_type("trigger")}
    assert [item["state"] for item in last.values()] == ["endorsed"] * 6
    assert any(item["claims"] for item in last.values())
    assert await eventually(lambda: outcome(seen, "5")) == ([(5, "1.95"), (4, "1.95")], 0)
    assert floor.warnings == []
