"""Prices: whole cents inside a program, text with two decimals on the wire. Only an average is rounded."""

import re
from functools import lru_cache
from typing import Literal

from protocol._text import quoted
from protocol.errors import Rejected
from protocol.limits import MAX_PRICE_CENTS

Ticks = Literal["nickel", "penny", "penny_all"]

_PRICE = re.compile(r"(?=\.?[0-9])([0-9]{0,20})(?:\.([0-9]{0,40}))?")
_WIDER_FROM_CENTS = 300
_STEPS_CENTS = {"nickel": (5, 10), "penny": (1, 5), "penny_all": (1, 1)}


@lru_cache(maxsize=65_536)
def parse_price(text: str) -> int:
    """`"1.05"` -> `105`. Raises `Rejected` (`bad_price`) unless it is whole cents from 0 to 100,000.00."""
    match = _PRICE.fullmatch(text)
    if match is None:
        raise Rejected("bad_price", f'{quoted(text)} is not a price: write it like "1.05", with no sign')
    fraction = (match[2] or "").rstrip("0")
    if len(fraction) > 2:
        raise Rejected("bad_price", f"{text} is not a whole number of cents, and prices are never rounded")
    cents = int(match[1] or "0") * 100 + int(fraction.ljust(2, "0"))
    if cents > MAX_PRICE_CENTS:
        raise Rejected("bad_price", f"{text} is above the highest price, {format_price(MAX_PRICE_CENTS)}")
    return cents


@lru_cache(maxsize=65_536)
def format_price(cents: int) -> str:
    """`105` -> `"1.05"`."""
    return f"{cents // 100}.{cents % 100:02d}"


def tick_size(cents: int, ticks: Ticks) -> int:
    """The price step, in cents, that applies at this price."""
    return _STEPS_CENTS[ticks][cents >= _WIDER_FROM_CENTS]


def average_price(cents: int, qty: int) -> str:
    """What `qty` contracts that cost `cents` in all cost each: two to six decimals, rounded half up."""
    if not cents % qty:
        return format_price(cents // qty)
    dollars, millionths = divmod((cents * 20_000 + qty) // (2 * qty), 1_000_000)
    return f"{dollars}.{f'{millionths:06d}'.rstrip('0'):0<2}"
