"""Turns a day's events into the rows of an export."""

from collections.abc import Iterable
from typing import ClassVar

from msgspec import UNSET

from gateway.export.days import Day
from gateway.export.formats import Columns, Row, columns_of
from protocol.events import Allocation, AnyEvent, Fill, Report, Trade
from protocol.prices import average_price, parse_price

_EVERY_ROW = "trading_date:date class:text seq:count ts:utc"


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

    def _sale(self, sale: Trade | Allocation | Fill) -> Row:
        return sale.qty, sale.price, sale.via, sale.trade_id in self._busted


class Trades(Rows):
    columns = columns_of(_EVERY_ROW, "trade_id:text series qty:count price:price via busted:flag")

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        trades = (event for event in events if type(event) is Trade)
        return [(*self._place, e.seq, e.ts, e.trade_id, e.series, *self._sale(e)) for e in trades]


class Allocations(Rows):
    columns = columns_of(
        _EVERY_ROW, "trade_id:text maker:text series side qty:count price:price via busted:flag"
    )

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        return [
            (*self._place, e.seq, e.ts, e.trade_id, e.maker, e.series, e.side, *self._sale(e))
            for e in events
            if type(e) is Allocation
        ]


class Fills(Rows):
    columns = columns_of(
        _EVERY_ROW,
        "trade_id:text ref:text firm:text order_id:text account:text open_close series side",
        "qty:count price:price via busted:flag",
    )

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        return [self._row(e, fill) for e in events if type(e) is Report for fill in e.fills]

    def _row(self, e: Report, fill: Fill) -> Row:
        order = e.ref, e.firm, e.order_id, e.account, e.open_close, e.series, e.side
        return *self._place, e.seq, e.ts, fill.trade_id, *order, *self._sale(fill)


class Orders(Rows):
    """An order is written once nothing more will happen to it that day, so only open ones are held."""

    columns = columns_of(
        _EVERY_ROW,
        "ref:text firm:text order_id:text series side qty:count price:price tif capacity",
        "status filled:count leaves:count queue reason trade_ids:texts busted:texts avg_price:price",
        "cause account:text open_close expire_date:date stop:price held:flag busted_qty:count",
    )

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._open: dict[str, tuple[Report, list[Fill]]] = {}

    def take(self, events: Iterable[AnyEvent]) -> list[Row]:
        rows = []
        for report in events:
            if type(report) is not Report:
                continue
            _, fills = self._open.pop(report.ref, (None, []))
            fills += report.fills
            if report.leaves or (self._busted and self._awaits_bust(report, fills)):
                self._open[report.ref] = report, fills
            else:
                rows.append(self._row(report, fills))
        return rows

    def rest(self) -> Iterable[Row]:
        return (self._row(report, fills) for report, fills in self._open.values())

    def _awaits_bust(self, report: Report, fills: list[Fill]) -> bool:
        return any(fill.trade_id in self._busted and fill.trade_id not in report.busted for fill in fills)

    def _row(self, e: Report, fills: list[Fill]) -> Row:
        average, busted_qty = _from_fills(e, fills) if e.avg_price is UNSET else (e.avg_price, e.busted_qty)
        return (
            *(*self._place, e.seq, e.ts),
            *(e.ref, e.firm, e.order_id, e.series, e.side, e.qty, e.price, e.tif, e.capacity),
            *(e.status, e.filled, e.leaves, e.queue, e.reason),
            *([fill.trade_id for fill in fills], list(e.busted)),
            *(average, e.cause, e.account, e.open_close, e.expire_date, e.stop, e.held, busted_qty),
        )


def _from_fills(report: Report, fills: list[Fill]) -> tuple[str | None, int | None]:
    """The average price and busted quantity, which older reports lack. None if it takes an earlier day."""
    standing = [fill for fill in fills if fill.trade_id not in report.busted]
    qty, cents = sum(f.qty for f in standing), sum(f.qty * parse_price(f.price) for f in standing)
    has_every_bust = len(fills) - len(standing) == len(report.busted)
    return (
        average_price(cents, qty) if qty and qty == report.filled else None,
        sum(fill.qty for fill in fills) - qty if has_every_bust else None,
    )


TABLES: dict[str, type[Rows]] = {
    "trades": Trades,
    "allocations": Allocations,
    "fills": Fills,
    "orders": Orders,
}
