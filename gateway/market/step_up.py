"""Matching another exchange's better price (O8)."""

from gateway.market.series import QuoteSide, Series
from protocol.prices import tick_size


def step_up_price(series: Series, side: QuoteSide) -> int:
    """The price at which the wheel matches `away` on this side, or 0 if it does not."""
    settings, other = series.settings, series.opposite(side)
    if not (settings.step_up_ticks and side.price and side.away):
        return 0
    # Walking from the crowd's price stays on the grid where its step changes.
    price = side.price
    for _ in range(settings.step_up_ticks):
        price -= side.sign * tick_size(price - (side.sign > 0), settings.ticks)
        if not side.away_beats(price):
            break
    else:
        return 0
    meets = any(
        side.within(price, theirs) for theirs in (other.price, other.book.price, other.away) if theirs
    )
    return price if price > 0 and not meets and side.away_beats(series.shown(side)[0]) else 0
