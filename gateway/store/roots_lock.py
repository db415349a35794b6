"""Lets one gateway at a time change a class's roots, so that two classes cannot both claim one."""

import asyncio
import time
from contextlib import suppress

from gateway.store.errors import Unavailable
from gateway.store.keys import ROOTS_LOCK_KEY
from gateway.store.redis import CALL_SECONDS, Redis

_HELD_SECONDS = 20
"""Longer than a command waits for its answer. It frees the lock of a gateway that has died."""
_WAIT_SECONDS = 5


class RootsLock:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._held_until = 0.0

    async def acquire(self) -> None:
        """Raises `Unavailable`."""
        give_up = time.monotonic() + _WAIT_SECONDS
        while (now := time.monotonic()) < give_up:
            if await self._redis.call(ROOTS_LOCK_KEY, ("SET", ROOTS_LOCK_KEY, 1, "NX", "EX", _HELD_SECONDS)):
                self._held_until = now + _HELD_SECONDS
                return
            await asyncio.sleep(0.01)
        raise Unavailable("another change of roots is under way", in_doubt=False)

    async def __aenter__(self) -> None:
        await self.acquire()

    async def __aexit__(self, *_: object) -> None:
        await self.release()

    async def release(self) -> None:
        """Near its end it is left to run out, since it may be another's by the time the call arrives."""
        if time.monotonic() < self._held_until - CALL_SECONDS:
            with suppress(Unavailable):
                await self._redis.call(ROOTS_LOCK_KEY, ("DEL", ROOTS_LOCK_KEY))
