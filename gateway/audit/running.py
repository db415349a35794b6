"""Audits some classes of a running gateway, having made sure that the store is that gateway's."""

from collections.abc import Callable
from pathlib import Path

from gateway import Problem
from gateway.audit.findings import Result
from gateway.audit.history import audit_store
from gateway.store.embedded import EmbeddedServer
from gateway.store.errors import HistoryGap
from gateway.store.log import Log
from gateway.store.opening import open_for_reading
from gateway.store.redis import Redis
from protocol.events import Quote

_FINDINGS = 10


async def audit_running(
    folder: Path | None, url: str | None, sample: Quote, classes: list[str], show: Callable[[float], None]
) -> Result:
    """`sample` is an event that the gateway sent. It tells its store from any other."""
    if folder is not None and not EmbeddedServer(folder).has_socket():
        raise Problem(f"no gateway is serving {folder}: give this one's --data-dir or --redis")
    async with open_for_reading(folder, url) as store:
        if not await _holds(store, sample):
            raise Problem(
                f"{folder or store.label} is another venue's: give this one's --data-dir or --redis"
            )
        return await audit_store(store, classes, _FINDINGS, show)


async def _holds(store: Redis, event: Quote) -> bool:
    try:
        entries = [entry async for entry in Log(store, event.class_).between(event.seq - 1, event.seq)]
    except HistoryGap:
        return False
    return event.ts.encode() in entries[0].events
