"""Takes FIX connections, and sees each through its logon."""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from itertools import count

from gateway.fix import logon
from gateway.fix.codec import Garbled, fields, frame, timestamp
from gateway.fix.live import LiveSession
from gateway.fix.logon import BadPassword, Refused
from gateway.fix.monitor import Counts, Monitor
from gateway.fix.parser import Message
from gateway.fix.reader import Reader
from gateway.fix.session import State
from gateway.session.gateway import Gateway
from gateway.store.fix_store import FixStore
from gateway.store.tasks import start
from protocol.limits import LOGIN_SECONDS

_BACKLOG = 1_024
_LONGEST_LOGON = 16 * 1024
_GOODBYE_SECONDS = 1.0
_TLS_HELLO = b"\x16\x03"


class Acceptor:
    """A gateway's FIX port."""

    live_type = LiveSession
    gateway: Gateway

    def __init__(self, port: int) -> None:
        self.port = port
        """0 takes any free port, which is here once it listens."""
        self.counts = Counts()
        self.connections: set[Connection] = set()
        self.holders: dict[str, Connection] = {}
        """By sender, the connection that has the session or is taking it."""
        self.numbers = count(1)
        self.may_log_on = asyncio.Event()
        self.may_log_on.set()
        self._server: asyncio.Server | None = None

    async def listen(self, gateway: Gateway, listener: socket.socket, tls: ssl.SSLContext | None) -> None:
        self.gateway, self.port = gateway, listener.getsockname()[1]
        gateway.registry.register(self.counts)
        self._server = await asyncio.get_running_loop().create_server(
            lambda: Connection(self),
            sock=listener,
            ssl=tls,
            backlog=_BACKLOG,
            ssl_handshake_timeout=LOGIN_SECONDS if tls else None,
        )

    def describe(self) -> str:
        """For the person who has just started it."""
        senders = [session.sender for session in self.gateway.venue.fix]
        who = ", ".join(senders[:8]) + " and others" * (len(senders) > 8)
        return f"FIX is on port {self.port}, for {who or 'nobody yet: add a [[fix]] table to the file'}"

    def new_monitor(self, peer: str) -> Monitor:
        return Monitor(peer, self.counts)

    @asynccontextmanager
    async def paused(self, cause: str) -> AsyncIterator[None]:
        """Cut every connection. New ones wait until the block ends."""
        self.may_log_on.clear()
        try:
            await self._end_connections(Connection.drop, cause)
            yield
        finally:
            self.may_log_on.set()

    async def stop(self) -> None:
        """Log every client out, after the answers to what it has sent."""
        if self._server is not None:
            self._server.close()
        for end in (Connection.log_out, Connection.drop):
            await self._end_connections(end, "the gateway is stopping")
        tasks = [connection.task for connection in self.connections]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _end_connections(self, end: Callable[["Connection", str], None], cause: str) -> None:
        for connection in list(self.connections):
            end(connection, cause)
        if self.connections:
            await asyncio.wait([connection.task for connection in self.connections], timeout=_GOODBYE_SECONDS)


class Connection(asyncio.Protocol):
    def __init__(self, acceptor: Acceptor) -> None:
        self.live: LiveSession | None = None
        self._acceptor = acceptor
        self._has_news = asyncio.Event()
        self._has_let_go = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport: asyncio.Transport = transport  # type: ignore[assignment]
        self._reader = Reader(self._transport)
        peer: tuple[str, int] = transport.get_extra_info("peername") or ("0.0.0.0", 0)
        self._host, port = peer[:2]
        self._monitor = self._acceptor.new_monitor(f"{self._host}, port {port}")
        self.task = start(self._serve(), on_failure=self._transport.abort)
        self._acceptor.connections.add(self)
        self.task.add_done_callback(lambda _: self._acceptor.connections.discard(self))

    def data_received(self, data: bytes) -> None:
        self._reader.put(data)
        self._has_news.set()
        if self.live is not None:
            self.live.hear()

    def eof_received(self) -> bool:
        """What it sent before is still answered, except over TLS, which has no half-closed state."""
        self._reader.has_ended = True
        self.data_received(b"")
        return self._transport.get_extra_info("sslcontext") is None

    def connection_lost(self, exc: Exception | None) -> None:
        self._reader.has_ended = True
        self._has_news.set()
        if self.live is not None:
            self.live.drop(
                f"the connection was lost: {exc}" if exc else "it closed the connection without a Logout"
            )
            self.live.writer.set_paused(False)

    def pause_writing(self) -> None:
        if self.live is not None:
            self.live.writer.set_paused(True)

    def resume_writing(self) -> None:
        if self.live is not None:
            self.live.writer.set_paused(False)
            self.live.session.heard()
            self.live.wake()

    def log_out(self, cause: str) -> None:
        if self.live is None:
            self._transport.abort()
        else:
            self.live.log_out(cause)

    def drop(self, cause: str) -> None:
        if self.live is None:
            self._transport.abort()
        else:
            self.live.drop(cause, waits=False)

    async def _serve(self) -> None:
        try:
            if messages := await self._first_messages():
                await self._run_session(*messages)
        except Refused as refusal:
            self._monitor.ended(str(refusal))
        finally:
            if self.live is None:
                self._transport.close()
            else:
                await self.live.writer.close()

    async def _first_messages(self) -> list[Message | Garbled]:
        """Empty if it went without a word, as a health check does."""
        reader, room, frames = self._reader, _LONGEST_LOGON, list[str]()
        reader.on_frames = frames.extend
        try:
            async with asyncio.timeout(LOGIN_SECONDS):
                while room > 0 and (reader.unread or not reader.has_ended):
                    await self._has_news.wait()
                    self._has_news.clear()
                    if room == _LONGEST_LOGON and reader.unread.startswith(_TLS_HELLO):
                        raise Refused("it speaks TLS, and this gateway has no --tls-cert")
                    size = min(room, len(reader.unread))
                    if messages := reader.take(size):
                        self._monitor.config = logon.session_named(messages[0], self._acceptor.gateway.venue)
                        self._monitor.received(frames)
                        reader.on_frames = self._monitor.received
                        return messages
                    room -= size
        except TimeoutError:
            raise Refused(f"it sent no whole message in {LOGIN_SECONDS} seconds") from None
        if room == _LONGEST_LOGON:
            return []
        raise Refused("its first message has no end: check BodyLength (9) and CheckSum (10)")

    async def _run_session(self, first: Message | Garbled, *pipelined: Message | Garbled) -> None:
        acceptor = self._acceptor
        await acceptor.may_log_on.wait()
        try:
            config, user = logon.check(first, acceptor.gateway.venue, self._host, time.time())
        except BadPassword as refusal:
            assert isinstance(first, Message)
            self._explain(first, str(refusal))
            raise
        assert isinstance(first, Message)
        while (holder := acceptor.holders.setdefault(config.sender, self)) is not self:
            if not holder._is_ending():
                raise Refused(f"it is already logged on, from {holder._monitor.peer}")
            await holder._has_let_go.wait()
        try:
            store = FixStore(acceptor.gateway.redis, config.sender)
            state = await logon.take_lease(store, f"{acceptor.gateway.engine.name}:{next(acceptor.numbers)}")
            self.live = acceptor.live_type(
                config, first, self._transport, self._reader, store, state, self._monitor
            )
            if self._transport.is_closing():
                self.live.drop("it went before its Logon was answered")
            await self.live.run(acceptor.gateway, user, list(pipelined))
        finally:
            del acceptor.holders[config.sender]
            self._has_let_go.set()

    def _is_ending(self) -> bool:
        return self._reader.has_ended or (self.live is not None and self.live.session.state is not State.OPEN)

    def _explain(self, logon: Message, cause: str) -> None:
        """A stranger must not use up a session's numbers. A client that starts from 1 anyway can be told."""
        values = logon.fields
        if values.get(141) == "Y":
            header = {35: 5, 34: 1, 49: values[56], 52: timestamp(time.time()), 56: values[49]}
            self._transport.write(logout := frame(values[8], fields(header | {58: cause})))
            self._monitor.sent([logout])
