"""Gives an edited venue to its classes: all of it, or none."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from gateway import Problem
from gateway.engine.engine import Engine
from gateway.engine.pending import GATEWAY
from gateway.market import Install, Market
from gateway.session.directory import Directory
from gateway.session.hub import Hub
from gateway.store.class_store import ClassStore
from gateway.store.errors import Unavailable
from gateway.store.opening import register
from gateway.store.roots_lock import RootsLock
from gateway.venue import Venue
from protocol.errors import Rejected

_CLASSES_AT_ONCE = 100


async def install_edits(
    old: Venue, new: Venue, directory: Directory, engine: Engine, hubs: Callable[[Venue], Mapping[str, Hub]]
) -> None:
    """Raises `Problem`."""
    if removed := [name for name in old.classes if name not in new.classes]:
        raise Problem(f"classes.{removed[0]} is missing: put it back, or restart the gateway to remove it")
    if not (edited := [name for name, table in new.classes.items() if old.classes.get(name) != table]):
        await engine.install(new, hubs(new))
        return
    try:
        async with RootsLock(engine.redis):
            await check_edits(new, edited, directory, engine)
            # A `configure` may have come since the check. Settings go first, since they can be put back.
            await engine.install(
                replace(old, classes={name: new.classes[name] for name in old.classes}), hubs(old)
            )
            await register(engine.redis, edited)
            await engine.install(new, hubs(new))
    except (Problem, Unavailable) as error:
        await engine.install(old, hubs(old))
        if isinstance(error, Problem):
            raise
        raise Problem(f"no class can be added or edited while Redis is busy or away: {error}") from None


async def check_edits(venue: Venue, edited: list[str], directory: Directory, engine: Engine) -> None:
    """Try each edited or new class on a copy. Raises `Problem`, or `Unavailable`."""
    await engine.sync(engine.runners)
    class_of: dict[str, str] = {}
    for start in range(0, len(edited), _CLASSES_AT_ONCE):
        names = edited[start : start + _CLASSES_AT_ONCE]
        stored = await asyncio.gather(*(_stored(engine, name) for name in names))
        roots = await asyncio.to_thread(list, map(partial(_roots_after, venue), names, stored))
        for name, root in ((name, root) for name, own in zip(names, roots, strict=True) for root in own):
            now = directory.class_of_root(root)
            if (owner := class_of.setdefault(root, now if now and now not in edited else name)) != name:
                raise Problem(f"classes.{name}: roots: {root} already belongs to class {owner}")


async def _stored(engine: Engine, name: str) -> Mapping[str, Mapping[str, bytes]]:
    if name in engine.runners and (trouble := engine.runners[name].trouble):
        raise Problem(f"classes.{name} cannot be edited just now: {trouble}")
    return await ClassStore(engine.redis, name).tables(("state", "series"))


def _roots_after(venue: Venue, name: str, tables: Mapping[str, Mapping[str, bytes]]) -> tuple[str, ...]:
    copy = Market(name, tables)
    try:
        copy.apply(GATEWAY, Install(venue.trading_date, venue.classes[name], {}, []))
    except Rejected as refusal:
        raise Problem(f"classes.{name}: {refusal.message}") from None
    return copy.roots
