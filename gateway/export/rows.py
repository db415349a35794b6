"""Turns a day's events into the rows of an export."""

from collections.abc import Iterable
from typing import ClassVar

from gateway.export.days import Day
from gateway.export.formats import Columns, Row
from protocol.events import Allocation, AnyEvent, Report, Trade

_EVERY_ROW: Columns = {"trading_date": "date", "class": "text", "seq": "count", "ts": "utc"}


class Rows:
    """For one class's day: call `take` with its events in order, and then `rest`."""

    columns: ClassVar[Columns]

    def __init__(self, day: Day) -> None:
        self._place = day.date.isoformat(), day.store.name
        self._busted = day.busted

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        raise NotImplementedError

    def rest(self) -> Iterable[Row]:
        return ()


class Trades(Rows):
    columns: ClassVar[Columns] = {
        **_EVERY_ROW,
        "trade_id": "text",
        "series": "word",
        "qty": "count",
        "price": "price",
        "via": "word",
        "busted": "flag",
    }

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        return [
            (
                *self._place,
                e.seq,
                e.ts,
                e.trade_id,
                e.series,
                e.qty,
                e.price,
                e.via,
                e.trade_id in self._busted,
            )
            for e in events
            if type(e) is Trade
        ]


class Allocations(Rows):
    """A trade is busted only before it is endorsed, so no allocation is ever taken back."""

    columns: ClassVar[Columns] = {
        **_EVERY_ROW,
        "trade_id": "text",
        "maker": "text",
        "series": "word",
        "side": "word",
        "qty": "count",
        "price": "price",
        "via": "word",
    }

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        return [
            (*self._place, e.seq, e.ts, e.trade_id, e.maker, e.series, e.side, e.qty, e.price, e.via)
            for e in events
            if type(e) is Allocation
        ]


class Orders(Rows):
    """An order is written once nothing more will happen to it that day, so only open ones are held."""

    columns: ClassVar[Columns] = {
        **_EVERY_ROW,
        "ref": "text",
        "firm": "text",
        "order_id": "text",
        "series": "word",
        "side": "word",
        "qty": "count",
        "price": "price",
        "tif": "word",
        "capacity": "word",
        "status": "word",
        "filled": "count",
        "leaves": "count",
        "queue": "word",
        "reason": "word",
        "trade_ids": "texts",
        "busted": "texts",
    }

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._held: dict[str, tuple[Report, list[str]]] = {}

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        rows = []
        for report in events:
            if type(report) is not Report:
                continue
            held = self._held.pop(report.ref, None)
            trade_ids = held[1] if held else []
            trade_ids += [fill.trade_id for fill in report.fills]
            if report.leaves or (self._busted and self._awaits_bust(report, trade_ids)):
                self._held[report.ref] = report, trade_ids
            else:
                rows.append(self._row(report, trade_ids))
        return rows

    def rest(self) -> Iterable[Row]:
        return (self._row(report, trade_ids) for report, trade_ids in self._held.values())

    def _awaits_bust(self, report: Report, trade_ids: list[str]) -> bool:
        return any(trade_id in self._busted and trade_id not in report.busted for trade_id in trade_ids)

    def _row(self, e: Report, trade_ids: list[str]) -> Row:
        return (
            *(*self._place, e.seq, e.ts),
            *(e.ref, e.firm, e.order_id, e.series, e.side, e.qty, e.price, e.tif, e.capacity),
            *(e.status, e.filled, e.leaves, e.queue, e.reason, trade_ids, list(e.busted)),
        )


TABLES: dict[str, type[Rows]] = {"trades": Trades, "allocations": Allocations, "orders": Orders}
