"""One series' held stop orders (S1, S2)."""

from sortedcontainers import SortedDict

from gateway.market.order import Order

_PLACE_BITS = 48


class Stops:
    """Each side is in the order in which a moving price would reach them."""

    __slots__ = ("_buys", "_sells", "high", "low")

    def __init__(self) -> None:
        self._buys: SortedDict[int, Order] = SortedDict()
        self._sells: SortedDict[int, Order] = SortedDict()
        self.high = self.low = 0
        """Of the trades since `take_reached` was last asked; 0 if there were none."""

    def __bool__(self) -> bool:
        return bool(self._buys or self._sells)

    def add(self, order: Order) -> None:
        (self._buys if order.side == "buy" else self._sells)[_rank(order)] = order

    def remove(self, order: Order) -> None:
        del (self._buys if order.side == "buy" else self._sells)[_rank(order)]

    def note_trade(self, price: int) -> None:
        self.high, self.low = max(self.high, price), min(self.low or price, price)

    def take_reached(self, bid: int, ask: int) -> list[Order]:
        """Those that the trades or this quote elect. They are no longer here."""
        high, low = max(self.high, bid), min(self.low or ask, ask or self.low)
        self.high = self.low = 0
        reached: list[Order] = []
        for orders, price in ((self._buys, high), (self._sells, -low)):
            while price and orders and orders.peekitem(0)[0] >> _PLACE_BITS <= price:
                reached.append(orders.popitem(0)[1])
        return reached


def _rank(order: Order) -> int:
    assert order.stop is not None
    return ((order.stop if order.side == "buy" else -order.stop) << _PLACE_BITS) + order.place
