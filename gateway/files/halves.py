"""Finds the series on each row of a chain: one, or a call and a put side by side."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from gateway.files import quote_columns
from gateway.files.cells import Ambiguous, BadRow, cell
from gateway.files.quote_columns import QuoteColumns, find_quotes
from gateway.files.section import Missing, Section
from gateway.files.series_columns import Kind, SeriesColumns, find_symbol, kind_in, symbol_columns
from gateway.files.symbols import read_symbol

_WORDS: dict[Kind, str] = {"C": "call", "P": "put"}
MEANINGS = [
    f"{word}_{name}" for word in _WORDS.values() for name in ("symbol", *quote_columns.MEANINGS, "size")
]

_REPEATED = ("{}", "{}1", "{}2", "{}x", "{}y")
"""pandas and spreadsheets tell a repeated name from the first."""


class Half(NamedTuple):
    series: SeriesColumns
    quotes: QuoteColumns


def find_halves(section: Section) -> list[Half]:
    halves = _side_by_side(section, partial(_labelled, section))
    if not halves and not section.is_given("bid") and (puts_first := _puts_come_first(section)) is not None:
        halves = _side_by_side(section, partial(_repeated, section, puts_first))
    if not halves:
        halves = [Half(SeriesColumns(section, find_symbol(section)), find_quotes(section, has_size=True))]
    missing = [meaning for half in halves for meaning in half.series.missing]
    missing += [name for name in ("bid", "ask") if not halves[0].quotes and name not in section.used]
    if missing or not halves[0].quotes:
        raise Missing(*missing or ["bid", "ask"])
    return halves


def _side_by_side(section: Section, find: Callable[[Kind, str], int | None]) -> list[Half]:
    halves = []
    for kind, word in _WORDS.items():
        if quotes := QuoteColumns(section, [partial(find, kind)], has_size=True):
            symbol = _labelled(section, kind, "symbol", read_symbol)
            if symbol is None:
                own = [column for column in symbol_columns(section) if kind_in(section, column) == kind]
                symbol = section.use(f"{word}_symbol", next(iter(own), None))
            halves.append(Half(SeriesColumns(section, symbol, kind), quotes))
        elif len(lacking := {f"{word}_bid", f"{word}_ask"} - section.used.keys()) == 1:
            raise Missing(*lacking)
    return halves


def _labelled(
    section: Section, kind: Kind, meaning: str, holds: Callable[[str], object] | None = None
) -> int | None:
    """Such as `Call Bid`, `C_BID` or `bid_call`."""
    word = _WORDS[kind]
    forms = (word + "{}", word + "s{}", word[0] + "{}", "{}" + word, "{}" + word + "s", "{}" + word[0])
    names = [form.format(name) for name in section.names_of(meaning) for form in forms]
    return section.find(f"{word}_{meaning}", holds, [*section.names_of(f"{word}_{meaning}"), *names])


def _twice(section: Section, meaning: str) -> list[int]:
    for name in section.names_of(meaning):
        if len(columns := sorted(section.named(form.format(name) for form in _REPEATED))) == 2:
            return columns
    return []


def _repeated(section: Section, puts_first: bool, kind: Kind, meaning: str) -> int | None:
    columns = _twice(section, meaning)
    return section.use(f"{_WORDS[kind]}_{meaning}", columns[(kind == "C") == puts_first]) if columns else None


def _puts_come_first(section: Section) -> bool | None:
    """Where the bid and ask come twice. None if they do not, or if a row is of one series nonetheless."""
    if not (_twice(section, "bid") and _twice(section, "ask")):
        return None
    for columns in (section.named(["calls", "puts"]), symbol_columns(section), _twice(section, "type")):
        kinds = [kind_in(section, column) for column in sorted(columns)]
        if kinds in (["C", "P"], ["P", "C"]):
            return kinds[0] == "P"
    if symbol_columns(section) or any(section.cells(column) for column in _typed(section)):
        return None
    by_prices, by_title = _first_rises(section), section.titles.puts_come_first()
    puts_first = bool(by_title if by_prices is None else by_prices)
    why = "as is usual" if by_title is None else "as the title says"
    side = "right" if puts_first else "left"
    section.notes.append(
        f"calls are taken to be on the {side}, {why if by_prices is None else 'as their prices show'}"
    )
    return puts_first


def _typed(section: Section) -> list[int]:
    columns = section.named(section.names_of("type"))
    return [c for c in columns if {text.lower() for text in section.cells(c)} & {"c", "p", "call", "put"}]


def _first_rises(section: Section) -> bool | None:
    """Against a call, a put gains as the strike rises."""
    columns, ladder = [section.find("strike"), *_twice(section, "ask")], []
    for row in section.sample:
        with suppress(BadRow, Ambiguous):
            strike, first, second = (section.numerals.number(cell(row, column), "") for column in columns)
            ladder.append((strike, first - second))
    moves = [(high[0] - low[0]) * (high[1] - low[1]) for low, high in pairwise(ladder)]
    lean = sum((move > 0) - (move < 0) for move in moves)
    return lean > 0 if lean else None
