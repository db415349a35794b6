"""What is peculiar to Cboe's quote-table downloads: their older symbols, and a common damage."""

import re
from calendar import FRIDAY
from datetime import date
from decimal import Decimal
from typing import Literal

from gateway.files.dates import month_number
from protocol.symbols import Symbol

CBOE_ITSELF = "E"
"""The suffix of Cboe's own quote."""

_SUFFIX = r"(?:-(?P<exchange>[A-Z0-9]{1,3}))?"
# 2010 to 2018: `13 Dec 245.00 (AAPL1321L245-E)` is root, year, day, month letter and strike.
# A root ends in one digit at most, which keeps a broker's `SPY251001C500` from being misread.
_LETTERED = re.compile(
    r"(?:[^(]*\()?(?P<root>[A-Z0-9]{0,4}[A-Z][0-9]?)(?P<year>[0-9]{2})(?P<day>[0-9]{2})(?P<letter>[A-X])"
    rf"(?P<strike>[0-9]{{1,5}}(?:[.,][0-9]{{1,3}})?){_SUFFIX}\)?"
)
# Before 2010: in `09 Jan 85.00 (IBM AQ-E)` the code has only a month letter and a strike letter.
_OPRA = re.compile(
    r"(?P<year>[01][0-9]) +(?P<month>[A-Z]{3}) +(?P<strike>[0-9]{1,5}(?:[.,][0-9]{1,3})?) +"
    rf"\((?P<root>[A-Z0-9]{{1,4}}) *(?P<letter>[A-X])[A-Z]{_SUFFIX}\)"
)
_SPLIT_HEADER = re.compile(r"\b(last)([,;\t])(sale)\b", re.I)
_SPLIT_NAMES = re.compile(r"\b(last|open|expiration)[,;\t](sale|int|interest|date)\b", re.I)
_SPLIT_SERIES = re.compile(r"\b([0-9]{2})[,;\t]([A-Za-z]{3})[,;\t]([0-9]+[.,][0-9]+)[,;\t](?=\()")


def is_mangled(start: str) -> bool:
    """Whether a tool has turned every space into a delimiter, so that rows and header do not line up."""
    return _SPLIT_HEADER.search(start, 0, 4_000) is not None


def mend(text: str) -> str:
    return _SPLIT_SERIES.sub(r"\1 \2 \3 ", _SPLIT_NAMES.sub(r"\1 \2", text))


def old_symbol(text: str) -> tuple[Symbol, str] | None:
    """The series, and the suffix of the exchange whose quote this is, if it is only one exchange's."""
    match = _LETTERED.fullmatch(text.upper()) or _OPRA.fullmatch(text.upper())
    if match is None:
        return None
    is_put, month = divmod(ord(match["letter"]) - ord("A"), 12)
    kind: Literal["C", "P"] = "P" if is_put else "C"
    year = 2000 + int(match["year"])
    try:
        if match.re is _LETTERED:
            expiry = date(year, month + 1, int(match["day"]))
        else:
            expiry = _saturday_after_third_friday(year, month_number(match["month"]))
    except ValueError:
        return None
    strike_mills = int(Decimal(match["strike"].replace(",", ".")) * 1_000)
    return Symbol(match["root"], expiry, kind, strike_mills), match["exchange"] or ""


def _saturday_after_third_friday(year: int, month: int) -> date:
    return date(year, month, 16 + (FRIDAY - date(year, month, 1).weekday()) % 7)
