"""A market that is never stored, for a replay. The rules are the same; it only keeps less."""

from typing import Any

from gateway.market import publish
from gateway.market.archive import Archive
from gateway.market.ledger import Deal, Ledger
from gateway.market.market import Market
from protocol.events import Quote


class _Forgetful(Archive[str, Any]):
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
        """Without `keeps_orders`, a finished order's id is forgotten, and can be used again."""
        super().__init__(name)
        self.pit.ledger = _NoLedger()
        self.pit.used_ids = _Forgetful(object)
        if not keeps_orders:
            self.pit.finished = _Forgetful(object)

    def forget_changes(self) -> None:
        self.pit.changed_orders.clear()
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
