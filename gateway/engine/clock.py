"""The market's time. Leases, heartbeats and limits are not the market's, and use the loop's own clock."""

import asyncio
import time
from collections.abc import Callable
from typing import Protocol

from gateway.market import Market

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
        self._offset_us = self.host_us() - self.steady_us()

    def host_us(self) -> int:
        return time.time_ns() // 1_000

    def now_us(self) -> int:
        return time.monotonic_ns() // 1_000 + self._offset_us

    def steady_us(self) -> int:
        return time.monotonic_ns() // 1_000

    def call_later(self, delay_us: int, callback: Callable[[], None]) -> Alarm:
        return asyncio.get_running_loop().call_later(max(0, delay_us) / 1e6 + _TIMER_STEP_SECONDS, callback)

    def compare(self, store_us: int | None) -> int:
        host_us = self.host_us()
        ahead_us = 0 if store_us is None else host_us - store_us
        if abs(ahead_us) <= MOST_SKEW_US and abs(host_us - self.now_us()) > 1_000:
            self._offset_us = host_us - self.steady_us()
        return ahead_us


class ClassClock:
    """One class's time, which never goes back, and the alarm for its next timer.

    After the clock has stepped back, the class's time is ahead of it. It then runs on while a timer is
    running, so that a second still lasts a second, and otherwise waits for the clock to catch up.
    """

    def __init__(self, clock: Clock, market: Market, wake: Callable[[], None]) -> None:
        self._clock = clock
        self._market = market
        self._wake = wake
        self._offset_us = market.now_us - clock.steady_us()
        self._alarm: Alarm | None = None
        self._ring_at_us = 0
        self._set_for_us: int | None = None

    def now_us(self) -> int:
        market, steady_us = self._market, self._clock.steady_us()
        least_us, due_us = market.now_us, market.next_deadline_us()
        if due_us is not None and due_us != (close_us := market.close_due_us):
            least_us = steady_us + self._offset_us
            # A close cannot be undone, so it waits for the clock itself.
            if market.now_us < close_us <= least_us:
                least_us = close_us - 1
        now_us = max(self._clock.now_us(), least_us)
        self._offset_us = now_us - steady_us
        return now_us

    def set_alarm(self) -> None:
        """An earlier alarm will do, and saves setting one."""
        clock, market = self._clock, self._market
        if (due_us := market.next_deadline_us()) is None or due_us == self._set_for_us:
            return
        self._set_for_us = due_us
        steady_us, delay_us = clock.steady_us(), due_us - clock.now_us()
        if not market.now_us < market.close_due_us <= due_us:
            delay_us = min(delay_us, due_us - steady_us - self._offset_us)
        if self._alarm is None or steady_us + delay_us < self._ring_at_us:
            self.cancel_alarm()
            self._alarm, self._ring_at_us = clock.call_later(delay_us, self._ring), steady_us + delay_us

    def doubt_alarm(self) -> None:
        """The clock may have stepped since it was set."""
        self._set_for_us = None

    def cancel_alarm(self) -> None:
        if self._alarm is not None:
            self._alarm.cancel()
            self._alarm = None

    def _ring(self) -> None:
        self._alarm = self._set_for_us = None
        self._wake()
