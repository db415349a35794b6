"""How the gateway answers a command that is not answered by a `Report`.

Every `...Ok` has the type `ok` on the wire; the command tells which one it is.
"""

from datetime import date

from msgspec import Struct

from protocol._fields import (
    AsOf,
    Capacity,
    ClassState,
    Firm,
    Leaves,
    Limit,
    LockedBy,
    NextPage,
    Percentages,
    Reason,
    Ref,
    Role,
    Series,
    Side,
    Spokes,
    TradeId,
)
from protocol.events import Bust, Limits, Quote, Report, Trade, Trigger
from protocol.settings import Settings, SettingValue


class Reject(Struct, tag="reject"):
    """The command was refused. `reply_to` is missing only if no id could be made out."""

    code: str
    """The cause, for programs. Only after `outcome_unknown` may the command have taken effect."""
    message: str
    """The cause and what to change, for people."""
    reply_to: str | None = None
    """The command's `id`."""


class Ok(Struct, tag="ok", kw_only=True, omit_defaults=True):
    """The command was carried out: just now, or earlier if `duplicate`."""

    reply_to: str | None = None
    """The command's `id`."""
    duplicate: bool = False
    """Whether the command had been carried out before, so that nothing happened now."""


class LoginOk(Ok):
    """Who the token stands for, and what that user may use."""

    user: str
    """The user's id."""
    role: Role
    classes: list[str]
    """The classes that the user may use."""
    seq: dict[str, int]
    """The latest `seq` of each of those classes."""
    unit: str | None = None
    """The DPM unit of which the user is a designee, if any."""


class CountOk(Ok):
    """How many orders, and how many contracts of theirs."""

    count: int
    """The number of orders."""
    contracts: int
    """The contracts of those orders that the command covers."""


class FillOk(Ok):
    """A manual fill was made."""

    from_book: int | None = None
    """The contracts that booked customers supplied in place of `contra`, under `customer_first`."""


class CloseOk(Ok):
    """What closing the day now would do."""

    trading_date: date
    """The open trading day."""
    next_date: date
    """The day that would open."""
    usual_date: date
    """The exchange's next trading day."""
    skipped: int
    """The trading days that would be passed over."""
    is_trading_day: bool
    """Whether the exchange is open on `next_date`."""
    series: int
    """The number of series that would be delisted."""
    orders: int
    """The number of orders that would expire."""


class SubscribeOk(Ok):
    """The class's latest `seq` when the subscription began or ended."""

    seq: AsOf


class QuoteOk(Ok):
    """A series' current quote, and the class's clock as it answers. An older gateway gives no `now`."""

    quote: Quote
    """The quote. Its `ts` is that of its last change."""
    now: str | None = None
    """The venue's time, in RFC 3339."""
    away_bid: str | None = None
    """The other exchanges' best bid, if there is one."""
    away_ask: str | None = None
    """The other exchanges' best ask, if there is one."""


class OrdersOk(Ok):
    """A page of open orders, as of `seq`. Pass `next` back as `after`."""

    orders: list[Report]
    """A report for each open order, with no `fills`."""
    next: NextPage
    seq: AsOf


class ClassOk(Ok):
    """A class as of `seq`. `overrides` holds the series that have settings of their own."""

    seq: AsOf
    trading_date: date
    """The open trading day."""
    state: ClassState
    settings: Settings
    """The class's settings."""
    overrides: dict[str, dict[str, SettingValue]]
    """By series, the settings in which it differs from the class."""
    series_count: int
    """The number of series listed, which is how many quotes a subscription starts with."""
    oldest: int | None = None
    """The oldest `since` that history reaches back to."""
    day_start: int | None = None
    """A `since` that gives all of the open day's events."""


class AttentionOk(Ok):
    """The classes that need staff."""

    classes: dict[str, int]
    """By class, its orders on PAR, BART and Live Ammo plus its open Trigger items. Never 0."""


class HistoryOk(Ok):
    """A page of one series' history."""

    events: list[Quote | Trade | Bust]
    """Its quotes, trades and busts, oldest first. A page can be empty and not be the last."""
    next: int | None
    """Send this as `since` for the next page; null on the last."""


class Contra(Struct, gc=False):
    """Who took the other side of some of a fill."""

    trade_id: TradeId
    user: str
    """The maker or DPM unit, or the firm of the other order."""
    qty: int
    """The contracts that it took."""


class Step(Struct, omit_defaults=True):
    """One thing that happened to an order."""

    ts: str
    """When, in RFC 3339."""
    report: Report
    """The order as that left it."""
    rule: str
    """The number of the rule that decided, such as O3."""
    text: str
    """What happened and why, with the figures."""
    contra: list[Contra] | None = None
    """For staff only: who got each of the report's fills."""


class StoryOk(Ok):
    """An order's story."""

    ref: Ref
    steps: list[Step]
    """One for each of its reports, oldest first."""
    incomplete: bool = False
    """Whether its first steps are older than the history that is kept."""
    next: int | None = None
    """Given only if there are more than 5,000 steps: send it as `after` for the rest."""


class Position(Struct, omit_defaults=True, gc=False):
    """What one holder has traded in one series, over all days, less busts."""

    user: str
    """The firm, maker or DPM unit; `unendorsed` for the other side of open Trigger items."""
    account: str | None
    """The account on the firm's orders, or null."""
    series: Series
    bought: int
    """The contracts bought."""
    sold: int
    """The contracts sold."""
    net: int
    """`bought` less `sold`."""
    cash: str
    """Dollars received less dollars paid, at 100 shares a contract, with two decimals: "-1200.00"."""
    since: date | None = None
    """If given, the figures count only from this trading date: earlier trades were gone at an upgrade."""


class PositionsOk(Ok):
    """A page of positions as of `seq`, by series, user and account. Pass `next` back as `after`."""

    seq: AsOf
    positions: list[Position]
    """This page's positions."""
    next: NextPage
    incomplete: bool = False
    """Whether some listed series had trades that were gone at an upgrade, so positions may be missing."""


class RiskOk(Ok):
    """A firm's risk limits and lockout, as of `seq`."""

    seq: AsOf
    firm: str
    """The firm."""
    limits: Limits
    """The limits in force."""
    staff_limits: Limits
    """The limits that staff set, which the firm can only tighten."""
    locked_out: bool
    """Whether the firm's orders are refused until `reset_risk`."""
    locked_by: LockedBy


class BookEntry(Struct, gc=False):
    """An order in the book."""

    ref: Ref
    firm: Firm
    series: Series
    side: Side
    leaves: Leaves
    price: Limit


class QueueEntry(BookEntry):
    """An order on PAR, BART or Live Ammo, with the quote that was firm when it arrived."""

    reason: Reason
    firm_price: str | None
    """The price shown when the order was routed."""
    firm_qty: int
    """The contracts for which the crowd is firm at `firm_price`."""
    deadline: str
    """When the crowd's 30 seconds end, in RFC 3339."""
    capacity: Capacity
    firm_left: int | None = None
    """The contracts of `firm_qty` that the crowd still owes."""


class Queues(Struct):
    """The three queues, oldest first."""

    par: list[QueueEntry]
    """The orders at the crowd's terminal."""
    bart: list[QueueEntry]
    """The orders at firms' booths."""
    live_ammo: list[QueueEntry]
    """The orders on the DPM's screen."""


class WheelShares(Struct):
    """The makers' shares of the wheel."""

    spokes: Spokes
    percent: Percentages


class FloorOk(Ok):
    """A page of the floor as of `seq`: queues, then book, then Trigger items. Pass `next` back as `after`."""

    seq: AsOf
    trading_date: date
    """The open trading day."""
    state: ClassState
    settings: Settings
    """The class's settings."""
    queues: Queues
    """This page's routed orders."""
    book: list[BookEntry]
    """This page's booked orders."""
    triggers: list[Trigger]
    """This page's open Trigger items, each as its latest event."""
    wheel: WheelShares
    """The makers' shares of the wheel."""
    next: NextPage


class Turn(Struct):
    """One wedge of a revolution: `qty` contracts for a maker, `left` of them still to come."""

    maker: str
    """The maker or DPM unit whose turn it is."""
    qty: int
    """The contracts in the whole turn."""
    left: int
    """The contracts still to come."""


class Review(Struct):
    """A maker's review period: his agency volume on each day that counts, and its part of everyone's."""

    days: dict[date, int]
    """The maker's agency contracts on each day that counts."""
    volume: int
    """The sum of those days."""
    percent: float
    """That sum as a percentage of all the makers'."""


class WheelOk(Ok):
    """The wheel as of `seq`, and how each share was worked out."""

    seq: AsOf
    allocation: str
    """The method in use: `spoke_wheel`, `rotation` or `variable`."""
    spokes: Spokes
    percent: Percentages
    turns: list[Turn]
    """The revolution under way, or else the next. The pointer is at the first turn with any `left`."""
    due: str | None
    """The maker who gets the next contract."""
    makers: dict[str, str | None]
    """Everyone who can log on, each with a DPM unit or null."""
    logged_on: list[str]
    """The makers who are logged on."""
    received: dict[str, int]
    """By maker, the contracts that the wheel has given today."""
    entitled: dict[str, float]
    """By maker, what an exact share of today's wheel contracts comes to."""
    review: dict[str, Review]
    """By maker, the volumes that set today's percentages."""
    next_review: dict[str, Review]
    """By maker, what closing the day now would give."""
    owed: dict[str, float] = {}
    """By maker, `entitled` less `received` over all days: above 0 for a maker who is behind."""
    owed_limit: dict[str, int] = {}
    """By maker, how far from 0 `owed` can ever be."""


def answer_type(command: type) -> type[Ok] | type[Report]:
    """What answers this kind of command when it is not refused."""
    return getattr(command, "answer", Ok)
