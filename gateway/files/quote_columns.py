"""Finds a row's bid and ask, and their sizes."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from msgspec import Struct

from gateway.files.cells import Ambiguous, BadRow, Memo, Row, cell, is_blank
from gateway.files.section import Section
from protocol.limits import MAX_QTY
from protocol.prices import Ticks, format_price, tick_size

MEANINGS = ["bid", "ask", "bid_size", "ask_size", "bid_ask"]

_SNAPSHOTS = ("{}eod", "{}1545", "{}")
"""DataShop's end-of-day rows hold two quotes. The later comes first."""
_OF_THE_OPTION = ("option{}", "opt{}")
"""Beside these, a plain bid is the underlying's."""
_OTHER_SPELLINGS = (
    "{}close",
    "close{}",
    "closing{}",
    "eod{}",
    "last{}",
    "quote{}",
    "{}usd",
)
_TIMES = re.compile(r"(?<=[0-9-])\s*[xX\u00d7*]\s*(?=[0-9-])")
"""Parts a price from its size, or the bid's size from the ask's: `1.05 x 20`."""
_EXCHANGE_CELLS = 5

Find = Callable[[str], int | None]


class Prices(Struct, frozen=True, gc=False):
    """In cents. 0 is no price, and its size is 0; a size is None where the file gives none."""

    bid: int
    ask: int
    bid_size: int | None
    ask_size: int | None


class _Quote(NamedTuple):
    """The columns of one quote, and their readers. A size that the file lacks always reads as None."""

    bid: int
    ask: int
    bid_size: int
    ask_size: int
    bids: Memo[str, int | None]
    asks: Memo[str, int | None]
    bid_sizes: Memo[str, int | None]
    ask_sizes: Memo[str, int | None]


class QuoteColumns:
    def __init__(self, section: Section, finders: Iterable[Find], has_size: bool) -> None:
        """Each finder gives the columns of one quote. With `has_size`, a `size` column is the quote's."""
        self._section = section
        self._exchanges = _find_exchanges(section)
        self._quotes = [quote for find in finders if (quote := self._bind(find, has_size))]
        self.width = max((max(quote[:4]) + 1 for quote in self._quotes), default=0)
        self._prices, self._sizes = (
            price_reader(section, None, "an exchange's price"),
            self._counts("size", 0),
        )

    def __bool__(self) -> bool:
        return bool(self._quotes)

    def is_cut_short(self, row: Row) -> bool:
        return max(self._quotes[0][:2]) >= len(row)

    def blank_sides(self, row: Row) -> tuple[bool, bool]:
        """Whether the bid, and the ask, is left empty rather than given as 0."""
        blanks = [(is_blank(cell(row, quote.bid)), is_blank(cell(row, quote.ask))) for quote in self._quotes]
        return next((pair for pair in blanks if not all(pair)), (True, True))

    def read(self, row: Row) -> Prices | None:
        """The prices as they stand, which may be crossed. None if both are blank."""
        if len(row) < self.width:
            row = row + [""] * self.width
        for bid_at, ask_at, bid_size_at, ask_size_at, bids, asks, bid_sizes, ask_sizes in self._quotes:
            bid, ask = bids[row[bid_at]], asks[row[ask_at]]
            if bid is None and ask is None:
                continue
            if self._exchanges is None:
                bid_size, ask_size = bid_sizes[row[bid_size_at]], ask_sizes[row[ask_size_at]]
            else:
                bid_size, ask_size = self._sizes_at(bid, ask, row, *self._exchanges)
            return Prices(bid or 0, ask or 0, bid_size if bid else 0, ask_size if ask else 0)
        return None

    def middle(self, row: Row) -> float:
        """In dollars, or 0."""
        with suppress(BadRow, Ambiguous):
            if prices := self.read(row):
                return (prices.bid + prices.ask) / 200
        return 0

    def _bind(self, find: Find, has_size: bool) -> _Quote | None:
        bid, ask = find("bid"), find("ask")
        if is_one_cell := bid is None and ask is None:
            bid = ask = find("bid_ask")
        if (
            bid is None
            or ask is None
            or (is_one_cell and not any(map(_TIMES.search, self._section.cells(bid))))
        ):
            return None
        sizes = []
        for side, (name, price) in enumerate((("bid_size", bid), ("ask_size", ask))):
            if self._exchanges is None and (column := find(name)) is not None:
                sizes.append((column, self._counts(name, 0)))
            elif not is_one_cell and any(map(_TIMES.search, self._section.cells(price))):
                sizes.append((price, self._counts(name, 1, needs_two=True)))
            elif has_size and (column := find("size")) is not None:
                sizes.append((column, self._counts(name, side)))
            else:
                sizes.append((price, Memo(lambda _: None)))
        bids = price_reader(self._section, bid, "bid")
        asks = price_reader(self._section, ask, "ask", part=-is_one_cell)
        return _Quote(bid, ask, sizes[0][0], sizes[1][0], bids, asks, sizes[0][1], sizes[1][1])

    def _counts(self, meaning: str, part: int, needs_two: bool = False) -> Memo[str, int | None]:
        def read(text: str) -> int | None:
            parts = _TIMES.split(text.strip(), maxsplit=1)
            if len(parts) == 1 and needs_two:
                return None
            return self._section.numerals.count(parts[min(part, len(parts) - 1)], meaning.replace("_", " "))

        return Memo(read)

    def _sizes_at(
        self, bid: int | None, ask: int | None, row: Row, first: list[int], others: int
    ) -> tuple[int | None, int | None]:
        """Of all the exchanges at the best prices. Each has id, bid size, bid, ask size and ask."""
        if first:
            row, others = [cell(row, column) for column in first] + row[others:], 0
        prices, sizes, bid_size, ask_size = self._prices, self._sizes, 0, 0
        for at in range(others, len(row) - _EXCHANGE_CELLS + 1, _EXCHANGE_CELLS):
            if prices[row[at + 2]] == bid:
                bid_size += sizes[row[at + 1]] or 0
            if prices[row[at + 4]] == ask:
                ask_size += sizes[row[at + 3]] or 0
        if bid_size > MAX_QTY or ask_size > MAX_QTY:
            bid_size, ask_size = min(bid_size, MAX_QTY), min(ask_size, MAX_QTY)
        return bid_size or None, ask_size or None


def find_quotes(section: Section, has_size: bool) -> QuoteColumns:
    """For rows of one series each."""

    def find(form: str, meaning: str) -> int | None:
        known = dict(section.used)
        names = section.names_of(meaning)
        may_be_plain = form not in _SNAPSHOTS and not (form in _OF_THE_OPTION and has("{}"))
        column = section.find(meaning, names=[*map(form.format, names), *names * may_be_plain])
        section.used |= known
        return column

    def has(form: str) -> bool:
        return bool(section.named(map(form.format, section.names_of("bid"))))

    forms = (
        list(filter(has, _OF_THE_OPTION))[:1]
        or list(filter(has, _SNAPSHOTS))
        or list(filter(has, _OTHER_SPELLINGS))[:1]
        or ["{}"]
    )
    return QuoteColumns(section, [partial(find, form) for form in forms], has_size)


def price_reader(
    section: Section, column: int | None, what: str, also_blank: tuple[str, ...] = (), part: int = 0
) -> Memo[str, int | None]:
    """From a cell, or that `part` of one like `1.05 x 20`, to cents. None for a blank."""
    scale, blanks = section.layout.price_scale, (*section.layout.no_price, *also_blank)
    if scale > 1 and not any(text.isdigit() and len(text) > 6 for text in section.cells(column)):
        scale = 1
    if scale > 1:
        section.notes.append(f"prices are divided by {scale:,}, as {section.layout.name} gives them")

    def read(text: str) -> int | None:
        text = _TIMES.split(text.strip(), maxsplit=1)[part]
        return None if text.lower() in blanks else section.numerals.cents(text, what, scale)

    return Memo(read)


def spot_reader(section: Section) -> Callable[[Row], float]:
    """The underlying's price in dollars, or 0."""
    choices = [[section.find("spot")], [section.find("spot_bid"), section.find("spot_ask")]]

    def read(row: Row) -> float:
        for columns in choices:
            with suppress(BadRow, Ambiguous):
                prices = [section.numerals.number(cell(row, column), "") for column in columns]
                if min(prices) > 0:
                    return float(sum(prices) / len(prices))
        return 0

    return read


def _find_exchanges(section: Section) -> tuple[list[int], int] | None:
    """In DataShop's trades: the first exchange's columns, if they are named, and where the others begin."""
    count = section.find("exchanges")
    if count is None:
        return None
    first = section.named(["exchange", "bidsize", "bid", "asksize", "asknumberofexchanges"])
    named = [column for column, name in enumerate(section.names) if name and not name.startswith("unnamed")]
    if len(first) < _EXCHANGE_CELLS or first == list(range(count + 1, named[-1] + 1)):
        return [], count + 1
    return first, named[-1] + 1


def check_uncrossed(prices: Prices) -> Prices:
    """Q9."""
    if 0 < prices.ask <= prices.bid:
        fault = "locked" if prices.ask == prices.bid else "crossed"
        raise BadRow(
            f"{fault}: the bid, {format_price(prices.bid)}, is not below the ask, {format_price(prices.ask)}"
        )
    return prices


def fitting_ticks(prices: Iterable[int]) -> Ticks:
    """The widest steps that all these prices are on."""
    distinct = set(prices)
    widest_first: tuple[Ticks, ...] = ("nickel", "penny", "penny_all")
    return next(ticks for ticks in widest_first if not any(p % tick_size(p, ticks) for p in distinct))
