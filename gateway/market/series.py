"""A series and the quote it shows (Q1-Q10). Prices are cents, and 0 is no price."""

from functools import lru_cache

from gateway.market.book import Book
from gateway.market.order import Order
from gateway.market.stops import Stops
from protocol.commands import Side
from protocol.errors import Rejected
from protocol.events import Quote
from protocol.prices import Ticks, format_price, parse_price, tick_size
from protocol.settings import Settings, SettingValue

FIXED_SIZE_CEILING = 100

Unquoted = tuple[bool, int, bool, bool, int, bool, int | None, dict[str, SettingValue]]
"""What a series' quote does not say: `executed`, `away` and `trigger_fired` for the bids and then the offers,
`last_execution_us` (None if that is the quote's time), and `overrides`."""


class QuoteSide:
    """The bids or the offers of a series: the crowd's, the book's and the other exchanges'."""

    __slots__ = ("away", "book", "executed", "full_size", "price", "sign", "size_left", "trigger_fired")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        """+1 for offers and -1 for bids, so that `sign * price` is lower for the better price."""
        self.price = 0
        self.full_size = 0
        self.size_left = 0
        self.executed = False
        """Whether anything has executed since the side was last filled up."""
        self.away = 0
        self.book = Book(sign)
        self.trigger_fired = False
        """T3: this side's book has had its Trigger, and still locks the crowd."""

    def within(self, price: int, limit: int | None) -> bool:
        """Whether an order with this limit can take a price on this side."""
        return price != 0 and (limit is None or self.sign * price <= self.sign * limit)

    def away_beats(self, price: int) -> bool:
        return self.away != 0 and self.sign * self.away < self.sign * price

    def best_of(self, *prices: int | None) -> int:
        """Of those that are prices; 0 if none is."""
        return min(filter(None, prices), key=self.sign.__mul__, default=0)

    def refill(self) -> None:
        self.size_left = self.full_size
        self.executed = False

    def requote(self, price: int, size: int) -> None:
        """Q5: only a new price refills."""
        self.full_size = size
        if price != self.price or not self.executed:
            self.price = price
            self.size_left = size
            self.executed = False
        elif size < self.size_left:
            self.size_left = size


class Series:
    """Each method that changes it enters it in `touched`, and in `stirred` if more may follow."""

    __slots__ = (
        "_stirred", "_touched", "armed_us", "ask", "awaits_quote", "bid", "last_execution_us", "overrides",
        "published", "reroute_until_us", "seq", "settings", "stops", "stored", "symbol", "ts",
    )  # fmt: skip

    def __init__(
        self, symbol: str, settings: Settings, touched: dict[str, "Series"], stirred: dict[str, "Series"]
    ) -> None:
        self.symbol, self._touched, self._stirred = symbol, touched, stirred
        self.settings = settings
        """The class's, with `overrides` applied."""
        self.overrides: dict[str, SettingValue] = {}
        """Replaced, never changed in place, so that `stored` can share it."""
        self.bid = QuoteSide(-1)
        self.ask = QuoteSide(+1)
        self.stops: Stops | None = None
        """None while it holds none, as most series never do."""
        self.reroute_until_us = 0
        self.awaits_quote = False
        """T1: a close took away Trigger's last obstacle."""
        self.last_execution_us = 0
        """Q6: when the replenish timer started; 0 if it is not running."""
        self.armed_us = 0
        """When the timers will next look at that; 0 if they will not."""
        self.seq = 0
        self.ts = ""
        """Those of its latest quote event."""
        self.published: Quote | None = None
        """That event, so that an unchanged quote is not sent again."""
        self.stored: Unquoted | None = None

    def taken_by(self, side: Side) -> QuoteSide:
        return self.ask if side == "buy" else self.bid

    def joined_by(self, side: Side) -> QuoteSide:
        return self.bid if side == "buy" else self.ask

    def opposite(self, side: QuoteSide) -> QuoteSide:
        return self.bid if side is self.ask else self.ask

    def shown(self, side: QuoteSide) -> tuple[int, int]:
        """Q3, Q8: the price and size disseminated."""
        crowd_size = 1 if self.reroute_until_us and side.price else side.size_left
        book = side.book
        if not book.price or (side.price and side.sign * side.price < side.sign * book.price):
            return side.price, crowd_size
        if book.price == side.price:
            return book.price, book.size + crowd_size
        return book.price, max(book.size, self.settings.book_min_size)

    def eligible_size(self, side: QuoteSide) -> int:
        """O5: the largest order that RAES takes against this side."""
        raes_size = self.settings.raes_size
        if raes_size != "displayed":
            return raes_size
        size, book = side.full_size, side.book
        if book.price and side.within(book.price, side.price or None):
            size += book.size
        if not side.price:
            size = max(size, FIXED_SIZE_CEILING)
        return size if self.settings.quotes_with_size else min(size, FIXED_SIZE_CEILING)

    def book_is_protected(self, side: QuoteSide) -> bool:
        """B4: whether another exchange has a better price for the first order in this side's book."""
        price = side.book.price
        return self.settings.customer_first and price != 0 and self.opposite(side).away_beats(price)

    def bids_lock(self) -> bool:
        return 0 < self.ask.price <= self.bid.book.price

    def offers_lock(self) -> bool:
        return 0 < self.ask.book.price <= self.bid.price

    def is_locked(self) -> bool:
        """Whether the book locks or crosses the crowd's quote, on either side."""
        return 0 < self.ask.price <= self.bid.book.price or 0 < self.ask.book.price <= self.bid.price

    def rearm_trigger(self) -> None:
        """T3: Trigger can fire again on a side once its lock has cleared."""
        if self.bid.trigger_fired and not self.bids_lock():
            self.bid.trigger_fired = False
        if self.ask.trigger_fired and not self.offers_lock():
            self.ask.trigger_fired = False

    def touch(self) -> None:
        self._touched[self.symbol] = self
        if self.stops is not None or ((self.bid.book.price or self.ask.book.price) and self.is_locked()):
            self._stirred[self.symbol] = self

    def requote(self, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.bid.requote(bid, bid_size)
        self.ask.requote(ask, ask_size)
        self.awaits_quote = False
        self.rearm_trigger()
        self.touch()

    def set_away(self, bid: int, ask: int) -> None:
        self.bid.away, self.ask.away = bid, ask
        self.touch()

    def configure(self, settings: Settings, overrides: dict[str, SettingValue]) -> None:
        self.settings, self.overrides = settings, overrides
        if not settings.quotes_with_size:
            self.reopen()
        self.touch()

    def add_to_book(self, order: Order) -> None:
        self.joined_by(order.side).book.add(order)
        self.touch()

    def take_from_book(self, order: Order, qty: int) -> None:
        self.joined_by(order.side).book.reduce(order, qty)
        self.rearm_trigger()
        self.touch()

    def hold(self, order: Order) -> None:
        self.stops = self.stops or Stops()
        self.stops.add(order)
        self._stirred[self.symbol] = self

    def release(self, order: Order) -> None:
        assert self.stops is not None
        self.stops.remove(order)
        self.stops = self.stops or None

    def note_trade(self, price: int) -> None:
        assert self.stops is not None
        self.stops.note_trade(price)
        self._stirred[self.symbol] = self

    def take_elected(self) -> list[Order]:
        """S2. They are no longer held."""
        if self.stops is None:
            return []
        elected = self.stops.take_reached(self.shown(self.bid)[0], self.shown(self.ask)[0])
        self.stops = self.stops or None
        return elected

    def count_down(self, side: QuoteSide, qty: int, now_us: int) -> None:
        """Q1."""
        side.executed, self.last_execution_us = True, now_us
        side.size_left = side.size_left - qty if qty < side.size_left else 0
        self.touch()

    def refill(self) -> None:
        self.bid.refill()
        self.ask.refill()
        self.last_execution_us = 0
        self.touch()

    def reopen(self) -> None:
        """Q4: end any reroute period, at full size."""
        self.reroute_until_us = 0
        self.refill()


@lru_cache(maxsize=65_536)
def price_on_grid(text: str, ticks: Ticks) -> int:
    """Q10."""
    cents = parse_price(text)
    step = tick_size(cents, ticks)
    if cents % step:
        below = cents - cents % step
        raise Rejected(
            "bad_price",
            f"{format_price(cents)} is not a multiple of this class's step of {format_price(step)}: "
            f"use {format_price(below or step)} or {format_price((below or step) + step)}",
        )
    return cents


@lru_cache(maxsize=65_536)
def trade_price(text: str, ticks: Ticks) -> int:
    """A limit or a fill's price. Unlike a quote's, it cannot be zero."""
    cents = price_on_grid(text, ticks)
    if not cents:
        raise Rejected("bad_price", "the price must be above zero; for a market order, leave it out")
    return cents
