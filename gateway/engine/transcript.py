"""A batch's events as text.

Events are encoded a few at a time and let go, while they are still in the processor's cache. A batch's worth
of them would outgrow it, and be fetched again to be encoded, again to be sent and again to be freed.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import get_args

import msgspec

from gateway.store.log import EVENTS_PER_ENTRY
from protocol.events import Allocation, AnyEvent, ClassUpdate, Quote, Report, Trade

_KEPT_APART = frozenset({Quote, ClassUpdate})
"""The store holds the latest of these beside the log."""

_encode_lines = msgspec.json.Encoder().encode_lines


class Labels(msgspec.Struct):
    """All that it takes to deliver some events without decoding them."""

    kinds: list[type[AnyEvent]] = []
    subjects: list[str] = []
    """The `firm` or `maker` of an event that has one, and a quote's series."""


def labels_of(events: Sequence[AnyEvent]) -> Labels:
    # fmt: off
    subjects = [
        event.maker if type(event) is Allocation
        else event.firm if type(event) is Report
        else event.series if type(event) is Quote
        else "" if type(event) is Trade
        else getattr(event, "firm", "") or getattr(event, "maker", "")
        for event in events
    ]
    # fmt: on
    return Labels([type(event) for event in events], subjects)


class _Head(msgspec.Struct, gc=False):
    type: str
    firm: str = ""
    maker: str = ""
    series: str | None = None


_KINDS = {kind.__struct_config__.tag: kind for kind in get_args(AnyEvent)}
_decode_heads = msgspec.json.Decoder(_Head).decode_lines


def read_labels(lines: bytes) -> Labels:
    """The same, of stored events."""
    heads = _decode_heads(lines)
    subjects = [head.series or "" if head.type == "quote" else head.firm or head.maker for head in heads]
    return Labels([_KINDS[head.type] for head in heads], subjects)


class Chunk(msgspec.Struct):
    """The events of one entry of the log."""

    first: int
    labels: Labels = msgspec.field(default_factory=Labels)
    pieces: list[bytes] = []


class Transcript:
    """A batch's events so far, as entries of the log."""

    def __init__(self) -> None:
        self.chunks: list[Chunk] = []
        self.count = 0
        self.quotes: dict[str, bytes] = {}
        """The latest for each series."""
        self.class_update: bytes | None = None
        """The latest."""

    def record(self, events: list[AnyEvent]) -> None:
        start = 0
        while start < len(events):
            used = self.count % EVENTS_PER_ENTRY
            if not used:
                self.chunks.append(Chunk(events[start].seq))
            part = events[start : start + EVENTS_PER_ENTRY - used]
            self._add(self.chunks[-1], labels_of(part), _encode_lines(part))
            start += len(part)

    def _add(self, chunk: Chunk, labels: Labels, text: bytes) -> None:
        self.count += len(labels.kinds)
        chunk.labels.kinds += labels.kinds
        chunk.labels.subjects += labels.subjects
        chunk.pieces.append(text)
        if not _KEPT_APART.isdisjoint(labels.kinds):
            # BytesIO finds the ends of lines four times as fast as split does.
            for kind, subject, line in zip(labels.kinds, labels.subjects, BytesIO(text), strict=True):
                if kind is Quote:
                    self.quotes[subject] = line[:-1]
                elif kind is ClassUpdate:
                    self.class_update = line[:-1]
