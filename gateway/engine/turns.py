"""Wakes runners a few at a time, so that sockets and the heartbeat are served between them."""

import asyncio
from collections import deque

_EACH_TURN = 48


class Turns:
    """The runners that have work and wait for a turn of the loop, oldest first."""

    def __init__(self) -> None:
        self._waiting: deque[asyncio.Future[None]] = deque()
        self._woken = 0

    def wake(self, sleeper: asyncio.Future[None]) -> None:
        if self._woken >= _EACH_TURN:
            self._waiting.append(sleeper)
        elif not sleeper.done():
            if not self._woken:
                sleeper.get_loop().call_soon(self._next_turn)
            self._woken += 1
            sleeper.set_result(None)

    def _next_turn(self) -> None:
        self._woken = 0
        while self._waiting and self._woken < _EACH_TURN:
            self.wake(self._waiting.popleft())
