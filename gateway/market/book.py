"""One side of a series' customer book (EBook), in price and time order."""

from collections.abc import Iterator

from sortedcontainers import SortedDict

from gateway.market.order import Order

_PLACE_BITS = 48


class Book:
    __slots__ = ("_orders", "_sign", "_sizes", "price", "size")

    def __init__(self, sign: int) -> None:
        self._sign = sign
        # Made on first use: most series never have a booked order.
        self._orders: SortedDict[int, Order] | None = None
        self._sizes: dict[int, int] = {}
        self.price = 0
        """The best price, or 0."""
        self.size = 0
        """The contracts at that price."""

    def rank(self, order: Order) -> int:
        """One integer that sorts by price and then time; it compares much faster than a pair."""
        assert order.price is not None
        return (self._sign * order.price << _PLACE_BITS) + order.place

    def first(self) -> Order:
        assert self._orders
        return self._orders.peekitem(0)[1]

    def size_within(self, limit: int | None) -> int:
        """The contracts at `limit` or better."""
        sign = self._sign
        return sum(qty for price, qty in self._sizes.items() if limit is None or sign * price <= sign * limit)

    def after(self, rank: int | None) -> Iterator[Order]:
        orders = self._orders
        return (orders[key] for key in orders.irange(rank, inclusive=(False, True))) if orders else iter(())

    def add(self, order: Order) -> None:
        if self._orders is None:
            self._orders = SortedDict()
        self._orders[self.rank(order)] = order
        self._resize(order, order.leaves)

    def remove(self, order: Order) -> None:
        assert self._orders is not None
        del self._orders[self.rank(order)]
        self._resize(order, -order.leaves)

    def reduce(self, order: Order, qty: int) -> None:
        """Call before lowering `order.leaves`. The order keeps its place."""
        if qty == order.leaves:
            self.remove(order)
        else:
            self._resize(order, -qty)

    def _resize(self, order: Order, change: int) -> None:
        price = order.price or 0
        size = self._sizes.pop(price, 0) + change
        if size:
            self._sizes[price] = size
            if not self.price or self._sign * price <= self._sign * self.price:
                self.price, self.size = price, size
        elif price == self.price:
            self.price = (self.first().price or 0) if self._orders else 0
            self.size = self._sizes.get(self.price, 0)
