"""Finds the columns of a file of trades, or of orders and quotes, and reads their words."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.files import layouts, quote_columns, series_columns, time_columns
from gateway.files.cells import BadRow, Memo, Row, cell, is_blank
from gateway.files.quote_columns import find_quotes, price_reader, spot_reader
from gateway.files.section import Missing, Section
from gateway.files.series_columns import SeriesColumns, find_symbol, settle_scale
from gateway.files.time_columns import TimeColumns
from gateway.replay.tape import Action
from protocol._text import quoted
from protocol.commands import Capacity, Side, TimeInForce

MEANINGS = [
    *("event", "side", "qty", "price", "tif", "capacity", "id", "sequence"),
    *time_columns.MEANINGS,
    *series_columns.MEANINGS,
    *quote_columns.MEANINGS,
    "spot",
]

_TIFS = {"day": "day", "gtc": "gtc", "ioc": "ioc", "fok": "fok"}
_CAPACITIES = {"customer": "customer", "broker_dealer": "broker_dealer"}
_NOT_CANCELLED = re.compile(r"[0.,]*|f|false|n|no", re.I)


class Terms(NamedTuple):
    side: Side | None
    tif: TimeInForce
    capacity: Capacity


class TapeColumns:
    def __init__(self, section: Section) -> None:
        self._section, plain = section, layouts.every()[0]
        self.series = SeriesColumns(section, find_symbol(section))
        self.quotes = find_quotes(section, has_size=False)
        self.clock = TimeColumns(section, "trade")
        self._events = plain.events | section.layout.events
        self.event = section.find(
            "event", lambda text: text.lower() in self._events or "event" in section.names
        )
        self.side = section.find("side", lambda text: text.lower() not in ("c", "p", "call", "put"))
        self.qty, self.price = section.find("qty"), section.find("price")
        self.tif, self.capacity, self.id = section.find("tif"), section.find("capacity"), section.find("id")
        self.sequence, self.cancelled = section.find("sequence"), section.find("cancelled")
        self._check()
        self.holds_trades = self._holds_trades(plain.trade_sides)
        self._sides = plain.sides | (plain.trade_sides if self.holds_trades else {}) | section.layout.sides
        self.prices = price_reader(section, self.price, "price", also_blank=("market", "mkt"))
        self.counts: Memo[str, int | None] = Memo(lambda text: section.numerals.count(text.strip(), "qty"))
        settle_scale(section, [(self.series, self._dollars)], spot_reader(section))

    def action(self, event: str) -> Action | None:
        return None if is_blank(event := event.strip()) else _word(event, self._events, "event")

    def terms(self, cells: tuple[str, ...]) -> Terms:
        """Of an order or a trade, from its event, side, tif and capacity."""
        event, side, tif, capacity = map(str.strip, cells)
        side = event if event.lower() in ("buy", "sell") else side
        return Terms(
            None if is_blank(side) else _word(side, self._sides, "side") or None,
            _word(tif or "day", _TIFS, "tif"),
            _word(capacity or "customer", _CAPACITIES, "capacity"),
        )

    def _check(self) -> None:
        used = self._section.used
        missing = ["time"] * (self.clock.column is None) + self.series.missing + ["qty"] * (self.qty is None)
        if self.price is None and self.side is None and self.event is None:
            missing.append("price")
        # Half a quote would otherwise pass for none.
        if not self.quotes and ("bid" in used or "ask" in used):
            missing.append("ask" if "bid" in used else "bid")
        if missing:
            raise Missing(*missing)
        bids = [name for name in self._section.header if re.search("(?i)^(?!under).*bid", name)]
        if bids and not self.quotes:
            flags = "--column bid=NAME --column ask=NAME"
            self._section.notes.append(f"{quoted(bids[0])} is not read: for the option's quote, give {flags}")

    def _holds_trades(self, trade_sides: Mapping[str, str]) -> bool:
        section = self._section
        if section.layout.trades or self.side is None or "trade" in cell(section.names, self.price):
            return True
        words = {text.lower() for text in section.cells(self.side)}
        if self.quotes and self.price is not None and words & trade_sides.keys():
            section.notes.append(
                "the rows are taken as trades: one at the ask is a buy, and one at the bid a sell"
            )
            return True
        is_priced = all(cell(row, self.price)[-1:].isdigit() for row in section.sample)
        has_terms = {"event", "tif", "capacity"} & section.used.keys() or "limit" in cell(
            section.names, self.price
        )
        if is_priced and not has_terms and not self.quotes:
            section.notes.append("the rows are taken as trades: for orders, name the price's column limit")
            return True
        return False

    def _dollars(self, row: Row) -> float:
        try:
            return self.quotes.middle(row) or (self.prices[cell(row, self.price)] or 0) / 100
        except BadRow:
            return 0


def is_cancelled(text: str) -> bool:
    return not (is_blank(text := text.strip()) or _NOT_CANCELLED.fullmatch(text))


def sequence_number(text: str) -> int:
    return int(re.sub(r"[^0-9]", "", text.strip().removesuffix(".0"))[:18] or 0)


def _word(text: str, words: Mapping[str, str], what: str) -> Any:
    word = words.get(re.sub(r"[ -]", "_", text.lower()))
    if word is None:
        choices = ", ".join(filter(None, dict.fromkeys(words.values())))
        raise BadRow(f"{what} {quoted(text)} is not one of {choices}")
    return word
