"""A venue's users and classes."""

import hashlib
from dataclasses import dataclass, field
from datetime import date
from ipaddress import IPv4Network, IPv6Network

from protocol.commands import Role
from protocol.settings import SettingValue


def token_digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="surrogatepass")).digest()


@dataclass(frozen=True, slots=True)
class User:
    id: str
    role: Role
    digest: bytes = field(repr=False)
    """Of the token, which is never kept."""
    classes: tuple[str, ...]
    wants_bart: bool = False
    unit: str | None = None
    class_set: frozenset[str] = field(init=False, repr=False, compare=False)
    """The same as `classes`, of which there may be thousands, to look one up in."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "class_set", frozenset(self.classes))


@dataclass(frozen=True, slots=True)
class FixSession:
    sender: str
    """The client's SenderCompID, which names the session."""
    target: str
    user: str
    version: str | None = None
    """Its BeginString, if it may use only one."""
    allow_from: tuple[IPv4Network | IPv6Network, ...] = ()
    reset_on_logon: bool = False
    cancel_on_disconnect: bool = False
    drop_copy: bool = False
    log_messages: bool = False


@dataclass(frozen=True, slots=True)
class Venue:
    trading_date: date
    users: tuple[User, ...]
    classes: dict[str, dict[str, SettingValue]]
    """Each class's settings: only the keys that the file gives."""
    rate_limit: int = 10_000
    history_days: int = 5
    fix: tuple[FixSession, ...] = ()

    def makers(self, name: str) -> dict[str, str | None]:
        """Everyone who can log on to a class's wheel, each with its DPM unit."""
        return {u.id: u.unit for u in self.users if u.role in ("maker", "dpm") and name in u.class_set}

    def strangers_with_shares(self, name: str) -> list[str]:
        """Names in a class's `shares` that nobody can log on under. They are allowed, but are often slips."""
        makers, shares = self.makers(name), self.classes[name].get("shares")
        known = {*makers, *makers.values()}
        return [holder for holder in shares if holder not in known] if isinstance(shares, dict) else []

    def firms(self, name: str) -> list[str]:
        return [user.id for user in self.users if user.role == "firm" and name in user.class_set]
