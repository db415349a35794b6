"""SIGHUP: read the venue's file and the TLS files again."""

import asyncio
import logging
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gateway import Problem
from gateway.server.tls import Certificate
from gateway.session.gateway import Gateway
from gateway.venue import Venue
from gateway.venue.reading import read_venue

logger = logging.getLogger(__name__)


@contextmanager
def hangups() -> Iterator[asyncio.Event]:
    """An event that each SIGHUP sets. Windows has no such signal."""
    event, loop = asyncio.Event(), asyncio.get_running_loop()
    if not hasattr(signal, "SIGHUP"):
        yield event
        return
    loop.add_signal_handler(signal.SIGHUP, event.set)
    try:
        yield event
    finally:
        loop.remove_signal_handler(signal.SIGHUP)


async def reload_when(
    asked: asyncio.Event, gateway: Gateway, config: Path, certificate: Certificate | None
) -> None:
    while await asked.wait():
        asked.clear()
        try:
            venue = await asyncio.to_thread(read_venue, config)
            renewed = certificate and certificate.read()
            await gateway.reload(venue)
        except Problem as problem:
            logger.error("did not reload, and goes on as before: %s", problem)
            continue
        if certificate and renewed:
            certificate.current = renewed
        warn_of_strangers(venue)
        counts = f"{len(venue.users)} users, {len(venue.classes)} classes, {len(venue.fix)} FIX sessions"
        logger.info("reloaded %s%s: %s", config, " and the TLS files" if certificate else "", counts)


def warn_of_strangers(venue: Venue) -> None:
    for name in venue.classes:
        for holder in venue.strangers_with_shares(name):
            advice = "is not a maker or unit of the class, so that share goes unused: check its spelling"
            logger.warning("classes.%s: shares: %r %s", name, holder, advice)
