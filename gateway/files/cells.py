"""What the readers of single cells share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar, get_args

from gateway import Problem
from protocol._text import quoted

DateOrder = Literal["mdy", "dmy"]
DecimalMark = Literal["point", "comma"]
Row = list[str]
"""A line's cells, which may have spaces around them."""

DEFAULT_SIZE = 100
"""Of a quote whose file gives none."""

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")

_BLANKS = frozenset(
    ["", ".", "-", "--", "\u2013", "\u2014", "n/a", "na", "nan", "nat", "null", "none", "\\n", "<empty>"]
)
_MOST_REMEMBERED = 100_000


@dataclass(frozen=True, slots=True)
class Reading:
    """What the user says of a file. None is for the file itself to show."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    root: str | None = None
    expiry: str | None = None
    strike_scale: int | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """A column's name or number, by what it means."""

    def __post_init__(self) -> None:
        if self.date_order not in (None, *get_args(DateOrder)):
            raise Problem(f"date_order must be mdy or dmy, not {quoted(self.date_order)}")
        if self.decimal not in (None, *get_args(DecimalMark)):
            raise Problem(f"decimal must be point or comma, not {quoted(self.decimal)}")
        if self.strike_scale is not None and not (type(self.strike_scale) is int and self.strike_scale > 0):
            raise Problem(
                f"strike_scale must be a whole number such as 1000, not {quoted(self.strike_scale)}"
            )


class BadRow(Exception):
    """One row cannot be used. It is skipped and reported, and the rest of the file is read."""


class Ambiguous(Exception):
    """A cell can be read two ways and nothing in the file settles it, so no row can be trusted."""


class Skipped(NamedTuple):
    line: int
    reason: str


class Memo(dict[_Key, _Value]):
    """Reads each distinct cell once. A long file repeats few values, and a look-up is faster than a call."""

    __slots__ = ("_read",)

    def __init__(self, read: Callable[[_Key], _Value]) -> None:
        self._read = read

    def __missing__(self, key: _Key) -> _Value:
        if len(self) >= _MOST_REMEMBERED:
            self.clear()
        value = self[key] = self._read(key)
        return value


def cell(row: Row, column: int | None) -> str:
    """Blank where the file has no such column, or the row stops before it."""
    return row[column].strip() if column is not None and column < len(row) else ""


def is_blank(cell: str) -> bool:
    """A spreadsheet's #N/A may be followed by its reason."""
    return cell.lower() in _BLANKS or cell[:4].lower() == "#n/a"


def note_on_lines(what: str, lines: Sequence[int]) -> str:
    """Say once what is true of many rows."""
    more = f" and {len(lines) - 1:,} more" if len(lines) > 1 else ""
    return f"line {min(lines)}{more}: {what}"
