"""Keeps a session's commands in the order sent, and few enough."""

import asyncio
from collections.abc import Callable

from gateway.engine.pending import Request
from protocol.commands import Subscribe, Unsubscribe


class Unanswered:
    """How many commands the engine has taken from a session and not yet answered."""

    def __init__(self) -> None:
        self.count = 0
        self._waiters: list[tuple[int, asyncio.Future[None]]] = []
        self._is_closed = False

    async def at_most(self, count: int) -> None:
        """Return once there are no more than that, or the session has closed."""
        if self.count > count and not self._is_closed:
            self._waiters.append((count, waiter := asyncio.get_running_loop().create_future()))
            await waiter

    def notify(self) -> None:
        """Call after lowering `count`."""
        if self._waiters:
            for count, waiter in self._waiters:
                if (self.count <= count or self._is_closed) and not waiter.done():
                    waiter.set_result(None)
            self._waiters = [pair for pair in self._waiters if not pair[1].done()]

    def close(self) -> None:
        self._is_closed = True
        self.notify()


class CommandQueue:
    """A session's input to one class. Commands wait here behind a `subscribe` until it has taken effect."""

    def __init__(self, to_runner: Callable[[list[Request]], None]) -> None:
        self._to_runner = to_runner
        self._waiting: list[Request] = []
        self._is_held = False

    def put(self, requests: list[Request]) -> None:
        """A `subscribe` or `unsubscribe` must come last."""
        if self._is_held:
            self._waiting += requests
        else:
            kind = type(requests[-1].command)
            self._is_held = kind is Subscribe or kind is Unsubscribe
            self._to_runner(requests)

    def resume(self) -> None:
        waiting, self._waiting, self._is_held = self._waiting, [], False
        for request in waiting:
            self.put([request])

    def clear(self) -> None:
        self._waiting.clear()
