"""A gateway's FIX port."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from gateway.fix.connection import Connection
from gateway.fix.live import LiveSession
from gateway.fix.monitor import Counts, Monitor
from gateway.session.gateway import Gateway
from gateway.store.tasks import start

logger = logging.getLogger(__name__)

_GOODBYE_SECONDS = 1.0
_RETRY_SECONDS = 0.5


class Acceptor:
    live_type = LiveSession
    gateway: Gateway

    def __init__(self, port: int) -> None:
        self.port = port
        """0 takes any free port, which is here once it listens."""
        self.counts = Counts()
        self.holders: dict[str, Connection] = {}
        """By sender, the connection that has the session or is taking it."""
        self.may_log_on = asyncio.Event()
        self.may_log_on.set()
        self._connections: dict[asyncio.Task[None], Connection] = {}

    @asynccontextmanager
    async def listening(
        self, gateway: Gateway, listener: socket.socket, tls: ssl.SSLContext | None
    ) -> AsyncIterator[None]:
        """At the end it logs every client out, after the answers to what it has sent."""
        self.gateway, self.port = gateway, listener.getsockname()[1]
        gateway.registry.register(self.counts)
        listener.setblocking(False)
        accepting = asyncio.create_task(self._accept(listener, tls))
        try:
            yield
        finally:
            accepting.cancel()
            await asyncio.wait([accepting])
            listener.close()
            await self._end_all(lambda live: live.log_out("the gateway is stopping"))
            await self._cut_all("the gateway is stopping")

    @asynccontextmanager
    async def paused(self, cause: str) -> AsyncIterator[None]:
        """Cut every connection. New ones wait until the block ends."""
        self.may_log_on.clear()
        try:
            await self._cut_all(cause)
            yield
        finally:
            self.may_log_on.set()

    def describe(self) -> str:
        """For the person who has just started it."""
        senders = [session.sender for session in self.gateway.venue.fix]
        who = ", ".join(senders[:8]) + " and others" * (len(senders) > 8)
        return f"FIX is on port {self.port}, for {who or 'nobody yet: add a [[fix]] table to the file'}"

    def new_monitor(self, peer: str) -> Monitor:
        return Monitor(peer, self.counts)

    async def _accept(self, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        """asyncio's own server would hide a failed TLS handshake."""
        while True:
            try:
                accepted, (address, port, *_) = await asyncio.get_running_loop().sock_accept(listener)
                accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                accepted.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            except OSError as error:
                logger.warning("FIX: cannot accept a connection: %s", error)
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            connection = Connection(self, address, self.new_monitor(f"{address}, port {port}"))
            task = start(connection.serve(accepted, tls), on_failure=lambda: None)
            self._connections[task] = connection
            task.add_done_callback(self._connections.pop)

    async def _cut_all(self, cause: str) -> None:
        earlier = list(self._connections)
        await self._end_all(partial(LiveSession.drop, cause=cause, waits=False))
        for task in earlier:
            task.cancel()
        await asyncio.gather(*earlier, return_exceptions=True)

    async def _end_all(self, end: Callable[[LiveSession], None]) -> None:
        for task, connection in list(self._connections.items()):
            if connection.live is None:
                task.cancel()
            else:
                end(connection.live)
        if self._connections:
            await asyncio.wait(self._connections, timeout=_GOODBYE_SECONDS)
