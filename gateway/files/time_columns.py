"""A row's time: microseconds on the clock in New York, counted as if it were UTC so that days are whole."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Literal

from gateway.files.cells import Ambiguous, BadRow, Memo, Row, cell, is_blank
from gateway.files.dates import NEW_YORK
from gateway.files.section import Section
from protocol._text import quoted

MEANINGS = ["time", "date", "datetime", "seconds", "milliseconds"]
DAY_US = 86_400 * 1_000_000
FIRST_DATED_US = 365 * DAY_US
UNDATED = date(1970, 1, 2)
"""The day of times that come with no date."""

_EPOCH = datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_HOUR_US = 3_600 * 1_000_000
_NUMBER = re.compile(r"([0-9]{1,19})(?:[.,]([0-9]{1,20}))?")
_FLOAT = re.compile(r"[1-3]\.[0-9]{8,20}[eE]\+?(09|1[258])")
"""A Unix time that has been through a float. One that a spreadsheet cut to six digits is no time."""
_PACKED = re.compile(r"(?:0?[89]|1[0-6])[0-5][0-9](?:[0-5][0-9](?:[0-9]{3}|\.[0-9]{1,9})?)?")
"""A time in market hours with no colons: 0930, 93001, or 93001250 with its milliseconds."""
_SECONDS = re.compile(r"[0-9]{5}([.,][0-9]{0,9})?")
"""Into the day. They can pass for a spreadsheet's dates."""
_PART_OF_DAY = re.compile(r"0[.,][3-7][0-9]*")
_LIKE_A_DATE = re.compile(r"date|dt$|day$|time|created|snapshot|asof")
_OF_SOMETHING_ELSE = re.compile(
    r"^ex(?!ec)|exp|matur|strike|end|due|settle|last|traded$|div|earn|first|start|list|issue|prev|next"
)
_SPREADSHEET_DAYS = range(30_000, 70_000)


class TimeColumns:
    def __init__(self, section: Section, of: Literal["quote", "trade"]) -> None:
        """A row may give the times of both. A quote's like 45737.5 is always a spreadsheet's date."""
        self._dates, self._takes_seconds = section.dates, of == "trade"
        names = sorted(section.names_of("time"), key=lambda name: of not in name)
        self.date_column = section.find("date", section.dates.is_date)
        meaning = next(filter(section.is_given, ("time", "datetime", "seconds")), "milliseconds")
        self.column = section.find(meaning)
        if self.column is None:
            meaning, self.column = "time", section.find("time", bool, names)
        self._is_milliseconds = meaning == "milliseconds"
        times = section.cells(self.column)
        is_dated = any(section.dates.is_date(text) and not _SECONDS.fullmatch(text) for text in times)
        if self.date_column is None and not is_dated:
            self.date_column = _guess_date(section)
        if self.column is None and any(":" in text for text in section.cells(self.date_column)):
            self.column = section.use("time", self.date_column)
        self._name = cell(section.names, self.column) if meaning == "time" else meaning
        may_be_clock = self._name not in ("seconds", "t", "milliseconds")
        self._as_clock = _clock_in(times, self.date_column is not None) if may_be_clock else None
        if self._as_clock and (first := _NUMBER.fullmatch(times[0])):
            section.notes.append(f"a time like {first[0]} is taken as {self._as_clock(*first.groups(''))}")
        self._is_utc = section.layout.utc or self._name.endswith(("utc", "gmt"))
        self._days: Memo[str, date] = Memo(self._day)
        self._iso_days: Memo[str, str] = Memo(lambda text: f"{self._days[text]} ")
        self._offsets = Memo(_offset_us)

    def time_us(self, text: str, day_text: str) -> int:
        """Of a time cell and a date cell. ISO's form, which most long files have, takes a quick way."""
        try:
            if text[2:3] == ":":
                moment = datetime.fromisoformat(self._iso_days[day_text] + text)
            elif text[13:14] == ":" and text[:2] == "20":
                moment = datetime.fromisoformat(text)
            else:
                return self._any_time_us(text.strip(), day_text)
        except ValueError:
            return self._any_time_us(text.strip(), day_text)
        if moment.tzinfo is None and not self._is_utc:
            return (moment - _EPOCH) // _MICROSECOND
        return self._from_utc((moment - (_UTC_EPOCH if moment.tzinfo else _EPOCH)) // _MICROSECOND)

    def of(self, row: Row) -> int | None:
        """A date alone is its midnight. None if the row has neither."""
        text, day_text = cell(row, self.column), cell(row, self.date_column)
        if not is_blank(text):
            return self.time_us(text, day_text)
        return None if is_blank(day_text) else midnight_us(self._days[day_text])

    def _day(self, text: str) -> date:
        return self._dates.day(text.strip(), "date") if text.strip() else UNDATED

    def _from_utc(self, time_us: int) -> int:
        return time_us + self._offsets[time_us // _HOUR_US]

    def _any_time_us(self, text: str, day_text: str) -> int:
        if self._as_clock and (number := _NUMBER.fullmatch(text)):
            text = self._as_clock(*number.groups(""))
        if _FLOAT.fullmatch(text):
            text = f"{Decimal(text):f}"
        if number := _NUMBER.fullmatch(text):
            whole, fraction = number.groups("")
            if len(whole) in (10, 13, 16, 19) and whole[0] in "123":
                return self._from_utc(int((whole + fraction)[:16].ljust(16, "0")))
            if not self._is_a_date(whole, fraction):
                return midnight_us(self._days[day_text]) + self._into_the_day_us(whole, fraction)
        moment = self._dates.moment(text, "time", self._days[day_text], self._is_utc)
        return (moment - _EPOCH) // _MICROSECOND

    def _into_the_day_us(self, whole: str, fraction: str) -> int:
        elapsed_us = int(whole + fraction[:6].ljust(6, "0")) // (1_000 if self._is_milliseconds else 1)
        if elapsed_us >= DAY_US:
            hint = "; for milliseconds, give --column milliseconds=NAME" * (elapsed_us < 1_000 * DAY_US)
            raise BadRow(f"time {quoted(whole)} is neither seconds into the day nor a Unix time{hint}")
        return elapsed_us

    def _is_a_date(self, whole: str, fraction: str) -> bool:
        """45737.5 is noon on a day of 2025 to a spreadsheet, and also a time of day in seconds."""
        if self._is_milliseconds or self._name in ("seconds", "t"):
            return False
        if int(whole) not in _SPREADSHEET_DAYS or self.date_column not in (None, self.column):
            return len(whole) == 8 and self._dates.is_date(whole)
        if self._name.endswith("datetime") or len(fraction) > 9 or not self._takes_seconds:
            return True
        raise Ambiguous(
            f"a time like {whole} can be seconds into the day or a spreadsheet's date: "
            "give --column seconds=NAME or --column datetime=NAME"
        )


def _guess_date(section: Section) -> int | None:
    """A column of dates under a name that we do not know. Without it, several days would pass for one."""
    taken = {*section.used.values(), *section.named(section.names_of("last_trade"))}
    for column in section.free():
        name = section.names[column]
        cells = [text for text in section.cells(column) if any(map(str.isdigit, text))]
        if column in taken or not _LIKE_A_DATE.search(name) or _OF_SOMETHING_ELSE.search(name):
            continue
        # A short number could be a spreadsheet's date, but as well a count.
        shortest = 5 if name.endswith(("date", "dt")) else 6
        if cells and all(len(text) >= shortest and section.dates.is_date(text) for text in cells):
            section.notes.append(
                f"the date is taken from {quoted(section.header[column])}; --column date=NAME gives another"
            )
            return section.use("date", column)
    return None


def _clock_in(times: list[str], has_date: bool) -> Callable[[str, str], str] | None:
    """Where numbers are times of day but not seconds, what turns their digits and fraction into 09:30:01."""
    packed = list(filter(_PACKED.fullmatch, times))
    # A row of totals, or one before the open, does not count against the rest.
    if len(packed) * 2 > len(times) and any(text[0] == "0" or float(text) >= 86_400 for text in packed):
        return _with_colons
    return _from_part_of_day if has_date and times and all(map(_PART_OF_DAY.fullmatch, times)) else None


def _with_colons(whole: str, fraction: str) -> str:
    whole = whole.zfill(4 if len(whole) <= 4 else 6 if len(whole) <= 6 else 9).ljust(6, "0")
    return f"{whole[:2]}:{whole[2:4]}:{whole[4:6]}.{whole[6:]}{fraction}".rstrip(".")


def _from_part_of_day(whole: str, fraction: str) -> str:
    """As a spreadsheet keeps a time, to about a millisecond."""
    if int(whole):
        raise BadRow(f"time {quoted(whole)} is not a part of a day, as the others are")
    return str(timedelta(milliseconds=round(float(f"0.{fraction}") * 86_400_000)))


def moment_of(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_us)


def day_of(time_us: int) -> date:
    return moment_of(time_us).date()


def midnight_us(day: date) -> int:
    return (day - _EPOCH.date()).days * DAY_US


def _offset_us(utc_hour: int) -> int:
    offset = (_UTC_EPOCH + timedelta(hours=utc_hour)).astimezone(NEW_YORK).utcoffset()
    return offset // _MICROSECOND if offset else 0
