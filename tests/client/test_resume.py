"""Whatever happens to its connection, the client gives each answer once and each event once."""

import asyncio
import random

import pytest

from protocol import Disconnected, Rejected, commands
from protocol.events import ClassUpdate, Quote, Report
from tests.server.helpers import autoquote, buy, do_all, has_connections, seqs, settled
from tests.support.tools import eventually, free_port
from tests.support.venues import CALL, PUT
from tests.support.wire import command


async def trade_for_days(market, days):
    """Only days with trading push others out of history. Returns the last seq."""
    admin, firm = await market.wire("ADMIN"), await market.wire("FIRM2")
    for _ in range(days):
        await firm.do("order", series=CALL, side="buy", qty=1, price="0.05")
        await admin.do("close_day", class_="XYZ")
    return await settled(admin)


async def all_events(client):
    """Those up to now. It closes the client."""
    await client.send(commands.GetClass("XYZ"))
    await client.close()
    return [event async for event in client.events()]


async def test_orders_fill_once_and_in_order_through_many_cuts(market, proxy, connect):
    firm, chance = await connect(proxy.url, "FIRM1"), random.Random(1)
    proxy.bytes_per_connection = lambda: chance.randrange(300, 24_000)
    proxy.cut()
    answers = []

    for _ in range(6):
        answers += await asyncio.gather(*(firm.order(CALL, "buy", 1 + n % 5) for n in range(40)))

    assert proxy.connections > 5
    assert any(answer.duplicate for answer in answers)
    assert [answer.ref for answer in answers] == [f"XYZ-O{n}" for n in range(1, 241)]
    assert [[fill.qty for fill in answer.fills] for answer in answers] == [[1 + n % 5] for n in range(240)]
    assert (await firm.send(commands.GetQuote(CALL))).quote.ask_size == 1_000_000 - 720
    assert [event.ref for event in await all_events(firm)] == [answer.ref for answer in answers]


@pytest.mark.parametrize("channels", [(), ("trades", "quotes"), ("floor", "trades", "quotes")])
async def test_each_event_comes_once_through_many_cuts(market, proxy, connect, channels):
    firm, admin, steady = [await market.wire(user) for user in ("FIRM1", "ADMIN", "DPM")]
    await admin.do("configure", class_="XYZ", settings={"wedge": 1})
    await steady.do("logon", class_="XYZ")
    dpm, chance = await connect(proxy.url, "DPM"), random.Random(2)
    for channel in channels:
        await steady.do("subscribe", class_="XYZ", channel=channel)
        await dpm.subscribe("XYZ", channel)
    proxy.bytes_per_connection = lambda: chance.randrange(300, 30_000)

    for number in range(8):
        proxy.cut()
        changes = [command("configure", class_="XYZ", settings={"dpm_share": n}) for n in (number, 50)]
        await asyncio.gather(do_all(firm, [buy(3) for _ in range(10)]), do_all(admin, changes))
        if number % 2:
            await dpm.send(commands.GetQuote(CALL))
    await settled(steady)
    events = await all_events(dpm)

    told = [(event.__struct_config__.tag, event.seq) for event in events]
    assert len(set(told)) == len(told) >= 80
    for kind in ("allocation", "report", "trade", "class"):
        assert [seq for tag, seq in told if tag == kind] == seqs(steady.of_type(kind)), kind


async def test_own_and_class_events_are_not_repeated_after_leaving_the_floor(market, proxy, connect):
    firm, dpm = await market.wire("FIRM1"), await connect(proxy.url, "DPM")
    await asyncio.gather(dpm.subscribe("XYZ", "floor"), dpm.subscribe("XYZ", "quotes"))
    [routed] = await do_all(firm, [buy(200)])

    async def act(qty):
        await dpm.send(commands.ManualFill("XYZ", routed["ref"], "2.00", {"UNIT": qty}))
        await dpm.send(commands.Configure("XYZ", {"reroute_seconds": qty}))

    await act(1)
    await dpm.send(commands.Unsubscribe("XYZ", "floor"))
    proxy.cut()
    await act(2)

    events = await all_events(dpm)
    assert [event.qty for event in events if hasattr(event, "maker")] == [1, 2]
    assert [event.settings.reroute_seconds for event in events if isinstance(event, ClassUpdate)] == [1, 2]


async def test_after_a_cut_only_the_quotes_that_changed_come_again(market, proxy, connect):
    feed, viewer = await market.wire("FEED"), await connect(proxy.url, "VIEWER")
    await do_all(feed, [autoquote(PUT, size=1)])
    await viewer.subscribe("XYZ", "quotes")
    await viewer.send(commands.GetClass("XYZ"))

    proxy.cut(stay_down=True)
    await do_all(feed, [autoquote(PUT, size=2)])
    proxy.is_down = False

    quotes = [event for event in await all_events(viewer) if isinstance(event, Quote)]
    assert [(quote.series, quote.bid_size) for quote in quotes] == [(CALL, 1_000_000), (PUT, 1), (PUT, 2)]


async def test_since_starts_from_an_earlier_point(market, connect):
    reports = await do_all(await market.wire("FIRM1"), [buy(1), buy(2), buy(3)])

    firm = await connect(market.url, "FIRM1", since={"XYZ": reports[0]["seq"]})

    assert [event.qty for event in await all_events(firm)] == [2, 3]


async def test_it_moves_on_to_the_next_gateway(start_gateway, start_redis, connect):
    url = start_redis().url
    first, second = await start_gateway(redis=url), await start_gateway(redis=url)
    await second.open_market()
    firm = await connect([f"127.0.0.1:{free_port()}", first.address + "/", second.url], "FIRM1")
    await firm.order(CALL, "buy", 1)

    await first.stop()

    assert (await firm.order(CALL, "buy", 2)).status == "filled"
    assert [event.qty for event in await all_events(firm)] == [1, 2]


async def test_a_silent_gateway_is_left_and_the_order_is_not_doubled(market, proxy, connect):
    firm = await connect([proxy.url, market.url], "FIRM1", heartbeat_seconds=0.3)
    proxy.is_deaf = True

    report = await firm.order(CALL, "buy", 5)

    assert (report.duplicate, report.ref, [fill.qty for fill in report.fills]) == (True, "XYZ-O1", [5])


async def test_a_maker_can_log_on_again_after_each_reconnect(market, proxy, connect):
    admin = await market.wire("ADMIN")
    await admin.do("subscribe", class_="XYZ", channel="floor")
    maker = await connect(
        proxy.url, "C", cancel_on_disconnect=True, on_reconnect=lambda: maker.send(commands.Logon("XYZ"))
    )
    await maker.send(commands.Logon("XYZ"))

    proxy.cut(stay_down=True)
    await eventually(lambda: len(admin.events) == 2 and not maker.is_connected)
    proxy.is_down = False
    await eventually(lambda: len(admin.events) == 3)

    assert ["C" in event["spokes"] for event in admin.events] == [True, False, True]
    assert maker.is_connected


@pytest.mark.parametrize(("user", "channel"), [("FIRM1", None), ("VIEWER", "trades")])
async def test_a_gap_is_an_error_never_a_silence(market, proxy, connect, user, channel):
    client = await connect(proxy.url, user)
    if channel:
        await client.subscribe("XYZ", channel)

    proxy.cut(stay_down=True)
    await trade_for_days(market, 7)
    proxy.is_down = False

    with pytest.raises(Rejected, match="history_gone"):
        await anext(client.events())
    await eventually(lambda: has_connections(market, 3))


async def test_a_quiet_stream_stays_within_history(market, proxy, connect, monkeypatch):
    monkeypatch.setattr("protocol._link._CHECKPOINT_SECONDS", 0.01)
    firm = await connect(proxy.url, "FIRM1")
    latest = await trade_for_days(market, 7)
    await eventually(lambda: firm._link._cursors.since()["XYZ"] == latest)

    proxy.cut()

    assert isinstance(await firm.order(CALL, "buy", 1), Report)


async def test_it_gives_up_after_retry_seconds(proxy, connect):
    firm = await connect(proxy.url, "FIRM1", retry_seconds=0.2)
    await firm.order(CALL, "buy", 1)

    proxy.cut(stay_down=True)

    with pytest.raises(Disconnected, match=f"was lost, and cannot reach a gateway at ws://{proxy.url}"):
        await firm.order(CALL, "buy", 2)
    events = firm.events()
    assert (await anext(events)).qty == 1
    with pytest.raises(Disconnected):
        await anext(events)


async def test_an_order_given_up_while_disconnected_is_never_sent(proxy, connect):
    firm = await connect(proxy.url, "FIRM1")
    proxy.cut(stay_down=True)

    with pytest.raises(TimeoutError):
        await asyncio.wait_for(firm.order(CALL, "buy", 1), 0.05)
    proxy.is_down = False

    assert (await firm.order(CALL, "buy", 2)).ref == "XYZ-O1"


async def test_a_caller_far_behind_with_his_events_loses_none(market, connect, monkeypatch):
    monkeypatch.setattr("protocol._link._BACKLOG_EVENTS", 100)
    reports = await do_all(await market.wire("FIRM1", batch=True), [buy() for _ in range(3_000)])
    firm, seen, most_waiting = await connect(market.url, "FIRM1", since={"XYZ": 0}), [], 0

    async for event in firm.events():
        seen.append(event.seq)
        most_waiting = max(most_waiting, len(firm._link._events))
        await asyncio.sleep(0)
        if len(seen) == len(reports):
            break

    assert seen == seqs(reports)
    assert most_waiting <= 1_100


async def test_checkpoints_go_one_at_a_time_and_leave_the_rate_limit_to_the_caller(
    script, connect, monkeypatch
):
    monkeypatch.setattr("protocol._link._CHECKPOINT_SECONDS", 0.6)
    client = await connect(script.url, "DPM", since={"ABC": 0, "DEF": 0})
    await script.take(1)

    answer = client.send(commands.GetClass("XYZ", id="mine"))

    assert await script.take(1) == ["mine"]
    answer.cancel()
