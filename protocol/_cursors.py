"""How far a client has read each of its streams, so that it can resume them and pass each event on once."""

from typing import TypeVar

from protocol.answers import LoginOk
from protocol.commands import Channel, Subscribe
from protocol.events import AnyEvent, Bust, ClassUpdate, Quote, Trade

Key = TypeVar("Key")

_ROLES_WITH_OWN_EVENTS = ("firm", "maker", "dpm")


class Cursors:
    def __init__(self, since: dict[str, int]) -> None:
        self._own = since
        self._channels: dict[tuple[str, Channel], int] = {}
        self._quote_seqs: dict[str, dict[str, int]] = {}
        self._resuming: set[tuple[str, Channel]] = set()

    def classes(self) -> set[str]:
        return {*self._own, *(name for name, _ in self._channels)}

    def since(self) -> dict[str, int] | None:
        """For `login`. Channel `floor` carries a user's own events too, so it stands in for them."""
        return {name: seq for name, seq in self._own.items() if (name, "floor") not in self._channels} or None

    def logged_in(self, login: LoginOk) -> None:
        self.add_classes(login)
        self._resuming = set(self._channels)

    def add_classes(self, login: LoginOk) -> None:
        if login.role in _ROLES_WITH_OWN_EVENTS:
            self._own = login.seq | self._own

    def resubscriptions(self) -> list[Subscribe]:
        """`floor` sorts first, as it must: `class` events then keep their place in it."""
        return [
            Subscribe(name, channel, self._channels[name, channel])
            for name, channel in sorted(self._resuming)
        ]

    def subscribed(self, command: Subscribe, seq: int) -> None:
        key = command.class_, command.channel
        if key not in self._resuming:
            if command.since is not None or key not in self._channels:
                self._channels[key] = seq if command.since is None else command.since
            if command.channel == "quotes":
                self._quote_seqs[command.class_] = {}
        self._resuming.discard(key)

    def unsubscribed(self, name: str, channel: Channel) -> None:
        """The streams that `floor` stood in for go on from where it got to."""
        cursor = self._channels.pop((name, channel), 0)
        if channel == "floor" and name in self._own:
            _advance(self._own, name, cursor)
        if channel == "floor" and (name, "quotes") in self._channels:
            _advance(self._channels, (name, "quotes"), cursor)

    def passed(self, name: str, seq: int) -> None:
        """The gateway has sent everything up to `seq`. This keeps a quiet stream within history."""
        if name in self._own:
            self._own[name] = max(self._own[name], seq)
        for key, cursor in self._channels.items():
            if key[0] == name and key not in self._resuming:
                self._channels[key] = max(cursor, seq)

    def is_new(self, event: AnyEvent) -> bool:
        """Move the event's cursor, and say whether the caller has yet to see it."""
        name, seq = event.class_, event.seq
        if isinstance(event, Quote):
            return _advance(self._quote_seqs.setdefault(name, {}), event.series, seq)
        if isinstance(event, Trade | Bust):
            return _advance(self._channels, (name, "trades"), seq)
        if isinstance(event, ClassUpdate):
            for series in event.delisted:
                self._quote_seqs.get(name, {}).pop(series, None)
        if (name, "floor") in self._channels:
            # Until the channel is back, an own event would jump the gap. Its replay will bring it.
            return (name, "floor") not in self._resuming and _advance(self._channels, (name, "floor"), seq)
        if isinstance(event, ClassUpdate):
            return _advance(self._channels, (name, "quotes"), seq)
        return _advance(self._own, name, seq)


def _advance(cursors: dict[Key, int], key: Key, seq: int) -> bool:
    if seq <= cursors.get(key, 0):
        return False
    cursors[key] = seq
    return True
