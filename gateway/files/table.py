"""Finds the table in a file: its delimiter, its header among any title lines, and its sections and rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import filterfalse, takewhile
from pathlib import Path
from typing import NamedTuple

from gateway import Problem
from gateway.files import layouts
from gateway.files.cells import Ambiguous, BadRow, Reading, Row, Skipped
from gateway.files.dates import Dates
from gateway.files.formats import Source, open_source
from gateway.files.formats.workbook import NEW_SHEET
from gateway.files.layouts import plain_name
from gateway.files.lines import Lines, split
from gateway.files.numerals import Numerals, is_number
from gateway.files.section import Context, Missing, Section, given_columns
from gateway.files.symbols import read_symbol
from gateway.files.titles import SHEET, Titles, is_heading
from protocol._text import quoted

MAX_BYTES = 256 * 1024 * 1024

Progress = Callable[[float], None]
"""Called now and then with the part that is done, from 0 to 1."""
Take = Callable[[int, Row], None]
"""Reads a row, given its line's number. It raises `BadRow` to skip one."""
Bind = Callable[[Section], Take]
"""Finds a section's columns, or raises `Missing`."""

_DELIMITERS = ",;\t| "
_YEAR = re.compile(r"20[0-9]{2}")
_MOST_TITLE_LINES = 100
_MOST_HEADING_LINES = 6
_LONGEST_HEADER = 20_000
_LINES_SEARCHED = 20_000
_LINES_SAMPLED = 2_000
_MOST_ACCOUNTS = 20
_LIKE_A_TABLE = 4
"""The likeness of a header with two columns that can be used."""


@dataclass(slots=True)
class Table:
    """What reading a file showed."""

    path: Path
    row_count: int = 0
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was assumed."""
    account: list[str] = field(default_factory=list)
    """The format, layout and columns that were used."""
    header_line: int = 0

    def nothing_usable(self) -> Problem:
        if not self.skipped:
            return Problem(f"{self.path}: there are no rows under the header on line {self.header_line}")
        line, reason = min(self.skipped)
        return Problem(
            f"{self.path}: no row can be used; the first is line {line}: {reason}. It was read as "
            f"{self.account[0]}. If a column is the wrong one, give --column MEANING=NAME"
        )


def read_table(
    table: Table, reading: Reading, meanings: list[str], bind: Bind, progress: Progress | None = None
) -> None:
    """`meanings` are those that `--column` may name."""
    given = given_columns(reading, meanings)
    try:
        with open_source(table.path, MAX_BYTES, reading.encoding) as source:
            _Scan(table, source, reading, given, bind).read(progress)
    except Problem as problem:
        raise Problem(f"{table.path}: {problem}") from None


class _Failure(NamedTuple):
    likeness: tuple[int, int]
    """How like a header the line was."""
    message: str


class _Scan:
    """One pass over a file. Only a row that cannot be read is looked at as a possible heading or header."""

    _section: Section
    _take: Take

    def __init__(
        self, table: Table, source: Source, reading: Reading, given: dict[str, str], bind: Bind
    ) -> None:
        self._table, self._source, self._bind = table, source, bind
        self._reading, self._given = reading, given
        self._lines = Lines(source.blocks, source.first_line)
        self._head = self._lines.peek(_LINES_SEARCHED)
        self._known = layouts.known_names() | {plain_name(name) for name in given.values()}
        self._delimiters = _DELIMITERS if source.format == "text" else ","
        self._failures: list[_Failure] = []

    def read(self, progress: Progress | None) -> None:
        if not self._find_header():
            raise Problem(max(self._failures).message if self._failures else "the file is empty")
        table, count = self._table, 0
        table.header_line = self._section.line
        for line, row in self._lines.rows(self._delimiter):
            try:
                if len(row) > self._width and any(map(str.strip, row[self._width :])):
                    raise BadRow(f"it has {len(row)} cells, and the header has only {self._width}")
                self._take(line, row)
            except BadRow as bad:
                if not self._is_a_row(line, row):
                    continue
                table.skipped.append(Skipped(line, str(bad)))
            except Ambiguous as doubt:
                raise Problem(f"line {line}: {doubt}") from None
            count += 1
            if not count % 2_000 and progress:
                progress(self._source.done())
        table.row_count = count

    def _find_header(self) -> bool:
        """In the file, or in the next sheet of a workbook that has one."""
        while lines := self._lines.peek(_LINES_SEARCHED):
            sheet = lines[:1] + list(takewhile(lambda line: not _is_new_sheet(line), lines[1:]))
            places = [place for place, line in enumerate(sheet) if line.strip()][:_MOST_TITLE_LINES]
            self._failures, earlier = [], self._failures
            for place in places:
                if any(self._tries_header(sheet, place, delimiter) for delimiter in self._delimiters):
                    return True
            if self._source.format != "xlsx":
                return False
            if self._failures and (failure := max(self._failures)).likeness[0] >= _LIKE_A_TABLE:
                name = quoted(split(sheet[0], ",")[0].removeprefix(NEW_SHEET))
                self._table.notes.append(f"the sheet {name} is left out: {failure.message}")
            self._failures += earlier
            self._lines.skip(len(sheet))
        return False

    def _tries_header(self, lines: list[str], place: int, delimiter: str) -> bool:
        line, number = lines[place][:_LONGEST_HEADER], self._lines.number
        # Spaces part the columns only where nothing else does, or a title could pass for a header.
        if delimiter == " " and re.search(
            r"[,;\t|]", "".join(lines[place : place + 20]) + "," * (":" in line)
        ):
            return False
        cells = split(line.removeprefix("# "), delimiter)
        is_data = any(is_number(text.strip()) or read_symbol(text.strip()) for text in cells)
        likeness = self._likeness(cells), -place
        if is_data and likeness[0] < 2:
            # Only `--column bid=3` can read rows that have no header.
            cells, place, likeness = [""] * len(cells), place - 1, (0, -place)
        if len(cells) < 2:
            message = f"line {number + place} is not a table's: no comma, semicolon or tab parts its columns"
            self._failures += [_Failure((-1, -place), message)] * bool(line.strip())
            return False
        context = self._context(delimiter)
        for at, title in enumerate(lines[: max(0, place)]):
            _add_title(context.titles, number + at, split(title, delimiter))
        if heading := _heading_under(cells, split("".join(lines[place + 1 : place + 2]), delimiter)):
            _add_title(context.titles, number + place + 1, heading)
        sample = lines[place + 1 : place + 1 + (_LINES_SAMPLED if likeness[0] or self._given else 20)]
        section = Section(context, number + place, cells, self._sample(sample, delimiter, cells))
        if missing := self._adopt(section):
            likeness = likeness[0] + len(section.used) + any(cells), likeness[1]
            self._failures.append(_Failure(likeness, section.refusal(missing)))
            return False
        self._delimiter, self._shared = delimiter, context
        self._lines.skip(place + 1)
        return True

    def _context(self, delimiter: str) -> Context:
        cells = partial(self._distinct_cells, delimiter)
        numerals, dates = (
            Numerals(self._reading.decimal, delimiter, cells),
            Dates(self._reading.date_order, cells),
        )
        return Context(self._reading, self._given, numerals, dates, Titles(self._table.path, numerals, dates))

    def _distinct_cells(self, delimiter: str) -> set[str]:
        """Those of the first rows, which settle how the file spells numbers and dates."""
        lines = self._head[max(0, self._table.header_line - self._source.first_line) :]
        return {text.strip() for line in lines for text in split(line, delimiter)}

    def _sample(self, lines: list[str], delimiter: str, header: Row) -> list[Row]:
        """The rows of one section."""
        rows = (split(line, delimiter) for line in takewhile(lambda line: not _is_new_sheet(line), lines))
        rows = (row for row in rows if len(_filled(row)) > 1 and row != header)
        return list(takewhile(lambda row: not self._is_header(row), rows))

    def _adopt(self, section: Section) -> list[str]:
        """Read what follows by this section's columns. Returns what it lacks, if anything."""
        try:
            take = self._bind(section)
        except Missing as missing:
            return [*section.lacks_given(), *missing.args]
        except Ambiguous as doubt:
            raise Problem(f"line {section.line}: {doubt}") from None
        if lacking := section.lacks_given():
            return lacking
        self._section, self._take = section, take
        # DataShop's trades end in as many unnamed columns as there are exchanges.
        self._width = _LONGEST_HEADER if "exchanges" in section.used else len(section.header)
        table = self._table
        account = f"{self._source.format} in the {section.layout.name} layout, with {section.account()}"
        for said, new in ((table.account, [account]), (table.notes, section.notes)):
            said += [text for text in dict.fromkeys(new) if text not in said and len(said) < _MOST_ACCOUNTS]
        return []

    def _likeness(self, row: Row) -> int:
        return len({name for text in row if len(text) < 60 and (name := plain_name(text)) in self._known})

    def _is_header(self, row: Row) -> bool:
        """A row's own words can be names too, such as `limit` and `day`, but a row has a number."""
        return not any(text.strip()[:1].isdigit() for text in row) and self._likeness(row) >= 2

    def _is_a_row(self, line: int, row: Row) -> bool:
        """If it is not, it is dealt with: an empty line, a remark, or the start of another section."""
        filled = _filled(row)
        if not filled or filled == _filled(self._section.header):
            return False
        if row[0].startswith(NEW_SHEET):
            self._lines.put_back(row[0])
            self._find_header()
            return False
        if self._is_header(row):
            self._start_section(line, row)
            return False
        if not self._may_be_heading(row):
            return True
        headings, header = self._headings_ahead()
        text = " ".join(filled)
        if header is None and not is_heading(text) and not (len(filled) == 1 and _is_prose(text)):
            return True
        for at, cells in enumerate([_heading_under(self._section.header, row) or row, *headings]):
            _add_title(self._shared.titles, line + at, cells)
        self._lines.skip(len(headings) + (header is not None))
        if any(map(str.strip, self._lines.peek(_MOST_HEADING_LINES))):
            self._start_section(self._lines.number - 1, header or self._section.header)
        return False

    def _may_be_heading(self, row: Row) -> bool:
        """A row that was cut short is not one."""
        filled = _filled(row)
        # The comma of `January 15, 2027` may have made two cells of one.
        is_short = len(list(filterfalse(_YEAR.fullmatch, filled))) <= max(
            1, len(_filled(self._section.header)) // 2
        )
        return is_short and not any(read_symbol(text) for text in filled) and not _is_cut_row(filled)

    def _headings_ahead(self) -> tuple[list[Row], Row | None]:
        """The lines between this one and the next header, and that header, if one is near."""
        rows = [split(line, self._delimiter) for line in self._lines.peek(_MOST_HEADING_LINES)]
        for place, row in enumerate(rows):
            if self._is_header(row) or (any(row) and _filled(row) == _filled(self._section.header)):
                return rows[:place], row
            if not self._may_be_heading(row):
                break
        return [], None

    def _start_section(self, line: int, header: Row) -> None:
        sample = self._sample(self._lines.peek(_LINES_SAMPLED), self._delimiter, header)
        section = Section(self._shared, line, header, sample)
        if missing := self._adopt(section):
            self._take = partial(_refuse, f"its section cannot be read: {section.refusal(missing)}")


def _refuse(reason: str, *_: object) -> None:
    raise BadRow(reason)


def _filled(row: Row) -> Row:
    return [stripped for text in row if (stripped := text.strip())]


def _is_new_sheet(line: str) -> bool:
    return line.lstrip('"').startswith(NEW_SHEET)


def _is_cut_row(filled: Row) -> bool:
    """A heading has a year at most among its numbers."""
    return any(is_number(text) and not _YEAR.fullmatch(text) for text in filled)


def _is_prose(text: str) -> bool:
    return len(re.findall(r"\b[^\W\d]{2,} ", text)) >= 2


def _heading_under(header: Row, row: Row) -> Row:
    """The row's one cell, if it is a heading. In a column of expiries, a date is an expiry."""
    filled = [(name, text) for name, text in zip(header, row, strict=False) if text.strip()]
    if len(filled) != 1 or not is_heading(filled[0][1].strip()):
        return []
    return [*["expiry"] * ("expir" in filled[0][0].lower()), filled[0][1]]


def _add_title(titles: Titles, line: int, row: Row) -> None:
    if filled := _filled(row):
        titles.add(" ".join(filled), SHEET if row[0].startswith(NEW_SHEET) else f"line {line}")
