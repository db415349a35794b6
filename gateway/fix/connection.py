"""One FIX connection, from its first byte to the end of its logon."""

import asyncio
import socket
import ssl
import time
from typing import Protocol, cast

from gateway.fix import logon
from gateway.fix.codec import Garbled, fields, frame, timestamp
from gateway.fix.live import LiveSession
from gateway.fix.logon import BadPassword, Refused
from gateway.fix.monitor import Monitor
from gateway.fix.parser import Message, Parser
from gateway.fix.reader import Reader
from gateway.fix.session import State
from gateway.session.gateway import Gateway
from gateway.store.fix_store import FixStore
from gateway.venue import FixSession, User
from protocol.limits import LOGIN_SECONDS

_LONGEST_LOGON = 16 * 1024
_TLS_HELLO = b"\x16\x03"


class Host(Protocol):
    """What a connection uses of its `Acceptor`."""

    gateway: Gateway
    live_type: type[LiveSession]
    holders: dict[str, "Connection"]
    may_log_on: asyncio.Event


class Connection(asyncio.Protocol):
    def __init__(self, acceptor: Host, address: str, monitor: Monitor) -> None:
        self.live: LiveSession | None = None
        self._acceptor = acceptor
        self._address = address
        self._monitor = monitor
        self._has_news = asyncio.Event()
        self._has_let_go = asyncio.Event()

    async def serve(self, accepted: socket.socket, tls: ssl.SSLContext | None) -> None:
        """Until it has closed. Cancel it to end one that has not logged on."""
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: self, accepted, ssl=tls, ssl_handshake_timeout=LOGIN_SECONDS if tls else None
            )
        except OSError as error:
            # A health check only connects and goes.
            if isinstance(error, ssl.SSLError | ConnectionAbortedError):
                self._monitor.ended(f"this port needs TLS, and the handshake failed: {error}")
            return
        try:
            if frames := await self._first_frames():
                await self._run_session(*frames)
        except Refused as refusal:
            self._monitor.ended(str(refusal))
        finally:
            if self.live is None:
                self._transport.close()
            else:
                await self.live.writer.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._reader = Reader(self._transport)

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
            self.live.session.heard(time.monotonic())
            self.live.wake()

    async def _first_frames(self) -> list[str | Garbled]:
        """Empty if it went without a word, as a health check does."""
        reader, room = self._reader, _LONGEST_LOGON
        try:
            async with asyncio.timeout(LOGIN_SECONDS):
                while room > 0 and (reader.unread or not reader.has_ended):
                    if not reader.unread:
                        await self._has_news.wait()
                    self._has_news.clear()
                    if room == _LONGEST_LOGON and reader.unread.startswith(_TLS_HELLO):
                        raise Refused("it speaks TLS, and this gateway has no --tls-cert")
                    size = min(room, len(reader.unread))
                    if frames := reader.take(size):
                        return frames
                    room -= size
        except TimeoutError:
            raise Refused(f"it sent no whole message in {LOGIN_SECONDS} seconds") from None
        if room == _LONGEST_LOGON:
            return []
        raise Refused("its first message has no end: check BodyLength (9) and CheckSum (10)")

    async def _run_session(self, text: str | Garbled, *pipelined: str | Garbled) -> None:
        acceptor, first = self._acceptor, Parser().parse(text) if isinstance(text, str) else text
        self._monitor.config = logon.session_named(first, acceptor.gateway.venue)
        if isinstance(text, str):
            self._monitor.received([text])
        await acceptor.may_log_on.wait()
        venue = acceptor.gateway.venue
        config, user = self._check(first)
        assert isinstance(first, Message)
        while (holder := acceptor.holders.setdefault(config.sender, self)) is not self:
            if not holder._is_ending():
                raise Refused(f"it is already logged on, from {holder._monitor.peer}")
            await holder._has_let_go.wait()
        try:
            store = FixStore(acceptor.gateway.redis, config.sender)
            state = await logon.take_lease(store, acceptor.gateway.engine.name)
            if acceptor.gateway.venue is not venue:
                config, user = self._check(first)
            self.live = acceptor.live_type(
                config, first, self._transport, self._reader, store, state, self._monitor
            )
            if self._transport.is_closing():
                self.live.drop("it went before its Logon was answered")
            await self.live.run(acceptor.gateway, user, list(pipelined))
        finally:
            del acceptor.holders[config.sender]
            self._has_let_go.set()

    def _check(self, first: Message | Garbled) -> tuple[FixSession, User]:
        try:
            return logon.check(first, self._acceptor.gateway.venue, self._address, time.time())
        except BadPassword as refusal:
            assert isinstance(first, Message)
            self._explain(first, str(refusal))
            raise

    def _is_ending(self) -> bool:
        return self._reader.has_ended or (self.live is not None and self.live.session.state is not State.OPEN)

    def _explain(self, logon: Message, cause: str) -> None:
        """A stranger must not use up a session's numbers. A client that starts from 1 anyway can be told."""
        values, config = logon.fields, self._monitor.config
        if values.get(141) == "Y" or (config is not None and config.reset_on_logon):
            header = {35: 5, 34: 1, 49: values[56], 52: timestamp(time.time()), 56: values[49]}
            self._transport.write(logout := frame(values[8], fields(header | {58: cause})))
            self._monitor.sent([logout])
