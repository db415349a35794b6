"""Reads a series' name in any of the forms that files use."""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gateway.files import cboe, layouts
from protocol.errors import Rejected
from protocol.symbols import Symbol, parse_symbol


class Named(NamedTuple):
    series: str
    """The canonical symbol."""
    parts: Symbol
    exchange: str
    """Set where the row is one exchange's quote, and not the series' own."""


@lru_cache(maxsize=4_096)
def read_symbol(text: str) -> Named | None:
    if not 8 <= len(text) < 80:
        return None
    text = " ".join(text.split()).upper()
    try:
        parts, exchange = parse_symbol(text.removeprefix("O:")), ""
    except Rejected:
        if (found := cboe.old_symbol(text) or _vendors_symbol(text)) is None:
            return None
        parts, exchange = found
    return Named(str(parts), parts, exchange)


def _vendors_symbol(text: str) -> tuple[Symbol, str] | None:
    matches = (re.fullmatch(form, text, re.A) for layout in layouts.every() for form in layout.symbols)
    if (match := next(filter(None, matches), None)) is None:
        return None
    found = match.groupdict()
    try:
        expiry = date(2000 + int(found["year"]), int(found["month"]), int(found["day"]))
    except ValueError:
        return None
    mills = int(found["mills"]) if "mills" in found else int(Decimal(found["strike"]) * 1_000)
    return Symbol(found["root"], expiry, "C" if found["kind"] == "C" else "P", mills), ""
