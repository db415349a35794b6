"""A store at its `maxmemory`."""

import asyncio

import pytest

from gateway.store.errors import OutOfMemory
from gateway.store.memory import Memory
from gateway.store.opening import open_for_trading
from tests.faults.looking import answer_to, buy, owner_first, settled, until_not_ready, until_ready
from tests.support.tools import eventually


async def test_a_full_store_opens_runs_only_what_is_marked_and_is_seen_to_have_room_again(server):
    server.client().config_set("maxmemory", 1)
    async with open_for_trading(None, server.url, ["XYZ"]) as redis:
        with pytest.raises(OutOfMemory):
            await redis.run("copy_in", ["key"], ["SET", 1, "refused"])
        assert redis.is_full("key")
        await redis.run("copy_in", ["key"], ["APPEND", 1, "taken"], when_full=True)
        assert server.client().get("key") == b"taken"

        server.client().config_set("maxmemory", 0)
        watch = asyncio.create_task(Memory(redis).watch())
        await eventually(lambda: not redis.is_full("key"))
        watch.cancel()


async def test_gateways_start_on_a_full_store_and_a_close_frees_its_memory(server, start_gateway):
    gateway, redis = await start_gateway(redis=server.url), server.client()
    await gateway.open_market()
    admin, firm = await gateway.wire("ADMIN"), await gateway.wire("FIRM1")
    await asyncio.gather(*await firm.post(*(buy(f"first day {n}", price="0.05") for n in range(500))))
    for day in range(5):
        await admin.do("close_day", class_="XYZ")
        await settled(firm, buy(f"day {day}", price="0.05"))
    await gateway.stop()
    redis.config_set("maxmemory", 1)
    owner, follower = await owner_first([await gateway.start(), await start_gateway(redis=server.url)])
    log_bytes = redis.memory_usage("raes:{XYZ}:log", samples=0)

    for each in (owner, follower):
        await until_not_ready(each, "XYZ: Redis is unavailable (it is out of memory)")
        firm = await each.wire("FIRM1")
        assert "out of memory" in (await answer_to(firm, buy("refused")))["message"]
        assert len((await firm.do("get_orders", class_="XYZ"))["orders"]) == 1
    await (await follower.wire("ADMIN")).do("close_day", class_="XYZ")

    assert redis.memory_usage("raes:{XYZ}:log", samples=0) < log_bytes
    redis.config_set("maxmemory", 0)
    await until_ready(owner, follower)
    assert (await answer_to(firm, buy("refused", price="0.05")))["status"] == "booked"
