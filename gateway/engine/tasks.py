"""Runs coroutines side by side."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

Result = TypeVar("Result")


async def first_of(main: Coroutine[Any, Any, Result], *helpers: Coroutine[Any, Any, None]) -> Result:
    """The result of `main`, unless a helper, which never returns, fails first. None outlives the call."""
    tasks: list[asyncio.Task[Any]] = [asyncio.create_task(job) for job in (main, *helpers)]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    result: Result = next(task for task in tasks if not task.cancelled()).result()
    return result
