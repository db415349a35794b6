"""Wakes runners a few at a time, so that sockets and the heartbeat are served between them.

A backlog then waits here, unapplied, where a class's next commands join it and share its commit.
"""

import asyncio
from collections import deque

_EACH_TURN = 48
_PASSES_BETWEEN = 6
"""Of the loop. A commit takes several to leave, land and be answered, and they are quick with no new work."""


class Turns:
    """The runners that have work and wait for a turn, oldest first."""

    def __init__(self) -> None:
        self._waiting: deque[asyncio.Future[None]] = deque()
        self._woken = 0

    def wake(self, sleeper: asyncio.Future[None]) -> None:
        if self._woken >= _EACH_TURN:
            self._waiting.append(sleeper)
        elif not sleeper.done():
            self._woken += 1
            sleeper.set_result(None)
            if self._woken == _EACH_TURN:
                self._next_turn(_PASSES_BETWEEN)

    def _next_turn(self, after_passes: int) -> None:
        if after_passes:
            asyncio.get_running_loop().call_soon(self._next_turn, after_passes - 1)
            return
        self._woken = 0
        while self._waiting and self._woken < _EACH_TURN:
            self.wake(self._waiting.popleft())
