"""Reads a series' name in any of the forms that files use."""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from gateway.files import cboe, layouts
from gateway.files.dates import month_number
from gateway.files.layouts import Layout
from protocol.errors import Rejected
from protocol.symbols import Symbol, parse_symbol


class Named(NamedTuple):
    series: str
    """The canonical symbol."""
    parts: Symbol
    exchange: str
    """Set where the row is one exchange's quote, and not the series' own."""


@lru_cache(maxsize=4_096)
def read_symbol(text: str, layout: Layout | None = None) -> Named | None:
    """The file's own `layout` is asked first: `XYZ 270115C5000` is at 5 to one vendor and 5,000 to others."""
    if not 8 <= len(text) < 80:
        return None
    text = " ".join(text.split()).upper()
    try:
        parts, exchange = parse_symbol(text.removeprefix("O:")), ""
    except Rejected:
        if (found := cboe.old_symbol(text) or _vendors_symbol(text, layout)) is None:
            return None
        parts, exchange = found
    return Named(str(parts), parts, exchange)


def _vendors_symbol(text: str, own: Layout | None) -> tuple[Symbol, str] | None:
    vendors = [own, *layouts.every()] if own else layouts.every()
    matches = (re.fullmatch(form, text, re.A) for layout in vendors for form in layout.symbols)
    if (match := next(filter(None, matches), None)) is None:
        return None
    found = match.groupdict()
    try:
        month = int(found["month"]) if found["month"].isdigit() else month_number(found["month"])
        expiry = date(2000 + int(found["year"]), month, int(found["day"]))
    except ValueError:
        return None
    mills = int(found["mills"]) if "mills" in found else int(Decimal(found["strike"]) * 1_000)
    return Symbol(found["root"], expiry, "C" if found["kind"] == "C" else "P", mills), ""
