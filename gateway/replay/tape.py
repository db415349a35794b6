"""Reads what is to be replayed: DataShop trades, or a plain table of timed orders and quotes."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from gateway import Problem
from gateway.files.cells import BadRow, Reading, Skipped, is_blank, note_on_lines
from gateway.files.quote_columns import Prices, QuoteColumns, check_uncrossed, find_quotes, fitting_ticks
from gateway.files.series_columns import NEEDS, SeriesColumns, class_name, names_series
from gateway.files.table import MAX_BYTES, Header, Progress, Row, Table, cell
from gateway.files.text import read_text
from gateway.replay.clock import DAY_US, FIRST_DATED_US, TIME, TimeColumns, day_of
from protocol._text import quoted
from protocol.commands import Capacity, Side, TimeInForce
from protocol.prices import Ticks

Action = Literal["quote", "refresh", "away", "order", "trade", "cancel"]
_Word = TypeVar("_Word", bound=str)

_COLUMNS = {
    "sequence": "sequencenumber sequence seq",
    "action": "event action recordtype record type kind",
    "side": "side buysell",
    "qty": "tradesize qty quantity orderqty size contracts",
    "price": "tradeprice price limit limitprice",
    "tif": "tif timeinforce",
    "capacity": "capacity",
    "id": "id orderid",
    "cancelled": "canceledtradeconditionid",
}
_ACTIONS: dict[str, Action] = {
    **dict.fromkeys(("quote", "autoquote", "q"), "quote"),
    **dict.fromkeys(("order", "o", "limit", "market", "buy", "sell"), "order"),
    "trade": "trade",
    "refresh": "refresh",
    "away": "away",
    "cancel": "cancel",
}
_SIDES: dict[str, Side] = {"buy": "buy", "b": "buy", "sell": "sell", "s": "sell"}
_TIFS: dict[str, TimeInForce] = {"day": "day", "gtc": "gtc", "ioc": "ioc", "fok": "fok"}
_CAPACITIES: dict[str, Capacity] = {"customer": "customer", "broker_dealer": "broker_dealer"}
_NO_PRICES = Prices(0, 0, 0, 0)


class Step(NamedTuple):
    """One row. Steps sort into the order in which they are replayed."""

    time_us: int
    sequence: int
    line: int
    action: Action
    series: str
    quote: Prices | None = None
    """Sent before the order, if the row has both."""
    side: Side | None = None
    qty: int = 0
    price: int = 0
    """An order's limit, or the price of a trade. 0 is none."""
    tif: TimeInForce = "day"
    capacity: Capacity = "customer"
    order_id: str = ""
    keeps: tuple[bool, bool] = (False, False)
    """Whether a refresh leaves the bid, and the ask, at its price."""


@dataclass(frozen=True, slots=True)
class Tape:
    name: str
    roots: list[str]
    ticks: Ticks
    steps: list[Step]
    """In time order, and never empty."""
    rows: int
    skipped: list[Skipped]
    other_classes: int
    """Rows left out because they belong to another underlying."""
    notes: list[str]

    @property
    def dates(self) -> list[date]:
        """Empty if the file has only times."""
        days = {step.time_us // DAY_US for step in self.steps if step.time_us >= FIRST_DATED_US}
        return [day_of(day * DAY_US) for day in sorted(days)]


def read_tape(
    path: Path, reading: Reading | None = None, name: str | None = None, progress: Progress | None = None
) -> Tape:
    """`name` chooses the class where the file holds several underlyings."""
    reading = reading or Reading()
    text = read_text(path, MAX_BYTES, reading.encoding)
    reader = _Reader(Table(path, text, _is_header, f"time, {NEEDS} and qty", reading))
    reader.table.read(reader.take, progress)
    return reader.tape(name)


def infer_side(price: int, quote: Prices | None, last_move: int) -> Side:
    """Lee and Ready's rule: a buy above the quote's middle, a sell below, else as the last price move."""
    lean = 0
    if quote is not None and quote.ask:
        lean = 2 * price - quote.bid - quote.ask
    elif quote is not None and price <= quote.bid:
        lean = -1
    return "sell" if (lean or last_move) < 0 else "buy"


def _is_header(header: Header) -> bool:
    return header.has(TIME) and names_series(header) and header.has(_COLUMNS["qty"])


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table, header = table, table.header
        self._names = SeriesColumns(table)
        quotes = find_quotes(header)
        self._quotes = QuoteColumns(table, quotes) if quotes else None
        self._clock = TimeColumns(table)
        self._columns = {what: header.find(names) for what, names in _COLUMNS.items()}
        if self._columns["action"] == self._names.kind_column:
            self._columns["action"] = None
        self._is_trades = header.has("tradeprice") or self._columns["side"] is None
        self._steps: defaultdict[tuple[str, str | None], list[Step]] = defaultdict(list)
        """By root and underlying."""
        self._noted: defaultdict[str, list[int]] = defaultdict(list)

    def take(self, line: int, row: Row) -> None:
        cells = {what: cell(row, column) for what, column in self._columns.items()}
        if cells["action"].lower() in ("buy", "sell"):
            cells["side"] = cells["action"]
        named, action = self._names.read(row), self._action(cells, row)
        time_us = self._clock.time_us(row)
        sequence = int(re.sub(r"[^0-9]", "", cells["sequence"].removesuffix(".0"))[:18] or 0)
        step = Step(time_us, sequence, line, action, named.series, order_id=cells["id"])
        if action in ("order", "trade"):
            step = self._with_order(step, cells)
        elif action == "cancel" and not step.order_id:
            raise BadRow("a cancel needs the order's id")
        step = step._replace(quote=self._quote(step, row, is_named=not is_blank(cells["action"])))
        if step.quote and not step.qty and (size := self.table.numerals.count(cells["qty"], "size")):
            bid, ask, bid_size, ask_size = step.quote
            step = step._replace(quote=Prices(bid, ask, bid_size or size, ask_size or size))
        if action == "refresh":
            step = step._replace(keeps=self._quotes.blank_sides(row) if self._quotes else (True, True))
        if cells["cancelled"].strip("0.,"):
            self._noted["a trade that is marked as cancelled is replayed like any other"].append(line)
        self._steps[named.parts.root, self._names.underlying(row)].append(step)

    def tape(self, wanted: str | None) -> Tape:
        table = self.table
        if not self._steps:
            raise table.nothing_usable()
        all_roots = {root for root, _ in self._steps}
        class_of = {key: key[1] or class_name(key[0], all_roots) for key in self._steps}
        name = self._choose(sorted(set(class_of.values())), wanted)
        keys = [key for key in self._steps if class_of[key] == name]
        steps = self._dated(sorted(step for key in keys for step in self._steps[key]))
        _infer_sides(steps)
        prices = (price for step in steps for price in (step.price, *(step.quote or _NO_PRICES)[:2]))
        return Tape(
            name,
            sorted({root for root, _ in keys}),
            fitting_ticks(prices),
            steps,
            table.row_count,
            sorted(table.skipped),
            sum(len(others) for key, others in self._steps.items() if class_of[key] != name),
            [note_on_lines(what, lines) for what, lines in self._noted.items()],
        )

    def _choose(self, names: list[str], wanted: str | None) -> str:
        name = wanted.upper().lstrip("^$") if wanted else names[0]
        if name not in names or (wanted is None and len(names) > 1):
            held = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
            raise Problem(
                f"{self.table.path} holds {held}, and a replay is of one class: choose with --class"
            )
        return name

    def _dated(self, steps: list[Step]) -> list[Step]:
        if steps[0].time_us >= FIRST_DATED_US or steps[-1].time_us < FIRST_DATED_US:
            return steps
        reason = "its time has no date, and other rows' have"
        self.table.skipped += [Skipped(step.line, reason) for step in steps if step.time_us < FIRST_DATED_US]
        return [step for step in steps if step.time_us >= FIRST_DATED_US]

    def _action(self, cells: dict[str, str], row: Row) -> Action:
        if not is_blank(cells["action"]):
            return _word(cells["action"], _ACTIONS, "event")
        has_quote = self._quotes is not None and not self._quotes.is_blank(row)
        if is_blank(cells["side"]) and is_blank(cells["price"]) and (has_quote or is_blank(cells["qty"])):
            return "quote"
        return "trade" if self._is_trades else "order"

    def _with_order(self, step: Step, cells: dict[str, str]) -> Step:
        numerals = self.table.numerals
        qty = numerals.count(cells["qty"], "qty")
        if not qty:
            raise BadRow("qty must be at least 1")
        price = (
            None if cells["price"].lower() in ("market", "mkt") else numerals.cents(cells["price"], "price")
        )
        if price == 0 and step.action == "order":
            raise BadRow("the price must be above zero; for a market order, leave it empty")
        side = None if is_blank(cells["side"]) else _word(cells["side"], _SIDES, "side")
        if side is None and (step.action == "order" or price is None):
            raise BadRow("it needs a side, buy or sell; only a trade's can be inferred, from its price")
        tif = _word(cells["tif"] or "day", _TIFS, "tif")
        capacity = _word(cells["capacity"] or "customer", _CAPACITIES, "capacity")
        return step._replace(side=side, qty=qty, price=price or 0, tif=tif, capacity=capacity)

    def _quote(self, step: Step, row: Row, is_named: bool) -> Prices | None:
        if self._quotes is None or self._quotes.is_blank(row):
            if step.action == "quote" and not is_named:
                raise BadRow("it has neither an order nor a quote")
            return _NO_PRICES if step.action in ("quote", "away") else None
        if step.action == "away":
            return self._quotes.read(row)
        try:
            return check_uncrossed(self._quotes.read(row))
        except BadRow:
            if step.action != "trade":
                raise
        # The trade happened, whatever was recorded beside it.
        self._noted["the quote beside a trade is locked, crossed or bad, so the last one stands"].append(
            step.line
        )
        return None


def _word(text: str, words: dict[str, _Word], what: str) -> _Word:
    word = words.get(text.lower()) or words.get(re.sub(r"[ -]", "_", text.lower()))
    if word is None:
        raise BadRow(f"{what} {quoted(text)} is not one of {', '.join(dict.fromkeys(words.values()))}")
    return word


def _infer_sides(steps: list[Step]) -> None:
    quotes: dict[str, Prices] = {}
    last_sales: dict[str, tuple[int, int]] = {}
    for index, step in enumerate(steps):
        if step.quote is not None and step.action != "away":
            quotes[step.series] = step.quote
        if step.action == "trade" and step.price:
            price, move = last_sales.get(step.series, (step.price, 0))
            move = step.price - price or move
            last_sales[step.series] = step.price, move
            if step.side is None:
                steps[index] = step._replace(side=infer_side(step.price, quotes.get(step.series), move))
