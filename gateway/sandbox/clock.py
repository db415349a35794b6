"""A `Clock` that a test moves."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count


@dataclass(order=True, slots=True)
class _Alarm:
    due_us: int
    number: int
    callback: Callable[[], None] | None = field(compare=False)

    def cancel(self) -> None:
        self.callback = None


class SteppedClock:
    """It stands still between calls of `advance`, unless it `runs`."""

    def __init__(self, start_us: int, runs: bool = False) -> None:
        self._start_us = start_us
        self._runs = runs
        self._numbers = count()
        self.reset()

    def reset(self) -> None:
        self._alarms: list[_Alarm] = []
        self._offset_us = self._start_us - self._real_us()

    def now_us(self) -> int:
        return self._offset_us + self._real_us()

    steady_us = now_us

    def compare(self, store_us: int | None) -> int:
        """It is right by definition."""
        return 0

    def call_later(self, delay_us: int, callback: Callable[[], None]) -> _Alarm:
        heappush(
            self._alarms, alarm := _Alarm(self.now_us() + max(0, delay_us), next(self._numbers), callback)
        )
        if delay_us <= 0 or self._runs:
            self._ring_in(delay_us)
        return alarm

    async def advance(self, to_us: int, settle: Callable[[], Awaitable[None]]) -> None:
        """Stop at each alarm on the way, and `settle` there, since what it does may set an earlier one."""
        await settle()
        while self._alarms and (alarm := self._alarms[0]).due_us <= to_us:
            if alarm.callback is None:
                heappop(self._alarms)
                continue
            self._move(alarm.due_us)
            self._ring_next()
            await settle()
        self._move(to_us)
        if self._runs:
            for alarm in self._alarms:
                self._ring_in(alarm.due_us - self.now_us())

    def _real_us(self) -> int:
        return time.monotonic_ns() // 1_000 if self._runs else 0

    def _move(self, to_us: int) -> None:
        self._offset_us += max(0, to_us - self.now_us())

    def _ring_in(self, delay_us: int) -> None:
        # The loop's timers count whole milliseconds, and may be that much early.
        asyncio.get_running_loop().call_later(delay_us / 1e6 + 0.002 if delay_us > 0 else 0, self._ring_due)

    def _ring_due(self) -> None:
        while self._alarms and self._alarms[0].due_us <= self.now_us():
            self._ring_next()

    def _ring_next(self) -> None:
        if callback := heappop(self._alarms).callback:
            callback()
