"""Goes on after commits were lost, without using any number twice."""

import time
from collections.abc import Sequence
from functools import partial

from gateway.store.class_store import ClassStore
from gateway.store.copying import for_each, venue_keys
from gateway.store.keys import class_key, hash_tag
from gateway.store.opening import register
from gateway.store.redis import Redis

# A gateway that died in the loss may have handed out numbers that no living one has seen.
_SEQS_SKIPPED = 10_000_000
# More than any class can use. Restoring the same backup again later therefore skips further still.
_SEQS_PER_MICROSECOND = 2


async def accept_loss(redis: Redis, names: Sequence[str], is_restored: bool) -> dict[str, int]:
    """The `seq` from which each goes on. Those neither stopped nor restored from a backup are left out."""
    found = await for_each(redis, partial(skip_ahead, is_restored=is_restored), names)
    if seqs := {name: seq for name, seq in zip(names, found, strict=True) if seq}:
        # The list of classes may have been lost too.
        await register(redis, seqs)
    return seqs


async def stopped_classes(redis: Redis) -> list[str]:
    """By their keys, and not by the list of classes, which may have been lost."""
    keys = sorted(key for key in await venue_keys(redis) if key.endswith("}:meta"))
    marks = await for_each(redis, lambda redis, key: redis.call(key, ("HEXISTS", key, "stopped")), keys)
    return [hash_tag(key) or "" for key, is_stopped in zip(keys, marks, strict=True) if is_stopped]


async def skip_ahead(redis: Redis, name: str, is_restored: bool) -> int:
    margin = _SEQS_SKIPPED
    if is_restored and (last := await ClassStore(redis, name).log.last()) is not None:
        margin += max(0, time.time_ns() // 1_000 - last.time_us) * _SEQS_PER_MICROSECOND
    keys = [class_key(name, "meta"), class_key(name, "inbox")]
    return int(await redis.run("accept_loss", keys, [margin, int(is_restored)], replicated=True))
