"""The reading side of a FIX connection."""

import asyncio
from collections.abc import Callable

from gateway.fix.codec import Framer, Garbled
from gateway.fix.parser import Message, Parser

_BYTES_PER_TURN = 64 * 1024
_MOST_UNREAD_BYTES = 1024 * 1024


class Reader:
    """Holds what has arrived until the session is ready for it, and stops the socket when that is much."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self.unread = bytearray()
        self.has_ended = False
        """Whether the client has closed its side."""
        self.on_frames: Callable[[list[str]], None] = lambda _: None
        self._transport = transport
        self._framer = Framer()
        self._parser = Parser()
        self._is_paused = False

    def put(self, data: bytes) -> None:
        self.unread += data
        if len(self.unread) > _MOST_UNREAD_BYTES and not self._is_paused:
            self._is_paused = True
            self._transport.pause_reading()

    def take(self, most_bytes: int = _BYTES_PER_TURN) -> list[Message | Garbled]:
        data = bytes(self.unread[:most_bytes])
        del self.unread[:most_bytes]
        if (
            self._is_paused
            and len(self.unread) < _MOST_UNREAD_BYTES // 2
            and not self._transport.is_closing()
        ):
            self._is_paused = False
            self._transport.resume_reading()
        frames, parse = self._framer.split(data), self._parser.parse
        self.on_frames([frame for frame in frames if isinstance(frame, str)])
        return [parse(frame) if isinstance(frame, str) else frame for frame in frames]

    def take_surplus_fields(self) -> int:
        """How many fields of very long messages have been read since the last call."""
        count, self._parser.surplus_fields = self._parser.surplus_fields, 0
        return count
