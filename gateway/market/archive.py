"""Finished orders, used ids and the day's trades.

There can be millions, and they are seldom read, so they are packed into compressed pages.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, Generic, TypeVar

import msgspec

from gateway.compression import compress, decompress

Key = TypeVar("Key", str, int)
Record = TypeVar("Record")

_SMALLEST_PAGE = 64
_LARGEST_PAGE = 256
"""Few enough that the records are packed while they are still in the processor's cache."""

_encode = msgspec.msgpack.Encoder().encode
_decode_page = msgspec.msgpack.Decoder(dict[Any, msgspec.Raw]).decode


@lru_cache(maxsize=64)
def _unpacked(page: bytes) -> dict[Any, msgspec.Raw]:
    """Resends, and cancels that come too late, ask for the same few recent pages."""
    return _decode_page(decompress(page))


class _Pages(Generic[Key, Record]):
    """Stored as `day:page`. Until a page is large enough to seal, each commit adds a `day:page:piece`."""

    def __init__(self, record_type: type[Record]) -> None:
        self._decode_record = msgspec.msgpack.Decoder(record_type).decode
        self._sealed: dict[int, tuple[int, bytes]] = {}
        self._day = 0
        self._page = 0
        self._saved: dict[Key, Record] = {}
        self._unsaved: dict[Key, Record] = {}
        """These two are the open page."""
        self._pieces = 0
        self._changes: dict[str, bytes | None] = {}

    def get(self, key: Key) -> Record | None:
        if (record := self._unsaved.get(key) or self._saved.get(key)) is not None:
            return record
        page = self._sealed.get(self._sealed_in(key))
        packed = page and _unpacked(page[1]).get(key)
        return self._decode_record(packed) if packed else None

    def take_changes(self) -> dict[str, bytes | None]:
        if self._unsaved:
            if len(self._saved) + len(self._unsaved) >= _SMALLEST_PAGE:
                self._seal()
            else:
                self._changes[f"{self._day}:{self._page}:{self._pieces}"] = _encode(self._unsaved)
                self._pieces += 1
                self._saved |= self._unsaved
                self._unsaved = {}
        changes, self._changes = self._changes, {}
        return changes

    def restore(self, day: int, stored: Mapping[str, bytes]) -> None:
        self._day = day
        numbered = [([int(part) for part in name.split(":")], data) for name, data in stored.items()]
        for (filed, page, *piece), data in sorted(numbered):
            records = _decode_page(data if piece else decompress(data))
            if piece:
                self._saved.update((key, self._decode_record(raw)) for key, raw in records.items())
                self._page, self._pieces = page, piece[0] + 1
            else:
                self._sealed[page], self._page = (filed, data), page + 1
                self._index(records, page)

    def _sealed_in(self, key: Key) -> int:
        """The only page that can have the key, if the open one has not."""
        raise NotImplementedError

    def _index(self, keys: Collection[Key], page: int) -> None:
        """Note what a sealed page has."""
        raise NotImplementedError

    def _seal(self) -> None:
        records = self._saved | self._unsaved if self._saved else self._unsaved
        data = compress(_encode(records))
        self._sealed[self._page] = self._day, data
        self._changes[f"{self._day}:{self._page}"] = data
        for piece in range(self._pieces):
            self._changes[f"{self._day}:{self._page}:{piece}"] = None
        self._index(records, self._page)
        self._page += 1
        self._saved, self._unsaved, self._pieces = {}, {}, 0

    def _start_day(self, day: int, first_kept: int) -> None:
        if self._saved or self._unsaved:
            self._seal()
        self._day = day
        for page, (filed, _) in list(self._sealed.items()):
            if filed < first_kept:
                del self._sealed[page]
                self._changes[f"{filed}:{page}"] = None


class Archive(_Pages[str, Record]):
    """Records by name, kept through the next trading day. Only the names stay as Python objects."""

    def __init__(self, record_type: type[Record]) -> None:
        super().__init__(record_type)
        self.page_of: dict[str, int] = {}

    def put(self, key: str, record: Record) -> None:
        self.page_of[key] = self._page
        self._unsaved[key] = record
        if len(self._unsaved) >= _LARGEST_PAGE:
            self._seal()

    def restore(self, day: int, stored: Mapping[str, bytes]) -> None:
        super().restore(day, stored)
        self.page_of.update(dict.fromkeys(self._saved, self._page))

    def start_day(self, day: int) -> None:
        self._start_day(day, day - 1)
        self.page_of = {key: page for key, page in self.page_of.items() if page in self._sealed}

    def _sealed_in(self, key: str) -> int:
        return self.page_of.get(key, -1)

    def _index(self, keys: Collection[str], page: int) -> None:
        """`put` has already done this, except on loading."""
        if self.page_of.get(next(iter(keys))) != page:
            self.page_of.update(dict.fromkeys(keys, page))


class Journal(_Pages[int, Record]):
    """The open day's records, by rising numbers. A page is found by its highest, so none needs a key kept."""

    def __init__(self, record_type: type[Record]) -> None:
        super().__init__(record_type)
        self._highest: list[tuple[int, int]] = []
        """With the page's own number."""
        self._moved: dict[int, int] = {}
        """The page of each record that was put again."""

    def update(self, records: Mapping[int, Record]) -> None:
        self._unsaved.update(records)
        if len(self._unsaved) >= _LARGEST_PAGE:
            self._seal()

    def start_day(self, day: int) -> None:
        self._start_day(day, day)
        self._highest, self._moved = [], {}

    def _sealed_in(self, key: int) -> int:
        at = bisect_left(self._highest, (key, 0))
        return self._moved.get(key, self._highest[at][1]) if at < len(self._highest) else -1

    def _index(self, keys: Collection[int], page: int) -> None:
        before = self._highest[-1][0] if self._highest else 0
        numbers = sorted(keys)
        self._moved.update(dict.fromkeys(numbers[: bisect_right(numbers, before)], page))
        self._highest.append((max(before, numbers[-1]), page))
