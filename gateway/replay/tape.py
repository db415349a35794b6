"""What is to be replayed. Each row is packed into 50 bytes, so that a million take little memory."""

import struct
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from msgspec import Struct

from gateway.files.cells import Skipped
from gateway.files.time_columns import DAY_US, FIRST_DATED_US, day_of
from gateway.sim import grid
from protocol.commands import Capacity, Side, TimeInForce
from protocol.prices import Ticks

Action = Literal["quote", "refresh", "away", "order", "trade", "cancel"]

ROW = struct.Struct(">QQIIH6I")
"""Time, sequence, line, series, form, qty, price and quote. Rows sort as bytes into their order of play."""

MADE_UP_QUOTES = (
    "the file has no quotes, so one is made up for each trade: a buy's price is the ask and a sell's the "
    "bid, with the other side one step away and the size from --size. The results reflect this rule, not the "
    "real market"
)


class Form(NamedTuple):
    """The words of a row, which few rows differ in."""

    action: Action
    side: Side | None = None
    tif: TimeInForce = "day"
    capacity: Capacity = "customer"
    has_quote: bool = False
    keeps: tuple[bool, bool] = (False, False)
    """Whether a refresh leaves the bid, and the ask, at its price."""


class Step(Struct, gc=False):
    """One row. Its quote, if it has one, is sent before its order. Prices are cents, and 0 is none."""

    time_us: int
    line: int
    series: str
    form: Form
    side: Side | None
    qty: int
    price: int
    """An order's limit, or the price of a trade."""
    has_quote: bool
    bid: int
    ask: int
    bid_size: int
    ask_size: int
    """A size is 0 where the file gives none."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Tape:
    name: str
    roots: list[str]
    ticks: Ticks
    packed: list[bytes]
    """In time order, and never empty."""
    series: list[str]
    forms: list[Form]
    """The packed rows give a series and a form by their places here."""
    series_count: int
    order_ids: dict[int, str]
    """By line."""
    days_us: list[int]
    """The midnight of each day."""
    hours_us: tuple[int, int]
    """The earliest and latest time of day."""
    shift_us: int
    """Puts times that came with no date on the day of the file's name."""
    has_made_up_quotes: bool
    rows: int
    skipped: list[Skipped]
    other_classes: int
    """Rows left out because they belong to another underlying."""
    notes: list[str]
    account: list[str]

    @property
    def dates(self) -> list[date]:
        """Empty if the file has only times."""
        return [day_of(day) for day in self.days_us if day >= FIRST_DATED_US]

    def steps(self) -> Iterator[Step]:
        """A trade that has no side is given one, and one in a file with no quotes is given a quote."""
        series, forms, shift_us, makes_up = self.series, self.forms, self.shift_us, self.has_made_up_quotes
        bids, asks, sales, moves = ([0] * len(series) for _ in range(4))
        for time_us, _, line, at, form_at, qty, price, bid, ask, bid_size, ask_size in map(
            ROW.unpack, self.packed
        ):
            action, side, _, _, has_quote, _ = form = forms[form_at]
            if has_quote and action != "away":
                bids[at], asks[at] = bid, ask
            if price and action == "trade":
                if price != sales[at]:
                    moves[at], sales[at] = sales[at] and price - sales[at], price
                side = side or infer_side(price, bids[at], asks[at], moves[at])
                if makes_up:
                    has_quote, (bid, ask) = True, made_up_quote(price, side, self.ticks)
            yield Step(
                time_us + shift_us,
                line,
                series[at],
                form,
                side,
                qty,
                price,
                has_quote,
                bid,
                ask,
                bid_size,
                ask_size,
            )


def time_of(row: bytes) -> int:
    return int.from_bytes(row[:8])


def days_of(rows: list[bytes]) -> list[tuple[int, int]]:
    """The first and last time of each day of some sorted rows."""
    days, start = [], 0
    while start < len(rows):
        first_us = time_of(rows[start])
        start = bisect_left(rows, first_us - first_us % DAY_US + DAY_US, start, key=time_of)
        days.append((first_us, time_of(rows[start - 1])))
    return days


def infer_side(price: int, bid: int, ask: int, last_move: int) -> Side:
    """Lee and Ready's rule: a buy above the quote's middle, a sell below, else as the last price move."""
    lean = 2 * price - bid - ask if ask else -(price <= bid)
    return "sell" if (lean or last_move) < 0 else "buy"


def made_up_quote(price: int, side: Side, ticks: Ticks) -> tuple[int, int]:
    """The narrowest at which the trade would have happened as it did."""
    return (grid.below(price, ticks), price) if side == "buy" else (price, grid.above(price, ticks))
