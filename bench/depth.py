"""What an order costs against a book of 100,000 orders, over what it costs against one of 1,000.

Run `python -m bench.depth`. All the orders are one firm's, on one side of one series, which is the worst case
for every index. The time is the market's alone, and includes making the records and events for each commit.
"""

import gc
from collections.abc import Sequence
from datetime import date
from itertools import count
from random import Random
from statistics import median
from time import process_time_ns

from gateway.market import Caller, Install, Market
from protocol.commands import Autoquote, Cancel, Command, Order
from protocol.events import Report
from protocol.prices import format_price

SHALLOW, DEEP = 1_000, 100_000
TARGET = 2.0
OPERATIONS = ("add", "cancel", "execute")

_SERIES = "XYZ270115C00050000"
_FIRM, _ADMIN = Caller("FIRM", "firm"), Caller("ADMIN", "admin")
_PRICE_LEVELS = 500
_BATCH = 100


class _Book:
    """Bids of one contract each. A round of work leaves as many as it found."""

    def __init__(self, depth: int) -> None:
        self._market, self._random, self._ids = Market("XYZ"), Random(2002), count()
        self._depth, self._resting, self._filled = depth, list[str](), set[str]()
        self._market.apply(_ADMIN, Install(date(2002, 1, 25), {"ticks": "penny_all"}, {}, [_FIRM.user]))
        self._market.apply(_ADMIN, Autoquote(_SERIES, ask="100.00", ask_size=10))
        for _ in range(depth // _BATCH):
            self._time(self._bids())

    def round_ns(self) -> dict[str, float]:
        """The cost of one of each operation."""
        costs = {"add": self._time(self._bids()), "cancel": self._time(self._cancels())}
        self._time(self._bids())
        costs["execute"] = self._time([Order(_SERIES, "sell", 1, id=self._id()) for _ in range(_BATCH)])
        if (booked := self._market.depths()["book"]) != self._depth:
            raise RuntimeError(f"the book holds {booked} orders, not {self._depth}")
        return costs

    def _id(self) -> str:
        return str(next(self._ids))

    def _bids(self) -> list[Order]:
        prices = (format_price(self._random.randint(1, _PRICE_LEVELS)) for _ in range(_BATCH))
        bids = [Order(_SERIES, "buy", 1, price, id=self._id()) for price in prices]
        self._resting += (bid.id for bid in bids)
        return bids

    def _cancels(self) -> list[Cancel]:
        """From anywhere in the book, old orders and new."""
        cancels, resting = list[Cancel](), self._resting
        while len(cancels) < _BATCH:
            at = self._random.randrange(len(resting))
            resting[at], resting[-1] = resting[-1], resting[at]
            # Asking the market instead would warm the processor's cache for the cancel.
            if (order_id := resting.pop()) not in self._filled:
                cancels.append(Cancel(_SERIES, order_id, id=self._id()))
        return cancels

    def _time(self, batch: Sequence[Command]) -> float:
        started_ns = process_time_ns()
        for command in batch:
            self._market.apply(_FIRM, command)
        events = self._market.take_changes().events
        spent_ns = process_time_ns() - started_ns
        self._filled.update(event.order_id for event in events if isinstance(event, Report) and event.filled)
        return spent_ns / len(batch)


def costs_ns(rounds: int = 200) -> dict[str, tuple[float, float]]:
    """Each operation's median cost in the two books. They take turns, so that noise reaches both alike."""
    books = _Book(SHALLOW), _Book(DEEP)
    gc.collect()
    timed = [[book.round_ns() for book in books] for _ in range(rounds)]
    return {
        name: (median(shallow[name] for shallow, _ in timed), median(deep[name] for _, deep in timed))
        for name in OPERATIONS
    }


def measure() -> dict[str, float]:
    """Deep over shallow, for `add`, `cancel` and `execute`."""
    return {name: deep / shallow for name, (shallow, deep) in costs_ns().items()}


def main() -> None:
    print(f"{'':8}{f'{SHALLOW:,} orders':>16}{f'{DEEP:,} orders':>16}{'ratio':>8}  target {TARGET:g}")
    for name, (shallow, deep) in costs_ns().items():
        verdict = "met" if deep / shallow <= TARGET else "missed"
        print(f"{name:8}{shallow / 1e3:13.1f} us{deep / 1e3:13.1f} us{deep / shallow:8.2f}  {verdict}")


if __name__ == "__main__":
    main()
