"""What a class's runner keeps whether it owns the class or follows it."""

import logging
import time
from collections.abc import Iterable

import msgspec

from gateway.engine.batch import Poisoned
from gateway.engine.clock import Clock
from gateway.engine.listener import Listener
from gateway.engine.pending import Pending, Replies
from gateway.engine.transcript import Labels, read_labels
from gateway.market import Install
from gateway.store.class_store import ClassStore
from gateway.store.errors import HistoryGap
from gateway.store.log import Entry
from protocol.answers import Ok, Reject

logger = logging.getLogger(__name__)

LEASE_SECONDS = 1.5
"""Renewed at every commit, and at least every RENEW_SECONDS. A follower looks every POLL_SECONDS."""
RENEW_SECONDS = 0.4
POLL_SECONDS = 0.2

decode_replies = msgspec.msgpack.Decoder(Replies).decode


class Desk:
    def __init__(
        self, gateway: str, store: ClassStore, listener: Listener, clock: Clock, batch_commands: int
    ) -> None:
        self.clock = clock
        self.batch_commands = batch_commands
        self.gateway = gateway
        self.store = store
        self.listener = listener
        self.pending = Pending()
        self.in_doubt: Replies | None = None
        """Our own answers from a commit that may or may not have landed."""
        self.poisoned: Poisoned = {}
        self.last_entry: tuple[int, int, int] | None = None
        """The last seq, version and time of the latest entry published."""
        self.installed: Ok | Reject | None = None
        """The answer to `Install`."""
        self.trouble: str | None = None
        self.trouble_since = 0.0

    def in_trouble(self, cause: str, since: float | None = None) -> None:
        if self.trouble is None:
            self.trouble_since = time.monotonic() if since is None else since
            logger.warning("%s cannot trade: %s", self.store.name, cause)
        self.trouble = cause

    def out_of_trouble(self) -> None:
        if self.trouble is not None:
            logger.info("%s is trading again", self.store.name)
            self.trouble = self.pending.refusal = None

    def settle(self, replies: Replies) -> None:
        requests, replies = self.pending.settle(replies)
        if self.installed is None:
            for request, text in zip(requests, replies.answers, strict=True):
                if isinstance(request.command, Install) and isinstance(text, bytes):
                    self.installed = msgspec.json.decode(text, type=Ok | Reject)
        self.listener.answer(requests, replies)

    def publish(self, entry: Entry, labels: Labels) -> None:
        # An entry with no events counts too: its commands were acknowledged.
        self.last_entry = entry.last, entry.version, entry.time_us
        if entry.events:
            self.listener.publish(entry, labels)

    def publish_stored(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            if entry.first != self.listener.seq + 1:
                raise HistoryGap(f"the log has no event {self.listener.seq + 1}")
            self.publish(entry, read_labels(entry.events))
