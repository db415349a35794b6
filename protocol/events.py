"""What happened in a class. Prices and times are text, as on the wire; the wire's `class` is `class_`."""

from datetime import date
from typing import Literal

from msgspec import Struct

from protocol._fields import (
    Capacity,
    ClassName,
    ClassState,
    Firm,
    Leaves,
    Limit,
    Percentages,
    Queue,
    Reason,
    Ref,
    Series,
    Side,
    Spokes,
    TimeInForce,
    TradeId,
    TradePrice,
)
from protocol._fields import Via as Via
from protocol.settings import Settings, SettingValue

Status = Literal["booked", "routed", "filled", "cancelled", "expired"]
QuoteState = Literal["halted", "locked", "reroute", "open"]
TriggerState = Literal["pending", "announced", "endorsed", "void"]


class Event(Struct, omit_defaults=True, gc=False, rename={"class_": "class"}):
    """The base of every event. `seq` rises within a class and is never reused."""

    class_: ClassName
    seq: int
    """The event's number in its class. You see only some events, so gaps are normal."""
    ts: str
    """When it happened, in RFC 3339, UTC, to the microsecond."""


class Fill(Struct, gc=False):
    """One trade of an order."""

    trade_id: TradeId
    qty: int
    """The contracts traded."""
    price: TradePrice
    via: Via


class Report(Event, tag="report"):
    """An order's whole state. `fills` are those new in this report; `busted` lists all its busted trades."""

    order_id: str
    """The `id` of the command that placed the order."""
    ref: Ref
    firm: Firm
    series: Series
    side: Side
    qty: int
    """The order's total, counting what has filled."""
    price: Limit
    status: Status
    """Where the order stands. `booked` and `routed` are open; the rest are finished."""
    filled: int
    """The contracts traded so far, less those busted."""
    leaves: Leaves
    queue: Queue | None
    reason: Reason
    fills: list[Fill]
    """The trades that are new in this report."""
    busted: tuple[str, ...]
    """The ids of all the order's busted trades."""
    tif: TimeInForce
    capacity: Capacity
    firm_price: str | None = None
    """While routed: the price shown when the order arrived."""
    firm_qty: int | None = None
    """While routed: the contracts for which the crowd is firm at `firm_price`."""
    deadline: str | None = None
    """While routed: when the crowd's 30 seconds end, in RFC 3339."""
    reply_to: str | None = None
    """The `id` of the command that this report answers, if it answers one."""
    duplicate: bool = False
    """Whether this answers a command that had been carried out before. If so it is no new event."""


class Allocation(Event, tag="allocation"):
    """One maker's part of a trade. `side` is the maker's."""

    maker: str
    """The maker or DPM unit."""
    trade_id: TradeId
    series: Series
    side: Side
    """Whether the maker bought or sold."""
    qty: int
    """The maker's contracts."""
    price: TradePrice
    via: Via


class Trigger(Event, tag="trigger"):
    """A booked order's Trigger trade, on its way to endorsement. `side` and `price` are the order's."""

    trigger: str
    """The item's id."""
    ref: Ref
    trade_id: TradeId
    series: Series
    side: Side
    qty: int
    """The contracts traded."""
    price: TradePrice
    state: TriggerState
    """How far the item has got. Only a `pending` one takes claims."""
    claims: dict[str, int]
    """The contracts that each maker has claimed, earliest first."""


class Trade(Event, tag="trade"):
    """A last sale."""

    trade_id: TradeId
    series: Series
    qty: int
    """The contracts traded."""
    price: TradePrice
    via: Via


class Bust(Event, tag="bust"):
    """A last sale taken back."""

    trade_id: TradeId
    series: Series
    qty: int
    """The contracts taken back."""
    price: TradePrice


class CrowdQuote(Struct, gc=False):
    """The crowd's own quote, apart from the book: each side's price, full size and size left."""

    bid: str | None
    """The crowd's bid, or null for none."""
    bid_size: int
    """The bid's full size."""
    bid_left: int
    """What automatic executions have left of the bid's size."""
    ask: str | None
    """The crowd's ask, or null for none."""
    ask_size: int
    """The ask's full size."""
    ask_left: int
    """What automatic executions have left of the ask's size."""


class AwayQuote(Struct, gc=False):
    """The best prices at other exchanges."""

    bid: str | None
    """Their best bid, or null for none."""
    ask: str | None
    """Their best ask, or null for none."""


class Quote(Event, tag="quote"):
    """The quote shown for a series: the better of the crowd and the book on each side."""

    series: Series
    bid: str | None
    """The bid shown, or null for none."""
    bid_size: int
    """The contracts for which the bid is firm."""
    ask: str | None
    """The ask shown, or null for none."""
    ask_size: int
    """The contracts for which the ask is firm."""
    state: QuoteState
    """The first that holds: a halt, the book meeting the crowd, a reroute period, or none of them."""
    reroute_until: str | None
    """When the reroute period ends, in RFC 3339; null outside one."""
    crowd: CrowdQuote
    """The crowd's own quote, apart from the book."""
    away: AwayQuote | None = None
    """The best prices at other exchanges, if there are any."""


class ClassUpdate(Event, tag="class"):
    """A class's day, state or settings changed."""

    trading_date: date
    """The open trading day."""
    state: ClassState
    settings: Settings
    """The class's settings."""
    delisted: list[str]
    """The series that have just expired."""
    overrides: dict[str, dict[str, SettingValue]]
    """All the own settings of each series named: on a new day all that have any, else the one changed."""


class WheelUpdate(Event, tag="wheel"):
    """Logons or shares changed."""

    spokes: Spokes
    percent: Percentages
    remaining: dict[str, int]
    """The contracts that the revolution under way still owes each maker; empty between revolutions."""
    owed: dict[str, float] | None = None
    """By maker, an exact share of the wheel's contracts over all days, less those received."""
    owed_limit: dict[str, int] | None = None
    """By maker, how far from 0 `owed` can ever be."""
    review: dict[str, dict[date, int]] | None = None
    """As a day opens: each maker's agency volume on each of the days that counted at the close."""


class Alert(Event, tag="alert"):
    """Something for staff to see: `overdue`, `firm_quote` or `close_waiting` (which has no `ref`)."""

    kind: str
    """What is wrong. More kinds may be added."""
    ref: str | None
    """The order concerned, if there is one."""


AnyEvent = Report | Allocation | Trigger | Trade | Bust | Quote | ClassUpdate | WheelUpdate | Alert
