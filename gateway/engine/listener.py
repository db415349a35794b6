"""What the engine needs of whatever passes a class's committed events and answers on to clients."""

from collections.abc import Mapping
from typing import Protocol

from gateway.engine.pending import Replies, Request
from gateway.engine.transcript import Labels
from gateway.store.log import Entry


class Listener(Protocol):
    """Hears of one class's commits, in order."""

    seq: int
    """That of the last event published."""
    oldest: int
    """The oldest `since` that can be resumed."""
    class_seq: int
    """That of the latest `class` event."""

    @property
    def is_read(self) -> bool:
        """Whether any client would miss an event that was skipped."""

    def start_at(self, seq: int) -> None:
        """Begin, or begin again after a gap."""

    def load(self, class_event: bytes | None, quotes: Mapping[str, bytes] | None) -> None:
        """The latest of each, which may be later than `seq`. Quotes come before any answer after a gap."""

    def answer(self, requests: list[Request], replies: Replies) -> None:
        """Comes before the events that the answers follow."""

    def publish(self, entry: Entry, labels: Labels) -> None: ...
