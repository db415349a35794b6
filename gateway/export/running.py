"""Exports a table of a trading day from a store, which may be trading meanwhile."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import islice
from typing import IO

from gateway import Problem
from gateway.export.days import Day, events_of, stored_days
from gateway.export.formats import FORMATS
from gateway.export.rows import TABLES
from gateway.store.class_store import ClassStore
from gateway.store.redis import Redis

_ROWS_AT_ONCE = 2_000


async def find_days(redis: Redis, classes: Iterable[str], wanted: date | None) -> list[Day]:
    """That day of each class that has it. With no date, each class's current day."""
    by_class = {name: await stored_days(ClassStore(redis, name)) for name in classes}
    found = [
        day
        for days in by_class.values()
        for day in days
        if (day.date == wanted if wanted else day is days[-1])
    ]
    if not found:
        kept = "; ".join(
            f"{name} has {', '.join(str(day.date) for day in days) or 'none'}"
            for name, days in by_class.items()
        )
        raise Problem(f"the history has no trading day{f' {wanted}' if wanted else ''}: {kept}")
    return found


def warnings(days: Iterable[Day]) -> list[str]:
    return [
        f"{day.store.name} has lost what came after seq {first - 1} and before {last + 1}, "
        f"so {day.date} may be incomplete: see `raes audit`"
        for day in days
        for first, last in day.gaps
    ]


async def write_days(
    days: Sequence[Day],
    table: str,
    form: str,
    stream: IO[bytes],
    show_progress: Callable[[float], None] = lambda _: None,
) -> int:
    """Returns how many rows there were."""
    total, read, written = sum(day.size for day in days), 0, 0
    with FORMATS[form](stream, TABLES[table].columns, table) as write:
        for day in days:
            rows = TABLES[table](day)
            async for events in events_of(day):
                write(some := rows.take(events))
                read, written = read + len(events), written + len(some)
                show_progress(read / total)
            rest = iter(rows.rest())
            while some := list(islice(rest, _ROWS_AT_ONCE)):
                write(some)
                written += len(some)
    return written
