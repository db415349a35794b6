"""`cancel_on_disconnect`, heartbeats, and what a clean restart keeps."""

import asyncio
import time
from datetime import datetime

import pytest

from gateway.sandbox.clock import SteppedClock
from protocol.times import parse_time
from tests.server.helpers import autoquote, buy, do_all, metric
from tests.server.raw import CLOSE, PING, frame, raw
from tests.support.tools import eventually
from tests.support.venues import CALL, OTHER_CALL, PUT, venue
from tests.support.wire import command


@pytest.mark.parametrize("ending", ["close", "abort", "silence", "oversize"])
async def test_only_what_was_entered_on_the_connection_is_cancelled(start_gateway, ending):
    gateway = await start_gateway(heartbeat_seconds=1 if ending == "silence" else 0)
    dpm = await gateway.open_market()
    await do_all(dpm, [autoquote(OTHER_CALL)])
    elsewhere = await gateway.wire("FIRM1", cancel_on_disconnect=True)
    async with raw(gateway, "FIRM1") as ordinary:
        await ordinary.ask("order", series=CALL, side="buy", qty=1, price="1.00")
    await do_all(elsewhere, [buy(2, "1.00")])

    async with (
        raw(gateway, "FIRM1", cancel_on_disconnect=True) as firm,
        raw(gateway, "A", cancel_on_disconnect=True) as maker,
    ):
        firm.send([buy(3, "1.00", id="booked"), buy(200, id="routed"), buy(4, "1.00", OTHER_CALL, id="abc")])
        for name in ("booked", "routed", "abc"):
            await elsewhere.wait_for("report", order_id=name)
        for connection in (firm, maker):
            if ending == "abort":
                connection.writer.transport.abort()
            elif ending != "silence":
                connection.writer.write(
                    frame(b"\x03\xe8", CLOSE) if ending == "close" else frame(" " * 2**19)
                )

        for name in ("booked", "routed", "abc"):
            await elsewhere.wait_for("report", order_id=name, status="cancelled", reason="disconnected")

        async def is_logged_off():
            return list((await dpm.do("get_floor", class_="XYZ"))["wheel"]["spokes"]) == ["B"]

        await eventually(is_logged_off)
        if ending == "close":
            assert await firm.closed() == 1000

    assert [order["qty"] for order in (await elsewhere.do("get_orders", class_="XYZ"))["orders"]] == [1, 2]


async def test_orders_still_on_their_way_are_cancelled_too(pair):
    owner, gateway = pair
    watcher = await owner.wire("FIRM1", batch=True)

    async with raw(gateway, "FIRM1", cancel_on_disconnect=True) as firm:
        firm.send([buy(1, "1.00", id=f"n{n}") for n in range(1_000)])
        firm.writer.write(frame(b"", CLOSE))
        await watcher.wait_for("report", order_id="n999", status="cancelled")

    assert (await watcher.do("get_orders", class_="XYZ"))["orders"] == []


async def test_a_replay_asks_for_signs_of_life_as_it_goes(solo):
    await solo.open_market(size=1_000_000)
    await do_all(await solo.wire("FIRM1", batch=True), [buy() for _ in range(4_000)])

    async with raw(solo, "FIRM1", since={"XYZ": 0}) as slow:
        frames = [(await slow.read_frame())[0] for _ in range(4_000)]

    assert PING in frames


async def test_stopping_answers_what_was_taken_and_closes_with_1001(solo):
    await solo.open_market(size=1_000_000)
    firm = await solo.wire("FIRM1", batch=True)
    answers = [answer for _ in range(3) for answer in await firm.post(*(buy() for _ in range(1_000)))]
    await answers[0]

    async with raw(solo, "VIEWER"):
        await solo.stop()

    assert await firm.closed() == 1001
    await solo.start()
    quote = (await (await solo.wire("VIEWER")).do("get_quote", series=CALL))["quote"]
    assert 1_000_000 - quote["ask_size"] == len(firm.of_type("report")) >= 1_000
    assert await metric(solo, "raes_connections") == 1


async def picture(gateway):
    admin = await gateway.wire("ADMIN")
    asked = [command(kind, class_="XYZ") for kind in ("get_class", "get_floor", "get_wheel")]
    answers = await do_all(admin, asked + [command("get_quote", series=series) for series in (CALL, PUT)])
    await admin.do("subscribe", class_="XYZ", channel="quotes")
    await admin.wait_for("quote", series=PUT)
    unstamped = [answer["quote"] | {"ts": None} for answer in answers[3:]]
    return [answer | {"reply_to": None} for answer in answers[:3]], unstamped, admin.of_type("quote")


async def test_a_restart_keeps_everything_acknowledged(start_gateway, store):
    gateway = await start_gateway(
        venue({"XYZ": {"shares": {"A": 15, "B": 85}, "reroute_seconds": 30}}), **store
    )
    dpm = await gateway.open_market(size=20)
    admin, firm, booth = [await gateway.wire(user) for user in ("ADMIN", "FIRM1", "BOOTH")]
    await do_all(dpm, [autoquote(PUT)])
    await admin.do("configure", class_="XYZ", series=PUT, settings={"raes_size": 9})
    await do_all(firm, [buy(25), buy(7, series=PUT), buy(3, "1.50", PUT)])
    await do_all(booth, [buy(4)])
    before = await picture(gateway)

    await gateway.stop()
    await gateway.start()

    assert await picture(gateway) == before
    (_, floor, wheel), quotes, _ = before
    assert [(quote["state"], quote["ask_size"]) for quote in quotes] == [("reroute", 1), ("open", 13)]
    assert [len(entries) for entries in (*floor["queues"].values(), floor["book"])] == [1, 1, 0, 1]
    maker = await gateway.wire(wheel["due"])
    await do_all(await gateway.wire("FIRM1"), [buy(1, series=PUT)])
    assert (await maker.wait_for("allocation"))["qty"] == 1


async def test_timers_run_on_through_a_restart(start_gateway):
    clock = SteppedClock(time.time_ns() // 1_000)
    gateway = await start_gateway(
        venue({"XYZ": {"reroute_seconds": 15, "replenish_seconds": 40}}), clock=clock
    )
    await do_all(await gateway.open_market(size=20), [autoquote(PUT)])
    reports = await do_all(await gateway.wire("FIRM1"), [buy(20), buy(7, series=PUT)])

    await gateway.stop()
    await gateway.start()

    viewer = await gateway.wire("VIEWER")
    await viewer.do("subscribe", class_="XYZ", channel="quotes")
    for report, seconds in zip(reports, (15, 40), strict=True):
        await clock.advance(parse_time(report["ts"]) + seconds * 10**6, lambda: asyncio.sleep(0))
        quote = await viewer.wait_for("quote", series=report["series"], state="open", ask_size=20)
        waited = datetime.fromisoformat(quote["ts"]) - datetime.fromisoformat(report["ts"])
        assert waited.total_seconds() == seconds


async def test_configure_outlives_a_restart_unless_the_file_has_changed_that_key(start_gateway):
    gateway = await start_gateway(venue({"XYZ": {"wedge": 5, "raes_size": 50, "dpm_share": 20}}))
    changes = {"wedge": 6, "raes_size": 60, "spoke_size": 2, "roots": ["XYZ", "XYZW"]}
    await (await gateway.wire("ADMIN")).do("configure", class_="XYZ", settings=changes)

    await gateway.stop()
    gateway.venue = venue({"XYZ": {"wedge": 5, "raes_size": 70}})
    await gateway.start()

    admin = await gateway.wire("ADMIN")
    settings = (await admin.do("get_class", class_="XYZ"))["settings"]
    assert (changes | {"raes_size": 70, "dpm_share": 30}).items() <= settings.items()
    await do_all(admin, [autoquote("XYZW270115C00050000")])
