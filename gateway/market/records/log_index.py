"""Where in the log each order's events are, so that its story is found without reading the whole day."""

from collections.abc import Iterable, Mapping

import msgspec

BLOCK_ORDERS = 64
"""Orders that are numbered together share a record, so that a commit writes few."""
_AHEAD = 256
"""A span reaches this many events past its commit, so that the next few commits need not write it."""

Spans = list[tuple[int, int]]
"""Each is the events after one `seq` and through another."""

_decode = msgspec.json.Decoder(Spans).decode
_encode = msgspec.json.Encoder().encode


def field_for(class_: str, ref: str) -> str:
    """The name of the order's record in `stories`. There is none for text that is not a `ref`."""
    number = ref.removeprefix(f"{class_}-O")
    return str(int(number) // BLOCK_ORDERS) if number.isascii() and number.isdigit() else ""


def spans_within(record: bytes | None, oldest: int, latest: int) -> Spans:
    return [(max(after, oldest), min(last, latest)) for after, last in _decode(record or b"[]")]


class LogIndex:
    def __init__(self, stored: Mapping[str, bytes]) -> None:
        self._spans = {int(block): _decode(record) for block, record in stored.items()}
        self._changed: set[int] = set()
        self._oldest = 0

    def note(self, blocks: Iterable[int], after: int, last: int) -> None:
        for block in blocks:
            spans = self._spans.setdefault(block, [])
            if not spans or spans[-1][1] < last:
                # The more spans there are, the wider a gap is bridged, so that no record grows long.
                is_near = spans and after - spans[-1][1] <= len(spans) ** 2
                spans.append((spans.pop()[0] if is_near else after, last + _AHEAD))
                self._changed.add(block)

    def take_changes(self, oldest: int) -> dict[str, bytes | None]:
        if oldest != self._oldest:
            self._trim(oldest)
        changes: dict[str, bytes | None] = {}
        while self._changed:
            block = self._changed.pop()
            changes[str(block)] = _encode(self._spans[block]) if block in self._spans else None
        return changes

    def _trim(self, oldest: int) -> None:
        self._oldest = oldest
        for block, spans in list(self._spans.items()):
            if spans[0][1] <= oldest:
                self._changed.add(block)
                spans[:] = [span for span in spans if span[1] > oldest]
                if not spans:
                    del self._spans[block]
