"""Each gateway's heartbeat, and the connection that shows whether its process still exists."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from redis.exceptions import RedisError, ResponseError

from gateway.store.keys import GATEWAYS_KEY
from gateway.store.node import exchange
from gateway.store.redis import CALL_SECONDS, Argument, Redis

_FORGOTTEN_MS = 3_600_000


class Beat(NamedTuple):
    """A gateway's last one."""

    at_ms: int
    """By Redis's clock."""
    is_alive: bool
    note: bytes
    is_connected: bool
    """Whether its lifeline is open."""


async def beat(
    redis: Redis, gateway: str, note: bytes, known_dead_at: int | None, silent: Mapping[str, int]
) -> tuple[int, dict[str, Beat]]:
    """Redis's time in ms, and every gateway heard of in the last hour, this one as it stood before.

    Each of `silent` is marked dead if that is still its last beat. A dead gateway lives again by giving its
    last beat as `known_dead_at`, or 0 if it is not listed.
    """
    arguments: list[Argument] = [gateway, note, _FORGOTTEN_MS, "" if known_dead_at is None else known_dead_at]
    for pair in silent.items():
        arguments += pair
    now_ms, found = await redis.run("beat", [GATEWAYS_KEY], arguments, alone=True)
    return now_ms, {
        name.decode(): Beat(int(at_ms), state == b"live", text, bool(listeners))
        for name, at_ms, state, text, listeners in found
    }


async def find_master(redis: Redis) -> None:
    """A replaced master goes on answering. If the sentinels do not, no commit passes anyway."""
    with suppress(RedisError):
        await redis.topology.follow_sentinels()


async def leave(redis: Redis, gateway: str) -> None:
    """Dead at once, but not forgotten: second copies of its commands may still be in a mailbox."""
    await redis.run("leave", [GATEWAYS_KEY], [gateway])


async def hold_lifeline(redis: Redis, gateway: str) -> None:
    """Listen on a channel that nobody writes to, until the connection ends.

    The system closes it as soon as the process dies, and not when the process is only slow. Where an ACL
    forbids channels, this waits for ever.
    """
    with suppress(RedisError, OSError):
        async with asyncio.timeout(CALL_SECONDS) as limit:
            node = await redis.topology.node_for(GATEWAYS_KEY)
            connection = await node.connect()
            try:
                await exchange(connection, ("SUBSCRIBE", f"raes:alive:{gateway}"))
                limit.reschedule(None)
                await connection.read_response()
            except ResponseError:
                limit.reschedule(None)
                await asyncio.Event().wait()
            finally:
                await connection.disconnect(nowait=True)
