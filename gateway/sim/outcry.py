"""How the crowd trades in open outcry, on the simulated floor and in a replay.

Buys are described. The crowd sells at the best of the price shown, the order's firm quote (L4) and the other
exchanges' price. It never trades outside its own quote, and never ahead of a booked customer.
"""

from bisect import insort
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gateway.sim import grid
from protocol.answers import BookEntry, QueueEntry
from protocol.events import Quote, Report
from protocol.settings import Settings


class HandFill(NamedTuple):
    ref: str
    qty: int
    price: int


class Requote(NamedTuple):
    """The crowd moves one of its prices. The other is 0."""

    bid: int = 0
    ask: int = 0


class Book(NamedTuple):
    """The rest of the order goes to the book."""

    ref: str


Action = HandFill | Requote | Book


@dataclass(slots=True)
class _Booked:
    ref: str
    price: int
    leaves: int


@dataclass(slots=True)
class _Side:
    """The bids or the offers. Prices are cents, and 0 is no price."""

    sign: int
    """+1 for offers and -1 for bids, so that `sign * price` is lower for the better price."""
    price: int
    size: int
    away: int
    book: list[_Booked]
    """The best first."""

    def add(self, order: _Booked) -> None:
        insort(self.book, order, key=lambda booked: self.sign * booked.price)

    def best(self, *prices: int) -> int:
        best = 0
        for price in prices:
            if price and (not best or self.sign * price < self.sign * best):
                best = price
        return best

    def reaches(self, price: int, limit: int) -> bool:
        """Whether an order with this limit, or with none, can take a price on this side."""
        return price != 0 and (not limit or self.sign * price <= self.sign * limit)

    def booked_to(self, price: int) -> list[_Booked]:
        """The booked orders that would trade at this price."""
        return [order for order in self.book if order.leaves and price and self.reaches(order.price, price)]

    def best_booked(self) -> int:
        return next((order.price for order in self.book if order.leaves), 0) if self.book else 0


class Outcry:
    """One series. It keeps track of its own actions, so several orders can be planned before any is sent."""

    def __init__(self, quote: Quote, booked: Iterable[BookEntry | Report], settings: Settings) -> None:
        """`booked` are the series' booked orders, oldest first."""
        self._ticks, self._customer_first = settings.ticks, settings.customer_first
        crowd, is_rerouting = quote.crowd, quote.reroute_until is not None
        self._bids = _Side(-1, grid.cents(crowd.bid), 1 if is_rerouting else crowd.bid_left, 0, [])
        self._offers = _Side(+1, grid.cents(crowd.ask), 1 if is_rerouting else crowd.ask_left, 0, [])
        if quote.away is not None:
            self._bids.away, self._offers.away = grid.cents(quote.away.bid), grid.cents(quote.away.ask)
        for order in booked:
            side = self._bids if order.side == "buy" else self._offers
            side.add(_Booked(order.ref, grid.cents(order.price), order.leaves))

    def unlock(self) -> list[Action]:
        """T3: booked orders that meet or cross the crowd's quote are filled at their own limits."""
        locking = self._bids.booked_to(self._offers.price) + self._offers.booked_to(self._bids.price)
        return [_fill_booked(order, order.price) for order in locking]

    def work(self, order: QueueEntry | Report, owed: int, last_sale: int = 0) -> Iterator[Action]:
        """`owed` contracts are still due the firm price. `last_sale` is for a series that has no price.

        What the crowd cannot fill, and cannot book, is left where it is.
        """
        taken, joined = (self._offers, self._bids) if order.side == "buy" else (self._bids, self._offers)
        limit, firm_price, leaves = grid.cents(order.price), grid.cents(order.firm_price), order.leaves
        had: dict[int, int] = {}
        """The order's contracts so far at each price."""
        is_moved = False
        while leaves:
            firm = self._on_step(taken, firm_price) if owed > 0 else 0
            away = taken.away and self._away(taken, joined)
            price = taken.best(taken.price, taken.best_booked(), firm, away)
            price = price or self._unquoted(taken, joined, last_sale)
            if not taken.reaches(price, limit):
                if limit and order.capacity == "customer" and not taken.reaches(taken.away, limit):
                    joined.add(_Booked(order.ref, limit, leaves))
                    yield Book(order.ref)
                return
            booked = sum(other.leaves for other in taken.booked_to(price)) if taken.book else 0
            unspent = max(0, taken.size - had.get(price, 0)) if price == taken.price else 0
            qty = min(leaves, max(booked + unspent, owed if price == firm else 0))
            worse = self._step(price, taken.sign)
            may_move = not is_moved and worse != price and taken.reaches(worse, limit)
            if price == away or (not may_move if price == taken.price else not qty):
                qty = leaves
            if not qty:
                is_moved = True
                yield _move(taken, worse)
                continue
            if taken.book or joined.book or joined.reaches(joined.price, price):
                yield from self._make_way(taken, joined, qty, price)
            yield HandFill(order.ref, qty, price)
            leaves, owed = leaves - qty, owed - qty
            had[price] = had.get(price, 0) + max(0, qty - booked)

    def _make_way(self, taken: _Side, joined: _Side, qty: int, price: int) -> Iterator[Action]:
        """Booked customers who would trade at this price go first, and the quote must allow the price."""
        for order in taken.booked_to(price):
            if self._customer_first:
                # B3: the manual fill itself will take them.
                part = min(qty, order.leaves)
                qty, order.leaves = qty - part, order.leaves - part
            else:
                yield from self._allow(joined, price)
                yield _fill_booked(order, price)
        if qty:
            yield from self._allow(joined, price)
            yield from (_fill_booked(order, price) for order in joined.booked_to(price))

    def _allow(self, joined: _Side, price: int) -> Iterator[Requote]:
        """A firm quote binds the crowd however far the market has gone since, so its bid has to give way."""
        if joined.price != price and joined.reaches(joined.price, price):
            yield _move(joined, price)

    def _away(self, taken: _Side, joined: _Side) -> int:
        """The crowd meets another exchange's price, as far as its own bid."""
        return joined.best(self._on_step(taken, taken.away), joined.price)

    def _unquoted(self, taken: _Side, joined: _Side, last_sale: int) -> int:
        """With no offer anywhere: the last sale, or else a step above the bid."""
        bid = joined.best(joined.price, joined.best_booked(), joined.away)
        if last_sale:
            return joined.best(self._on_step(taken, last_sale), joined.price)
        return bid and self._step(bid, taken.sign)

    def _step(self, price: int, direction: int) -> int:
        stepped = grid.above(price, self._ticks) if direction > 0 else grid.below(price, self._ticks)
        return stepped or grid.above(0, self._ticks)

    def _on_step(self, taken: _Side, price: int) -> int:
        """Rounded in the customer's favour."""
        return price if grid.nearest(price, self._ticks) == price else self._step(price, -taken.sign)


def _move(side: _Side, price: int) -> Requote:
    side.price = price
    return Requote(ask=price) if side.sign > 0 else Requote(bid=price)


def _fill_booked(order: _Booked, price: int) -> HandFill:
    leaves, order.leaves = order.leaves, 0
    return HandFill(order.ref, leaves, price)
