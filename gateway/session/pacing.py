"""Keeps a session that floods from holding up one that sends a command at a time.

Long queues and large batches are the quickest way through a flood, and cost nothing while every client
floods. So a flood is taken in small slices only while a quiet client is trading beside it.
"""

import asyncio
import time

FEW = 8
"""A session with no more than this unanswered is quiet."""
_SLICE = 24
_LONGEST_PAUSE_SECONDS = 0.004
"""Between slices. A slow store, or one class that is held up, must not stop a session's other commands."""
_BESIDE_SECONDS = 0.25
_PACED_SECONDS = 1.0


class Pacer:
    """Whether floods are being taken in slices at this gateway."""

    def __init__(self) -> None:
        self.is_on = False
        self._flooded_at = self._needed_until = 0.0

    def note_flood(self) -> None:
        self._flooded_at = time.monotonic()
        self.is_on = self._flooded_at < self._needed_until

    def note_quiet(self) -> None:
        if (now := time.monotonic()) - self._flooded_at < _BESIDE_SECONDS:
            self.is_on, self._needed_until = True, now + _PACED_SECONDS


class Unanswered:
    """How many commands the engine has taken from a session and not yet answered."""

    def __init__(self, pacer: Pacer) -> None:
        self.count = 0
        self.is_flooding = False
        """Whether it has had more than a few since it last had none."""
        self._pacer = pacer
        self._was_flooding = False
        self._slice_left = 0
        self._waiters: list[tuple[int, asyncio.Future[None]]] = []
        self._is_closed = False

    async def at_most(self, count: int, seconds: float | None = None) -> None:
        """Return once there are no more than that, the time is up, or the session has closed."""
        if self.count > count and not self._is_closed:
            self._waiters.append((count, waiter := asyncio.get_running_loop().create_future()))
            await asyncio.wait([waiter], timeout=seconds)
            waiter.cancel()

    async def next_slice(self, wanted: int) -> int:
        """How many of them may go now."""
        if not self._slice_left:
            await self.at_most(FEW, _LONGEST_PAUSE_SECONDS)
            self._slice_left = _SLICE
        granted = min(wanted, self._slice_left)
        self._slice_left -= granted
        return granted

    def notify(self) -> None:
        """Call after lowering `count`."""
        if self.is_flooding:
            self._pacer.note_flood()
        elif not (self.count or self._was_flooding):
            self._pacer.note_quiet()
        if not self.count:
            self._was_flooding, self.is_flooding = self.is_flooding, False
        if self._waiters:
            for count, waiter in self._waiters:
                if (self.count <= count or self._is_closed) and not waiter.done():
                    waiter.set_result(None)
            self._waiters = [pair for pair in self._waiters if not pair[1].done()]

    def close(self) -> None:
        self._is_closed = self._was_flooding = True
        self.notify()
