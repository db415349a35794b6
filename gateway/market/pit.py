"""One class's whole state. The rule modules work on it, and it notes what they change."""

from collections import defaultdict
from enum import IntEnum
from heapq import heappush

from msgspec import Struct
from sortedcontainers import SortedDict

from gateway.market.archive import Archive
from gateway.market.crowd import Crowd
from gateway.market.ledger import Ledger
from gateway.market.numbering import Numbering
from gateway.market.order import Order, id_key
from gateway.market.participation import Participation
from gateway.market.series import Series
from gateway.market.state import Risk, Sessions, Setup, TriggerItem
from gateway.market.tracking import Table
from protocol.commands import Queue
from protocol.errors import Rejected
from protocol.events import AnyEvent
from protocol.times import format_time

SECOND_US = 1_000_000


class Timer(IntEnum):
    """In the order in which they fire at the same instant."""

    REROUTE_ENDS = 0
    REPLENISH = 1
    OVERDUE = 2
    CLOSE = 3


class UsedId(Struct, array_like=True, gc=False):
    """A command other than an order that was carried out: what it meant, and the counts it answered."""

    meaning: bytes
    count: int = 0
    contracts: int = 0


class Pit:
    # Past 30 attributes, Python reaches those of a plain object more slowly.
    __slots__ = (
        "booked_count", "changed_orders", "changed_series", "contracts_by_via", "crowd", "delisted", "events",
        "finished", "held_count", "item_count", "items", "ledger", "name", "now_us", "numbering",
        "order_count", "orders", "orders_by_firm", "orders_by_id", "orders_by_outcome", "participation",
        "place_count", "queues", "revisited", "risk", "seq", "series", "sessions", "setup", "stirred",
        "timers", "touched", "trade_count", "ts", "used_ids",
    )  # fmt: skip

    def __init__(self, name: str) -> None:
        self.name = name
        self.seq = 0
        self.now_us = 0
        self.ts = format_time(0)
        self.order_count = 0
        self.trade_count = 0
        self.item_count = 0
        self.place_count = 0
        self.setup = Setup()
        self.crowd = Crowd()
        self.participation = Participation()
        self.sessions = Sessions()
        self.numbering = Numbering()
        self.series: dict[str, Series] = {}
        self.items = Table[TriggerItem]()
        self.risk = Table[Risk]()
        self.ledger = Ledger()
        self.orders: dict[str, Order] = {}
        """The open ones, by `ref`."""
        self.finished = Archive(Order)
        """By `id_key`; also by `ref`, if the id has gone to a newer order."""
        self.used_ids = Archive(UsedId)

        # Indexes, rebuilt from the above on loading.
        self.orders_by_id: dict[str, Order] = {}
        self.orders_by_firm: defaultdict[str, SortedDict[int, Order]] = defaultdict(SortedDict)
        self.queues: dict[Queue, SortedDict[int, Order]] = {
            "par": SortedDict(),
            "bart": SortedDict(),
            "live_ammo": SortedDict(),
        }
        self.booked_count = 0
        self.held_count = 0
        self.timers: list[tuple[int, Timer, int, str]] = []
        """A heap. An entry that no longer applies is dropped when it comes up."""

        # Since the last commit.
        self.events: list[AnyEvent] = []
        self.touched: dict[str, Series] = {}
        """Series whose quote may have changed since it was last published."""
        self.stirred: dict[str, Series] = {}
        """Series in which the present command may have set off Trigger or elected a stop."""
        self.delisted: list[str] = []
        self.changed_series: dict[str, Series] = {}
        self.changed_orders: dict[str, Order | None] = {}
        self.revisited: list[str] = []
        """The `ref` of each order that changed after its entry."""
        self.contracts_by_via: defaultdict[str, int] = defaultdict(int)
        self.orders_by_outcome: defaultdict[str, int] = defaultdict(int)

    @property
    def latest_item(self) -> str:
        return f"{self.name}-G{self.item_count}"

    def set_clock(self, now_us: int) -> None:
        """Time never runs backwards within a class."""
        if now_us > self.now_us:
            self.now_us, self.ts = now_us, format_time(now_us)

    def next_seq(self) -> int:
        self.seq += 1
        return self.seq

    def set_timer(self, due_us: int, timer: Timer, name: str = "", place: int = 0) -> None:
        heappush(self.timers, (due_us, timer, place, name))

    def new_series(self, symbol: str) -> Series:
        return Series(symbol, self.setup.settings, self.touched, self.stirred)

    def find_series(self, symbol: str) -> Series:
        try:
            return self.series[symbol]
        except KeyError:
            raise Rejected(
                "unknown_series", f"{symbol} is not listed: a crowd quote lists a series"
            ) from None

    def delist(self, symbol: str) -> None:
        for by_symbol in self.series, self.touched, self.stirred, self.changed_series:
            by_symbol.pop(symbol, None)
        self.delisted.append(symbol)

    def listed(self) -> dict[str, Series]:
        """Every series, by symbol: the store keeps no order, and a restart must not change that of events."""
        return {symbol: self.series[symbol] for symbol in sorted(self.series)}

    def find_order(self, firm: str, order_id: str) -> Order | None:
        key = id_key(firm, order_id)
        return self.orders_by_id.get(key) or self.finished.get(key)

    def refuse_if_halted(self) -> None:
        """D2."""
        if self.setup.state == "halted":
            raise Rejected("halted", f"{self.name} is halted: wait until the DPM opens it")

    def refuse_if_nobody_logged_on(self) -> None:
        if not self.crowd.logged_on:
            raise Rejected(
                "no_market_makers", f"nobody is logged on to {self.name}'s wheel: log a maker on first"
            )

    def raes_is_on(self, series: Series) -> bool:
        return self.setup.state == "open" and series.settings.raes

    def file(self, order: Order) -> None:
        """Note a change to an order, and archive it once nothing more can happen to it."""
        if order.leaves or order.open_items:
            if order.ref not in self.orders:
                self.index(order)
            else:
                self.revisited.append(order.ref)
            self.changed_orders[order.ref] = order
            return
        key = id_key(order.firm, order.order_id)
        if order.ref in self.orders:
            del self.orders[order.ref], self.orders_by_id[key]
            del self.orders_by_firm[order.firm][serial(order.ref)]
            self.changed_orders[order.ref] = None
            self.revisited.append(order.ref)
        elif order.busted:
            # It had finished already, so its id may now be another's.
            self.revisited.append(order.ref)
            key = order.ref if order.ref in self.finished.page_of else key
        self.finished.put(key, order)

    def index(self, order: Order) -> None:
        self.orders[order.ref] = self.orders_by_id[id_key(order.firm, order.order_id)] = order
        self.orders_by_firm[order.firm][serial(order.ref)] = order

    def has_issued(self, name: str, letter: str, count: int) -> bool:
        """Whether a `ref` (O), trade (T) or Trigger item (G) ever existed."""
        number = name.removeprefix(f"{self.name}-{letter}")
        return (
            number != name
            and number.isascii()
            and number.isdigit()
            and number[0] != "0"
            and len(number) < 20
            and int(number) <= count
        )


def serial(name: str) -> int:
    """`XYZ-O17` -> 17."""
    return int(name[name.rindex("-") + 2 :])


def microseconds(seconds: float) -> int:
    return round(seconds * SECOND_US)
