"""Limits on a user's commands a second, and on the share of the gateway's time that a kind of work takes."""

import asyncio
import time

from gateway.session.wire import Wire


class RateLimit:
    """A user's commands a second at this gateway, with a second's worth in hand. 0 is no limit."""

    def __init__(self, per_second: int) -> None:
        self.per_second = per_second
        self._left = float(per_second)
        self._counted_at = time.monotonic()

    def set(self, per_second: int) -> None:
        if per_second != self.per_second:
            self.per_second, self._left = per_second, float(per_second)

    def take(self, wanted: int) -> int:
        if not self.per_second:
            return wanted
        now = time.monotonic()
        self._left = min(self.per_second, self._left + (now - self._counted_at) * self.per_second)
        self._counted_at = now
        granted = min(wanted, int(self._left))
        self._left -= granted
        return granted


class Throttle:
    """Says how long a kind of work must rest, to keep to its share of the time."""

    def __init__(self, share: float) -> None:
        self._rest_per_second_of_work = 1 / share - 1
        self._rest_until = 0.0

    @property
    def rest_seconds(self) -> float:
        return max(0.0, self._rest_until - time.monotonic())

    def worked(self, seconds: float) -> None:
        self._rest_until = max(time.monotonic(), self._rest_until) + seconds * self._rest_per_second_of_work


class SharedThrottle(Throttle):
    """One share for any number of readers, who are served one at a time."""

    def __init__(self, share: float) -> None:
        super().__init__(share)
        self._queue = asyncio.Lock()

    async def wait_turn(self, wire: Wire) -> None:
        while True:
            await wire.room()
            async with self._queue:
                await asyncio.sleep(self.rest_seconds)
            if not wire.is_backed_up():
                return
