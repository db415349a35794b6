"""What a series' quote must be, worked out from the commands, the trades and the clock (Q1-Q9).

Prices are cents, and 0 is none.
"""

from functools import lru_cache

from sortedcontainers import SortedDict

from protocol.events import CrowdQuote, Report
from protocol.prices import format_price, parse_price, tick_size
from protocol.settings import Settings


@lru_cache(maxsize=65_536)
def cents(price: str | None) -> int:
    return 0 if price is None else parse_price(price)


@lru_cache(maxsize=65_536)
def price_text(price: int) -> str | None:
    return format_price(price) if price else None


class Level:
    """The booked orders at one price, oldest first."""

    __slots__ = ("leaves", "size")

    def __init__(self) -> None:
        self.leaves: dict[str, int] = {}
        self.size = 0


class Half:
    """The bids, or the offers."""

    __slots__ = ("away", "book", "book_price", "full", "has_traded", "left", "price", "sign", "trigger_left")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.price = self.full = self.left = self.away = 0
        self.has_traded = False
        """Since it was last full."""
        self.book: SortedDict[int, Level] = SortedDict()
        self.book_price = 0
        self.trigger_left: int | None = None
        """T3: what Trigger may still take from this book. None until it fires on a lock."""

    def beats(self, price: int, other: int) -> bool:
        """Whether an order that takes this half would rather have `price`. Any price beats none."""
        return price != 0 and (not other or self.sign * price < self.sign * other)

    def reaches(self, limit: int, price: int) -> bool:
        return price != 0 and not self.beats(limit, price)

    def best_price(self) -> int:
        return self.book_price if self.book_price and self.beats(self.book_price, self.price) else self.price

    def booked_at(self, price: int) -> int:
        return self.book[price].size if price in self.book else 0

    def quote(self, price: int, size: int) -> None:
        """Q5."""
        self.has_traded = self.has_traded and price == self.price
        self.price, self.full = price, size if price else 0
        self.left = min(self.left, self.full) if self.has_traded else self.full

    def rest(self, ref: str, price: int, leaves: int) -> None:
        """Set what an order has in the book. One that is there keeps its place, and 0 takes it out."""
        if (level := self.book.get(price)) is None:
            level = self.book[price] = Level()
            self._find_best()
        level.size += leaves - level.leaves.get(ref, 0)
        level.leaves[ref] = leaves
        if not leaves:
            del level.leaves[ref]
            if not level.leaves:
                del self.book[price]
                self._find_best()

    def _find_best(self) -> None:
        self.book_price = self.book.peekitem(0 if self.sign > 0 else -1)[0] if self.book else 0


class Series:
    __slots__ = (
        "asks",
        "awaits_quote",
        "bids",
        "has_whole_book",
        "is_sure",
        "published",
        "reroute_until_us",
        "settings",
        "traded_us",
    )

    def __init__(self, settings: Settings, has_whole_book: bool) -> None:
        self.settings = settings
        self.bids, self.asks = Half(-1), Half(+1)
        self.reroute_until_us = 0
        self.traded_us = 0
        """The last automatic execution against the crowd, if the size has not been refilled since."""
        self.has_whole_book = has_whole_book
        """False if orders from before the history may be resting in it unseen."""
        self.is_sure = True
        """False if something that it depends on is missing from the history."""
        self.awaits_quote = False
        """T1: it was locked at a close, so Trigger need not fire before the next quote."""
        self.published: tuple[CrowdQuote, int] | None = None

    def taken_by(self, order: Report) -> Half:
        return self.asks if order.side == "buy" else self.bids

    def joined_by(self, order: Report) -> Half:
        return self.bids if order.side == "buy" else self.asks

    def rest(self, order: Report, leaves: int) -> None:
        self.joined_by(order).rest(order.ref, cents(order.price), leaves)
        self.rearm_trigger()

    def other(self, half: Half) -> Half:
        return self.bids if half is self.asks else self.asks

    def rearm_trigger(self) -> None:
        if not self.is_locked():
            self.bids.trigger_left = self.asks.trigger_left = None
        elif 0 < self.asks.price <= self.bids.book_price:
            self.asks.trigger_left = None
        else:
            self.bids.trigger_left = None

    def should_trigger(self) -> bool:
        """T1, for a locked series in an open class with a maker logged on."""
        booked = self.bids if 0 < self.asks.price <= self.bids.book_price else self.asks
        is_on = self.settings.trigger and self.settings.raes and not self.awaits_quote
        is_known = self.is_sure and self.has_whole_book
        return (
            is_on and is_known and booked.trigger_left != 0 and not self.protects(booked, booked.book_price)
        )

    def protects(self, half: Half, price: int) -> bool:
        """B4: whether `away` has a better price for an order booked in this half."""
        other = self.other(half)
        return self.settings.customer_first and price != 0 and other.beats(other.away, price)

    def step_up_price(self, half: Half) -> int:
        """O8, or 0."""
        settings, other, price = self.settings, self.other(half), half.away
        if not (settings.step_up_ticks and half.price and half.beats(price, half.best_price())):
            return 0
        while price % tick_size(price, settings.ticks):
            price -= half.sign
        low, high = sorted((price, half.price))
        for _ in range(settings.step_up_ticks):
            low += tick_size(low, settings.ticks)
        meets = any(half.reaches(theirs, price) for theirs in (other.best_price(), other.away) if theirs)
        return price if low >= high and not meets else 0

    def catch_up(self, now_us: int) -> None:
        """Q4, Q6. Both timers only refill, so it is enough to look at them when the series is next used."""
        if self.reroute_until_us and self.reroute_until_us <= now_us:
            self.reopen()
        elif self.traded_us and 0 < _microseconds(self.settings.replenish_seconds) <= now_us - self.traded_us:
            self._refill()

    def reopen(self) -> None:
        self.reroute_until_us = 0
        self._refill()

    def take(self, half: Half, qty: int, now_us: int) -> bool:
        """Q1, Q2, Q7. Returns whether it starts a reroute period."""
        if not self.settings.quotes_with_size:
            return False
        half.left = half.left - qty if qty < half.left else 0
        half.has_traded, self.traded_us = True, now_us
        if half.left or self.reroute_until_us:
            return False
        self.reroute_until_us = now_us + _microseconds(self.settings.reroute_seconds)
        return True

    def shown(self, half: Half) -> tuple[int, int]:
        """Q3, Q8."""
        price = half.best_price()
        booked = half.booked_at(price)
        if price != half.price:
            return price, max(booked, self.settings.book_min_size)
        return price, booked + (1 if price and self.reroute_until_us else half.left)

    def largest_order(self, half: Half, counts_book: bool) -> int:
        """O5."""
        settings = self.settings
        if settings.raes_size != "displayed":
            return settings.raes_size
        size = half.full + (half.booked_at(half.best_price()) if counts_book else 0)
        size = size if half.price else max(size, 100)
        return size if settings.quotes_with_size else min(size, 100)

    def is_locked(self) -> bool:
        bids, asks = self.bids, self.asks
        return 0 < asks.price <= bids.book_price or 0 < asks.book_price <= bids.price

    def crowd(self) -> CrowdQuote:
        bids, asks = self.bids, self.asks
        return CrowdQuote(
            price_text(bids.price), bids.full, bids.left, price_text(asks.price), asks.full, asks.left
        )

    def believe(self, crowd: CrowdQuote, reroute_until_us: int) -> None:
        bids, asks = self.bids, self.asks
        bids.price, bids.full, bids.left = cents(crowd.bid), crowd.bid_size, crowd.bid_left
        asks.price, asks.full, asks.left = cents(crowd.ask), crowd.ask_size, crowd.ask_left
        self.reroute_until_us = reroute_until_us

    def _refill(self) -> None:
        self.traded_us = 0
        for half in (self.bids, self.asks):
            half.left, half.has_traded = half.full, False


@lru_cache(maxsize=256)
def _microseconds(seconds: float) -> int:
    return round(seconds * 1_000_000)
