"""Sends several calls to one server in one write, so that they share a round trip and a sync of its disk."""

import asyncio
from typing import Any

import hiredis
from msgspec import Struct
from redis import exceptions
from redis.asyncio.connection import AbstractConnection

from gateway.store.url import Address

Argument = str | bytes | int

_ASKING = hiredis.pack_command(("ASKING",))


class Call(Struct):
    """One command, and the future that gets its reply."""

    key: str
    command: tuple[Any, ...]
    seconds: float
    replicated: bool
    source: bytes
    """That of its script, for a server that has lost it."""
    reply: asyncio.Future[Any]
    asking: Address | None = None
    """The cluster's node to which its slot is moving."""
    give_up_at: float | None = None
    """Set when a cluster first redirects it."""

    def succeed(self, reply: object) -> None:
        if not self.reply.done():
            self.reply.set_result(reply)

    def fail(self, error: Exception) -> None:
        if not self.reply.done():
            self.reply.set_exception(error)


async def send_together(
    connection: AbstractConnection, calls: list[Call], refused: list[tuple[Call, Exception]]
) -> list[tuple[Call, Any]]:
    """Answers each call, or adds it to `refused`. Returns the replies that must first be replicated."""
    packed = [hiredis.pack_command(call.command) for call in calls]
    if is_asking := calls[0].asking is not None:
        packed = [_ASKING + command for command in packed]
    await connection.send_packed_command(b"".join(packed), check_health=False)
    unconfirmed = []
    for call in calls:
        try:
            if is_asking:
                await connection.read_response()
            reply = await connection.read_response()
        except (exceptions.ResponseError, exceptions.BusyLoadingError) as refusal:
            refused.append((call, refusal))
            if not connection.is_connected:
                raise
        else:
            if call.replicated:
                unconfirmed.append((call, reply))
            else:
                call.succeed(reply)
    return unconfirmed
