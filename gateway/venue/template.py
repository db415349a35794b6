"""Writes a new, commented venue.toml with fresh tokens."""

import json
import os
import re
import secrets
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import msgspec

from gateway import Problem
from protocol.commands import Role
from protocol.settings import Settings, SettingValue

USERS: tuple[tuple[str, Role], ...] = (
    ("FIRM1", "firm"),
    ("FIRM2", "firm"),
    ("MM1", "maker"),
    ("MM2", "maker"),
    ("MM3", "maker"),
    ("DPM", "dpm"),
    ("FEED", "feed"),
    ("ADMIN", "admin"),
    ("VIEWER", "viewer"),
)

_TOP = """\
# A raes venue. Keep this file private: whoever has a token can act as its user.
# A line that starts with # shows a default or an example. Edits apply at the next start.

{date}
# rate_limit = 10000          # commands a second for each user at each gateway; 0 is no limit
# history_days = 5            # trading days of history to keep; at least 5
"""
_USERS = """\
# Each user has an id, a role (firm, maker, dpm, feed, admin or viewer) and a token. In place of `token`,
# `token_env` names an environment variable that holds it, or `token_sha256` gives its digest. Also:
#   classes = ["{name}"]  the classes it may use; default all
#   route = "bart"  a firm's standing instruction to send routed orders to its booth
#   unit = "DPM1"  a maker or dpm who is a designee of this DPM unit
"""
_FIX = """\
# A FIX session, for `raes serve --fix-port 9878`. Copy the table for each further session.
[[fix]]
{sender:<29} # the client's SenderCompID
target = "RAES"               # its TargetCompID
{user:<29} # whose token is the password: tag 554, or 96 in FIX 4.2
# version = "4.4"             # default 4.2 or 4.4, as the client logs on
# allow_from = ["127.0.0.1"]  # addresses that need no password; default none
# reset_on_logon = false      # start the numbers from 1 at every logon
# cancel_on_disconnect = false
# drop_copy = false           # send all the firm's reports, and take no orders
# log_messages = false        # log every message, without passwords
"""
_MARKS = "# * can also be set for one series. + the DPM may change; the rest only an admin."
_REMARKS = {
    "roots": "the symbols' roots; default the class's name",
    "ticks": 'price steps: "nickel", "penny" or "penny_all"',
    "raes": "* automatic execution",
    "quotes_with_size": "* false: a fixed size, and no reroute period",
    "raes_size": '* the largest order that RAES takes, or "displayed"',
    "reroute_seconds": "+ how long orders are rerouted once a size is used up",
    "reroute_max_seconds": "the ceiling on reroute_seconds; at most 30",
    "reroute_to": 'where those orders go: "par" or "live_ammo"',
    "replenish_seconds": "+ sizes refill this long after the last execution; 0 is off",
    "book_min_size": "the least size shown where the book alone makes the quote",
    "broker_dealer_size": "the size for which the crowd is firm to a broker-dealer",
    "trigger": "* execute booked orders that a new quote reaches",
    "trigger_volume": "* the most that one Trigger takes; default raes_size",
    "dpm_share": "the DPM's percentage of a Trigger at his own price",
    "allocation": 'or "rotation" or "variable"',
    "spoke_size": "contracts in a spoke",
    "wedge": "the most spokes that a maker gets in a row",
    "review_days": "days of volume behind a maker's percentage; at most 10",
    "shares": "fixed percentages in place of volume; default none",
    "close_at": "close the day at this time in Chicago; default never",
    "early_close_at": "and at this time on half days; default close_at",
    "customer_first": "booked customers trade before large orders and manual fills",
    "step_up_ticks": "match a better away price within this many steps",
}
_EXAMPLES: dict[str, SettingValue] = {
    "trigger_volume": 50,
    "shares": {"MM1": 60, "MM2": 40},
    "close_at": "15:15",
    "early_close_at": "12:15",
}


def render_venue(
    classes: Mapping[str, Mapping[str, SettingValue]] | None = None,
    trading_date: date | None = None,
    users: Sequence[tuple[str, Role]] = USERS,
) -> str:
    """The file's text. `classes` gives the keys to set in each; the first also shows the rest, commented."""
    classes = classes or {"XYZ": {}}
    date_line = f"trading_date = {trading_date}" if trading_date else "# trading_date = 2002-01-25"
    parts = [_TOP.format(date=_remarked(date_line, "the first trading date; default today in Chicago"))]
    for number, (name, settings) in enumerate(classes.items()):
        parts.append(_class_table(name, settings, show_defaults=not number))
    for firm in [_value(user) for user, role in users if role == "firm"][:1]:
        parts.append(_FIX.format(sender=f"sender = {firm}", user=f"user = {firm}"))
    parts.append(_USERS.format(name=next(iter(classes))))
    parts += [
        f'[[users]]\nid = {_value(user)}\nrole = "{role}"\ntoken = "{secrets.token_hex(16)}"\n'
        for user, role in users
    ]
    return "\n".join(parts)


def write_venue(path: Path, text: str) -> None:
    """Only its owner can read the file, from its first byte. An existing file is never replaced."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Problem(f"{path.parent} cannot be made into a folder: {error.strerror}") from None
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise Problem(
            f"{path} already exists, and is left as it is: remove it or name another folder"
        ) from None
    except OSError as error:
        raise Problem(f"{path} cannot be written: {error.strerror}") from None


def _class_table(name: str, settings: Mapping[str, SettingValue], show_defaults: bool) -> str:
    defaults = msgspec.to_builtins(Settings()) | {"roots": [name]} | _EXAMPLES
    lines = [_MARKS] * show_defaults + [f"[classes.{_key(name)}]"]
    for key, remark in _REMARKS.items():
        if settings.get(key) is not None:
            lines.append(_remarked(f"{key} = {_value(settings[key])}", remark))
        elif show_defaults:
            lines.append(_remarked(f"# {key} = {_value(defaults[key])}", remark))
    return "\n".join(lines) + "\n"


def _remarked(line: str, remark: str) -> str:
    return f"{line:<29} # {remark}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: SettingValue) -> str:
    """But for tables, TOML writes these values as JSON does."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {share}" for key, share in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
