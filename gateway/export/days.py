"""Finds the trading days in a class's log, and reads one of them."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from datetime import date

import msgspec
import zstandard

from gateway import Problem
from gateway.store.class_store import ClassStore, Meta
from gateway.store.log import Entry
from protocol.events import AnyEvent, Bust, ClassUpdate

_decode_events = msgspec.json.Decoder(AnyEvent).decode_lines
# Users' text cannot hold these, because JSON escapes its quotes.
_CLASS_EVENT, _BUST_EVENT = b'"type":"class"', b'"type":"bust"'


@dataclass(slots=True)
class Day:
    store: ClassStore
    date: date
    first: int
    last: int
    busted: set[str] = field(default_factory=set)
    """Trade ids. A trade can be busted only on its own day."""
    gaps: list[tuple[int, int]] = field(default_factory=list)
    """The first and last of each run of events that the log has lost."""

    @property
    def size(self) -> int:
        return self.last - self.first + 1 - sum(last - first + 1 for first, last in self.gaps)


async def stored_days(store: ClassStore) -> list[Day]:
    """Oldest first, up to the latest commit. Only the few entries that matter are decoded."""
    while True:
        meta = await store.meta()
        days = await _days_up_to(store, meta)
        # Otherwise a close has trimmed the log meanwhile.
        if (await store.meta()).oldest == meta.oldest:
            return days


async def _days_up_to(store: ClassStore, meta: Meta) -> list[Day]:
    days, seq = list[Day](), 0
    async for entry in _entries(store, 0, meta.seq):
        if days and entry.first > seq + 1:
            days[-1].gaps.append((seq + 1, entry.first - 1))
        seq = entry.last
        if _CLASS_EVENT in entry.events or _BUST_EVENT in entry.events:
            for event in _decoded(store, entry):
                # The first entry may begin with the end of a day that has been trimmed.
                if not event.seq <= meta.oldest < entry.last:
                    _take_note(store, days, event)
    if days:
        days[-1].last = meta.seq
        days[-1].gaps += [(seq + 1, meta.seq)] * (seq < meta.seq)
        if days[0].first > meta.oldest + 1:
            days[0].gaps.insert(0, (meta.oldest + 1, days[0].first - 1))
            days[0].first = meta.oldest + 1
    return days


async def events_of(day: Day) -> AsyncIterator[list[AnyEvent]]:
    """A few at a time."""
    left = day.size
    first = day.gaps[0][1] + 1 if day.gaps and day.gaps[0][0] == day.first else day.first
    async for entry in _entries(day.store, first, day.last):
        events = _decoded(day.store, entry)
        if entry.first < first or entry.last > day.last:
            events = [event for event in events if first <= event.seq <= day.last]
        left -= len(events)
        yield events
    if left:
        raise Problem(
            f"{day.store.name}'s {day.date} is not all there: a close has trimmed it meanwhile, "
            "or `raes audit` will show the damage"
        )


def _take_note(store: ClassStore, days: list[Day], event: AnyEvent) -> None:
    if isinstance(event, Bust) and days:
        days[-1].busted.add(event.trade_id)
    elif isinstance(event, ClassUpdate) and not (days and days[-1].date == event.trading_date):
        if days:
            days[-1].last = event.seq - 1
        days.append(Day(store, event.trading_date, event.seq, event.seq))


async def _entries(store: ClassStore, first: int, last: int) -> AsyncIterator[Entry]:
    try:
        async for entry in store.log.entries(f"{first}-0"):
            if entry.first > last:
                return
            yield entry
    except (zstandard.ZstdError, KeyError, ValueError, MemoryError):
        raise _damaged(store) from None


def _decoded(store: ClassStore, entry: Entry) -> list[AnyEvent]:
    try:
        events: list[AnyEvent] = _decode_events(entry.events)
    except (ValueError, RecursionError):
        raise _damaged(store) from None
    return events


def _damaged(store: ClassStore) -> Problem:
    return Problem(f"an entry in {store.name}'s log cannot be read: `raes audit` shows which")
