"""A market that is never stored, for a replay. The rules are the same; it only keeps less."""

from typing import Any

from gateway.market import publish
from gateway.market.archive import Archive
from gateway.market.ledger import Deal, Ledger
from gateway.market.market import Market
from gateway.market.sizes import decrement
from protocol.events import Quote


class _Forgetful(Archive[Any]):
    def put(self, key: str, record: Any) -> None:
        pass


class _NoLedger(Ledger):
    def add(self, number: int, deal: Deal) -> None:
        pass

    def endorse(self, number: int, makers: dict[str, int], agency: dict[str, int]) -> None:
        pass


class Rehearsal(Market):
    """Call `take_events` as often as you like, and `forget_changes` now and then."""

    def __init__(self, name: str, keeps_orders: bool) -> None:
        """Without `keeps_orders`, ids are not checked, and a finished order is forgotten."""
        super().__init__(name)
        self._checks_ids, self._unspun = keeps_orders, 0
        self.pit.ledger = _NoLedger()
        self.pit.used_ids = _Forgetful(object)
        if not keeps_orders:
            self.pit.finished = _Forgetful(object)

    def advance(self, now_us: int) -> None:
        """The events' `ts` is not kept up."""
        pit = self.pit
        if pit.timers and pit.timers[0][0] <= now_us:
            self._fire_timers(now_us)
        pit.now_us = now_us

    def requote(self, symbol: str, bid: int, bid_size: int, ask: int, ask_size: int) -> bool:
        """A shortcut for a valid Autoquote that can set nothing off. False if it needs `apply`."""
        series = self.pit.series.get(symbol)
        if series is None or series.bid.book.price or series.ask.book.price:
            return False
        series.requote(bid, bid_size if bid else 0, ask, ask_size if ask else 0)
        return True

    def fill_at_quote(self, symbol: str, is_buy: bool, qty: int, limit: int | None) -> int | None:
        """A shortcut for a customer's order that the wheel fills whole, leaving some of the quote.

        It makes no order, trade or event, and returns the ask less the bid. None if the order needs `apply`.
        """
        pit = self.pit
        series, crowd = pit.series.get(symbol), pit.crowd
        if series is None or series.bid.book.price or series.ask.book.price or series.reroute_until_us:
            return None
        side = series.ask if is_buy else series.bid
        if qty >= side.size_left or qty > series.eligible_size(side) or side.away:
            return None
        if not (side.within(side.price, limit) and pit.raes_is_on(series) and crowd.logged_on):
            return None
        if crowd.method == "spoke_wheel":
            self._unspun += qty
        else:
            crowd.assign(qty)
        decrement(pit, series, side, qty)
        return series.ask.price - series.bid.price

    def spin(self) -> None:
        """Call before the wheel is read or changed. Its totals do not depend on how contracts are grouped."""
        if self._unspun:
            self.pit.crowd.assign(self._unspun)
            self._unspun = 0

    def forget_changes(self) -> None:
        self.pit.changed_orders.clear()
        self.pit.revisited.clear()
        self.pit.items.changed.clear()
        self.pit.finished.take_changes()

    def is_listed(self, symbol: str) -> bool:
        return symbol in self.pit.series

    def quote(self, symbol: str) -> Quote:
        return publish.describe_quote(self.pit, self.pit.series[symbol])

    def shown(self, symbol: str) -> tuple[int, int, int, int]:
        """The bid, the ask and their sizes, more cheaply than `quote`."""
        series = self.pit.find_series(symbol)
        (bid, bid_size), (ask, ask_size) = series.shown(series.bid), series.shown(series.ask)
        return bid, ask, bid_size, ask_size

    def reroute_until_us(self, symbol: str) -> int:
        """0 outside a reroute period."""
        return self.pit.series[symbol].reroute_until_us
