"""Checks an edited venue against what its classes have stored, so that a reload does all of it or none."""

import asyncio
from collections.abc import Mapping

from gateway import Problem
from gateway.engine.engine import Engine
from gateway.engine.pending import GATEWAY
from gateway.market import Install, Market
from gateway.session.directory import Directory
from gateway.store.class_store import ClassStore
from gateway.venue import Venue
from protocol.errors import Rejected


async def check_edits(venue: Venue, edited: list[str], directory: Directory, engine: Engine) -> None:
    """Try each edited or new class on a copy. Raises `Problem`, or `Unavailable`."""
    await engine.sync(engine.runners)
    class_of: dict[str, str] = {}
    for name in edited:
        if name in engine.runners and (trouble := engine.runners[name].trouble):
            raise Problem(f"classes.{name} cannot be edited just now: {trouble}")
        tables = await ClassStore(engine.redis, name).tables(("state", "series"))
        for root in await asyncio.to_thread(_roots_after, venue, name, tables):
            now = directory.class_of_root(root)
            if (owner := class_of.setdefault(root, now if now and now not in edited else name)) != name:
                raise Problem(f"classes.{name}: roots: {root} already belongs to class {owner}")


def _roots_after(venue: Venue, name: str, tables: Mapping[str, Mapping[str, bytes]]) -> tuple[str, ...]:
    copy = Market(name, tables)
    try:
        copy.apply(GATEWAY, Install(venue.trading_date, venue.classes[name], {}, []))
    except Rejected as refusal:
        raise Problem(f"classes.{name}: {refusal.message}") from None
    return copy.roots
