"""Finds which series a row is about: by its symbol, or by root, expiry, strike and type."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Literal, TypeVar

from gateway import Problem
from gateway.files.cells import Ambiguous, BadRow, Memo, Row, cell, is_blank
from gateway.files.numerals import is_number
from gateway.files.section import Section
from gateway.files.strike_scale import Priced, choose_scale
from gateway.files.symbols import Named, read_symbol
from gateway.files.titles import Said
from protocol._text import quoted
from protocol.symbols import Symbol

MEANINGS = ["symbol", "root", "underlying", "expiry", "strike", "type"]

Kind = Literal["C", "P"]
_Value = TypeVar("_Value")
_Dollars = Callable[[Row], float]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("c", "call", "calls", "ce"), "C"),
    **dict.fromkeys(("p", "put", "puts", "pe"), "P"),
}
_YES, _NO = ("true", "t", "1", "1.0", "yes", "y"), ("false", "f", "0", "0.0", "no", "n")
_ANSWERS: dict[str, dict[str, Kind]] = {
    "iscall": {**dict.fromkeys(_YES, "C"), **dict.fromkeys(_NO, "P")},
    "isput": {**dict.fromkeys(_YES, "P"), **dict.fromkeys(_NO, "C")},
}
"""The words of a column whose name is a question."""
_TICKER = re.compile(r"[$^_.]?([A-Z][A-Z0-9]{0,15}(?:[-./ ][A-Z])?)(?:[. ]US)?(?: EQUITY| INDEX)?")
_OLD_CODE = re.compile(r"([A-Z0-9]{1,4})[. ][A-X][A-Z]", re.I)
"""Before 2010, a root and then a letter each for the month and the strike."""


class SeriesColumns:
    def __init__(self, section: Section, symbol: int | None, kind: Kind | None = None) -> None:
        """`kind` is given for one half of a row that has both a call and a put."""
        self._section, self._symbol = section, symbol
        self.scale = 1
        """What the strikes have been multiplied by."""
        self._underlying = section.find("underlying", _ticker)
        root = section.find("root", _is_root)
        if root is None and section.reading.root is None:
            root = self._underlying
            if root is None:
                root = section.find("root", _OLD_CODE.fullmatch, section.names_of("symbol"))
        expiry = section.find("expiry", section.dates.is_date)
        if expiry is None:
            alike = [name for name in section.names if "expir" in name]
            expiry = section.find("expiry", section.dates.is_date, alike)
        strike = section.find("strike", is_number)
        self.kind_column = None if kind else _find_kind(section)
        self._kinds = _ANSWERS.get(cell(section.names, self.kind_column), _KINDS)
        self.columns = symbol, root, expiry, strike, self.kind_column
        self.missing: list[str] = []
        self._root: str | None = None
        self._expiry: date | None = None
        self._kind = kind
        self._only: Named | None = None
        if symbol is None:
            self._fill_in()
        for flag, value, column in (
            ("root", section.reading.root, root),
            ("expiry", section.reading.expiry, expiry),
        ):
            if value and (symbol is not None or column is not None):
                section.notes.append(f"--{flag} is not used, because the file's columns give the {flag}")
        self._named: Memo[tuple[str, ...], Named] = Memo(self._name)

    def read(self, row: Row) -> Named:
        return self._named[tuple(cell(row, column) for column in self.columns)]

    def underlying(self, row: Row) -> str | None:
        """As a class's name, if the file gives it."""
        return _ticker(cell(row, self._underlying))

    @property
    def all_columns(self) -> list[int | None]:
        return [*self.columns, self._underlying]

    def read_cells(self, cells: tuple[str, ...]) -> tuple[Named, str | None]:
        """The series and the underlying, from a row's cells in `all_columns`."""
        *parts, underlying = map(str.strip, cells)
        return self._name(tuple(parts)), _ticker(underlying)

    def scale_by_symbols(self) -> int:
        """For the odd row that has no symbol."""
        for row in self._section.sample:
            with suppress(BadRow, Ambiguous):
                if (named := self._read_symbol(cell(row, self._symbol))) and named.parts.strike_mills:
                    strike = self._section.numerals.number(cell(row, self.columns[3]), "strike")
                    return max(1, round(strike * 1_000 / named.parts.strike_mills))
        return 1

    def priced(self, price_of: _Dollars, spot_of: _Dollars) -> Iterator[Priced]:
        for row in self._section.sample:
            _, root, expiry, strike, kind = (cell(row, column) for column in self.columns)
            with suppress(BadRow):
                number = float(self._section.numerals.number(strike, "strike"))
                is_put = (self._kind or self._kinds.get(kind.lower())) == "P"
                yield Priced((root, expiry), is_put, number, price_of(row), spot_of(row))

    def _fill_in(self) -> None:
        """What the columns lack comes from a flag, or else from a title or the file's name."""
        section, (_, root, expiry, strike, kind) = self._section, self.columns
        if strike is None and self._kind is None and (said := section.titles.series()):
            self._only = said.value
            section.notes.append(f"the series, {said.value.series}, is taken from {said.where}")
            return
        if root is None:
            self._root = self._take("root", _given_root(section.reading.root) or section.titles.root())
        if expiry is None and strike is not None:
            trusts_name = not section.named(section.names_of("tenor"))
            self._expiry = self._take("expiry", _given_expiry(section) or section.titles.expiry(trusts_name))
        if strike is None:
            self.missing += ["expiry"] * (expiry is None and not section.reading.expiry) + ["strike"]
        if kind is None and self._kind is None:
            self._kind = self._take("type", section.titles.kind())

    def _take(self, meaning: str, said: Said[_Value] | None) -> _Value | None:
        if said is None:
            self.missing.append(meaning)
            return None
        value = {"C": "call", "P": "put"}[str(said.value)] if meaning == "type" else said.value
        fix = f"; --{meaning} gives another" * (meaning != "type" and not said.where.startswith("--"))
        self._section.notes.append(f"the {meaning}, {value}, is taken from {said.where}{fix}")
        return said.value

    def _read_symbol(self, text: str) -> Named | None:
        return read_symbol(text, self._section.layout)

    def _name(self, cells: tuple[str, ...]) -> Named:
        symbol, root_text, expiry_text, strike_text, kind_text = cells
        if named := self._only or self._read_symbol(symbol):
            return named
        if self._symbol is not None and None in self.columns[1:4]:
            raise BadRow(f"{quoted(symbol)} is not an option symbol like XYZ270115C00050000")
        root = self._root or _root(root_text)
        if root is None:
            raise BadRow(f"root {quoted(root_text)} is not 1 to 6 letters or digits")
        kind = self._kind or self._kinds.get(kind_text.lower())
        if kind is None:
            raise BadRow(f"type {quoted(kind_text)} is not C, P, call or put")
        expiry = self._expiry or self._section.dates.day(expiry_text, "expiration")
        if expiry.year < 2000:
            raise BadRow(f"expiration {expiry} is before 2000, which a symbol cannot express")
        strike_mills = self._section.numerals.mills(strike_text, "strike", self.scale)
        if not strike_mills:
            raise BadRow("it has no strike")
        parts = Symbol(root, expiry, kind, strike_mills)
        return Named(str(parts), parts, "")


def settle_scale(
    section: Section, halves: Sequence[tuple[SeriesColumns, _Dollars]], spot_of: _Dollars
) -> None:
    """Check the strikes against the prices, for which each half has a reader. A symbol has its own strike."""
    given = section.reading.strike_scale
    if all(series.columns[0] is not None for series, _ in halves):
        scale = halves[0][0].scale_by_symbols()
        note = "--strike-scale is not used, because the file's symbols give the strikes" * bool(given)
    else:
        priced = [row for series, price_of in halves for row in series.priced(price_of, spot_of)]
        scale, note = choose_scale(priced, given, section.layout)
    section.notes += [note] * bool(note)
    for series, _ in halves:
        series.scale = scale


def find_symbol(section: Section) -> int | None:
    """By its name, or else any column of option symbols."""
    column = section.find("symbol", read_symbol)
    return section.use("symbol", next(iter(symbol_columns(section)), None)) if column is None else column


def symbol_columns(section: Section) -> list[int]:
    return [column for column in section.free() if any(map(read_symbol, section.cells(column)[:3]))]


def kind_in(section: Section, column: int) -> Kind | None:
    """The one kind of option that a column's symbols or words are of, if there is only one."""
    kinds = {
        named.parts.kind if (named := read_symbol(text)) else _KINDS.get(text.lower())
        for text in section.cells(column)
    } - {None}
    return kinds.pop() if len(kinds) == 1 else None


def class_name(root: str, roots: Collection[str]) -> str:
    """Where a file names no underlying: AAPL7 and SPXW belong with AAPL and SPX."""
    return root[:-1] if root[-1] in "0123456789W" and root[:-1] in roots else root


def _find_kind(section: Section) -> int | None:
    if (column := section.find("type", lambda text: text.lower() in _KINDS)) is not None:
        return column
    if (column := section.find("type", names=_ANSWERS)) is not None:
        return column
    for column in section.free():
        words = {text.lower() for text in section.cells(column)}
        # A column of nothing but C, or P, may be an exchange's code.
        if words and words <= _KINDS.keys() and words not in ({"c"}, {"p"}, {"ce"}, {"pe"}):
            return section.use("type", column)
    return None


def _ticker(text: str) -> str | None:
    match = None if is_blank(text) or read_symbol(text) else _TICKER.fullmatch(text.upper())
    return re.sub("[/ ]", ".", match[1]) if match else None


def _root(text: str) -> str | None:
    old = _OLD_CODE.fullmatch(text)
    root = re.sub("[-.]", "", _ticker(text) or (old[1] if old else text).upper())
    return root if re.fullmatch(r"[A-Z0-9]{1,6}", root) else None


def _is_root(text: str) -> bool:
    return _root(text) is not None


def _given_root(text: str | None) -> Said[str] | None:
    if text is not None and (root := _root(text.strip())):
        return Said(root, "--root")
    if text is not None:
        raise Problem(f"--root {quoted(text)} is not 1 to 6 letters or digits")
    return None


def _given_expiry(section: Section) -> Said[date] | None:
    text = section.reading.expiry
    try:
        return None if text is None else Said(section.dates.day(text, "--expiry"), "--expiry")
    except (BadRow, Ambiguous) as fault:
        raise Problem(str(fault)) from None
