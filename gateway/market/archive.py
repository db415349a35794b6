"""Finished orders and used ids, kept through the next trading day.

There can be millions, and they are seldom read, so they are packed into compressed pages. Only their keys
stay as Python objects.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Generic, TypeVar

import msgspec
import zstandard

Record = TypeVar("Record")

_SMALLEST_PAGE = 64
_LARGEST_PAGE = 1_024

_encode = msgspec.msgpack.Encoder().encode
_decode_page = msgspec.msgpack.Decoder(dict[str, msgspec.Raw]).decode
_compress = zstandard.ZstdCompressor(level=1).compress
_decompress = zstandard.ZstdDecompressor().decompress


@lru_cache(maxsize=64)
def _unpacked(page: bytes) -> dict[str, msgspec.Raw]:
    """Resends, and cancels that come too late, ask for the same few recent pages."""
    return _decode_page(_decompress(page))


class Archive(Generic[Record]):
    """Stored as `day:page`. Until a page is large enough to seal, each commit adds a `day:page:piece`."""

    def __init__(self, record_type: type[Record]) -> None:
        self._decode_record = msgspec.msgpack.Decoder(record_type).decode
        self.page_of: dict[str, int] = {}
        self._sealed: dict[int, tuple[int, bytes]] = {}
        self._day = 0
        self._page = 0
        self._open: dict[str, Record] = {}
        self._unsaved: dict[str, Record] = {}
        self._pieces = 0
        self._changes: dict[str, bytes | None] = {}

    def put(self, key: str, record: Record) -> None:
        self.page_of[key] = self._page
        self._open[key] = self._unsaved[key] = record
        if len(self._open) >= _LARGEST_PAGE:
            self._seal()

    def get(self, key: str) -> Record | None:
        page = self.page_of.get(key)
        if page is None:
            return None
        if page == self._page:
            return self._open[key]
        return self._decode_record(_unpacked(self._sealed[page][1])[key])

    def start_day(self, day: int) -> None:
        """Forget all but the day before."""
        if self._open:
            self._seal()
        self._day = day
        for page, (filed, _) in list(self._sealed.items()):
            if filed < day - 1:
                del self._sealed[page]
                self._changes[f"{filed}:{page}"] = None
        self.page_of = {key: page for key, page in self.page_of.items() if page in self._sealed}

    def take_changes(self) -> dict[str, bytes | None]:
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
        # Loading runs in a thread, and a decompressor cannot be shared between threads.
        decompress = zstandard.ZstdDecompressor().decompress
        for (filed, page, *piece), data in sorted(
            ([*map(int, name.split(":"))], d) for name, d in stored.items()
        ):
            records = _decode_page(data if piece else decompress(data))
            self.page_of.update(dict.fromkeys(records, page))
            if piece:
                self._open.update((key, self._decode_record(raw)) for key, raw in records.items())
                self._page, self._pieces = page, piece[0] + 1
            else:
                self._sealed[page] = filed, data
                self._page = page + 1

    def _seal(self) -> None:
        # The compressor's buffer is sized for the worst case; a copy holds only what is needed.
        data = bytes(memoryview(_compress(_encode(self._open))))
        self._sealed[self._page] = self._day, data
        self._changes[f"{self._day}:{self._page}"] = data
        for piece in range(self._pieces):
            self._changes[f"{self._day}:{self._page}:{piece}"] = None
        self._page += 1
        self._open, self._unsaved, self._pieces = {}, {}, 0
