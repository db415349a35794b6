"""Goes on after commits were lost, without using any number twice."""

import time

from gateway.store.class_store import ClassStore
from gateway.store.keys import class_key
from gateway.store.opening import register
from gateway.store.redis import Redis

# A gateway that died in the loss may have handed out numbers that no living one has seen.
_SEQS_SKIPPED = 10_000_000
# More than any class can use. Restoring the same backup again later therefore skips further still.
_SEQS_PER_MICROSECOND = 2


async def accept_loss(redis: Redis, name: str, is_restored: bool) -> int:
    """The `seq` from which the class goes on; 0 if it is neither stopped nor restored from a backup."""
    if seq := await skip_ahead(redis, name, is_restored):
        # The list of classes may have been lost too.
        await register(redis, [name])
    return seq


async def skip_ahead(redis: Redis, name: str, is_restored: bool) -> int:
    margin = _SEQS_SKIPPED
    if is_restored and (last := await ClassStore(redis, name).log.last()) is not None:
        margin += max(0, time.time_ns() // 1_000 - last.time_us) * _SEQS_PER_MICROSECOND
    keys = [class_key(name, "meta"), class_key(name, "inbox")]
    return int(await redis.run("accept_loss", keys, [margin, int(is_restored)], replicated=True))
