"""One FIX session in Redis: its lease, its numbers, and the messages that it may have to send again."""

from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from itertools import chain

import msgspec

from gateway.compression import compress, decompress
from gateway.store.class_store import ClassStore
from gateway.store.errors import Deposed
from gateway.store.keys import FIX_SESSIONS_KEY, class_key
from gateway.store.redis import Argument, Redis

_PAGE_ENTRIES = 2
_PARTS = ("meta", "out", "ids")
_META, _OUT, _IDS = 1, 2, 3
_MOST_ARGUMENTS = 2_000
"""Lua's `unpack` fails near 8,000."""

_encode = msgspec.json.Encoder().encode


@dataclass(slots=True)
class FixState:
    owner: str
    epoch: int
    lease_ms: int
    """When the lease ends, by Redis's clock."""
    is_live: bool
    generation: int
    next_out: int
    next_in: int
    settled: list[tuple[int, int]]
    days: dict[int, int]
    """The first number sent on each day, counted from 1970, whose messages are kept."""
    cursors: dict[str, int]
    """By class, the `seq` up to which its events have been turned into messages."""

    @classmethod
    def read(cls, stored: list[bytes], now_ms: int) -> "FixState":
        found = {name.decode(): value.decode() for name, value in zip(stored[::2], stored[1::2], strict=True)}
        owner, lease_ms = found.get("owner", ""), int(found.get("lease", 0))
        return cls(
            owner=owner,
            epoch=int(found.get("epoch", 0)),
            lease_ms=lease_ms,
            is_live=bool(owner) and lease_ms > now_ms,
            generation=int(found.get("generation", 1)),
            next_out=int(found.get("next_out", 1)),
            next_in=int(found.get("next_in", 1)),
            settled=msgspec.json.decode(found.get("settled", "[]"), type=list[tuple[int, int]]),
            days=msgspec.json.decode(found.get("days", "{}"), type=dict[int, int]),
            cursors={name[7:]: int(value) for name, value in found.items() if name.startswith("cursor:")},
        )


class FixWrites:
    """What one commit writes, in the form that fix_commit.lua takes."""

    def __init__(self) -> None:
        self.arguments: list[Argument] = []

    def numbers(self, generation: int, next_out: int, next_in: int, settled: list[tuple[int, int]]) -> None:
        self.arguments += "HSET", _META, 8, "generation", generation, "next_out", next_out
        self.arguments += "next_in", next_in, "settled", _encode(settled)

    def cursors(self, cursors: Mapping[str, int]) -> None:
        self._put(_META, {f"cursor:{name}": seq for name, seq in cursors.items()})

    def client_ids(self, uses: Mapping[str, str | None]) -> None:
        """None deletes."""
        self._put(_IDS, uses)

    def keep(self, last_number: int, messages: bytes) -> None:
        self.arguments += "XADD", _OUT, 3, f"{last_number}-0", "messages", compress(messages)

    def trim(self, days: Mapping[int, int]) -> None:
        self.arguments += "HSET", _META, 2, "days", _encode(days)
        self.arguments += "XTRIM", _OUT, 2, "MINID", f"{min(days.values())}-0"

    def clear_messages(self) -> None:
        self.arguments += "HDEL", _META, 1, "days", "UNLINK", _OUT, 0

    def _put(self, key: int, records: Mapping[str, Argument | None]) -> None:
        if records:
            deleted: list[Argument] = [name for name, value in records.items() if value is None]
            kept = [item for item in records.items() if item[1] is not None] if deleted else records.items()
            self._add("HDEL", key, deleted)
            self._add("HSET", key, list(chain.from_iterable(kept)))  # type: ignore[arg-type]

    def _add(self, command: str, key: int, arguments: list[Argument]) -> None:
        for start in range(0, len(arguments), _MOST_ARGUMENTS):
            part = arguments[start : start + _MOST_ARGUMENTS]
            self.arguments += command, key, len(part), *part


class FixStore:
    def __init__(self, redis: Redis, sender: str) -> None:
        self.sender = sender
        self._redis = redis
        self._keys = [class_key(f"fix:{sender}", part) for part in _PARTS]
        self._meta, self._out, _ = self._keys

    async def state(self) -> FixState:
        return (await self.acquire("", 0))[1]

    async def acquire(
        self, owner: str, lease_seconds: float, by_force: bool = False
    ) -> tuple[bool, FixState]:
        """Take the session under a new epoch if it is free. A lease of 0 seconds takes nothing."""
        arguments: list[Argument] = [owner, round(lease_seconds * 1000), int(by_force)]
        taken, stored, now_ms = await self._redis.run("fix_acquire", [self._meta], arguments)
        state = FixState.read(stored, now_ms)
        if taken and state.next_out == 1:
            await self._redis.run("register", [FIX_SESSIONS_KEY], ["SADD", self.sender])
        return bool(taken), state

    async def commit(self, state: FixState, lease_seconds: float, writes: FixWrites) -> None:
        """Write all or nothing, and renew the lease; 0 seconds frees it. Raises `Deposed` if fenced."""
        arguments = [state.owner, state.epoch, round(lease_seconds * 1000), *writes.arguments]
        if not await self._redis.run("fix_commit", self._keys, arguments, replicated=True):
            raise Deposed(self.sender)

    async def client_ids(self) -> dict[str, bytes]:
        return await ClassStore(self._redis, f"fix:{self.sender}").table("ids")

    async def messages(self, first: int) -> AsyncIterator[tuple[int, bytes]]:
        """Runs of stored messages, each with its last number, from the first that reaches `first`."""
        start = f"{first}-0"
        while page := await self._redis.call(
            self._out, ("XRANGE", self._out, start, "+", "COUNT", _PAGE_ENTRIES)
        ):
            for position, (_, messages) in page:
                yield int(position[:-2]), decompress(messages)
            start = f"({page[-1][0].decode()}"

    async def reset(self) -> tuple[FixState, list[str]]:
        """Start from 1, and cut off any client. Gives the old state, and the classes it lost track of."""
        _, state = await self.acquire("reset", 3, by_force=True)
        writes, gone = FixWrites(), {}
        writes.clear_messages()
        writes.numbers(state.generation + 1, 1, 1, [])
        for name, seq in state.cursors.items():
            meta = await ClassStore(self._redis, name).meta()
            if not meta.oldest <= seq <= meta.seq:
                gone[name] = meta.seq
        writes.cursors(gone)
        await self.commit(state, 0, writes)
        return state, list(gone)


async def stored_sessions(redis: Redis) -> list[str]:
    return sorted(
        name.decode() for name in await redis.call(FIX_SESSIONS_KEY, ("SMEMBERS", FIX_SESSIONS_KEY))
    )
