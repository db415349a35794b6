"""Tells whether a file's strikes are in dollars. Some vendors give them in thousandths."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from math import log
from statistics import median
from typing import NamedTuple

from gateway.files.cells import Ambiguous
from gateway.files.layouts import Layout

_SCALES = (1, 100, 1_000, 10_000)
_USUAL_SCALE = 1_000
_LOWEST_SCALED = 500
"""50 cents, in thousandths."""
_RARE_IN_DOLLARS = 10_000


class Priced(NamedTuple):
    """A row, as far as it bears on the scale. A price that it does not give is 0."""

    expiry: Hashable
    is_put: bool
    strike: float
    price: float
    spot: float


def choose_scale(rows: Sequence[Priced], given: int | None, layout: Layout) -> tuple[int, str]:
    """What the strikes must be divided by, and a note if there is anything to say. Raises `Ambiguous`."""
    rows = [row for row in rows if row.strike > 0]
    shown = _shown_scale(rows)
    if given:
        is_doubtful = shown[0] != given if shown else not _is_possible(rows, given)
        warning = ", though the file's prices do not fit that" * is_doubtful
        return given, f"strikes are divided by {given:,}, as --strike-scale says{warning}"
    if not rows or not all(row.strike.is_integer() for row in rows):
        return 1, ""
    if shown:
        return shown[0], f"strikes are divided by {shown[0]:,}, as {shown[1]} shows" * (shown[0] > 1)
    if min(row.strike for row in rows) < _LOWEST_SCALED:
        return 1, ""
    if (scale := layout.strike_scale) > 1 and not _is_possible(rows, scale):
        return 1, f"strikes are taken as dollars: the prices rule out {layout.name}'s scale of {scale:,}"
    if scale > 1 and (_is_listed(rows, scale) or _are_huge(rows)):
        return scale, f"strikes are divided by {scale:,}, as {layout.name} gives them and the prices allow"
    if scale > 1 or _seems_scaled(rows):
        strike = rows[0].strike
        raise Ambiguous(
            f"a strike of {strike:.0f} can be {strike:,.0f} dollars or {strike / _USUAL_SCALE:g}, and "
            f"nothing in the file settles it: give --strike-scale 1 or --strike-scale {_USUAL_SCALE}"
        )
    return 1, ""


def _shown_scale(rows: Sequence[Priced]) -> tuple[int, str] | None:
    """Strikes lie around the underlying's price. A call less a put falls as fast as the strike rises."""
    to_spot = [row.strike / row.spot for row in rows if row.spot > 0]
    ladders = _ladders(rows)
    to_parity = [
        1 / slope
        for (expiry, is_put), calls in ladders.items()
        if not is_put and (puts := ladders.get((expiry, True)))
        for slope in _slopes({strike: calls[strike] - puts[strike] for strike in calls.keys() & puts.keys()})
        if slope
    ]
    for ratios, evidence, slack in (
        (to_spot, "the underlying's price", 3),
        (to_parity, "put-call parity", 1.3),
    ):
        for scale in _SCALES if ratios else ():
            if abs(log(median(ratios) / scale)) < log(slack) and (scale == 1 or _is_listed(rows, scale)):
                return scale, evidence
    return None


def _is_possible(rows: Sequence[Priced], scale: int) -> bool:
    """No put is worth more than its strike, few calls are worth five times it, and none moves faster."""
    priced = [row for row in rows if row.price]
    too_dear = sum(row.price * scale > row.strike * (1 if row.is_put else 5) for row in priced)
    return too_dear * 3 <= len(priced) and _steepness(rows) * scale <= 2


def _seems_scaled(rows: Sequence[Priced]) -> bool:
    """Whether they would make a likely chain in thousandths, and an unlikely one in dollars."""
    is_odd = _are_huge(rows) or _steepness(rows) * _USUAL_SCALE >= 0.1
    return is_odd and _is_listed(rows, _USUAL_SCALE) and _is_possible(rows, _USUAL_SCALE)


def _are_huge(rows: Sequence[Priced]) -> bool:
    return median(row.strike for row in rows) >= _RARE_IN_DOLLARS


def _is_listed(rows: Sequence[Priced], scale: int) -> bool:
    """Exchanges list strikes at half dollars. Others come from splits and dividends."""
    return sum(row.strike * 2 % scale == 0 for row in rows) * 2 >= len(rows)


def _steepness(rows: Sequence[Priced]) -> float:
    """How fast prices change with the strike, among the steepest quarter."""
    slopes = sorted(slope for ladder in _ladders(rows).values() for slope in _slopes(ladder))
    return slopes[len(slopes) * 3 // 4] if slopes else 0


def _ladders(rows: Iterable[Priced]) -> dict[tuple[Hashable, bool], dict[float, float]]:
    ladders: defaultdict[tuple[Hashable, bool], dict[float, float]] = defaultdict(dict)
    for row in rows:
        if row.price:
            ladders[row.expiry, row.is_put].setdefault(row.strike, row.price)
    return ladders


def _slopes(ladder: dict[float, float]) -> list[float]:
    return [abs(high[1] - low[1]) / (high[0] - low[0]) for low, high in pairwise(sorted(ladder.items()))]
