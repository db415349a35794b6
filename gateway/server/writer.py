"""The writing side of a websocket.

Messages gather until the loop's next turn and leave in one write. aiohttp's writer would make a system call
for each frame, which costs more than the rules do, so the frames are put together here.
"""

import asyncio
import struct
from collections.abc import Awaitable, Callable, Sized
from contextlib import suppress
from typing import Any

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from gateway.session.metrics import Refusals
from gateway.session.wire import Quotes
from protocol.answers import Reject
from protocol.commands import Command
from protocol.limits import MAX_UNSENT_BYTES

_BYTES_PER_PING = 128 * 1024
_GOODBYE_SECONDS = 1.0
_ARRAY_MESSAGES = 500
_ARRAY_BYTES = 256 * 1024


class _Headers(dict[int, bytes]):
    """The header of an unmasked, final text frame, by the length of its payload (RFC 6455, 5.2)."""

    def __missing__(self, length: int) -> bytes:
        if length >= 2**16:
            return struct.pack("!BBQ", 0x81, 127, length)
        header = struct.pack("!BB", 0x81, length) if length < 126 else struct.pack("!BBH", 0x81, 126, length)
        if length < 2_048:
            self[length] = header
        return header


_header = _Headers().__getitem__
_encode = msgspec.json.Encoder().encode


def _frames(messages: list[bytes], batch: bool) -> bytes:
    if batch:
        starts = range(0, len(messages), _ARRAY_MESSAGES)
        messages = [array for at in starts for array in _arrays(messages[at : at + _ARRAY_MESSAGES])]
    parts = messages * 2
    parts[::2], parts[1::2] = map(_header, map(len, messages)), messages
    return b"".join(parts)


def _arrays(messages: list[bytes]) -> list[bytes]:
    """Small enough for the default limits of common websocket libraries."""
    array = b"[%b]" % b",".join(messages)
    if len(array) <= _ARRAY_BYTES or len(messages) == 1:
        return [array]
    half = len(messages) // 2
    return _arrays(messages[:half]) + _arrays(messages[half:])


class Socket(web.WebSocketResponse[bool]):
    """aiohttp's websocket, leaving abnormal closes to the `Writer`."""

    def waiting_frames(self) -> Sized:
        """Not empty while `receive` would return at once. aiohttp has no public way to ask."""
        return getattr(self._reader, "_buffer", ())

    def receiver_of_waiting(self) -> Callable[[], Awaitable[Any]]:
        """`receive` for a frame that is waiting, without its checks, which cost as much as decoding does."""
        return getattr(self._reader, "read", self.receive)

    async def close(self, *, code: int = WSCloseCode.OK, message: bytes = b"", drain: bool = True) -> bool:
        """aiohttp hangs up on a bad frame with the rest unread. TCP then resets, and the code is lost."""
        return code == WSCloseCode.OK and await super().close(message=message, drain=drain)


class Writer:
    """A session's `Wire`."""

    def __init__(self, request: web.Request, refusals: Refusals) -> None:
        assert request.transport is not None
        self._refusals = refusals
        self._transport = request.transport
        self._protocol = request.protocol
        self._writer = request.writer
        self._loop = asyncio.get_running_loop()
        self._messages: list[bytes] = []
        self._unpinged_bytes = 0
        self.batch = False
        self.has_said_goodbye = False

    @property
    def is_open(self) -> bool:
        return not (self.has_said_goodbye or self._transport.is_closing())

    @property
    def is_gone(self) -> bool:
        return not self._protocol.connected

    def send_event(self, line: bytes) -> None:
        if not self._messages:
            self._loop.call_soon(self.flush)
        self._messages.append(line[:-1])

    def send_report(self, line: bytes, command: Command) -> None:
        if not self._messages:
            self._loop.call_soon(self.flush)
        self._messages.append(b"".join((line[:-2], b',"reply_to":', _encode(command.id), b"}")))

    def send_answer(self, text: bytes, command: Command | None = None) -> None:
        if not self._messages:
            self._loop.call_soon(self.flush)
        self._messages.append(text)
        self._refusals.note(text)

    def send_error(self, error: Reject) -> None:
        self.send_answer(_encode(error))

    def send_quotes(self, quotes: Quotes) -> None:
        if (form := (Writer, self.batch)) not in quotes.encoded:
            quotes.encoded[form] = _frames(quotes.texts, self.batch)
        self.flush()
        self._write(quotes.encoded[form])

    def send_control(self, kind: WSMsgType, payload: bytes = b"") -> None:
        self.flush()
        self._write(bytes([0x80 | kind, len(payload)]) + payload)

    def flush(self) -> None:
        if self._messages:
            messages, self._messages = self._messages, []
            self._write(_frames(messages, self.batch))

    def is_backed_up(self) -> bool:
        self.flush()
        return self.is_open and self._protocol.writing_paused

    async def room(self) -> None:
        """Let others run, and wait for the reader. The room is for whoever writes first, so write at once."""
        # A heartbeat's ping would wait behind all that is unread. With these, reading is a sign of life.
        if self._unpinged_bytes > _BYTES_PER_PING:
            self._unpinged_bytes = 0
            self.send_control(WSMsgType.PING)
        await asyncio.sleep(0)
        while self.is_backed_up():
            # All who wait share one future of aiohttp's, so cancelling one would cancel them all.
            await asyncio.shield(self._drain())

    def end(self, cause: Reject) -> None:
        self.send_error(cause)
        self.say_goodbye(WSCloseCode.POLICY_VIOLATION, cause.code.replace("_", " "))

    def say_goodbye(self, code: int, reason: str = "") -> None:
        """Start the closing handshake. A peer that does not finish it is dropped."""
        if not self.has_said_goodbye:
            self.send_control(WSMsgType.CLOSE, struct.pack("!H", code) + reason.encode())
            self.has_said_goodbye = True
            self._loop.call_later(_GOODBYE_SECONDS, self.drop)

    def hang_up(self) -> None:
        """The peer has nothing more to say."""
        self.say_goodbye(WSCloseCode.OK)
        if not self._transport.is_closing():
            self._transport.close()

    def drop(self) -> None:
        if not self.is_gone:
            self._transport.abort()

    async def gone(self) -> None:
        while not self.is_gone:  # noqa: ASYNC110
            await asyncio.sleep(0.005)

    async def _drain(self) -> None:
        with suppress(ConnectionError):
            await self._writer.drain()

    def _write(self, data: bytes) -> None:
        if self.is_open:
            self._unpinged_bytes += len(data)
            self._transport.write(data)
            if self._protocol.writing_paused and self._transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                self.drop()
