"""Connections to one Redis server."""

import time
from typing import Any

import hiredis
from redis.asyncio.connection import AbstractConnection, Connection

from gateway.store.url import Address

_MOST_IDLE = 16
_LONGEST_IDLE_SECONDS = 5
"""A firewall or a partition can end a connection without a word, and a call on it would wait in vain."""


class Node:
    """A pool with no limit, no retries and no timeouts: `Redis` decides all three."""

    def __init__(self, address: Address, options: dict[str, Any], can_move: bool = False) -> None:
        self.address = address
        self._can_move = can_move
        self.run_id = ""
        """Of the server last found at this address. A proxy or a DNS name can lead to another tomorrow."""
        self._options = {"protocol": 2, "socket_timeout": None, "socket_connect_timeout": None, **options}
        self._class = self._options.pop("connection_class", Connection)
        if "path" not in options:
            self._options.update(host=address[0], port=address[1], socket_keepalive=True)
        self._idle: list[tuple[float, AbstractConnection]] = []
        """Each with the time at which it was given back."""
        self._lent: set[AbstractConnection] = set()
        """Those that may be used again once they are given back."""

    async def take(self) -> AbstractConnection:
        while self._idle and self._idle[0][0] < time.monotonic() - _LONGEST_IDLE_SECONDS:
            await self._idle.pop(0)[1].disconnect(nowait=True)
        connection = self._idle.pop()[1] if self._idle else await self.connect()
        self._lent.add(connection)
        return connection

    async def give_back(self, connection: AbstractConnection) -> None:
        is_current = connection in self._lent
        self._lent.discard(connection)
        if is_current and not connection.is_connected:
            # The others have most likely been cut too, and each would leave a call in doubt.
            await self.close()
        elif is_current and len(self._idle) < _MOST_IDLE:
            self._idle.append((time.monotonic(), connection))
        else:
            await connection.disconnect(nowait=True)

    async def close(self) -> None:
        """Connections in use are closed as they come back. Later calls make new ones."""
        idle, self._idle, self._lent = self._idle, [], set()
        for _, connection in idle:
            await connection.disconnect(nowait=True)

    async def ask(self, *command: str | bytes | int) -> Any:
        connection = await self.take()
        try:
            return await exchange(connection, command)
        finally:
            await self.give_back(connection)

    async def follow_address(self) -> None:
        """Try a new connection, since a server that has been replaced may never say so."""
        if self._can_move:
            await (await self.connect()).disconnect(nowait=True)

    async def connect(self) -> AbstractConnection:
        """A new connection, outside the pool."""
        connection: AbstractConnection = self._class(**self._options, driver_info=None)
        try:
            await connection.connect()  # type: ignore[no-untyped-call]
            if self._can_move:
                run_id = read_info(await exchange(connection, ("INFO", "server"))).get("run_id", "")
                if run_id != self.run_id:
                    self.run_id = run_id
                    await self.close()
        except BaseException:
            await connection.disconnect(nowait=True)
            raise
        return connection


async def exchange(connection: AbstractConnection, command: tuple[Any, ...]) -> Any:
    """Send one command and read its reply. An interrupted connection closes itself."""
    await connection.send_packed_command(hiredis.pack_command(command), check_health=False)
    return await connection.read_response()


def read_info(reply: bytes) -> dict[str, str]:
    """The fields of a reply to INFO."""
    return dict(line.partition(":")[::2] for line in reply.decode(errors="replace").splitlines())
