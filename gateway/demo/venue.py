"""The demo's venue: its classes, its users, and the file that keeps their tokens from run to run."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from gateway import Problem
from gateway.files.chain import Chain
from gateway.sim.chain import Stock
from gateway.venue import FixSession, Venue
from gateway.venue.reading import read_venue
from gateway.venue.template import render_venue, write_venue
from protocol.commands import Role
from protocol.settings import SettingValue

FILE_NAME = "demo.toml"
DPM, FIRM, STAFF = "DPM", "YOU", "FLOOR"
"""The first two are the person's. The floor acts as everyone else."""
DAILY_VOLUMES = {DPM: 3_000, "ACE": 2_500, "BOLT": 1_900, "CRUX": 1_300, "DART": 900, "ECHO": 400}
STOCKS = {"XYZ": Stock(), "ABC": Stock(2_000, 100, 0.55), "KLM": Stock(12_000, 500, 0.22)}

_BOOTH_FIRM = 'id = "BOOTH"\n'
_USERS: tuple[tuple[str, Role], ...] = (
    (FIRM, "firm"),
    ("RETAIL", "firm"),
    ("ONLINE", "firm"),
    ("WIRE", "firm"),
    ("BOOTH", "firm"),
    (DPM, "dpm"),
    *((maker, "maker") for maker in DAILY_VOLUMES if maker != DPM),
    ("FEED", "feed"),
    (STAFF, "admin"),
    ("VIEWER", "viewer"),
)
_MADE_UP: dict[str, dict[str, SettingValue]] = {
    "XYZ": {"trigger": True, "trigger_volume": 50, "reroute_seconds": 20},
    "ABC": {"trigger": True, "reroute_to": "live_ammo", "reroute_seconds": 25, "wedge": 5},
    "KLM": {"ticks": "penny", "raes_size": 50, "spoke_size": 2},
}
# A file's sizes can be in the thousands, which orders of 100 would never use up.
_FOR_A_CHAIN: dict[str, SettingValue] = {"raes_size": "displayed", "trigger": True, "reroute_seconds": 20}


def open_venue(folder: Path, chain: Chain | None, today: date) -> Venue:
    """Write the folder's file, or read the one that an earlier demo left."""
    path = folder / FILE_NAME
    classes = (
        _MADE_UP if chain is None else {n: c.settings() | _FOR_A_CHAIN for n, c in chain.by_class().items()}
    )
    if not path.exists():
        if (folder / "appendonlydir").exists():
            raise Problem(
                f"{folder} holds a venue that the demo must not trade in: choose another --data-dir"
            )
        classes = {name: settings | {"customer_first": True} for name, settings in classes.items()}
        # It opens a day early, because volume sets the wheel's shares only at a close.
        text = render_venue(classes, today - timedelta(days=1), _USERS)
        text = text.replace("# allow_from =", "allow_from =")
        write_venue(path, text.replace(_BOOTH_FIRM, f'{_BOOTH_FIRM}route = "bart"\n'))
    venue = read_venue(path)
    if _listings(venue.classes) != _listings(classes):
        raise Problem(
            f"{folder} holds a demo of another chain ({', '.join(venue.classes)}): "
            "choose another --data-dir, or run it as you did before"
        )
    # A folder that an earlier release made has no FIX session.
    return replace(venue, fix=venue.fix or (FixSession(FIRM, "RAES", FIRM),))


def _listings(classes: Mapping[str, Mapping[str, SettingValue]]) -> dict[str, SettingValue]:
    return {name: settings.get("roots") for name, settings in classes.items()}
