"""The market's time. Leases, heartbeats and limits are not the market's, and use the loop's own clock."""

import asyncio
import time
from collections.abc import Callable
from typing import Protocol

MOST_SKEW_US = 60_000_000
_TIMER_STEP_SECONDS = 0.001
"""The loop's timers count whole milliseconds, and must not wake us just before a deadline."""


class Alarm(Protocol):
    """A call that a clock has been asked to make."""

    def cancel(self) -> None: ...


class Clock(Protocol):
    """Where the engine gets the market's time, in microseconds."""

    def now_us(self) -> int:
        """Since 1970. It may step either way."""

    def steady_us(self) -> int:
        """Since any fixed moment. It never steps."""

    def call_later(self, delay_us: int, callback: Callable[[], None]) -> Alarm: ...

    def compare(self, store_us: int | None) -> int:
        """Given Redis's time, or None if Redis runs on this host: how far this clock is ahead of it."""


class SystemClock:
    """The host's clock. It follows a step only once Redis agrees, so a wrong date never reaches a market."""

    def __init__(self) -> None:
        self._offset_us = time.time_ns() // 1_000 - self.steady_us()

    def now_us(self) -> int:
        return time.monotonic_ns() // 1_000 + self._offset_us

    def steady_us(self) -> int:
        return time.monotonic_ns() // 1_000

    def call_later(self, delay_us: int, callback: Callable[[], None]) -> Alarm:
        return asyncio.get_running_loop().call_later(max(0, delay_us) / 1e6 + _TIMER_STEP_SECONDS, callback)

    def compare(self, store_us: int | None) -> int:
        host_us = time.time_ns() // 1_000
        ahead_us = 0 if store_us is None else host_us - store_us
        if abs(ahead_us) <= MOST_SKEW_US and abs(host_us - self.now_us()) > 1_000:
            self._offset_us = host_us - self.steady_us()
        return ahead_us
