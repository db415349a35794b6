"""Checks an edited venue against the running one, so that a reload does all of it or none."""

import asyncio

from gateway import Problem
from gateway.engine.engine import Engine
from gateway.engine.pending import GATEWAY
from gateway.market import CheckSettings
from gateway.session.directory import Directory
from gateway.session.errands import run_errand
from gateway.venue import Venue
from protocol.answers import Reject
from protocol.errors import Rejected


async def check_edits(old: Venue, new: Venue, directory: Directory, engine: Engine) -> None:
    """Raises `Problem`."""
    if removed := [name for name in old.classes if name not in new.classes]:
        raise Problem(f"classes.{removed[0]} is missing: put it back, or restart the gateway to remove it")
    edited = {name: table for name, table in new.classes.items() if old.classes.get(name) != table}
    for name, table in edited.items():
        if name not in old.classes or table.get("roots") != old.classes[name].get("roots"):
            try:
                directory.check_roots_are_free(name, table.get("roots", [name]))
            except Rejected as refusal:
                raise Problem(f"classes.{name}: {refusal.message}") from None
    running = [name for name in edited if name in old.classes]
    checks = (run_errand(engine.runners[name], GATEWAY, CheckSettings(edited[name])) for name in running)
    for name, answer in zip(running, await asyncio.gather(*checks), strict=True):
        if isinstance(answer, Reject):
            raise Problem(f"classes.{name}: {answer.message}")
