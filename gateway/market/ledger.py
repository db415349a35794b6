"""The day's trades, so that any can be busted (X1), and the positions that all trades add up to (P1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from gateway.market.archive import Archive
from protocol.commands import Side
from protocol.events import Via

UNENDORSED = ""
"""Holds the other side of an open Trigger item. No user can have this id."""

Holdings = dict[str, list[int]]
"""In one series, [bought, sold, cents received less cents paid] by user, or by user, a tab and account."""

_STORE_EVERY = 32_768


class Party(Struct, array_like=True, omit_defaults=True, gc=False):
    """An order in a trade."""

    ref: str
    firm: str
    order_id: str
    account: str | None = None


class Deal(Struct, array_like=True, omit_defaults=True, gc=False):
    """All that a trade did. The other side of `order` is makers, a booked order or an open Trigger item."""

    series: str
    side: Side
    qty: int
    price: int
    via: Via
    order: Party
    makers: dict[str, int] | None = None
    booked: Party | None = None
    item: str | None = None
    agency: dict[str, int] | None = None
    """The makers' contracts that counted as agency volume (W6)."""
    is_busted: bool = False


class Ledger:
    """Positions are stored only now and then. Loading adds the later trades to them again."""

    def __init__(self) -> None:
        self.deals = Archive[int, Deal](Deal, days_kept=0)
        """By the number in the trade's id."""
        self.holdings: defaultdict[str, Holdings] = defaultdict(dict)
        """By series."""
        self.posted = 0
        """The number of the last trade that the stored positions count."""
        self._changed: set[str] = set()
        self._must_store = True

    def add(self, number: int, deal: Deal) -> None:
        self.deals.put(number, deal)
        self.count(deal, deal.qty)

    def endorse(self, number: int, makers: dict[str, int], agency: dict[str, int]) -> None:
        self._amend(number, item=None, makers=makers, agency=agency)

    def bust(self, number: int) -> None:
        self._amend(number, is_busted=True)

    def start_day(self, day: int, delisted: Iterable[str]) -> None:
        self.deals.start_day(day)
        self.drop(delisted)

    def drop(self, symbols: Iterable[str]) -> None:
        self._changed.update(symbol for symbol in symbols if self.holdings.pop(symbol, None))
        self._must_store = True

    def count(self, deal: Deal, qty: int) -> None:
        """Add a trade to the positions, or with minus its `qty` take it out."""
        if deal.is_busted:
            return
        self._changed.add(deal.series)
        holdings, buys = self.holdings[deal.series], deal.side == "buy"
        cents = -deal.price if buys else deal.price
        held = _holding(holdings, deal.order)
        held[not buys] += qty
        held[2] += qty * cents
        if deal.booked is not None:
            held = _holding(holdings, deal.booked)
            held[buys] += qty
            held[2] -= qty * cents
            return
        for maker, part in (deal.makers or {UNENDORSED: deal.qty}).items():
            held = holdings.get(maker) or holdings.setdefault(maker, [0, 0, 0])
            signed = part if qty > 0 else -part
            held[buys] += signed
            held[2] -= signed * cents

    def take_positions(self, trade_count: int) -> dict[str, bytes | None] | None:
        """The records to store beside the new `posted`; None if that can wait."""
        if not self._must_store and trade_count - self.posted < _STORE_EVERY:
            return None
        changed = {symbol: self.holdings.get(symbol) for symbol in self._changed}
        self.posted, self._changed, self._must_store = trade_count, set(), False
        return {symbol: msgspec.json.encode(held) if held else None for symbol, held in changed.items()}

    def restore(self, day: int, posted: int, trades: Mapping[str, bytes], held: Mapping[str, bytes]) -> None:
        self.deals.restore(day, trades)
        decode = msgspec.json.Decoder(Holdings).decode
        self.holdings.update((symbol, decode(record)) for symbol, record in held.items())
        self.posted, self._must_store = posted, False
        for number in self.deals.page_of:
            if number > posted and (deal := self.deals.get(number)):
                self.count(deal, deal.qty)

    def _amend(self, number: int, **changes: object) -> None:
        before = self.deals.get(number)
        assert before is not None, "a trade is kept until the close"
        self.count(before, -before.qty)
        self.add(number, replace(before, **changes))
        holdings = self.holdings[before.series]
        self.holdings[before.series] = {holder: held for holder, held in holdings.items() if any(held)}
        self._must_store = True


def _holding(holdings: Holdings, party: Party) -> list[int]:
    """A user's id has no tabs, so the account can follow one."""
    holder = party.firm if party.account is None else f"{party.firm}\t{party.account}"
    return holdings.get(holder) or holdings.setdefault(holder, [0, 0, 0])
