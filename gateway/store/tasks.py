"""Starts background tasks, so that none can fail in silence."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

logger = logging.getLogger(__name__)

_RESTART_SECONDS = 0.1
_LONGEST_RESTART_SECONDS = 5.0


def start(job: Coroutine[Any, Any, None], on_failure: Callable[[], object]) -> asyncio.Task[None]:
    """Run a job once. If it fails, log that and call `on_failure`."""

    def look(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (bug := task.exception()):
            logger.error("%s met a bug", getattr(job, "__qualname__", "a task"), exc_info=bug)
            on_failure()

    task = asyncio.create_task(job)
    task.add_done_callback(look)
    return task


def keep_running(name: str, job: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
    """Run a job until it returns or is cancelled. If it fails, log that and start it again."""

    async def supervise() -> None:
        loop, pause = asyncio.get_running_loop(), _RESTART_SECONDS
        while True:
            started = loop.time()
            try:
                return await job()
            except Exception:
                logger.exception("%s met a bug, and is starting again", name)
            is_recurring = loop.time() - started < _LONGEST_RESTART_SECONDS
            await asyncio.sleep(pause if is_recurring else 0)
            pause = min(pause * 2, _LONGEST_RESTART_SECONDS) if is_recurring else _RESTART_SECONDS

    return asyncio.create_task(supervise(), name=name)
