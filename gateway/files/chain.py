"""Reads an option chain: the latest quote of each series in a file."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gateway.files import cboe, halves, quote_columns, series_columns, time_columns
from gateway.files.cells import Ambiguous, BadRow, Reading, Row, Skipped, cell, is_blank, note_on_lines
from gateway.files.dates import NEW_YORK
from gateway.files.halves import Half, find_halves
from gateway.files.quote_columns import Prices, QuoteColumns, check_uncrossed, fitting_ticks, spot_reader
from gateway.files.section import Section
from gateway.files.series_columns import class_name, settle_scale
from gateway.files.symbols import Named
from gateway.files.table import Progress, Table, Take, read_table
from gateway.files.time_columns import DAY_US, FIRST_DATED_US, TimeColumns, day_of
from gateway.files.titles import CboeTitles
from protocol.commands import Autoquote
from protocol.prices import Ticks, format_price
from protocol.settings import SettingValue
from protocol.symbols import Symbol

_MEANINGS = [
    *series_columns.MEANINGS,
    *quote_columns.MEANINGS,
    *("size", "spot", "last_trade"),
    *time_columns.MEANINGS,
    *halves.MEANINGS,
]
_NO_TIME = -1
_NO_PRICES = Prices(0, 0, 0, 0)


class Listing(NamedTuple):
    """A series and its quote. Prices are cents: 0 is none, with size 0. A size not given is None."""

    symbol: str
    parts: Symbol
    bid: int
    ask: int
    bid_size: int | None
    ask_size: int | None
    line: int
    class_name: str

    def autoquote(self, size: int) -> Autoquote:
        """`size` stands in for one that the file does not give."""
        return Autoquote(
            self.symbol,
            format_price(self.bid) if self.bid else None,
            format_price(self.ask) if self.ask else None,
            (self.bid_size or size) if self.bid else 0,
            (self.ask_size or size) if self.ask else 0,
        )


@dataclass(frozen=True, slots=True)
class Chain:
    series: list[Listing]
    """In the file's order, each once. Never empty."""
    date: datetime.date | None = None
    """The day of the quotes, where the file gives it."""
    underlying_prices: dict[str, int] = field(default_factory=dict)
    """In cents, by class, where the file gives them."""
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What else the user should know of how the file was read."""
    account: list[str] = field(default_factory=list)
    """The format, layout and columns that were used."""

    @property
    def name(self) -> str:
        """The class's. A file may hold several underlyings: see `by_class`."""
        return self.series[0].class_name

    @property
    def underlying_price(self) -> int | None:
        return self.underlying_prices.get(self.name)

    @property
    def roots(self) -> list[str]:
        return sorted({listing.parts.root for listing in self.series})

    @property
    def ticks(self) -> Ticks:
        return fitting_ticks(price for listing in self.series for price in (listing.bid, listing.ask))

    @property
    def trading_date(self) -> datetime.date:
        """The file's date. Without one, today, or the first expiry if that has passed."""
        today = datetime.datetime.now(NEW_YORK).date()
        return self.date or min(today, *(listing.parts.expiry for listing in self.series))

    def settings(self) -> dict[str, SettingValue]:
        """The class's table in venue.toml."""
        return {"roots": self.roots, "ticks": self.ticks}

    def by_class(self) -> dict[str, "Chain"]:
        groups: dict[str, list[Listing]] = {}
        for listing in self.series:
            groups.setdefault(listing.class_name, []).append(listing)
        return {name: replace(self, series=series) for name, series in groups.items()}


def read_chain(path: Path, reading: Reading | None = None, progress: Progress | None = None) -> Chain:
    """Raises `Problem` if the file cannot be read or holds no series. Bad rows are in `Chain.skipped`."""
    reader = _Reader(Table(path))
    read_table(reader.table, reading or Reading(), _MEANINGS, reader.bind, progress)
    return reader.chain()


class _Columns(NamedTuple):
    section: Section
    halves: list[Half]
    clock: TimeColumns
    last_trade: int | None
    spot: Callable[[Row], float]


class _Found(NamedTuple):
    rank: tuple[int, int]
    """Its source and time. Of a series' rows, the highest stands, and the last of equals."""
    line: int
    named: Named
    prices: Prices | BadRow
    underlying: str | None


class _Reader:
    _columns: _Columns

    def __init__(self, table: Table) -> None:
        self.table = table
        self._found: dict[str, _Found] = {}
        self._latest_rows: dict[str | None, tuple[int, Row, _Columns]] = {}
        self._days: set[datetime.date] = set()
        self._last_trades: set[datetime.date] = set()
        self._repeats: list[int] = []
        self._untimed: list[int] = []

    def bind(self, section: Section) -> Take:
        found, spot = find_halves(section), spot_reader(section)
        settle_scale(section, [(half.series, half.quotes.middle) for half in found], spot)
        clock = TimeColumns(section, "quote")
        self._columns = _Columns(section, found, clock, section.find("last_trade"), spot)
        return partial(self._take, self._columns)

    def _take(self, columns: _Columns, line: int, row: Row) -> None:
        series, faults = [], []
        for half in columns.halves:
            try:
                series.append((half.series.read(row), half))
            except BadRow as bad:
                faults.append((bad, half))
        if not series:
            raise faults[0][0]
        # A strike may have only a call or only a put.
        self.table.skipped += [
            Skipped(line, str(bad)) for bad, half in faults if not _is_empty(half.quotes, row)
        ]
        when = self._time_of(columns, line, row)
        for named, (names, quotes) in series:
            underlying = names.underlying(row)
            source = {"": 2, cboe.CBOE_ITSELF: 1}.get(named.exchange, 0)
            found = _Found((source, when), line, named, _prices(quotes, row), underlying)
            self._keep(found, is_cboe_table=_is_cboe_table(columns.section))
            if when >= self._latest_rows.get(underlying, (_NO_TIME,))[0]:
                self._latest_rows[underlying] = when, row, columns

    def chain(self) -> Chain:
        table, section = self.table, self._columns.section
        titles = section.titles.cboe() if _is_cboe_table(section) else CboeTitles()
        roots = {found.named.parts.root for found in self._found.values()}
        only_class = _is_cboe_table(section) and (titles.ticker or min(sorted(roots), key=len, default=""))
        given = {f.named.parts.root: f.underlying for f in reversed(self._found.values()) if f.underlying}
        class_of = {root: only_class or given.get(root) or class_name(root, roots) for root in roots}
        series = []
        for _, line, named, prices, _ in self._found.values():
            root = named.parts.root
            if isinstance(prices, BadRow):
                table.skipped.append(Skipped(line, f"{named.series}: {prices}"))
            else:
                quote = prices.bid, prices.ask, prices.bid_size, prices.ask_size
                series.append(Listing(named.series, named.parts, *quote, line, class_of[root]))
        if not series:
            raise table.nothing_usable()
        spots = {
            underlying or series[0].class_name: round(price * 100)
            for underlying, (_, row, columns) in self._latest_rows.items()
            if (price := titles.price or columns.spot(row))
        }
        day = titles.day or self._day(series)
        notes = table.notes + self._notes(series)
        return Chain(series, day, spots, sorted(dict.fromkeys(table.skipped)), notes, table.account)

    def _day(self, series: list[Listing]) -> datetime.date | None:
        """Where a file dates nothing but the last trades, the latest of them is the best guide."""
        if days := self._days or self._last_trades:
            return max(days)
        said = self._columns.section.titles.day(min(listing.parts.expiry for listing in series))
        if said is not None:
            self.table.notes.append(f"the date of the quotes, {said.value}, is taken from {said.where}")
        return said.value if said else None

    def _keep(self, new: _Found, is_cboe_table: bool) -> None:
        """A bad quote waits its turn in a Cboe table: it matters only if it is the one that would stand."""
        symbol = new.named.series
        old = self._found.get(symbol)
        if isinstance(new.prices, BadRow) and not is_cboe_table:
            self.table.skipped.append(Skipped(new.line, f"{symbol}: {new.prices}"))
        elif old is None or new.rank > old.rank:
            self._found[symbol] = new
        elif new.rank == old.rank and not new.named.exchange:
            good, other = (old, new) if isinstance(new.prices, BadRow) else (new, old)
            self._found[symbol] = good
            if isinstance(other.prices, BadRow):
                self.table.skipped.append(Skipped(other.line, f"{symbol}: {other.prices}"))
            elif new.prices != old.prices and _is_untimed(new.rank[1]):
                self._repeats.append(new.line)

    def _time_of(self, columns: _Columns, line: int, row: Row) -> int:
        if not is_blank(traded := cell(row, columns.last_trade)):
            with suppress(BadRow, Ambiguous):
                self._last_trades.add(columns.section.dates.moment(traded, "the last trade").date())
        try:
            when = columns.clock.of(row)
        except BadRow:
            self._untimed.append(line)
            return _NO_TIME
        if when is not None and when >= FIRST_DATED_US:
            self._days.add(day_of(when))
        return _NO_TIME if when is None else when

    def _notes(self, series: list[Listing]) -> list[str]:
        sizeless = [s.line for s in series if (s.bid and s.bid_size == 0) or (s.ask and s.ask_size == 0)]
        too_dear = [s.line for s in series if s.parts.kind == "P" and s.bid * 10 > s.parts.strike_mills]
        cases = {
            "a put is bid above its strike: check that prices and strikes are both in dollars": too_dear,
            "a price has size 0, which is taken as no size given": sizeless,
            "a series comes again with another quote, and the last stands": self._repeats,
            "the quote's time cannot be read, so the row counts as having none": self._untimed,
        }
        notes = [note_on_lines(what, lines) for what, lines in cases.items() if lines]
        days = f"the file has {len(self._days):,} days, and each series gets its latest quote"
        return notes + [days] * (len(self._days) > 1)


def _is_cboe_table(section: Section) -> bool:
    return "calls" in section.names and "puts" in section.names


def _is_untimed(when: int) -> bool:
    """Two quotes of one instant are usual in a tape. Two of one day may be of different series."""
    return when == _NO_TIME or not when % DAY_US


def _is_empty(quotes: QuoteColumns, row: Row) -> bool:
    return not quotes.is_cut_short(row) and all(quotes.blank_sides(row))


def _prices(quotes: QuoteColumns, row: Row) -> Prices | BadRow:
    if quotes.is_cut_short(row):
        return BadRow("the row stops before its bid and ask")
    try:
        return check_uncrossed(quotes.read(row) or _NO_PRICES)
    except BadRow as bad:
        return bad
