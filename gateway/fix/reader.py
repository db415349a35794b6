"""The reading side of a FIX connection."""

import asyncio

from gateway.fix.codec import Framer, Garbled

_BYTES_PER_TURN = 64 * 1024
_MOST_UNREAD_BYTES = 1024 * 1024


class Reader:
    """Holds what has arrived until the session is ready for it, and stops the socket when that is much."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self.unread = bytearray()
        self.has_ended = False
        """Whether the client has closed its side."""
        self._transport = transport
        self._framer = Framer()
        self._is_paused = False

    def put(self, data: bytes) -> None:
        self.unread += data
        if len(self.unread) > _MOST_UNREAD_BYTES and not self._is_paused:
            self._is_paused = True
            self._transport.pause_reading()

    def take(self, most_bytes: int = _BYTES_PER_TURN) -> list[str | Garbled]:
        data = bytes(self.unread[:most_bytes])
        del self.unread[:most_bytes]
        is_low = len(self.unread) < _MOST_UNREAD_BYTES // 2
        if self._is_paused and is_low and not self._transport.is_closing():
            self._is_paused = False
            self._transport.resume_reading()
        return self._framer.split(data)
