"""Runs a command's event loop: uvloop's where it is installed, and otherwise asyncio's own."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def run(work: Coroutine[Any, Any, _Result]) -> _Result:
    try:
        import uvloop
    except ImportError:
        return asyncio.run(work)
    return uvloop.run(work)


def run_until_stopped(main: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """Run `main` as a server's process should, and cancel it on Ctrl-C or SIGTERM."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    with suppress(ImportError, ValueError, OSError):
        import resource

        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65_536) if most > 0 else 10_240, most))
    # Orders and events make no cycles, so frequent collections would find nothing and only add pauses.
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
    # While a thread closes a large class's day, the loop waits this long after each system call.
    sys.setswitchinterval(0.0005)

    async def until_signalled() -> None:
        task, loop = asyncio.create_task(main()), asyncio.get_running_loop()
        # Only the first signal counts: another would cut short the last commits.
        signalled = loop.create_future()
        signalled.add_done_callback(lambda _: task.cancel())
        # On Windows the loop takes no handlers, and Ctrl-C cancels this task.
        with suppress(NotImplementedError):
            for number in (signal.SIGINT, signal.SIGTERM):
                loop.add_signal_handler(number, signalled.cancel)
        with suppress(asyncio.CancelledError):
            await task

    run(until_signalled())
