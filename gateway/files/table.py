"""Finds the table in a text file: its delimiter, its header among any title lines, and its rows."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from gateway import Problem
from gateway.files.cells import Ambiguous, BadRow, Reading, Skipped
from gateway.files.dates import Dates
from gateway.files.numerals import Numerals

MAX_BYTES = 256 * 1024 * 1024

Row = list[str]
Progress = Callable[[float], None]
"""Called now and then with the part that is done, from 0 to 1."""

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 100
_MOST_LINES_IN_A_CELL = 20
_LONGEST_HEADER = 20_000
_ROWS_SEARCHED = 20_000


class Header:
    """Column names, without letter case, spaces or punctuation: `Bid Size` is `bidsize`."""

    def __init__(self, cells: Sequence[str]) -> None:
        self.names = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]

    def find(self, names: str) -> int | None:
        """The column with the first of these names that the file has."""
        return next((self.names.index(name) for name in names.split() if name in self.names), None)

    def has(self, names: str) -> bool:
        return self.find(names) is not None


class Table:
    def __init__(
        self, path: Path, text: str, is_header: Callable[[Header], bool], needs: str, reading: Reading
    ) -> None:
        """`needs` describes the columns for which `is_header` looks."""
        self.path, self._text = path, text
        self.skipped: list[Skipped] = []
        self.row_count = 0
        self._header_line, self._start, self._delimiter, self._header_cells = self._find(is_header, needs)
        self.header = Header(self._header_cells)
        # DataShop's trades end in as many unnamed columns as there are exchanges.
        self._is_ragged = self.header.has("numberofexchanges")
        self.numerals = Numerals(reading.decimal, self._delimiter, self._distinct_cells)
        self.dates = Dates(reading.date_order, self._distinct_cells)

    def titles(self) -> list[Row]:
        """The lines above the header."""
        lines = self._text[: self._start].split("\n")[: self._header_line - 1]
        return [cells for line in lines if any(cells := _split(line, self._delimiter))]

    def read(self, take: Callable[[int, Row], None], progress: Progress | None = None) -> None:
        """Call `take` with each row's line number and cells. It raises `BadRow` to skip one."""
        width = len(self._header_cells)
        for line, position, cells in self._rows():
            self.row_count += 1
            if progress and not self.row_count % 2_000:
                progress(position / len(self._text))
            try:
                if not self._is_ragged and any(cells[width:]):
                    raise BadRow(f"it has {len(cells)} cells, and the header has only {width}")
                take(line, cells)
            except BadRow as bad:
                self.skipped.append(Skipped(line, str(bad)))
            except Ambiguous as doubt:
                raise Problem(f"{self.path}: line {line}: {doubt}") from None

    def nothing_usable(self) -> Problem:
        if not self.skipped:
            return Problem(f"{self.path}: there are no rows under the header on line {self._header_line}")
        line, reason = min(self.skipped)
        return Problem(f"{self.path}: no row can be used; the first is line {line}: {reason}")

    def _find(self, is_header: Callable[[Header], bool], needs: str) -> tuple[int, int, str, Row]:
        lines = ((number, end, line) for number, end, line in self._lines(0, 1) if line.strip())
        for number, end, line in islice(lines, _MOST_TITLE_LINES):
            for delimiter in _DELIMITERS if len(line) <= _LONGEST_HEADER else "":
                # Spaces part the columns only where nothing else does, or a title could pass for a header.
                if delimiter == " " and (re.search(r"[,;\t|:]", line) or not self._is_spaced(end)):
                    continue
                if delimiter in line and is_header(Header(cells := _split(line, delimiter))):
                    return number, end, delimiter, cells
        if not self._text.strip():
            raise Problem(f"{self.path}: the file is empty")
        raise Problem(f"{self.path}: no header line was found: one line must name the columns {needs}")

    def _is_spaced(self, start: int) -> bool:
        return not re.search(r"[,;\t|]", self._text[start : start + 2_000])

    def _lines(self, start: int, number: int) -> Iterator[tuple[int, int, str]]:
        """Each line's number, the position after it, and its text."""
        text = self._text
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text) + 1
            yield number, end, text[start : end - 1]
            start, number = end, number + 1

    def _rows(self) -> Iterator[tuple[int, int, Row]]:
        lines = self._lines(self._start, self._header_line + 1)
        for number, end, line in lines:
            if line.count('"') % 2:
                more = self._rest_of_record(line, end)
                line = "\n".join([line, *(text for _, _, text in islice(lines, more))])
            cells = _split(line, self._delimiter)
            # Files that were joined repeat their header.
            if any(cells) and cells != self._header_cells and not line.startswith("# "):
                yield number, end, cells

    def _rest_of_record(self, line: str, end: int) -> int:
        """How many more lines a quoted cell takes. A stray quote takes none, and spoils only its own row."""
        following = [text for _, _, text in islice(self._lines(end, 0), _MOST_LINES_IN_A_CELL)]
        reader = csv.reader([line, *following], delimiter=self._delimiter, strict=True)
        with suppress(csv.Error):
            next(reader)
            return reader.line_num - 1
        return 0

    def _distinct_cells(self) -> set[str]:
        return {cell for _, _, cells in islice(self._rows(), _ROWS_SEARCHED) for cell in cells}


def cell(row: Row, column: int | None) -> str:
    """Blank where the file has no such column, or the row stops before it."""
    return row[column] if column is not None and column < len(row) else ""


def _split(line: str, delimiter: str) -> Row:
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
            return [_unwrapped(text.strip()) for text in cells]
    return line.split() if delimiter == " " else [text.strip() for text in line.split(delimiter)]


def _unwrapped(text: str) -> str:
    """Spreadsheets keep a cell as text by writing it ="so"."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
