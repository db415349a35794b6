"""The day's trades, so that any can be busted (X1), and the positions that all trades add up to (P1)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from gateway.market.archive import Journal
from protocol.commands import Side
from protocol.events import Via

UNENDORSED = ""
"""Holds the other side of an open Trigger item. No user can have this id."""

Holdings = defaultdict[str, int]
"""In one series: by user, or by user, a tab and account. `unpack` reads one."""

_COUNT_EVERY = 64
_STORE_EVERY = 32_768
_LANE = 48
_decode_stored = msgspec.json.Decoder(dict[str, tuple[int, int, int]]).decode


def _pack(bought: int, sold: int, cents: int) -> int:
    """Three totals side by side in one integer, so that a trade adds to a position in one step."""
    return bought + (sold << _LANE) + (cents << 2 * _LANE)


def unpack(held: int) -> tuple[int, int, int]:
    """The contracts bought and sold, and the cents a share received less those paid."""
    return held % (1 << _LANE), (held >> _LANE) % (1 << _LANE), held >> 2 * _LANE


@lru_cache(maxsize=4_096)
def _one_contract(price: int) -> tuple[int, int]:
    """What it adds to the buyer's position, and to the seller's."""
    return _pack(1, 0, -price), _pack(0, 1, price)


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
        self._deals = Journal(Deal)
        """By the number in the trade's id."""
        self._holdings: defaultdict[str, Holdings] = defaultdict(lambda: defaultdict(int))
        self._uncounted: dict[int, Deal] = {}
        """Filing and counting a few at a time is faster."""
        self.posted = 0
        """The number of the last trade that the stored positions count."""
        self._changed: set[str] = set()
        self._must_store = True

    def add(self, number: int, deal: Deal) -> None:
        self._uncounted[number] = deal
        if len(self._uncounted) >= _COUNT_EVERY:
            self._catch_up()

    def find(self, number: int) -> Deal | None:
        return self._uncounted.get(number) or self._deals.get(number)

    @property
    def holdings(self) -> Mapping[str, Holdings]:
        """By series."""
        self._catch_up()
        return self._holdings

    def endorse(self, number: int, makers: dict[str, int], agency: dict[str, int]) -> None:
        self._amend(number, item=None, makers=makers, agency=agency)

    def bust(self, number: int) -> None:
        self._amend(number, is_busted=True)

    def start_day(self, day: int, delisted: Iterable[str]) -> None:
        self.drop(delisted)
        self._deals.start_day(day)

    def drop(self, symbols: Iterable[str]) -> None:
        self._catch_up()
        self._changed.update(symbol for symbol in symbols if self._holdings.pop(symbol, None))
        self._must_store = True

    def count(self, deals: Iterable[Deal], sign: int = 1) -> None:
        """Add trades to the positions, or with -1 take them out."""
        by_series, changed = self._holdings, self._changed
        for deal in deals:
            if deal.is_busted:
                continue
            changed.add(deal.series)
            holdings, order = by_series[deal.series], deal.order
            own, other = _one_contract(deal.price)
            if deal.side == "sell":
                own, other = other, own
            if sign < 0:
                own, other = -own, -other
            holdings[order.firm if order.account is None else _holder(order)] += deal.qty * own
            if (makers := deal.makers) is None:
                holdings[UNENDORSED if deal.booked is None else _holder(deal.booked)] += deal.qty * other
            else:
                for maker in makers:
                    holdings[maker] += makers[maker] * other

    def take_trades(self) -> dict[str, bytes | None]:
        if self._uncounted:
            self._catch_up()
        return self._deals.take_changes()

    def take_positions(self, trade_count: int) -> dict[str, bytes | None] | None:
        """The records to store beside the new `posted`; None if that can wait."""
        if not self._must_store and trade_count - self.posted < _STORE_EVERY:
            return None
        self._catch_up()
        changed = {symbol: self._holdings.get(symbol) for symbol in self._changed}
        self.posted, self._changed, self._must_store = trade_count, set(), False
        return {symbol: _stored(holdings) if holdings else None for symbol, holdings in changed.items()}

    def restore(self, posted: int, last: int, day: int, stored: Mapping[str, Mapping[str, bytes]]) -> None:
        self._deals.restore(day, stored["trades"])
        for symbol, record in stored["positions"].items():
            self._holdings[symbol].update(
                (name, _pack(*held)) for name, held in _decode_stored(record).items()
            )
        self.posted, self._must_store = posted, False
        self.count(filter(None, map(self._deals.get, range(posted + 1, last + 1))))

    def _catch_up(self) -> None:
        self._deals.update(self._uncounted)
        self.count(self._uncounted.values())
        self._uncounted.clear()

    def _amend(self, number: int, **changes: object) -> None:
        self._catch_up()
        before = self.find(number)
        assert before is not None, "a trade is kept until the close"
        self.count([before], -1)
        self.add(number, replace(before, **changes))
        holdings = self.holdings[before.series]
        for name in [name for name, held in holdings.items() if not held]:
            del holdings[name]
        self._must_store = True


def _holder(party: Party) -> str:
    """A user's id has no tabs, so the account can follow one."""
    return party.firm if party.account is None else f"{party.firm}\t{party.account}"


def _stored(holdings: Holdings) -> bytes:
    return msgspec.json.encode({name: unpack(held) for name, held in holdings.items()})
