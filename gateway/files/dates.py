"""Reads dates and times as people spell them. Times are those of a clock in New York, as in Cboe's files."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta, timezone
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

from gateway.files.cells import Ambiguous, BadRow, DateOrder
from protocol._text import quoted

NEW_YORK = ZoneInfo("America/New_York")

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*")
_YEAR_FIRST = re.compile(r"([0-9]{4})([-/.]?)([0-9]{1,2})\2([0-9]{1,2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4}|[0-9]{2})")
_DAY, _MONTH, _YEAR = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})", r"(?P<year>[0-9]{4})"
_NAMED = [
    re.compile(r"[-/., ]*".join(parts))
    for parts in (
        (_MONTH, _DAY + r"\b", r"(?P<year>[0-9]{4}|[0-9]{2})"),
        (_DAY, _MONTH, r"(?P<year>[0-9]{4}|[0-9]{2})"),
        (_YEAR, _MONTH, _DAY),
    )
]
_CLOCK = re.compile(
    r"(?:^|[t\s]|\s*(?:@|\bat|,)\s*)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,9}))?)?"
    r"\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt|e[sd]?t|c[sd]?t|[-+][0-9]{2}(?::?[0-9]{2})?)?$"
)
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SPREADSHEET_TIME = re.compile(r"([3-6][0-9]{4})(?:[.,][0-9]{1,15})?")
_UNIX_TIME = re.compile(r"([1-3][0-9]{9}(?:[0-9]{3}){0,3})(?:[.,]([0-9]{1,20}))?")
"""In seconds, milliseconds, microseconds or nanoseconds."""


class Dates:
    """One file's dates. `cells` gives its other cells, which are searched only to settle an `03/04/2025`."""

    def __init__(self, order: DateOrder | None, cells: Callable[[], Iterable[str]] = tuple) -> None:
        self._order, self._cells = order, cells
        self._day = lru_cache(maxsize=4_096)(self._read_day)

    def day(self, cell: str, what: str) -> date:
        """The date as it is written; a time beside it is passed over."""
        return self._day(_split(cell)[0], what)

    def moment(self, cell: str, what: str, on: date | None = None, utc: bool = False) -> datetime:
        """A date alone is its midnight. A time alone needs the day that it is `on`.

        With `utc`, that is the zone of a time which names none.
        """
        if _SPREADSHEET_TIME.fullmatch(cell):
            # It is a float of days, good to about a millisecond.
            elapsed = timedelta(milliseconds=round(float(cell.replace(",", ".")) * 86_400_000))
            return datetime.combine(_SPREADSHEET_EPOCH, time()) + elapsed
        if unix := _UNIX_TIME.fullmatch(cell):
            return _in_new_york(_in_utc(unix), "z")
        text, clock = _split(cell)
        day = on if on and clock and not text else self._day(text or cell, what)
        if clock is None:
            return datetime(day.year, day.month, day.day)
        hour, minute, second, fraction, half, zone = clock.groups("")
        hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
        try:
            micros = int(fraction[:6].ljust(6, "0"))
            moment = datetime(day.year, day.month, day.day, hours, int(minute), int(second or 0), micros)
            return _in_new_york(moment, zone or "z" * utc)
        except ValueError:
            raise BadRow(f"{what} {quoted(cell)} is not a time") from None

    def is_date(self, cell: str) -> bool:
        try:
            self.day(cell, "")
        except BadRow:
            return False
        except Ambiguous:
            pass
        return True

    def _read_day(self, text: str, what: str) -> date:
        try:
            found = date(*self._parts(_WEEKDAY.sub("", text), what))
        except ValueError:
            raise BadRow(f"{what} {quoted(text)} is not a date: write it like 2025-03-21") from None
        if not 1970 <= found.year <= 2099:
            raise BadRow(f"{what} {quoted(text)} is not in the years 1970 to 2099")
        return found

    def _parts(self, text: str, what: str) -> tuple[int, int, int]:
        # A column of whole numbers turns into floats once it has a gap.
        text = re.sub(r"^([0-9]{8})[.,]0+$", r"\1", text)
        if (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or len(text) == 8):
            return int(match[1]), int(match[3]), int(match[4])
        if match := _YEAR_LAST.fullmatch(text):
            first, second, year = int(match[1]), int(match[3]), _year(match[4])
            is_day_first = self._order_of(first, match[2], second, f"{what} {quoted(text)}") == "dmy"
            return (year, second, first) if is_day_first else (year, first, second)
        for form in _NAMED:
            if match := form.fullmatch(text):
                return _year(match["year"]), month_number(match["month"]), int(match["day"])
        if match := _SPREADSHEET_TIME.fullmatch(text):
            return (_SPREADSHEET_EPOCH + timedelta(int(match[1]))).timetuple()[:3]
        if match := _UNIX_TIME.fullmatch(text):
            # A date alone is kept as its midnight in UTC.
            moment = _in_utc(match)
            return (moment if moment.time() == time() else _in_new_york(moment, "z")).timetuple()[:3]
        raise ValueError(text)

    def _order_of(self, first: int, separator: str, second: int, cell: str) -> DateOrder:
        if self._order:
            return self._order
        if first > 12 or first == second:
            return "dmy"
        if second > 12:
            return "mdy"
        if len(self._orders_in_use) == 1:
            return next(iter(self._orders_in_use))
        # Nobody puts the month first between dots.
        if separator == "." and not self._orders_in_use:
            return "dmy"
        raise Ambiguous(
            f"{cell} can be read with the month or the day first: give --date-order mdy or --date-order dmy"
        )

    @cached_property
    def _orders_in_use(self) -> set[DateOrder]:
        orders: set[DateOrder] = set()
        for cell in self._cells():
            if match := _YEAR_LAST.match(cell):
                first, second = int(match[1]), int(match[3])
                if min(first, second) <= 12 < max(first, second) <= 31:
                    orders.add("dmy" if first > 12 else "mdy")
        return orders


def month_number(name: str) -> int:
    """`"Sep"`, `"Sept"` or `"September"` -> 9. Raises `ValueError`."""
    return [month.startswith(name.lower()) for month in _MONTHS.split()].index(True) + 1


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < 70 else 1900)


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    text = " ".join(cell.lower().split())
    clock = _CLOCK.search(text) if len(text) < 80 else None
    return (text[: clock.start()].rstrip(", ") if clock else text), clock


def _in_utc(unix: re.Match[str]) -> datetime:
    return datetime(1970, 1, 1) + timedelta(microseconds=int("".join(unix.groups(""))[:16].ljust(16, "0")))


def _in_new_york(moment: datetime, zone: str) -> datetime:
    if not zone or zone[0] == "e":
        return moment
    if zone[0] == "c":
        return moment + timedelta(hours=1)
    offset = timedelta()
    if zone[0] in "+-":
        minutes = int(zone[1:3]) * 60 + int(zone[3:].lstrip(":") or 0)
        offset = timedelta(minutes=-minutes if zone[0] == "-" else minutes)
    return moment.replace(tzinfo=timezone(offset)).astimezone(NEW_YORK).replace(tzinfo=None)
