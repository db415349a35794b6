"""Reads a file of trades, or of timed orders and quotes, into a `Tape`."""

from array import array
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from operator import itemgetter
from pathlib import Path

from gateway import Problem
from gateway.files.cells import BadRow, Memo, Reading, Row, Skipped, is_blank, note_on_lines
from gateway.files.quote_columns import Prices, check_uncrossed, fitting_ticks
from gateway.files.section import Section
from gateway.files.series_columns import class_name
from gateway.files.table import Progress, Table, Take, read_table
from gateway.files.time_columns import DAY_US, FIRST_DATED_US, UNDATED, midnight_us
from gateway.files.titles import Titles
from gateway.replay.tape import MADE_UP_QUOTES, ROW, Action, Form, Tape, days_of, time_of
from gateway.replay.tape_columns import MEANINGS, TapeColumns, Terms, is_cancelled, sequence_number
from protocol.symbols import parse_symbol

_NO_PRICES = Prices(0, 0, 0, 0)
_NO_TERMS = Terms(None, "day", "customer")
_KEEPS_NEITHER = (False, False)
_CANCELLED = "a trade that is marked as cancelled is replayed like any other"
_BAD_QUOTE = "the quote beside a trade is locked, crossed or bad, so the last one stands"
_NOT_YET_QUOTED = "a trade comes before any quote in its series, so it cannot execute automatically"
_NO_QUOTES = "the file has no quotes, so the crowd shows no price for an order to execute at"
_LIKE_UTC = (
    "the times run into New York's evening. If they are in UTC and do not say so, name their column time_utc"
)
_OPEN_IN_UTC_US, _AFTER_HOURS_US = DAY_US * 27 // 48, DAY_US * 17 // 24
"""13:30 and 17:00."""


def read_tape(
    path: Path, reading: Reading | None = None, name: str | None = None, progress: Progress | None = None
) -> Tape:
    """`name` chooses the class where the file holds several underlyings."""
    reader = _Reader(Table(path))
    read_table(reader.table, reading or Reading(), MEANINGS, reader.bind, progress)
    return reader.tape(name)


@dataclass(slots=True)
class _Group:
    """The rows of one root and underlying."""

    rows: list[bytes] = field(default_factory=list)
    series: set[str] = field(default_factory=set)
    quoted: set[int] = field(default_factory=set)
    traded: set[int] = field(default_factory=set)
    """The prices in its quotes, and in its orders and trades."""


class _Reader:
    _titles: Titles

    def __init__(self, table: Table) -> None:
        self.table = table
        self._groups: defaultdict[tuple[str, str | None], _Group] = defaultdict(_Group)
        self._series: dict[str, int] = {}
        self._forms: Memo[tuple[Action, Terms, bool, tuple[bool, bool]], int] = Memo(
            lambda _: len(self._forms)
        )
        self._order_ids: dict[int, str] = {}
        self._noted: defaultdict[str, array[int]] = defaultdict(lambda: array("I"))

    def bind(self, section: Section) -> Take:
        """`take` runs a million times, so all that it needs is looked up here, and each cell is read once."""
        columns, self._titles = TapeColumns(section), section.titles
        width, forms, pack, time_us_of = len(section.header), self._forms, ROW.pack, columns.clock.time_us
        prices, counts, read_quote = columns.prices, columns.counts, columns.quotes.read
        actions, terms, cancelled = Memo(columns.action), Memo(columns.terms), Memo(is_cancelled)
        places = Memo[tuple[str, ...], tuple[int, _Group]](lambda cells: self._place(columns, cells))
        series_cells = _picker(*columns.series.all_columns)
        terms_cells = _picker(columns.event, columns.side, columns.tif, columns.capacity)
        cells = _picker(
            *(columns.clock.column, columns.clock.date_column, columns.sequence),
            *(columns.event, columns.side, columns.qty, columns.price, columns.id, columns.cancelled),
        )
        usual: Action = "trade" if columns.holds_trades else "order"

        def take(line: int, row: Row) -> None:
            row += [""] * (width - len(row)) + [""] if len(row) < width else ("",)
            series, group = places[series_cells(row)]
            time, day, sequence, event, side, qty_text, price_text, order_id, cancel = cells(row)
            named, time_us, fault = actions[event], time_us_of(time, day), None
            try:
                quote = read_quote(row)
                if quote and 0 < quote.ask <= quote.bid and named != "away":
                    check_uncrossed(quote)
            except BadRow as bad:
                quote, fault = None, bad
            action, qty, price, keeps = named or usual, counts[qty_text], prices[price_text], _KEEPS_NEITHER
            if not (named or price) and _is_quote(side, price_text, qty, has_quote=bool(quote or fault)):
                action = "quote"
            if action == "trade" or action == "order":
                words = terms[terms_cells(row)]
                if not (qty and price and (words.side or action == "trade")):
                    _check_order(action, words.side, qty, price)
            else:
                words, price, quote = _NO_TERMS, 0, _lone_quote(action, quote, qty, bool(named or fault))
                qty, keeps = 0, columns.quotes.blank_sides(row) if action == "refresh" else keeps
            if (
                fault
                or cancelled[cancel]
                or time_us < 0
                or (action != "trade" and (order_id or action == "cancel"))
            ):
                self._take_note(line, action, time_us, fault, cancelled[cancel], order_id.strip())
            form = forms[action, words, quote is not None, keeps]
            quote, price = quote or _NO_PRICES, price or 0
            group.traded.add(price)
            group.quoted.add(quote.bid)
            group.quoted.add(quote.ask)
            number = (
                int(sequence)
                if sequence.isdecimal() and len(sequence) < 19
                else sequence and sequence_number(sequence)
            )
            sized = quote.bid, quote.ask, quote.bid_size or 0, quote.ask_size or 0
            group.rows.append(pack(time_us, number or 0, line, series, form, qty, price, *sized))

        return take

    def _place(self, columns: TapeColumns, cells: tuple[str, ...]) -> tuple[int, _Group]:
        named, underlying = columns.series.read_cells(cells)
        group = self._groups[named.parts.root, underlying]
        group.series.add(named.series)
        return self._series.setdefault(named.series, len(self._series)), group

    def _take_note(
        self, line: int, action: Action, time_us: int, fault: BadRow | None, is_cancelled: bool, order_id: str
    ) -> None:
        """What few rows have."""
        if time_us < 0:
            raise BadRow("its time is before 1970")
        if action == "cancel" and not order_id:
            raise BadRow("a cancel needs the order's id")
        if fault and action != "trade":
            raise fault
        if fault:
            # The trade happened, whatever was recorded beside it.
            self._noted[_BAD_QUOTE].append(line)
        if is_cancelled:
            self._noted[_CANCELLED].append(line)
        if order_id and action in ("order", "cancel"):
            self._order_ids[line] = order_id

    def tape(self, wanted: str | None) -> Tape:
        table, groups = self.table, {key: group for key, group in self._groups.items() if group.rows}
        if not groups:
            raise table.nothing_usable()
        all_roots = {root for root, _ in groups}
        class_of = {key: key[1] or class_name(key[0], all_roots) for key in groups}
        name = self._choose(sorted(set(class_of.values())), wanted)
        chosen = [group for key, group in groups.items() if class_of[key] == name]
        rows = self._dated(sorted(chain.from_iterable(group.rows for group in chosen)))
        series, days = set[str]().union(*(group.series for group in chosen)), days_of(rows)
        forms = [Form(action, *words, has_quote, keeps) for action, words, has_quote, keeps in self._forms]
        has_quotes = any(group.quoted != {0} for group in chosen)
        makes_up = not has_quotes and any(form.action == "trade" for form in forms)
        shift_us = (
            self._shift_us(min(parse_symbol(one).expiry for one in series))
            if days[0][0] < FIRST_DATED_US
            else 0
        )
        notes = [] if has_quotes else [MADE_UP_QUOTES if makes_up else _NO_QUOTES]
        if has_quotes and (early := _unquoted_trades(rows, forms)):
            notes.append(note_on_lines(_NOT_YET_QUOTED, early))
        hours_us = min(first % DAY_US for first, _ in days), max(last % DAY_US for _, last in days)
        if days[0][0] >= FIRST_DATED_US and hours_us[0] >= _OPEN_IN_UTC_US and hours_us[1] > _AFTER_HOURS_US:
            notes.append(_LIKE_UTC)
        return Tape(
            name=name,
            roots=sorted({root for root, underlying in groups if class_of[root, underlying] == name}),
            ticks=fitting_ticks(price for group in chosen for price in group.quoted | group.traded),
            packed=rows,
            series=list(self._series),
            forms=forms,
            series_count=len({row[20:24] for row in rows}) if table.skipped else len(series),
            order_ids=self._order_ids,
            days_us=[first - first % DAY_US + shift_us for first, _ in days],
            hours_us=hours_us,
            shift_us=shift_us,
            has_made_up_quotes=makes_up,
            rows=table.row_count,
            skipped=sorted(table.skipped),
            other_classes=sum(len(group.rows) for key, group in groups.items() if class_of[key] != name),
            notes=notes + table.notes + [note_on_lines(what, lines) for what, lines in self._noted.items()],
            account=table.account,
        )

    def _choose(self, names: list[str], wanted: str | None) -> str:
        name = wanted.upper().lstrip("^$") if wanted else names[0]
        if name not in names or (wanted is None and len(names) > 1):
            held = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
            raise Problem(
                f"{self.table.path} holds {held}, and a replay is of one class: choose with --class"
            )
        return name

    def _dated(self, rows: list[bytes]) -> list[bytes]:
        undated = bisect_left(rows, FIRST_DATED_US, key=time_of)
        if undated < len(rows):
            reason = "its time has no date, and other rows' have"
            self.table.skipped += [Skipped(ROW.unpack(row)[2], reason) for row in rows[:undated]]
            del rows[:undated]
        return rows

    def _shift_us(self, first_expiry: date) -> int:
        if (said := self._titles.day(first_expiry)) is None:
            return 0
        self.table.notes.append(f"the date, {said.value}, is taken from {said.where}")
        return midnight_us(said.value) - midnight_us(UNDATED)


def _unquoted_trades(rows: list[bytes], forms: list[Form]) -> list[int]:
    """The lines of those that come before their series' first quote."""
    lines, quoted = list[int](), set[int]()
    if any(form.action == "trade" and not form.has_quote for form in forms):
        for _, _, line, series, at, *_ in map(ROW.unpack, rows):
            if forms[at].has_quote and forms[at].action != "away":
                quoted.add(series)
            elif forms[at].action == "trade" and series not in quoted:
                lines.append(line)
    return lines


def _picker(*columns: int | None) -> "itemgetter[tuple[int, ...]]":
    """A column that the file lacks is the blank cell which `take` puts at the end of each row."""
    return itemgetter(*(-1 if column is None else column for column in columns))


def _is_quote(side: str, price: str, qty: int | None, has_quote: bool) -> bool:
    """Of a row that names no event."""
    return is_blank(side.strip()) and is_blank(price.strip()) and (has_quote or qty is None)


def _check_order(action: Action, side: str | None, qty: int | None, price: int | None) -> None:
    if not qty:
        raise BadRow("qty must be at least 1")
    if price == 0 and action == "order":
        raise BadRow("the price must be above zero; for a market order, leave it empty")
    if side is None and (action == "order" or not price):
        raise BadRow("it needs a side, buy or sell; only a trade's can be inferred, from its price")


def _lone_quote(action: Action, quote: Prices | None, size: int | None, is_meant: bool) -> Prices | None:
    """That of a row with no order. Its qty serves for a size that it lacks."""
    if quote is not None:
        return Prices(quote.bid, quote.ask, quote.bid_size or size, quote.ask_size or size)
    if not is_meant:
        raise BadRow("it has neither an order nor a quote")
    return _NO_PRICES if action in ("quote", "away") else None
