"""Packets vanish, sentinels disagree, and an address moves to another server."""

import asyncio

import pytest

from gateway.store import node
from gateway.store.opening import open_for_reading
from tests.faults.looking import PASSING, answer_to, buy, settled, stored_orders, until_not_ready, until_ready
from tests.store.test_replicas import until_replicas
from tests.support.redis_server import Sentinel
from tests.support.tools import eventually, need_tool


@pytest.fixture
def start_sentinel(tmp_path):
    started = []

    def start(master, *lines):
        lines = [f"sentinel monitor venue 127.0.0.1 {master.port} 2", *lines]
        started.append(Sentinel(tmp_path / f"sentinel{len(started)}", need_tool("redis-server"), lines))
        return started[-1].start()

    yield start
    for sentinel in started:
        sentinel.kill()


def through(sentinels):
    return f"redis+sentinel://{','.join(f'127.0.0.1:{each.port}' for each in sentinels)}/venue"


async def test_a_sentinel_that_names_an_old_master_is_outvoted(start_redis, start_sentinel, start_gateway):
    old, new = start_redis(), start_redis()
    gateway = await start_gateway(redis=through([start_sentinel(master) for master in (old, new, new)]))
    await gateway.open_market()

    await settled(await gateway.wire("FIRM1"), buy("one"))

    assert (await stored_orders(new.url), old.client().dbsize()) == (["one"], 0)


async def test_nothing_is_acknowledged_from_the_moment_that_the_majority_is_cut_off(
    server, start_sentinel, start_proxy, start_gateway
):
    proxies = [await start_proxy(start_sentinel(server).port) for _ in range(3)]
    gateways = [await start_gateway(redis=through(proxies)) for _ in range(2)]
    await gateways[0].open_market()
    firms = [await gateway.wire("FIRM1") for gateway in gateways]
    proxies[2].swallow()
    assert (await settled(firms[1], buy("two of three")))["filled"] == 1
    await firms[0].wait_for("report")

    proxies[1].swallow()

    answers = await asyncio.gather(*(answer_to(firm, buy(f"cut{n}")) for n, firm in enumerate(firms)))
    assert {answer["code"] for answer in answers} <= set(PASSING)
    for gateway in gateways:
        await until_not_ready(gateway, "no majority of the sentinels names a master: 1 of 3")
    assert [len(firm.events) for firm in firms] == [1, 1]

    proxies[1].flow()

    for number, firm in enumerate(firms):
        await settled(firm, buy(f"cut{number}"))
    assert sorted(await stored_orders(server.url)) == ["cut0", "cut1", "two of three"]


async def test_sentinels_that_the_url_leaves_out_have_a_vote_too(server, start_sentinel, start_gateway):
    others = [start_sentinel(server, f"sentinel myid {digit * 40}") for digit in "12"]
    known = [
        f"sentinel known-sentinel venue 127.0.0.1 {other.port} {digit * 40}"
        for digit, other in zip("12", others, strict=True)
    ]
    gateway = await start_gateway(redis=through([start_sentinel(server, *known)]))
    await until_ready(gateway)

    for other in others:
        other.kill()

    await until_not_ready(gateway, "1 of 3")


@pytest.mark.parametrize("old_master", ["becomes a replica", "carries on"])
async def test_an_address_moves_to_a_new_master(start_redis, start_proxy, start_gateway, old_master):
    old = start_redis(repl_diskless_sync_delay=0)
    new = start_redis(replicaof=("127.0.0.1", old.port), repl_diskless_sync_delay=0)
    await until_replicas(old.client(), 1)
    address = await start_proxy(old.port)
    gateways = [await start_gateway(redis=address.url) for _ in range(2)]
    await gateways[0].open_market()
    firms = [await gateway.wire("FIRM1") for gateway in gateways]
    await settled(firms[0], buy("before"))
    await eventually(lambda: stored_orders(new.url))

    new.client().execute_command("REPLICAOF", "NO", "ONE")
    address.target_port = new.port
    if old_master == "becomes a replica":
        old.client().execute_command("REPLICAOF", "127.0.0.1", new.port)
    else:
        await eventually(lambda: not any("xread" in each["cmd"] for each in old.client().client_list()))

    for number, firm in enumerate(firms):
        await settled(firm, buy(f"after{number}"))
    assert await stored_orders(new.url) == ["before", "after0", "after1"]


async def test_a_gateway_leaves_connections_that_fell_silent(server, start_proxy, start_gateway):
    proxy = await start_proxy(server.port)
    gateway = await start_gateway(redis=proxy.url)
    await gateway.open_market()
    firm = await gateway.wire("FIRM1")

    proxy.swallow()
    proxy.flow()

    await settled(firm, buy("one"))
    assert await stored_orders(server.url) == ["one"]


async def test_a_connection_that_has_long_been_idle_is_not_trusted(server, start_proxy, monkeypatch):
    proxy = await start_proxy(server.port)
    async with open_for_reading(None, proxy.url) as redis:
        proxy.swallow()
        proxy.flow()
        monkeypatch.setattr(node, "_LONGEST_IDLE_SECONDS", 0)

        assert await redis.call("", ("PING",)) == b"PONG"
