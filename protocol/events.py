"""What happened in a class. Prices and times are text, as on the wire; the wire's `class` is `class_`."""

from datetime import date
from typing import Literal

from msgspec import UNSET, Struct, UnsetType

from protocol._fields import (
    Capacity,
    ClassName,
    ClassState,
    Firm,
    Leaves,
    Limit,
    LockedBy,
    OpenClose,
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
Cause = Literal["accepted", "fill", "replaced", "cancelled", "expired", "moved", "elected", "bust"]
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


class Basis(Struct, frozen=True, omit_defaults=True, gc=False):
    """The rule that decided a report, and the figures that it went by."""

    rule: str
    """The rule's number, such as O1."""
    price: str | None = None
    """The price shown, or the other exchange's if that decided."""
    size: int | None = None
    """The size shown, or the largest order that RAES takes if that decided."""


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
    cause: Cause | None = None
    """What changed the order. Its first report is always `accepted`, whatever became of it."""
    avg_price: str | UnsetType | None = UNSET
    """The average price of `filled`, with two to six decimals; null if nothing is filled."""
    basis: Basis | None = None
    """The rule and figures behind this report, where its other fields do not say them."""
    incomplete: bool = False
    """Whether some fills were no longer kept when the data was upgraded. `avg_price` is then null."""
    account: str | None = None
    """The order's account, if it has one."""
    open_close: OpenClose | None = None
    expire_date: date | None = None
    """The last trading date of a good-till-date order."""
    stop: str | None = None
    """The price that elects a stop order."""
    held: bool = False
    """Whether this is a stop order that is waiting to be elected. It is in no quote."""
    busted_qty: int = 0
    """The contracts of all the order's busted trades."""
    bust: Fill | None = None
    """The trade taken back, when `cause` is `bust`."""
    firm_left: int | None = None
    """While routed: the contracts of `firm_qty` that the crowd still owes."""
    busted_while_open: int = 0
    """Of `busted_qty`, the contracts busted while the order was open. FIX leaves them out of OrderQty."""
    fix_session: str | None = None
    """The SenderCompID of the FIX session that placed the order, if one did."""
    cl_ord_id: str | None = None
    """That session's current ClOrdID for the order."""
    orig_cl_ord_id: str | None = None
    """The one before, in the report of the cancel or replace that changed it."""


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


class AllocationBust(Event, tag="allocation_bust"):
    """A maker's part of a trade has been taken back."""

    maker: str
    """The maker or DPM unit."""
    trade_id: TradeId
    series: Series
    side: Side
    """Whether the maker had bought or sold."""
    qty: int
    """The contracts taken back."""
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


class Limits(Struct, frozen=True, kw_only=True):
    """A firm's risk limits in one class. Each is null if it is not set."""

    max_qty: int | None = None
    """The largest order, in contracts."""
    max_notional: int | None = None
    """The largest order, in dollars: contracts x price x 100."""
    price_band: str | None = None
    """How far a buy's limit may be above the best ask, or a sell's below the best bid."""
    max_open_orders: int | None = None
    """The most orders that may be open at once."""


class RiskUpdate(Event, tag="risk"):
    """A firm's limits or lockout changed. Each day opens with one for every firm that has either."""

    firm: str
    """The firm."""
    limits: Limits
    """The limits in force."""
    staff_limits: Limits
    """The limits that staff set, which the firm can only tighten."""
    locked_out: bool
    """Whether the firm's orders are refused until `reset_risk`."""
    locked_by: LockedBy


AnyEvent = (
    Report
    | Allocation
    | AllocationBust
    | Trigger
    | Trade
    | Bust
    | Quote
    | ClassUpdate
    | WheelUpdate
    | Alert
    | RiskUpdate
)
