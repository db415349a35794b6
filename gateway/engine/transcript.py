"""A batch's events as text.

Events are encoded a few at a time and let go, while they are still in the processor's cache. A batch's worth
of them would outgrow it, and be fetched again to be encoded, again to be sent and again to be freed.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import get_args

import msgspec

from gateway.store.log import EVENTS_PER_ENTRY
from protocol.events import AnyEvent, ClassUpdate, Quote

_KEPT_APART = frozenset({Quote, ClassUpdate})
"""The store holds the latest of these beside the log."""

_KINDS = {kind.__struct_config__.tag: kind for kind in get_args(AnyEvent)}
_SUBJECTS = {
    kind: next(name for name in ("firm", "maker", "class_") if name in kind.__struct_fields__)
    for kind in _KINDS.values()
} | {Quote: "series"}
_encode_lines = msgspec.json.Encoder().encode_lines


class Labels(msgspec.Struct):
    """All that it takes to deliver some events without decoding them."""

    kinds: list[type[AnyEvent]]
    subjects: list[str]
    """A quote's series, the `firm` or `maker` of an event that has one, and otherwise the class."""


class _Head(msgspec.Struct, gc=False, rename={"class_": "class"}):
    type: str
    class_: str
    firm: str = ""
    maker: str = ""
    series: str | None = None


_decode_heads = msgspec.json.Decoder(_Head).decode_lines


def read_labels(lines: bytes) -> Labels:
    """Those of stored events."""
    heads = _decode_heads(lines)
    return _labels([_KINDS[head.type] for head in heads], heads)


def _labels(kinds: list[type[AnyEvent]], events: Sequence[object]) -> Labels:
    return Labels(kinds, list(map(getattr, events, map(_SUBJECTS.__getitem__, kinds))))


class Chunk(msgspec.Struct):
    """The events of one entry of the log."""

    first: int
    labels: Labels
    pieces: list[bytes]


class Transcript(msgspec.Struct):
    """A batch's events so far, as entries of the log."""

    chunks: list[Chunk] = []
    count: int = 0
    quotes: dict[str, bytes] = {}
    """The latest for each series."""
    class_update: bytes | None = None
    """The latest."""

    def record(self, events: list[AnyEvent]) -> None:
        start = 0
        while start < len(events):
            used = self.count % EVENTS_PER_ENTRY
            part = events[start : start + EVENTS_PER_ENTRY - used]
            labels, text = _labels([type(event) for event in part], part), _encode_lines(part)
            if used:
                chunk = self.chunks[-1]
                chunk.labels.kinds += labels.kinds
                chunk.labels.subjects += labels.subjects
                chunk.pieces.append(text)
            else:
                self.chunks.append(Chunk(part[0].seq, labels, [text]))
            if not _KEPT_APART.isdisjoint(labels.kinds):
                self._keep_latest(labels, text)
            start += len(part)
            self.count += len(part)

    def _keep_latest(self, labels: Labels, text: bytes) -> None:
        # BytesIO finds the ends of lines four times as fast as split does.
        for kind, subject, line in zip(labels.kinds, labels.subjects, BytesIO(text), strict=True):
            if kind is Quote:
                self.quotes[subject] = line[:-1]
            elif kind is ClassUpdate:
                self.class_update = line[:-1]
