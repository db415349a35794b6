"""Watches each master's memory: how much it uses, and whether it has room to trade."""

import asyncio
from contextlib import suppress

from redis.exceptions import OutOfMemoryError, RedisError

from gateway.store.node import Node, read_info
from gateway.store.redis import CALL_SECONDS, Redis
from gateway.store.url import Address

_LOOK_SECONDS = 1
# Redis refuses it exactly when it would refuse a commit. INFO cannot tell: some buffers are not counted.
_TRIAL = "#!lua\nreturn 1"


class Memory:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.masters: dict[Address, dict[str, str]] = {}
        """The INFO of each that answered the last look."""

    async def watch(self) -> None:
        while True:
            masters: dict[Address, dict[str, str]] = {}
            with suppress(RedisError, OSError):
                async with asyncio.timeout(CALL_SECONDS):
                    nodes = await self._redis.topology.discover()
                    await asyncio.gather(*(self._look(node, masters) for node in nodes))
            self.masters = masters
            await asyncio.sleep(_LOOK_SECONDS)

    async def _look(self, node: Node, masters: dict[Address, dict[str, str]]) -> None:
        with suppress(RedisError, OSError):
            masters[node.address] = read_info(await node.ask("INFO", "memory"))
            try:
                await node.ask("EVAL", _TRIAL, 0)
            except OutOfMemoryError:
                self._redis.full.add(node.address)
            else:
                self._redis.full.discard(node.address)
