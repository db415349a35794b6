"""An event loop in a thread of its own, for callers that have none or must not use theirs."""

import asyncio
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


class LoopThread:
    """The thread runs only while somebody holds it, as each call does. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0

    def hold(self) -> None:
        with self._lock:
            if not self._holders:
                started = Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]]()
                # A daemon, so that a program that forgets to close its client can still end.
                self._thread = threading.Thread(target=asyncio.run, args=[_idle(started)], daemon=True)
                self._thread.start()
                self._loop, self._stop = started.result()
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._loop.call_soon_threadsafe(self._stop.set)
                self._thread.join()

    def run(self, call: Callable[[], Awaitable[Result]]) -> Result:
        """Make the call in the loop, and wait for its result. Ctrl-C cancels it."""

        async def awaited() -> Result:
            return await call()

        self.hold()
        future = asyncio.run_coroutine_threadsafe(awaited(), self._loop)
        try:
            return future.result()
        finally:
            future.cancel()
            self.release()


async def _idle(started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]]) -> None:
    stop = asyncio.Event()
    started.set_result((asyncio.get_running_loop(), stop))
    await stop.wait()
