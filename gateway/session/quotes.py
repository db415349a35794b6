"""Channel `quotes`: each series' latest quote, sent to each subscriber no faster than it reads."""

import asyncio
import time
from collections.abc import Iterable, Mapping
from itertools import takewhile

import msgspec

from gateway.session.throttle import SharedThrottle
from gateway.session.wire import Quotes, Wire
from gateway.store.tasks import start

_CHUNK_QUOTES = 1_000

_Posted = tuple[int, int, str, bytes]
"""(count when posted, seq, series, text)."""


class _Head(msgspec.Struct, gc=False):
    seq: int


_decode_head = msgspec.json.Decoder(_Head).decode


class QuoteCache:
    """A class's latest quotes in the order of their changes, and how far each subscriber has got."""

    def __init__(self, throttle: SharedThrottle) -> None:
        self._throttle = throttle
        self._quotes: dict[str, _Posted] = {}
        """Oldest first."""
        self._count = 0
        self._in_step: dict[Wire, int] = {}
        """The count that each has been sent up to."""
        self._behind: dict[Wire, asyncio.Task[None]] = {}
        self._is_due = False

    def load(self, quotes: Mapping[str, bytes]) -> None:
        self._quotes = {}
        for seq, series in sorted((_decode_head(text).seq, series) for series, text in quotes.items()):
            self.post(seq, series, quotes[series])

    def post(self, seq: int, series: str, text: bytes) -> None:
        quotes = self._quotes
        if series in quotes:
            # What was loaded may be ahead of the log.
            if quotes[series][1] >= seq:
                return
            del quotes[series]
        self._count += 1
        quotes[series] = (self._count, seq, series, text)

    def latest(self, series: str) -> bytes | None:
        return self._quotes[series][3] if series in self._quotes else None

    def delist(self, symbols: Iterable[str]) -> None:
        for series in symbols:
            self._quotes.pop(series, None)

    def subscribe(self, wire: Wire) -> None:
        self.unsubscribe(wire)
        if len(self._quotes) > _CHUNK_QUOTES or wire.is_backed_up():
            self._fall_behind(wire, 0)
        else:
            wire.send_quotes(Quotes([posted[3] for posted in self._quotes.values()]))
            self._in_step[wire] = self._count

    def unsubscribe(self, wire: Wire) -> None:
        self._in_step.pop(wire, None)
        if (task := self._behind.pop(wire, None)) is not None:
            task.cancel()

    def send_soon(self) -> None:
        if self._in_step and not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_later(self._throttle.rest_seconds, self.send_now)

    def send_now(self) -> None:
        started, self._is_due = time.thread_time(), False
        made: dict[int, Quotes] = {}
        for wire, count in list(self._in_step.items()):
            if count == self._count:
                continue
            if count not in made:
                made[count] = Quotes([posted[3] for posted in self._since(count)])
            if len(made[count].texts) > _CHUNK_QUOTES or wire.is_backed_up():
                self._fall_behind(wire, count)
            else:
                wire.send_quotes(made[count])
                self._in_step[wire] = self._count
        self._throttle.worked(time.thread_time() - started)

    def _since(self, count: int) -> list[_Posted]:
        return list(takewhile(lambda posted: posted[0] > count, reversed(self._quotes.values())))[::-1]

    def _fall_behind(self, wire: Wire, count: int) -> None:
        self._in_step.pop(wire, None)
        self._behind[wire] = start(self._catch_up(wire, count), on_failure=wire.drop)

    async def _catch_up(self, wire: Wire, count: int) -> None:
        """A pass sends quotes even if they are replaced meanwhile, or a busy series might never go out."""
        backlog: list[_Posted] = []
        while backlog or count < self._count:
            await self._throttle.wait_turn(wire)
            started = time.thread_time()
            if not backlog:
                backlog, count = self._since(count), self._count
            chunk = [posted[3] for posted in backlog[:_CHUNK_QUOTES] if posted[2] in self._quotes]
            del backlog[:_CHUNK_QUOTES]
            wire.send_quotes(Quotes(chunk))
            self._throttle.worked(time.thread_time() - started)
        del self._behind[wire]
        self._in_step[wire] = count
