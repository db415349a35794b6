"""A class's log: every event, and the commands that caused them, in a Redis stream."""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

from gateway.compression import compress, decompress
from gateway.store.errors import HistoryGap
from gateway.store.keys import FORMAT, class_key
from gateway.store.redis import Redis

EVENTS_PER_ENTRY = 2_000
_PAGE_EVENTS = 2_000
_UNMARKED = 2
"""The last format whose entries do not name it."""


@dataclass(slots=True)
class Entry:
    """The events `first` to `last` of one commit. A commit with commands and no events has `first > last`."""

    first: int
    last: int
    version: int
    time_us: int
    events: bytes
    """JSON Lines, each as a client gets it."""
    commands: bytes = b""
    """JSON Lines of `[seq before it, user, command]`: all that the commit carried out, except new orders."""
    is_bulk: bool = False
    """Part of a commit too large to push at a connection all at once."""
    format: int = FORMAT
    """That of the gateway that wrote it, which tells the audit what rules it traded by. 1 reads as 2."""

    def stored(self) -> tuple[list[str | int], dict[str, bytes]]:
        """The arguments of XADD: the id and the plain fields, and then the compressed ones."""
        words: list[str | int] = [f"{self.last}-{self.version}", "first", self.first, "time", self.time_us]
        if self.format > _UNMARKED:
            words += "format", self.format
        if self.is_bulk:
            words += "bulk", 1
        texts = {"events": compress(self.events)} if self.events else {}
        if self.commands:
            texts["commands"] = compress(self.commands)
        return words, texts

    @classmethod
    def read(cls, stored: list[Any]) -> "Entry":
        last, version = map(int, stored[0].split(b"-"))
        fields = dict(zip(stored[1][::2], stored[1][1::2], strict=True))
        events, commands = (decompress(fields[n]) if n in fields else b"" for n in (b"events", b"commands"))
        first, time_us, number = int(fields[b"first"]), int(fields[b"time"]), fields.get(b"format", _UNMARKED)
        return cls(first, last, version, time_us, events, commands, b"bulk" in fields, int(number))


class Log:
    def __init__(self, redis: Redis, name: str) -> None:
        self._redis = redis
        self.key = class_key(name, "log")
        self._index = class_key(name, "stories")

    async def entries(self, start: str = "-") -> AsyncIterator[Entry]:
        """To the end of the log, a few at a time."""
        count = 4
        while page := await self._redis.call(self.key, ("XRANGE", self.key, start, "+", "COUNT", count)):
            events = 0
            for stored in page:
                entry = Entry.read(stored)
                events += entry.last - entry.first + 1
                yield entry
            start = f"({page[-1][0].decode()}"
            count = min(256, count * 2) if events < _PAGE_EVENTS else max(2, count // 2)

    async def between(self, after: int, last: int) -> AsyncIterator[Entry]:
        """The entries with the events after `after`, through `last`. Redis skips trimmed ones silently."""
        if after >= last:
            return
        async for entry in self.entries(f"{after + 1}-0"):
            if entry.first > after + 1:
                break
            if entry.last > after:
                yield entry
                after = entry.last
            if after >= last:
                return
        raise HistoryGap(f"the log has no event {after + 1}")

    async def indexed(self, field: str) -> bytes | None:
        """A record of the index that the market keeps of this log."""
        record: bytes | None = await self._redis.call(self._index, ("HGET", self._index, field))
        return record

    async def last(self) -> Entry | None:
        found = await self._redis.call(self.key, ("XREVRANGE", self.key, "+", "-", "COUNT", 1))
        return Entry.read(found[0]) if found else None

    async def holds(self, last: int, version: int, time_us: int) -> bool:
        """Whether this very entry is still there, and not another that took its place after a loss."""
        position = f"{last}-{version}"
        found = await self._redis.call(self.key, ("XRANGE", self.key, position, position))
        return bool(found) and Entry.read(found[0]).time_us == time_us
