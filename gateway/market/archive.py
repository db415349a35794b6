"""Finished orders, used ids and the day's trades.

There can be millions, and they are seldom read, so they are packed into compressed pages. Only their keys
stay as Python objects.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Generic, TypeVar

import msgspec

from gateway.market.compression import compress, decompress

Key = TypeVar("Key", str, int)
Record = TypeVar("Record")

_SMALLEST_PAGE = 64
_LARGEST_PAGE = 1_024

_encode = msgspec.msgpack.Encoder().encode
_decode_page = msgspec.msgpack.Decoder(dict[Any, msgspec.Raw]).decode


@lru_cache(maxsize=64)
def _unpacked(page: bytes) -> dict[Any, msgspec.Raw]:
    """Resends, and cancels that come too late, ask for the same few recent pages."""
    return _decode_page(decompress(page))


class Archive(Generic[Key, Record]):
    """Stored as `day:page`. Until a page is large enough to seal, each commit adds a `day:page:piece`."""

    def __init__(self, record_type: type[Record], days_kept: int = 1) -> None:
        self._days_kept = days_kept
        """Beyond the open day."""
        self._decode_record = msgspec.msgpack.Decoder(record_type).decode
        self.page_of: dict[Key, int] = {}
        self._sealed: dict[int, tuple[int, bytes]] = {}
        self._day = 0
        self._page = 0
        self._open: dict[Key, Record] = {}
        self._unsaved: dict[Key, Record] = {}
        self._pieces = 0
        self._changes: dict[str, bytes | None] = {}

    def put(self, key: Key, record: Record) -> None:
        self.page_of[key] = self._page
        self._open[key] = self._unsaved[key] = record
        if len(self._open) >= _LARGEST_PAGE:
            self._seal()

    def get(self, key: Key) -> Record | None:
        page = self.page_of.get(key)
        if page is None:
            return None
        if page == self._page:
            return self._open[key]
        return self._decode_record(_unpacked(self._sealed[page][1])[key])

    def start_day(self, day: int) -> None:
        if self._open:
            self._seal()
        self._day = day
        for page, (filed, _) in list(self._sealed.items()):
            if filed < day - self._days_kept:
                del self._sealed[page]
                self._changes[f"{filed}:{page}"] = None
        self.page_of = {key: page for key, page in self.page_of.items() if page in self._sealed}

    def take_changes(self) -> dict[str, bytes | None]:
        if not (self._unsaved or self._changes):
            return {}
        if len(self._open) >= _SMALLEST_PAGE:
            self._seal()
        elif self._unsaved:
            self._changes[f"{self._day}:{self._page}:{self._pieces}"] = _encode(self._unsaved)
            self._pieces += 1
            self._unsaved = {}
        changes, self._changes = self._changes, {}
        return changes

    def restore(self, day: int, stored: Mapping[str, bytes]) -> None:
        self._day = day
        numbered = [([int(part) for part in name.split(":")], data) for name, data in stored.items()]
        for (filed, page, *piece), data in sorted(numbered):
            records = _decode_page(data if piece else decompress(data))
            self.page_of.update(dict.fromkeys(records, page))
            if piece:
                self._open.update((key, self._decode_record(raw)) for key, raw in records.items())
                self._page, self._pieces = page, piece[0] + 1
            else:
                self._sealed[page] = filed, data
                self._page = page + 1

    def _seal(self) -> None:
        data = compress(_encode(self._open))
        self._sealed[self._page] = self._day, data
        self._changes[f"{self._day}:{self._page}"] = data
        for piece in range(self._pieces):
            self._changes[f"{self._day}:{self._page}:{piece}"] = None
        self._page += 1
        self._open, self._unsaved, self._pieces = {}, {}, 0
