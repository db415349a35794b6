"""Reads each class's log out of a store, which may be trading meanwhile."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection
from itertools import accumulate
from typing import Any

from gateway.audit.findings import ClassResult, Result
from gateway.audit.foresight import Foresight
from gateway.audit.records import TABLES
from gateway.audit.sequence import Sequence
from gateway.audit.state import State
from gateway.store.class_store import ClassStore, Meta
from gateway.store.opening import stored_classes
from gateway.store.redis import Redis

_PAGE_BYTES = 256 * 1024
_PAGE_SECONDS = 30.0


async def audit_store(
    redis: Redis,
    classes: Collection[str] = (),
    most_findings: int = 10,
    show_progress: Callable[[float], None] = lambda _: None,
) -> Result:
    """Check `classes`, or all of them, each up to its last commit at the time of reaching it."""
    stores = [ClassStore(redis, name) for name in classes or await stored_classes(redis)]
    spans = await asyncio.gather(*(store.span() for store in stores))
    sizes = [max(1, int(seq or 0) - int(oldest or 0)) for oldest, seq in spans]
    starts, results = [0, *accumulate(sizes)], list[ClassResult]()

    def show(part: float) -> None:
        show_progress((starts[len(results)] + part * sizes[len(results)]) / starts[-1])

    for store in stores:
        results.append(await _audit_class(store, most_findings, show))
    return Result(not any(result.broken for result in results), results)


async def _audit_class(store: ClassStore, most_findings: int, show: Callable[[float], None]) -> ClassResult:
    while True:
        version = (await store.meta()).version
        state, meta = State(await store.tables(TABLES), version), await store.meta()
        foresight = Foresight()
        async for page in _pages(store):
            if int(page[0][0].partition(b"-")[2]) > meta.version:
                break
            for stored in page:
                foresight.take(stored)
        sequence = Sequence(store.name, meta, most_findings, foresight.busted, state)
        result = await _audit_up_to(store, meta, sequence, show)
        # A close may have trimmed what was yet to be read. That is no gap: start again.
        if "sequence" not in result.broken or (await store.meta()).oldest == meta.oldest:
            return result


async def _audit_up_to(
    store: ClassStore, meta: Meta, sequence: Sequence, show: Callable[[float], None]
) -> ClassResult:
    async for page in _pages(store):
        for stored in page:
            last, version = map(int, stored[0].split(b"-"))
            if last > meta.seq or version > meta.version:
                now = await store.meta()
                if last > now.seq or version > now.version:
                    sequence.fault(meta.seq + 1, f"entry {last}-{version} is past the class's last commit")
                return sequence.finish()
            sequence.take(stored, last, version)
        show(max(0, last - meta.oldest) / max(1, meta.seq - meta.oldest))
    return sequence.finish()


async def _pages(store: ClassStore) -> AsyncIterator[list[Any]]:
    """Entries as they are stored: `Log.entries` would stop at the first that cannot be read."""
    key, start, count = store.log.key, "-", 16
    while page := await store.redis.call(key, ("XRANGE", key, start, "+", "COUNT", count), _PAGE_SECONDS):
        yield page
        if len(page) < count:
            return
        start = f"({page[-1][0].decode()}"
        size = sum(len(value) for _, fields in page for value in fields)
        count = min(512, count * 2) if size < _PAGE_BYTES else max(1, count // 2)
