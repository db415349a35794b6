"""Who sees which event. Live delivery and replay both ask here."""

from collections.abc import Callable
from typing import NamedTuple

from gateway.venue import User
from protocol import events
from protocol.errors import Rejected

OWN = "own"
"""The stream that a firm or a maker has from login, beside the channels that it subscribes to."""


def is_maker(user: User, _: str = "") -> bool:
    return user.role in ("maker", "dpm")


def has_own_stream(user: User) -> bool:
    return user.role == "firm" or is_maker(user)


def check_channel(user: User, channel: str) -> None:
    if channel == "floor" and user.role not in ("dpm", "admin"):
        raise Rejected("forbidden", "channel floor is for role admin or dpm")


def _is_that_firm(user: User, firm: str) -> bool:
    return user.role == "firm" and user.id == firm


def _is_that_maker(user: User, maker: str) -> bool:
    return is_maker(user) and maker in (user.id, user.unit)


class _Readers(NamedTuple):
    """The channels that carry a kind of event, and whose own stream does, given the event's subject."""

    channels: tuple[str, ...]
    is_own: Callable[[User, str], bool] = lambda _user, _subject: False


_READERS: dict[type[events.Event], _Readers] = {
    events.Report: _Readers(("floor",), _is_that_firm),
    events.Allocation: _Readers(("floor",), _is_that_maker),
    events.AllocationBust: _Readers(("floor",), _is_that_maker),
    events.RiskUpdate: _Readers(("floor",), _is_that_firm),
    events.Trigger: _Readers(("floor",), is_maker),
    events.Trade: _Readers(("trades",)),
    events.Bust: _Readers(("trades",)),
    events.ClassUpdate: _Readers(("quotes", "floor")),
    events.WheelUpdate: _Readers(("floor",)),
    events.Alert: _Readers(("floor",)),
    # Channel `quotes` has only each series' latest, from the quote cache.
    events.Quote: _Readers(()),
}


def streams_with(kind: type[events.Event], subject: str, user: User) -> tuple[str, ...]:
    """Which of a user's streams would carry such an event."""
    channels, is_own = _READERS[kind]
    return (OWN, *channels) if is_own(user, subject) else channels
