"""What a file says outside its columns: in its title lines, its sections' headings and its name."""

import re
from calendar import FRIDAY
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Generic, Literal, NamedTuple, TypeVar

from gateway.files import layouts
from gateway.files.cells import Ambiguous, BadRow
from gateway.files.dates import Dates
from gateway.files.numerals import Numerals, is_number
from gateway.files.symbols import Named, read_symbol

_Value = TypeVar("_Value")

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE = re.compile(
    r"(?<![0-9])(?:[0-9]{4}([-/._]?)[01][0-9]\1[0-3][0-9]"
    r"|[0-9]{1,2}([-/._])[0-9]{1,2}\2(?:20)?[0-9]{2}"
    rf"|(?<![a-z]){_MONTH}[-._ ]*[0-9]{{1,2}}(?:st|nd|rd|th)?[-,_ ]+20[0-9]{{2}}"
    rf"|[0-9]{{1,2}}[-_ ]?{_MONTH}[-_ ]?(?:20)?[0-9]{{2}})(?![0-9])",
    re.I,
)
_PART_OF_A_DATE = re.compile(rf"\b{_MONTH}[-. ']*[0-9]", re.I)
_OF_EXPIRY = re.compile(r"(?:exp(?:ir[a-z]*)?|maturity)(?:[\W_]*(?:date|on|[a-z]{3,6}day))*[\W_]*$", re.I)
_OF_QUOTES = re.compile(r"(?:as[\W_]*of|(?<![a-z])on|date[d]?|quoted|closing|close|eod)[\W_]*$", re.I)
_OF_SAVING = re.compile(r"\b(?:saved|downloaded|exported|created|generated|printed|retrieved)\b", re.I)
_KIND = re.compile(r"(?<![a-z])(call|put)s?(?![a-z])", re.I)
_TICKER = r"[$^]?(?P<root>[A-Z][A-Z0-9]{0,5})(?![A-Za-z0-9])"
_TITLE_ROOTS = [
    re.compile(pattern)
    for pattern in (
        rf"(?i:\b(?:symbol|ticker|underlying|root)\b)(?: ?[:=] ?| (?![A-Z]+ [A-Z]+\b)){_TICKER}",
        rf"(?i:\b(?:options?|quotes?|chains?|calls|puts) (?:for|on|of) ){_TICKER}",
        rf"^{_TICKER} \(",
        rf"\({_TICKER}\)",
        rf"^{_TICKER}(?:$|[-: ]+(?i:options?|chain|quotes?|calls|puts|exp|[0-9]))",
    )
]
_NAME_ROOTS = [
    re.compile(r"(?<![A-Z0-9])(?P<root>[A-Z]{1,5})(?![A-Za-z])"),
    re.compile(
        r"^(?P<root>[a-z]{2,5})[-_ ]+(?i:option|chain|call|put|quote|trade|exp|eod|(?:19|20)[0-9]{2})"
    ),
]
_NOT_ROOTS = re.compile(
    "all|ask|bid|big|calls?|cboe|chain|copy|csv|daily|data|day|demo|eod|est|et|exp|file|final|full|index|iv"
    "|json|last|long|my|new|no|nbbo|occ|old|one|opra|opt|orats|other|our|out|plain|puts?|quote|raw|root|sheet"
    "|short|side|small|some|stock|table|tape|temp|test|the|theta|tmp|trade|two|us|usd|utc|wide|wrds|xlsx"
    "|yahoo|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|march|april|june|july|sept"
    "|first|input|live|mixed|mock|month|next|real|saved|today|week|year",
    re.I,
)
"""Words that titles and names have. One that is a root too must be given with --root."""
_CBOE_TICKER = re.compile(r"[$^.]?([A-Za-z][A-Za-z0-9.]{0,7}) \(")
_CBOE_PRICE = re.compile(r"(?:\bLast:|\)) +([0-9][0-9.,]*)", re.I)
_SYMBOL = re.compile(r"(?<![A-Z0-9])[A-Z][A-Z0-9]{0,5} *[0-9]{6}[CP][0-9]{8}(?![0-9])", re.I)
SHEET, _NAME = "the sheet's name", "the file's name"
_MOST_TITLES = 100
_LONGEST_ROOT = 6
_NUMBERS_IN_A_ROW = 4


class Said(NamedTuple, Generic[_Value]):
    value: _Value
    where: str


class CboeTitles(NamedTuple):
    ticker: str | None = None
    day: date | None = None
    price: Decimal | None = None


class Titles:
    """The nearest line above the rows is asked first, and the file's name last."""

    def __init__(self, path: Path, numerals: Numerals, dates: Dates) -> None:
        self._name = re.sub(r"(\.[A-Za-z][A-Za-z0-9]{1,6})+$", "", path.name)
        self._numerals, self._dates = numerals, dates
        self._lines: deque[Said[str]] = deque(maxlen=_MOST_TITLES)
        matches = (re.search(one.file_name, self._name, re.I) for one in layouts.every() if one.file_name)
        self._in_vendors_name: dict[str, str] = next((match.groupdict() for match in matches if match), {})

    def add(self, text: str, where: str) -> None:
        self._lines.append(Said(" ".join(text.split())[:500], where))

    def root(self) -> Said[str] | None:
        for text, where in reversed(self._lines):
            for pattern in _TITLE_ROOTS:
                if (match := pattern.search(text)) and not _NOT_ROOTS.fullmatch(match["root"]):
                    return Said(match["root"], where)
        return Said(root, _NAME) if (root := self._root_in_name()) else None

    def kind(self) -> Said[Literal["C", "P"]] | None:
        for text, where in self._nearest_first():
            if kinds := {word.lower() for word in _KIND.findall(text)}:
                return Said("C" if "call" in kinds else "P", where) if len(kinds) == 1 else None
        return None

    def puts_come_first(self) -> bool | None:
        """Where a line over the header has `Calls` and `Puts`, each above its half."""
        words = _KIND.findall(self._lines[-1].value.lower()) if self._lines else []
        return words[0] == "put" if len(set(words)) == 2 else None

    def series(self) -> Said[Named] | None:
        """A download of one series is often named for it."""
        for text, where in self._nearest_first():
            if len(found := set(filter(None, map(read_symbol, _SYMBOL.findall(text))))) == 1:
                return Said(found.pop(), where)
        return None

    def expiry(self, trusts_name: bool) -> Said[date] | None:
        """A date that is called one, names a sheet, or is a Friday or Saturday.

        A bare date in a sheet's or file's name may be that of the quotes, so it also needs `trusts_name`.
        """
        for text, where in self._nearest_first():
            dates = list(self._dates_in(text))
            if named := {day for label, day in dates if label == "expiry"}:
                return Said(named.pop(), where) if len(named) == 1 else None
            if where in (SHEET, _NAME) and not trusts_name:
                continue
            if where == SHEET and any(label == "expiry" for label, _ in self._dates_in(self._name)):
                continue
            if bare := [day for label, day in dates if not label]:
                is_likely = where == SHEET or max(bare).weekday() in (FRIDAY, FRIDAY + 1)
                return Said(max(bare), where) if is_likely else None
            if not dates and _PART_OF_A_DATE.search(text) and not _OF_SAVING.search(text):
                return None
        return None

    def day(self, first_expiry: date) -> Said[date] | None:
        """Of the quotes or trades. A date on or after an expiry is likely to be that, or a download's."""
        for text, where in self._nearest_first():
            # Figures of the underlying, whose dates are those of dividends and earnings.
            if sum(map(is_number, text.split())) >= _NUMBERS_IN_A_ROW:
                continue
            with suppress(Ambiguous):
                days = {
                    day for label, day in self._dates_in(text) if label != "expiry" and day < first_expiry
                }
                if len(days) == 1:
                    return Said(days.pop(), where)
        return None

    def cboe(self) -> CboeTitles:
        """Cboe writes the underlying and its price, and the date on the next line."""
        lines = [line.value for line in self._lines]
        ticker = day = price = None
        for line, following in zip(lines, [*lines[1:], ""], strict=False):
            if match := _CBOE_PRICE.search(line):
                named = _CBOE_TICKER.match(line)
                ticker = named[1].upper() if named else ticker
                with suppress(Ambiguous):
                    day = next((found for _, found in self._dates_in(following)), day)
                with suppress(BadRow, Ambiguous):
                    price = self._numerals.number(match[1], "the last price")
        return CboeTitles(ticker, day, price)

    def _nearest_first(self) -> list[Said[str]]:
        return [*reversed(self._lines), Said(self._name, _NAME)]

    def _root_in_name(self) -> str | None:
        if root := self._in_vendors_name.get("root"):
            return root.lstrip("$").upper() if len(root.lstrip("$")) <= _LONGEST_ROOT else None
        for pattern in _NAME_ROOTS:
            if roots := {
                root.upper() for root in pattern.findall(self._name) if not _NOT_ROOTS.fullmatch(root)
            }:
                return roots.pop() if len(roots) == 1 else None
        return None

    def _dates_in(self, text: str) -> Iterator[tuple[str, date]]:
        """Each with what it is the date of: `expiry`, `quotes`, or nothing that the text says."""
        for match in _DATE.finditer(text):
            before, after = text[: match.start()], text[match.end() :]
            is_expiry = bool(_OF_EXPIRY.search(before) or re.match(r"(?i)[\W_]*exp(ir[a-z]*)?[\W_]*$", after))
            is_expiry = is_expiry or match[0] == self._in_vendors_name.get("expiry")
            is_timed = re.match(r"\W*(at )?[0-9]{1,2}:[0-9]{2}", after)
            label = "expiry" if is_expiry else "quotes" if _OF_QUOTES.search(before) or is_timed else ""
            if is_expiry or not _OF_SAVING.search(before):
                with suppress(BadRow):
                    yield label, self._dates.day(match[0].replace("_", "-"), "the date")


def is_heading(text: str) -> bool:
    """Whether a line among the rows says what those under it are: calls, puts, or one expiry."""
    return bool(_KIND.search(text) or _PART_OF_A_DATE.search(text) or _DATE.fullmatch(text))
