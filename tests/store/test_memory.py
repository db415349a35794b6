"""A store at its `maxmemory`."""

import asyncio

import pytest

from gateway.store.errors import OutOfMemory
from gateway.store.memory import Memory
from gateway.store.opening import open_for_trading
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
