"""The venue that tests trade on. A user's token is `token(his id)`."""

import json
import tomllib

from gateway.venue.reading import parse_venue

CALL = "XYZ270115C00050000"
PUT = "XYZ270115P00050000"
OTHER_CALL = "ABC270115C00020000"

USERS = {
    "FIRM1": {"role": "firm"},
    "FIRM2": {"role": "firm"},
    "BOOTH": {"role": "firm", "route": "bart"},
    "ABC_ONLY": {"role": "firm", "classes": ["ABC"]},
    "A": {"role": "maker"},
    "B": {"role": "maker"},
    "C": {"role": "maker"},
    "D1": {"role": "maker", "unit": "UNIT"},
    "DPM": {"role": "dpm", "unit": "UNIT"},
    "FEED": {"role": "feed"},
    "ADMIN": {"role": "admin"},
    "VIEWER": {"role": "viewer"},
}


def token(user):
    return f"token-of-{user}"


def venue_text(classes=None, users=USERS, **top):
    """`classes` is `{name: settings}`. XYZ and ABC are always there."""
    lines = _keys({"trading_date": "2026-12-21", "rate_limit": 0} | top)
    for user, keys in users.items():
        lines += ["[[users]]", *_keys({"id": user, "token": token(user)} | keys)]
    for name, settings in ({"XYZ": {}, "ABC": {}} | (classes or {})).items():
        lines += [f"[classes.{name}]", *_keys(settings)]
    return "\n".join(lines) + "\n"


def venue(classes=None, users=USERS, **top):
    return parse_venue(tomllib.loads(venue_text(classes, users, **top)))


def _keys(table):
    return [f"{json.dumps(key)} = {_value(value)}" for key, value in table.items()]


def _value(value):
    return "{" + ", ".join(_keys(value)) + "}" if isinstance(value, dict) else json.dumps(value)
