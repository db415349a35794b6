"""Copies keys out of a store and into one, as plain values that any version of the server can take."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterable
from itertools import islice
from typing import Any, TypeVar

from msgspec import Struct
from redis.exceptions import RedisError

from gateway.store.errors import Unavailable, describe
from gateway.store.redis import Argument, Redis

_AT_ONCE = 128
_SECONDS = 120
_ITEMS = 2_000
"""Even, so that pairs stay together, and far below the 8,000 values that Lua can pass to a command."""
_ENTRIES = 200
_WRITERS = {"string": "SET", "hash": "HSET", "set": "SADD", "list": "RPUSH", "zset": "ZADD"}

Item = TypeVar("Item")
Result = TypeVar("Result")


class Piece(Struct, array_like=True):
    """A key, or the next part of a large one."""

    key: str
    kind: str
    items: list[Any]
    """As Redis gives them: a hash's names and values by turns, a stream's `[id, fields]`, and so on."""
    ms_to_live: int = -1
    last_id: bytes = b""
    """On a stream's last piece. It can be past the last entry."""


class Trimmed(Exception):
    """A stream lost its first entries while it was being read."""


async def for_each(
    redis: Redis, job: Callable[[Redis, Item], Awaitable[Result]], items: Iterable[Item]
) -> list[Result]:
    """Many at once, so that their writes share a sync of the disk."""
    results: list[Result] = []
    rest = iter(items)
    while some := list(islice(rest, _AT_ONCE)):
        results += await asyncio.gather(*(job(redis, item) for item in some))
    return results


async def venue_keys(redis: Redis) -> set[str]:
    """Every key under `raes:`, on every master."""
    keys: set[str] = set()
    try:
        async with asyncio.timeout(_SECONDS):
            for node in await redis.topology.discover():
                cursor = None
                while cursor != b"0":
                    cursor, page = await node.ask("SCAN", cursor or 0, "MATCH", "raes:*", "COUNT", 1_000)
                    keys.update(key.decode() for key in page)
    except (RedisError, OSError, UnicodeError) as error:
        raise Unavailable(describe(error, _SECONDS), in_doubt=False) from error
    return keys


async def copy_out(redis: Redis, keys: Collection[str]) -> AsyncIterator[Piece]:
    """Keys that share a hash tag, as they stood at one instant. Streams are paged, since they only grow."""
    for name, kind, ms_to_live, items, last_id, length in await redis.run(
        "copy_out", sorted(keys), [_ENTRIES], _SECONDS
    ):
        key = name.decode()
        if kind != b"stream":
            for start in range(0, len(items), _ITEMS):
                yield Piece(key, kind.decode(), items[start : start + _ITEMS], ms_to_live)
            continue
        while items:
            yield Piece(key, "stream", items)
            length -= len(items)
            rest: tuple[Argument, ...] = ("XRANGE", key, b"(" + items[-1][0], last_id, "COUNT", _ENTRIES)
            items = length and await redis.call(key, rest, _SECONDS)
        if length:
            raise Trimmed(key)
        yield Piece(key, "stream", [], ms_to_live, last_id)


async def copy_in(redis: Redis, piece: Piece) -> None:
    commands: list[list[Argument]]
    if piece.kind == "stream":
        commands = [["XADD", position, *fields] for position, fields in piece.items]
        if piece.last_id and not await redis.call(piece.key, ("EXISTS", piece.key)):
            commands.append(["XADD", "MAXLEN", 0, "0-1", "", ""])
        if piece.last_id:
            commands.append(["XSETID", piece.last_id])
    else:
        # Redis gives each member before its score, and takes it after.
        commands = [[_WRITERS[piece.kind], *(piece.items[::-1] if piece.kind == "zset" else piece.items)]]
    if piece.ms_to_live >= 0:
        commands.append(["PEXPIRE", piece.ms_to_live])
    arguments = [each for name, *rest in commands for each in (name, len(rest), *rest)]
    await redis.run("copy_in", [piece.key], arguments, _SECONDS)
