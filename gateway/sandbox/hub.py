"""A hub that notes every order's latest report, since the log is trimmed as the days pass."""

import msgspec

from gateway.engine.transcript import Labels
from gateway.session.hub import Hub
from gateway.store.log import Entry
from protocol.events import Report

Orders = dict[str, tuple[str, bytes]]
"""By ref, oldest order first: the firm, and the report."""


class _Head(msgspec.Struct):
    ref: str
    firm: str


class NotingHub(Hub):
    """It also sends each quote at once: merging them by the real clock would differ from run to run."""

    orders: Orders

    def publish(self, entry: Entry, labels: Labels) -> None:
        for kind, line in zip(labels.kinds, entry.events.splitlines(), strict=True):
            if kind is Report:
                head = msgspec.json.decode(line, type=_Head)
                self.orders[head.ref] = head.firm, line
        super().publish(entry, labels)
        self.quotes.send_now()
