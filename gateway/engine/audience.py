"""What the engine needs of whoever passes a class's committed events and answers on to clients."""

from collections.abc import Mapping
from typing import Protocol

from gateway.engine.pending import Replies, Request
from gateway.engine.transcript import Labels
from gateway.store.log import Entry


class Audience(Protocol):
    seq: int
    """That of the last event published."""
    oldest: int
    """The oldest `since` that can be resumed."""

    def start_at(self, seq: int, class_event: bytes | None, quotes: Mapping[str, bytes]) -> None:
        """Begin, or begin again after a gap. A quote may be later than `seq`."""

    def answer(self, requests: list[Request], replies: Replies) -> None:
        """Comes before the events that the answers follow."""

    def publish(self, entry: Entry, labels: Labels) -> None: ...
