"""Finds the columns of a file of trades, or of orders and quotes, and reads their words."""

import re
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.files import layouts, quote_columns, series_columns, time_columns
from gateway.files.cells import BadRow, Memo, Row, cell, is_blank
from gateway.files.layouts import plain_name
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
_KINDS = ("c", "p", "call", "put")
_USUAL_SIDES = ("side", "buysell")
_A_AND_B = "its A and B mean opposite things to different vendors, so each side is inferred from the price"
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
        self._order_sides = plain.sides
        self._trade_sides = plain.sides | plain.trade_sides | section.layout.sides
        self.side = self._find_side()
        self.qty, self.price = section.find("qty"), section.find("price")
        self.tif, self.capacity, self.id = section.find("tif"), section.find("capacity"), section.find("id")
        self.sequence, self.cancelled = section.find("sequence"), section.find("cancelled")
        self._check()
        words = set(map(_plain_word, section.cells(self.side)))
        is_coded = "a" in words - self._trade_sides.keys() and words.isdisjoint(("s", "sell", "buy"))
        if is_coded and self.price is not None and self.event is None:
            section.notes.append(
                f"{quoted(section.header[section.used.pop('side')])} is not read: {_A_AND_B}"
            )
            self.side = None
        self.holds_trades = self._holds_trades(words & plain.trade_sides.keys() - {"0", "1"})
        self.prices = price_reader(section, self.price, "price", also_blank=("market", "mkt"))
        self.counts: Memo[str, int | None] = Memo(lambda text: section.numerals.count(text.strip(), "qty"))
        settle_scale(section, [(self.series, self._dollars)], spot_reader(section))

    def action(self, event: str) -> Action | None:
        return None if is_blank(event := event.strip()) else _word(event, self._events, "event")

    def terms(self, cells: tuple[str, ...]) -> Terms:
        """Of an order or a trade, from its event, side, tif and capacity."""
        event, side, tif, capacity = map(str.strip, cells)
        side = event if event.lower() in ("buy", "sell") else side
        is_trade = self.holds_trades if is_blank(event) else self.action(event) == "trade"
        sides = self._trade_sides if is_trade else self._order_sides
        return Terms(
            None if is_blank(side) else _word(side, sides, "side") or None,
            _word(tif or "day", _TIFS, "tif"),
            _word(capacity or "customer", _CAPACITIES, "capacity"),
        )

    def _find_side(self) -> int | None:
        """By its words, or else by a usual name: a file may open with thousands of quotes."""
        section = self._section
        if (column := section.find("side", lambda text: _plain_word(text) in self._trade_sides)) is not None:
            return column
        for column in section.named(_USUAL_SIDES):
            if not any(text.lower() in _KINDS for text in section.cells(column)):
                return section.use("side", column)
        return None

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

    def _holds_trades(self, trade_words: set[str]) -> bool:
        """Whether a row that names no event is a trade, or an order with a limit."""
        section = self._section
        given = [key for key in map(plain_name, section.reading.columns) if key in section.names_of("price")]
        price = next((key for key in given if key != "price"), cell(section.names, self.price))
        if section.layout.trades or self.side is None or "trade" in price:
            return True
        if "limit" in price or self.price is None:
            return False
        if not (section.is_given("side") or section.names[self.side] in _USUAL_SIDES):
            return True
        if {"event", "tif", "capacity"} & section.used.keys():
            return False
        if trade_words - {"unknown"}:
            at_quote = "the rows are taken as trades: one at the ask is a buy, and one at the bid a sell"
            section.notes += [at_quote] * (trade_words != {"-1"})
            return True
        if not all(cell(row, self.price)[-1:].isdigit() for row in section.sample):
            return False
        names = set(section.names)
        are_orders = bool(self.quotes or names & {"orderid", "orderqty"} or names >= {"series", "qty"})
        taken, other = ("limit orders", "trades") if are_orders else ("trades", "limit orders")
        flag = shlex.quote(f"{'trade_price' if are_orders else 'limit'}={section.header[self.price]}")
        section.notes.append(f"the rows are taken as {taken}: for {other}, give --column {flag}")
        return not are_orders

    def _dollars(self, row: Row) -> float:
        try:
            return self.quotes.middle(row) or (self.prices[cell(row, self.price)] or 0) / 100
        except BadRow:
            return 0


def is_cancelled(text: str) -> bool:
    return not (is_blank(text := text.strip()) or _NOT_CANCELLED.fullmatch(text))


def sequence_number(text: str) -> int:
    return int(re.sub(r"[^0-9]", "", text.strip().removesuffix(".0"))[:18] or 0)


def _plain_word(text: str) -> str:
    return re.sub(r"(?<=.)[ -]", "_", text.lower().removeprefix("+").removesuffix(".0"))


def _word(text: str, words: Mapping[str, str], what: str) -> Any:
    word = words.get(_plain_word(text))
    if word is None:
        choices = ", ".join(filter(None, dict.fromkeys(words.values())))
        raise BadRow(f"{what} {quoted(text)} is not one of {choices}")
    return word
