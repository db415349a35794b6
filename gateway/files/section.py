"""A header and the rows under it. It finds each column by its name and by what it holds."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from gateway import Problem
from gateway.files import layouts
from gateway.files.cells import Reading, Row, cell, is_blank
from gateway.files.dates import Dates
from gateway.files.layouts import plain_name
from gateway.files.numerals import Numerals
from gateway.files.titles import Titles
from protocol._text import quoted

_CELLS_LOOKED_AT = 50
_MOST_NAMES_SHOWN = 40
_GUESSES = {"qty": "vol", "price": "last", "time": "date", "ask": "offer", "expiry": "exp"}
"""What else a column's name may have in it, to be worth suggesting."""
_NOT_A_PRICE = re.compile(r"size|sz|qty|vol|iv$|time|date|exch")
_FLAGS = {"root": "--root XYZ", "expiry": "--expiry YYYY-MM-DD"}

Holds = Callable[[str], object]
"""Whether a cell is of the kind wanted."""


class Missing(Exception):
    """A header lacks the columns whose meanings are this exception's arguments."""


@dataclass(frozen=True, slots=True)
class Context:
    """What all the sections of a file share."""

    reading: Reading
    given: dict[str, str]
    """The user's `--column`s, by meaning."""
    numerals: Numerals
    dates: Dates
    titles: Titles


class Section:
    def __init__(self, context: Context, line: int, header: Row, sample: list[Row]) -> None:
        """`sample` is the first of its rows."""
        self.line, self.header, self.sample = line, [name.strip() for name in header], sample
        self.reading, self.titles = context.reading, context.titles
        self.numerals, self.dates, self._given = context.numerals, context.dates, context.given
        self.names = [plain_name(name) for name in header]
        self.layout = layouts.recognise(self.names)
        self.used: dict[str, int] = {}
        self.notes: list[str] = []
        """What was assumed."""
        self._unfit: dict[str, int] = {}

    def is_given(self, meaning: str) -> bool:
        return meaning in self._given

    def find(
        self, meaning: str, holds: Holds | None = None, names: Iterable[str] | None = None
    ) -> int | None:
        """The column that the user gave, or the first with a name of this meaning whose cells fit."""
        if meaning in self._given:
            return self.use(meaning, self._column(self._given[meaning]))
        for column in self.named(self.names_of(meaning) if names is None else names):
            cells = self.cells(column) if holds else []
            if holds is None or not self.sample or any(map(holds, cells)):
                return self.use(meaning, column)
            if cells:
                self._unfit.setdefault(meaning, column)
        return None

    def names_of(self, meaning: str) -> tuple[str, ...]:
        return layouts.names(meaning, self.layout)

    def named(self, names: Iterable[str]) -> list[int]:
        """The columns with these plain names, less those that the user gave a meaning."""
        free = self.free()
        return [
            column for name in names if name in self.names for column in free if self.names[column] == name
        ]

    def free(self) -> list[int]:
        given = set(map(self._column, self._given.values()))
        return [column for column in range(len(self.names)) if column not in given]

    def use(self, meaning: str, column: int | None) -> int | None:
        if column is not None:
            self.used[meaning] = column
        return column

    def cells(self, column: int | None) -> list[str]:
        """Some of a column's values."""
        values = dict.fromkeys(cell(row, column) for row in self.sample)
        return [text for text in values if not is_blank(text)][:_CELLS_LOOKED_AT]

    def lacks_given(self) -> list[str]:
        return [meaning for meaning, name in self._given.items() if self._column(name) is None]

    def account(self) -> str:
        in_order = sorted(self.used.items(), key=lambda item: item[1])
        return ", ".join(f"{meaning}={self._label(column)}" for meaning, column in in_order)

    def refusal(self, missing: Iterable[str]) -> str:
        """Which columns there are, which are missing, and the flags that would settle it."""
        missing = list(dict.fromkeys(missing))
        names = [name if len(name) <= 40 else name[:37] + "..." for name in self.header if name]
        listed = ", ".join(names[:_MOST_NAMES_SHOWN]) + ", ..." * (len(names) > _MOST_NAMES_SHOWN)
        where = f"line {self.line}" if self.line else "it"
        said = [f"{where} has the columns {listed}." if names else "No line names the columns."]
        said += [f"Found: {self.account()}."] * bool(self.used)
        said.append(f"Missing: {', '.join(map(self._lack, missing))}.")
        flags = " ".join(map(self._flag, missing))
        if {"strike", "type"} & set(missing) and "root" in missing:
            flags += ", or name a column of option symbols with --column symbol=NAME"
        if "strike" in missing and not {"bid", "price"} & set(missing):
            flags += ". If the file is of one series, put its symbol in the file's name"
        return f"{' '.join(said)} Give {flags}"

    def _lack(self, meaning: str) -> str:
        if meaning in self._given:
            return f"{meaning} (no column is named {quoted(self._given[meaning])})"
        if (column := self._unfit.get(meaning)) is not None:
            return f"{meaning} ({self._label(column)} holds {quoted(self.cells(column)[0])})"
        return meaning

    def _flag(self, meaning: str) -> str:
        unused = {self.names[c]: self.header[c] for c in self.free() if c not in self.used.values()}
        wanted = plain_name(self._given.get(meaning, meaning))
        alike = [name for name in unused if wanted[:5] in name] or get_close_matches(wanted, unused, 1, 0.75)
        alike = alike or [name for name in unused if _GUESSES.get(meaning, wanted) in name]
        alike = [name for name in alike if self.names.index(name) != self._unfit.get(meaning)]
        if meaning.endswith(("bid", "ask", "price")):
            alike = [name for name in alike if not _NOT_A_PRICE.search(name)]
        if not alike and meaning in _FLAGS:
            return _FLAGS[meaning]
        name = unused[min(alike, key=len)] if alike else "NAME" if any(self.header) else "NUMBER"
        return f"--column {meaning}={name}" if re.fullmatch(r"\w+", name) else f"--column '{meaning}={name}'"

    def _column(self, name: str) -> int | None:
        if name in self.header:
            return self.header.index(name)
        if plain_name(name) and plain_name(name) in self.names:
            return self.names.index(plain_name(name))
        return (
            int(name) - 1 if re.fullmatch(r"[0-9]{1,5}", name) and 0 < int(name) <= len(self.names) else None
        )

    def _label(self, column: int) -> str:
        name = self.header[column]
        return name if name and self.header.count(name) == 1 else f"{name} (column {column + 1})".lstrip()


def given_columns(reading: Reading, meanings: list[str]) -> dict[str, str]:
    """The user's `--column`s. A meaning may go by any of its usual names: `expiration` for `expiry`."""
    spellings = {name: meaning for meaning in reversed(meanings) for name in layouts.names(meaning)}
    spellings |= {plain_name(meaning): meaning for meaning in meanings}
    for key in reading.columns:
        if plain_name(key) not in spellings:
            raise Problem(
                f"--column {quoted(key)}: the meanings in this kind of file are {', '.join(meanings)}"
            )
    return {spellings[plain_name(key)]: name.strip() for key, name in reading.columns.items()}
