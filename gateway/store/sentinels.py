"""Asks the sentinels which server is the master, and believes only a majority.

A sentinel that is cut off along with the old master goes on naming it, and what is written there is erased
when the network heals.
"""

import asyncio
from collections import Counter
from contextlib import suppress

from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError

from gateway.store.errors import describe
from gateway.store.node import Node
from gateway.store.url import Address, RedisUrl

_ANSWER_SECONDS = 1.5

Vote = Address | str
"""The master that a sentinel names, or why it names none."""


class Sentinels:
    def __init__(self, url: RedisUrl, name: str) -> None:
        self._name = name
        self._options = url.sentinel_options
        self._listed = {address: Node(address, self._options) for address in url.addresses}
        self._nodes = dict(self._listed)
        self._voters = list(self._listed)
        self._asking: dict[Address, asyncio.Task[Vote]] = {}
        self._queued: dict[Address, asyncio.Task[Vote]] = {}

    async def master(self) -> Address:
        """The one that a majority names, in answer to questions sent after this call began."""
        waiting, votes = {self._next_vote(voter) for voter in self._voters}, Counter[Vote]()
        total, needed = len(waiting), len(waiting) // 2 + 1
        with suppress(TimeoutError):
            async with asyncio.timeout(_ANSWER_SECONDS):
                while waiting:
                    done, waiting = await asyncio.wait(waiting, return_when=asyncio.FIRST_COMPLETED)
                    votes.update(task.result() for task in done)
                    for vote, count in votes.items():
                        if count >= needed and not isinstance(vote, str):
                            return vote
        most = max((count for vote, count in votes.items() if not isinstance(vote, str)), default=0)
        causes = "".join(f"; {vote}" for vote in votes if isinstance(vote, str))
        raise RedisConnectionError(f"no majority of the sentinels names a master: {most} of {total}{causes}")

    async def find_others(self) -> None:
        """Where the URL lists only some of the sentinels, a majority of those would be too few."""
        for group in await asyncio.gather(*map(self._group_of, self._listed.values())):
            if len(group) > len(self._listed):
                self._voters = group

    async def close(self) -> None:
        tasks = [*self._asking.values(), *self._queued.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for node in self._nodes.values():
            await node.close()

    def _next_vote(self, voter: Address) -> asyncio.Task[Vote]:
        """Callers share a question that has yet to be sent, so a sentinel has one at a time."""
        if voter not in self._queued:
            self._queued[voter] = asyncio.create_task(self._vote(voter))
        return self._queued[voter]

    async def _vote(self, voter: Address) -> Vote:
        if (earlier := self._asking.get(voter)) and not earlier.done():
            await asyncio.wait([earlier])
        self._asking[voter] = self._queued.pop(voter)
        if voter not in self._nodes:
            self._nodes[voter] = Node(voter, self._options)
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                master = await self._nodes[voter].ask("SENTINEL", "GET-MASTER-ADDR-BY-NAME", self._name)
        except (RedisError, OSError) as error:
            return describe(error, _ANSWER_SECONDS)
        return (master[0].decode(), int(master[1])) if master else f"they know no master named {self._name!r}"

    async def _group_of(self, sentinel: Node) -> list[Address]:
        try:
            async with asyncio.timeout(_ANSWER_SECONDS / 4):
                others = await sentinel.ask("SENTINEL", "SENTINELS", self._name)
        except (RedisError, OSError):
            return []
        described = (dict(zip(other[::2], other[1::2], strict=True)) for other in others)
        return [sentinel.address, *((other[b"ip"].decode(), int(other[b"port"])) for other in described)]
