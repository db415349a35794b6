"""Who counts as dead, and what follows from it."""

import asyncio
import signal
import threading
import time

import pytest

from gateway.engine import owner, peers
from gateway.engine.clock import SystemClock
from gateway.market import day
from gateway.store.errors import Unavailable
from gateway.store.keys import GATEWAYS_KEY
from gateway.store.redis import Redis
from gateway.store.url import parse_redis_url
from tests.faults.looking import answer_to, buy, owned_by, owner_first, settled
from tests.faults.test_metrics import samples
from tests.support.redis_server import Sentinel
from tests.support.tools import eventually, need_tool
from tests.support.venues import OTHER_CALL


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(peers, "LEASE_SECONDS", 0.7)
    monkeypatch.setattr(peers, "_DEAD_SECONDS", 0.7)


async def logged_on(dpm):
    return (await settled(dpm, {"type": "get_wheel", "class": "XYZ"}))["logged_on"]


@pytest.mark.usefixtures("hasty")
@pytest.mark.parametrize("loses_the_news", [False, True])
async def test_whoever_is_treated_as_disconnected_is_disconnected(
    start_gateway, start_proxy, server, loses_the_news
):
    proxy = await start_proxy(server.port)
    other, cut_off = await start_gateway(redis=server.url), await start_gateway(redis=proxy.url)
    dpm = await other.open_market(makers=("A",))
    maker, careless = await cut_off.wire("B", cancel_on_disconnect=True), await cut_off.wire("FIRM1")
    await settled(maker, {"type": "logon", "class": "XYZ", "id": "on"})
    proxy.is_refusing = True
    proxy.cut()

    async def is_off_the_wheel():
        return await logged_on(dpm) == ["A"]

    await eventually(is_off_the_wheel)
    news = proxy.catch("reply", lambda data: loses_the_news and b"dead" in data)
    proxy.is_refusing = False
    if loses_the_news:
        (await news).cut()

    await maker.closed()
    assert (await settled(careless, buy("goes on")))["filled"] == 1
    again = await cut_off.wire("B", cancel_on_disconnect=True)
    await settled(again, {"type": "logon", "class": "XYZ", "id": "again"})
    await eventually(lambda: not any(b" dead " in beat for beat in server.client().hvals(GATEWAYS_KEY)))
    assert await logged_on(dpm) == ["A", "B"]


@pytest.mark.usefixtures("hasty")
async def test_a_long_close_holds_up_no_other_class_and_looks_like_no_death(
    start_gateway, server, monkeypatch
):
    monkeypatch.setattr(owner, "LARGE_CLASS", 2)
    close, begun, may_end = day._close, threading.Event(), threading.Event()
    monkeypatch.setattr(day, "_close", lambda *given: (begun.set(), may_end.wait(30), close(*given))[-1])
    first, second = await owner_first([await start_gateway(redis=server.url) for _ in range(2)])
    await first.open_market()
    await first.open_market(series=OTHER_CALL)
    firm, admin = await first.wire("FIRM1", cancel_on_disconnect=True), await first.wire("ADMIN")
    await settled(firm, buy("stays", price="1.00", tif="gtc"))
    await settled(firm, buy("expires", price="1.00"))

    [closed] = await admin.post({"type": "close_day", "class": "XYZ"})
    await eventually(begun.is_set)
    [after] = await firm.post(buy("after"))
    assert (await answer_to(firm, buy("meanwhile", series=OTHER_CALL)))["filled"] == 1
    await asyncio.sleep(1.2)
    assert (closed.done(), after.done(), firm.of_type("report")[3:]) == (False, False, [])
    may_end.set()

    assert ((await closed)["type"], (await after)["filled"]) == ("ok", 1)
    assert [order["order_id"] for order in (await firm.do("get_orders", class_="XYZ"))["orders"]] == ["stays"]
    assert await samples(second, "raes_takeovers_total") == {"": 0}


@pytest.mark.slow
async def test_a_class_leaves_an_owner_that_is_alive_but_cannot_reach_it(start_gateway, server, monkeypatch):
    first, second = await owner_first([await start_gateway(redis=server.url) for _ in range(2)])
    await first.open_market()
    firm, redis, run = await second.wire("FIRM1"), server.client(), Redis.run
    cut_off = redis.hget("raes:{XYZ}:meta", "owner").decode()

    async def fail():
        raise Unavailable("staged", in_doubt=False)

    def run_unless_cut_off(store, script, keys, arguments, *more, **named):
        # The caller is named in the first argument, which for a commit is its plan.
        if keys[0] == "raes:{XYZ}:meta" and cut_off in str(arguments[:1]):
            return asyncio.ensure_future(fail())
        return run(store, script, keys, arguments, *more, **named)

    monkeypatch.setattr(Redis, "run", run_unless_cut_off)

    assert (await settled(firm, buy("one")))["filled"] == 1
    assert "XYZ" in await owned_by(second)


@pytest.mark.slow
async def test_an_outage_that_all_share_ends_no_session(start_gateway, server, monkeypatch):
    gateways = await owner_first([await start_gateway(redis=server.url) for _ in range(2)])
    await gateways[0].open_market()
    firm = await gateways[1].wire("FIRM1", cancel_on_disconnect=True)
    await settled(firm, buy("stays", price="1.00"))
    monkeypatch.setattr(peers, "_DEAD_SECONDS", 0.9)

    server.signal(signal.SIGSTOP)
    await asyncio.sleep(1.2)
    server.signal(signal.SIGCONT)

    await asyncio.sleep(0.4)
    assert len((await settled(firm, {"type": "get_orders", "class": "XYZ"}))["orders"]) == 1


@pytest.mark.parametrize("lost", ["touch with Redis", "its lifeline", "its last beat"])
async def test_the_first_back_after_an_outage_or_a_failover_waits_for_the_others(server, monkeypatch, lost):
    monkeypatch.setattr(peers, "_REJOIN_SECONDS", 0.5)
    redis, client = Redis(parse_redis_url(server.url)), server.client()
    early, late = (peers.Peers(name, redis, SystemClock()) for name in ("early", "late"))

    async def have_lifelines():
        for one in (late, early):
            await one.beat()
        return all(b'"has_lifeline":true' in beat for beat in client.hvals(GATEWAYS_KEY))

    await eventually(have_lifelines)
    replicated = client.hgetall(GATEWAYS_KEY)
    await asyncio.sleep(0.002)
    await have_lifelines()
    for name in ("LEASE_SECONDS", "_DISCONNECTED_LEASE_SECONDS"):
        monkeypatch.setattr(peers, name, 0.05)
    monkeypatch.setattr(peers, "_LIFELINE_RETRY_SECONDS", 60)
    if lost == "touch with Redis":
        early.trouble = "Redis is unavailable"
    elif lost == "its lifeline":
        client.client_kill_filter(_type="pubsub")
    else:
        client.hset(GATEWAYS_KEY, mapping=replicated)
    await early.beat()
    moved_at = time.monotonic()

    async def has_given_up():
        await early.beat()
        return not early.with_lease

    await eventually(has_given_up)
    assert time.monotonic() - moved_at >= 0.5
    for one in (late, early):
        await one.leave()
    await redis.close()


async def test_the_last_at_a_replaced_master_follows_the_others_and_takes_nothing(
    server, start_redis, tmp_path, monkeypatch
):
    monkeypatch.setattr(peers, "LEASE_SECONDS", 0.3)
    new, lines = start_redis(), [f"sentinel monitor venue 127.0.0.1 {server.port} 1"]
    (sentinel := Sentinel(tmp_path / "sentinel", need_tool("redis-server"), lines)).start()
    stores = [Redis(parse_redis_url(f"redis+sentinel://127.0.0.1:{sentinel.port}/venue")) for _ in range(2)]
    early, late = (peers.Peers(f"gateway{n}", store, SystemClock()) for n, store in enumerate(stores))
    try:
        for one in (early, late):
            await one.beat()
        new.client().hset(GATEWAYS_KEY, mapping=server.client().hgetall(GATEWAYS_KEY))
        sentinel.client().sentinel_remove("venue")
        sentinel.client().sentinel_monitor("venue", "127.0.0.1", new.port, 1)
        await stores[0].topology.discover()

        for _ in range(8):
            await asyncio.sleep(0.06)
            for one in (early, late):
                await one.beat()
            assert (early.with_lease, late.with_lease) == ({late.gateway}, {early.gateway})
    finally:
        for one, store in zip((early, late), stores, strict=True):
            await one.leave()
            await store.close()
        sentinel.kill()


@pytest.mark.slow
async def test_a_killed_gateways_classes_are_taken_long_before_its_lease_ends(
    start_process, start_gateway, server, monkeypatch
):
    for name in ("LEASE_SECONDS", "_DEAD_SECONDS"):
        monkeypatch.setattr(peers, name, 200)
    first = await start_process(redis=server.url)
    await first.open_market()
    second = await start_gateway(redis=server.url)
    await owner_first([first, second])

    first.signal(signal.SIGSTOP)
    await asyncio.sleep(0.7)
    assert len(await owned_by(second)) == 1
    first.kill()

    async def has_both():
        return len(await owned_by(second)) == 2

    await eventually(has_both)
    assert await samples(second, "raes_takeovers_total") == {"": 1}
