"""Formats 1 and 2 stored no trades, positions or average prices. They are worked out once, from the log."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import msgspec

from gateway.market import trigger
from gateway.market.ledger import Deal, Party
from gateway.market.order import Order
from gateway.market.pit import Pit, serial
from gateway.market.records.log_index import BLOCK_ORDERS, LogIndex
from protocol.commands import Side
from protocol.events import Allocation, AnyEvent, Bust, ClassUpdate, Report, Trade, Trigger
from protocol.prices import parse_price

_decode_events = msgspec.json.Decoder(AnyEvent).decode_lines
_decode_commands = msgspec.json.Decoder(tuple[int, str, dict[str, Any]]).decode_lines
_REPORTS = {"wheel": 1, "manual": 1, "book": 2}
"""How many reports complete a trade. A Trigger trade is complete when its item is."""


@dataclass(slots=True)
class _Sale:
    """What the events have said of a trade so far."""

    trade: Trade
    orders: list[tuple[Side, Party]] = field(default_factory=list)
    """A booked order is reported before the one that takes it."""
    makers: dict[str, int] = field(default_factory=dict)
    item: str | None = None
    agency: dict[str, int] | None = None
    is_busted: bool = False

    def deal(self) -> Deal:
        trade, (side, order) = self.trade, self.orders[-1]
        return Deal(
            series=trade.series,
            side=side,
            qty=trade.qty,
            price=parse_price(trade.price),
            via=trade.via,
            order=order,
            makers=self.makers or None,
            booked=self.orders[0][1] if trade.via == "book" else None,
            item=self.item,
            agency=self.makers if trade.via == "manual" else self.agency,
            is_busted=self.is_busted,
        )


class Upgrade:
    """Call `read` with each entry of the log, oldest first, and then `finish`."""

    def __init__(self, pit: Pit, index: LogIndex) -> None:
        self._pit, self._index = pit, index
        pit.ledger.start_day(pit.setup.day, ())
        self._settings = pit.setup.settings
        self._first_date: date | None = None
        self._sales: dict[str, _Sale] = {}
        """Those that the log has more to say about."""
        self._trade_count = 0
        self._dpm_at_price: dict[str, str] = {}
        """By Trigger item, who had the DPM's share."""
        self._fills = dict.fromkeys((order.ref for order in self._filled_orders()), (0, 0))
        """The contracts found, and their cost."""

    def read(self, lines: bytes, commands: bytes) -> None:
        if b'"dpm_at_price"' in commands:
            for _, user, command in _decode_commands(commands):
                if command.get("dpm_at_price"):
                    dpm = command.get("maker") or self._pit.crowd.name_of(user)
                    self._dpm_at_price[command["trigger"]] = dpm
        oldest = self._pit.setup.day_starts[0]
        events = [event for event in _decode_events(lines) if oldest < event.seq <= self._pit.seq]
        for event in events:
            self._read(event)
        if refs := {event.ref for event in events if isinstance(event, Report | Trigger)}:
            self._index.note({serial(ref) // BLOCK_ORDERS for ref in refs}, events[0].seq - 1, events[-1].seq)

    def finish(self) -> None:
        pit = self._pit
        for sale in list(self._sales.values()):
            self._enter(sale)
        for item in pit.items.values():
            # Its events were lost, but it can still be endorsed or voided.
            if pit.ledger.find(serial(item.trade_id)) is None:
                order = pit.orders[item.ref]
                party = Party(order.ref, order.firm, order.order_id)
                deal = Deal(item.series, item.side, item.qty, item.price, "trigger", party, item=item.trigger)
                pit.ledger.add(serial(item.trade_id), deal)
        pit.ledger.drop(pit.ledger.holdings.keys() - pit.series.keys())
        if self._trade_count != pit.trade_count:
            pit.setup.counted_since = dict.fromkeys(pit.series, self._first_date or pit.setup.trading_date)
        for order in self._filled_orders():
            qty, order.cost = self._fills[order.ref]
            order.incomplete = qty != order.filled
            pit.file(order)

    def _filled_orders(self) -> Iterator[Order]:
        pit = self._pit
        yield from (order for order in list(pit.orders.values()) if order.filled)
        for key in list(pit.finished.page_of):
            if (order := pit.finished.get(key)) and order.filled:
                yield order

    def _read(self, event: AnyEvent) -> None:
        match event:
            case Trade():
                self._sales[event.trade_id] = _Sale(event)
            case Report():
                for fill in event.fills:
                    if sale := self._sales.get(fill.trade_id):
                        sale.orders.append((event.side, Party(event.ref, event.firm, event.order_id)))
                        if len(sale.orders) == _REPORTS.get(fill.via):
                            self._enter(sale)
            case Allocation() if sale := self._sales.get(event.trade_id):
                sale.makers[event.maker] = event.qty
            case Bust() if sale := self._sales.get(event.trade_id):
                sale.is_busted = True
            case Trigger() if sale := self._sales.get(event.trade_id):
                sale.item = event.trigger
                if event.state == "endorsed":
                    dpm = self._dpm_at_price.pop(event.trigger, None)
                    sale.item, sale.agency = (
                        None,
                        trigger.claimed(event.qty, event.claims, dpm, self._settings),
                    )
                if event.state in ("endorsed", "void"):
                    self._enter(sale)
            case ClassUpdate():
                self._first_date, self._settings = self._first_date or event.trading_date, event.settings

    def _enter(self, sale: _Sale) -> None:
        pit, deal = self._pit, self._sales.pop(sale.trade.trade_id).deal()
        self._trade_count += 1
        if sale.trade.seq > pit.setup.day_starts[-1]:
            pit.ledger.add(serial(sale.trade.trade_id), deal)
        else:
            pit.ledger.count([deal])
        for _, party in sale.orders:
            if party.ref in self._fills and not deal.is_busted:
                qty, cost = self._fills[party.ref]
                self._fills[party.ref] = qty + deal.qty, cost + deal.qty * deal.price
