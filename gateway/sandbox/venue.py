"""What a sandbox starts with: its users, their tokens, its classes and its time."""

import ipaddress
import logging
import socket
from dataclasses import dataclass, replace
from datetime import datetime, time
from pathlib import Path

from gateway import Problem
from gateway.files.chain import Chain
from gateway.market.calendar import CHICAGO
from gateway.venue import Venue
from gateway.venue.reading import parse_venue, read_venue, tokens_by_user

logger = logging.getLogger(__name__)

_START = datetime(2026, 12, 21, 9, tzinfo=CHICAGO)
_ROLES = {
    "FIRM1": "firm",
    "FIRM2": "firm",
    "DPM": "dpm",
    "ADMIN": "admin",
    "VIEWER": "viewer",
    "MM1": "maker",
    "MM2": "maker",
}
_LOOPBACK = ["127.0.0.0/8", "::1"]
FIXED_TOKENS = {user: f"sandbox-{user.lower()}" for user in _ROLES}


@dataclass(frozen=True)
class Plan:
    venue: Venue
    tokens: dict[str, str]
    start: datetime
    chain: Chain | None

    @property
    def admin(self) -> str | None:
        return next((u.id for u in self.venue.users if u.role == "admin" and u.id in self.tokens), None)

    def warn_if_exposed(self, host: str) -> None:
        addresses = (ipaddress.ip_address(found[4][0]) for found in socket.getaddrinfo(host or "0.0.0.0", 0))
        if self.tokens is FIXED_TOKENS and not all(address.is_loopback for address in addresses):
            logger.warning("the sandbox's tokens are fixed, so anyone who reaches %s controls it", host)


def plan(config: Path | None, chain: Chain | None, start: str | None) -> Plan:
    when = _usual_start(chain) if start is None else _read_start(start)
    venue = _built_in(chain) if config is None else read_venue(config)
    venue = replace(venue, trading_date=when.astimezone(CHICAGO).date())
    found = Plan(venue, FIXED_TOKENS if config is None else tokens_by_user(config), when, chain)
    if found.admin is None:
        raise Problem(f'{config}: the sandbox\'s control needs a user with role = "admin" and a `token`')
    return found


def _built_in(chain: Chain | None) -> Venue:
    classes = {} if chain is None else {name: part.settings() for name, part in chain.by_class().items()}
    return parse_venue(
        {
            # A limit by the real clock would make the same script come out differently.
            "rate_limit": 0,
            "users": [
                {"id": user, "role": role, "token": FIXED_TOKENS[user]} for user, role in _ROLES.items()
            ],
            "classes": {"XYZ": {}} | classes,
            "fix": [
                {"sender": user, "allow_from": _LOOPBACK} for user, role in _ROLES.items() if role == "firm"
            ],
        }
    )


def _usual_start(chain: Chain | None) -> datetime:
    if chain is not None and any(listing.parts.expiry < _START.date() for listing in chain.series):
        return datetime.combine(chain.trading_date, time(9), CHICAGO)
    return _START


def _read_start(text: str) -> datetime:
    try:
        when = datetime.fromisoformat(text)
    except ValueError:
        raise Problem(f"--start must be a time like {_START.isoformat()}, not {text!r}") from None
    if not 2000 <= when.year <= 2098:
        raise Problem(f"--start must be in the years 2000 to 2098, which a symbol can name, not {when.year}")
    if len(text) <= len("2026-12-21"):
        when = when.replace(hour=_START.hour)
    return when if when.tzinfo else when.replace(tzinfo=CHICAGO)
