"""`get_attention`: which classes need staff, read from the count that each stores with its commits."""

import asyncio
from collections.abc import Sequence

from gateway.store.class_store import work_waiting
from gateway.store.errors import Unavailable
from gateway.store.redis import Redis
from protocol.answers import AttentionOk
from protocol.errors import Rejected

# So that a commit never waits behind thousands of reads.
_AT_ONCE = 250


async def attention(redis: Redis, names: Sequence[str], reply_to: str) -> AttentionOk:
    found: dict[str, int] = {}
    for start in range(0, len(names), _AT_ONCE):
        some = names[start : start + _AT_ONCE]
        try:
            counts = await asyncio.gather(*(work_waiting(redis, name) for name in some))
        except Unavailable:
            raise Rejected("unavailable", "the store cannot be read just now: try again") from None
        found.update((name, int(count)) for name, count in zip(some, counts, strict=True) if int(count or 0))
    return AttentionOk(found, reply_to=reply_to)
