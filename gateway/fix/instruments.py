"""An option series in FIX's fields, and back."""

import re
from datetime import date
from functools import lru_cache

from gateway.fix.codec import FIX42, fields
from gateway.fix.parser import Fields
from protocol._text import quoted
from protocol.errors import Rejected
from protocol.symbols import Symbol, parse_symbol

_LONGEST_ROOT = 6
_ROOT = re.compile(r"[A-Za-z0-9]{1,6}")
_STRIKE = re.compile(r"(?=\.?[0-9])0*([0-9]{0,5})(?:\.([0-9]{0,3})0*)?")
_MOST_REMEMBERED = 50_000
_known: dict[tuple[str | None, ...], str] = {}


def series_in(values: Fields) -> str:
    """The OCC symbol. Raises `Rejected`."""
    get = values.get
    key = get(55), get(167), get(200), get(205), get(541), get(201), get(202), get(461)
    if (series := _known.get(key)) is None:
        series = str(_symbol(values))
        if len(_known) >= _MOST_REMEMBERED:
            _known.clear()
        if sum(len(value) for value in key if value) < 100:
            _known[key] = series
    return series


def names_a_series(values: Fields) -> bool:
    """A cancel or a status request may give the root alone."""
    return 202 in values or len(values.get(55, "")) > _LONGEST_ROOT


def date_in(text: str, name: str, code: str) -> date:
    try:
        if re.fullmatch("[0-9]{8}", text):
            return date(int(text[:4]), int(text[4:6]), int(text[6:]))
    except ValueError:
        pass
    raise Rejected(code, f"{name} must be a date like 20270115, not {quoted(text)}")


@lru_cache(maxsize=65_536)
def instrument(version: str, series: str) -> str:
    root, expiry, kind, strike_mills = parse_symbol(series)
    day = {205: f"{expiry:%d}"} if version == FIX42 else {541: f"{expiry:%Y%m%d}"}
    strike = f"{strike_mills // 1000}.{strike_mills % 1000:03d}".rstrip("0").rstrip(".")
    return fields({55: root, 167: "OPT", 200: f"{expiry:%Y%m}", **day, 201: int(kind == "C"), 202: strike})


def _symbol(values: Fields) -> Symbol:
    root = values.get(55, "")
    if len(root) > _LONGEST_ROOT:
        return parse_symbol(root)
    if not _ROOT.fullmatch(root):
        raise _unknown(f"Symbol (55) must be a root like XYZ, or a whole OCC symbol, not {quoted(root)}")
    if values.get(167, "OPT") != "OPT":
        raise _unknown("only options trade here: SecurityType (167) must be OPT")
    kind = values.get(201) or {"OP": "0", "OC": "1"}.get(values.get(461, "")[:2])
    if kind is None:
        raise _unknown("add PutOrCall (201): 0 for a put, or 1 for a call")
    strike = _STRIKE.fullmatch(values.get(202, ""))
    if strike is None:
        raise _unknown("StrikePrice (202) must be under 100000, with at most three decimals")
    mills = int(strike[1] or 0) * 1000 + int((strike[2] or "").ljust(3, "0"))
    return Symbol(root.upper(), _expiry(values), "C" if kind == "1" else "P", mills)


def _expiry(values: Fields) -> date:
    month = values.get(200, "")
    text = values.get(541) or (month + values[205].zfill(2) if len(month) == 6 and 205 in values else month)
    if len(text) < 8:
        raise _unknown("give the day of expiry: 200 with 205 in FIX 4.2, or 541 in FIX 4.4")
    expiry = date_in(text, "the expiry", "unknown_series")
    # A symbol has two digits for the year, so 2127 would be taken for 2027.
    if not 2000 <= expiry.year <= 2099 or not text.startswith(month):
        raise _unknown(f"no series expires on {text}" + f" and in {month}" * (not text.startswith(month)))
    return expiry


def _unknown(message: str) -> Rejected:
    return Rejected("unknown_series", message)
