"""What customers paid against the quote that they saw, and how long they waited."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import accumulate
from typing import NamedTuple

from msgspec import Struct

from gateway.market.pit import SECOND_US
from protocol.events import Fill
from protocol.prices import parse_price

SIZE_BANDS = ("1-5", "6-10", "11-20", "21-50", "51-100", "101-500", "501+")

_BAND_TOPS = (5, 10, 20, 50, 100, 500)


class Paid(Struct, frozen=True, gc=False):
    """One order's fills against the quote on its arrival."""

    contracts: int
    quoted_spread: int
    """In cents."""
    saved: int
    lost: int
    """Cents times contracts, over the fills at a better price than the quote's, and over those at a worse."""
    improved: int
    disimproved: int
    """The contracts in those fills."""

    @property
    def effective_spread(self) -> float:
        """Twice the distance of the average price from the middle of the quote. Like the rest, in dollars."""
        return (self.quoted_spread + 2 * (self.lost - self.saved) / self.contracts) / 100

    @property
    def price_improvement(self) -> float:
        return self.saved / self.contracts / 100

    @property
    def price_disimprovement(self) -> float:
        return self.lost / self.contracts / 100


class Spread(Struct):
    """How a measure is spread over orders. All are None if there were no orders."""

    mean: float | None = None
    median: float | None = None
    p90: float | None = None
    p95: float | None = None
    p99: float | None = None
    max: float | None = None


class Costs(Struct):
    """The means of the price measures are weighted by contracts. All else counts each order once."""

    orders: int
    priced_orders: int
    priced_contracts: int
    filled_orders: int
    quoted_spread: Spread
    effective_spread: Spread
    price_improvement: Spread
    price_disimprovement: Spread
    improved_share: float | None
    disimproved_share: float | None
    wait_seconds: Spread


class _Value(NamedTuple):
    value: float
    orders: int
    weight: int


Outcomes = Counter[tuple[int, Paid | None, int | None]]
"""Orders by their size, what they paid, and the microseconds until they were filled whole, if they were."""


def size_band(qty: int) -> str:
    return SIZE_BANDS[bisect_left(_BAND_TOPS, qty)]


def paid(is_buy: bool, bid: int, ask: int, fills: Iterable[Fill]) -> Paid | None:
    """None where there is no quote to judge by. For a buy, a missing bid counts as zero."""
    contracts = saved = lost = improved = disimproved = 0
    for fill in fills:
        contracts += fill.qty
        gain = ask - parse_price(fill.price) if is_buy else parse_price(fill.price) - bid
        if gain > 0:
            saved, improved = saved + gain * fill.qty, improved + fill.qty
        elif gain:
            lost, disimproved = lost - gain * fill.qty, disimproved + fill.qty
    if contracts and bid <= ask and (ask if is_buy else bid):
        return Paid(contracts, ask - bid, saved, lost, improved, disimproved)
    return None


def costs(outcomes: Outcomes, band: str | None = None) -> Costs:
    """Of one band of sizes, or of all."""
    prices, waits, orders = Counter[Paid](), Counter[int](), 0
    for (qty, price, wait_us), count in outcomes.items():
        if band is None or size_band(qty) == band:
            orders += count
            if price is not None:
                prices[price] += count
            if wait_us is not None:
                waits[wait_us] += count
    contracts = sum(price.contracts * count for price, count in prices.items())

    def spread(measure: Callable[[Paid], float]) -> Spread:
        return _spread(
            _Value(measure(price), count, price.contracts * count) for price, count in prices.items()
        )

    def share(part: Callable[[Paid], int]) -> float | None:
        return (
            round(sum(part(price) * count for price, count in prices.items()) / contracts, 6)
            if prices
            else None
        )

    return Costs(
        orders,
        prices.total(),
        contracts,
        waits.total(),
        spread(lambda price: price.quoted_spread / 100),
        spread(lambda price: price.effective_spread),
        spread(lambda price: price.price_improvement),
        spread(lambda price: price.price_disimprovement),
        share(lambda price: price.improved),
        share(lambda price: price.disimproved),
        _spread(_Value(wait_us / SECOND_US, count, count) for wait_us, count in waits.items()),
    )


def _spread(values: Iterable[_Value]) -> Spread:
    if not (ordered := sorted(values)):
        return Spread()
    ends = list(accumulate(value.orders for value in ordered))

    def quantile(part: float) -> float:
        """Between two orders it is interpolated, as pandas does."""
        rank, fraction = divmod(part * (ends[-1] - 1), 1)
        low, high = (ordered[bisect_right(ends, min(at, ends[-1] - 1))].value for at in (rank, rank + 1))
        return low + (high - low) * fraction

    mean = sum(value.value * value.weight for value in ordered) / sum(value.weight for value in ordered)
    return Spread(*(round(figure, 6) for figure in (mean, *map(quantile, (0.5, 0.9, 0.95, 0.99, 1)))))
