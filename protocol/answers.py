"""How the gateway answers a command that is not answered by a `Report`.

Every `...Ok` has the type `ok` on the wire; the command tells which one it is.
"""

from datetime import date

from msgspec import Struct

from protocol import commands
from protocol.commands import Capacity, ClassState, Role, Side
from protocol.events import Quote, Report, Trigger
from protocol.settings import Settings, SettingValue


class Reject(Struct, tag="reject"):
    """The command was refused. `reply_to` is missing only if no id could be made out."""

    code: str
    message: str
    reply_to: str | None = None


class Ok(Struct, tag="ok", kw_only=True, omit_defaults=True):
    """The command was carried out: just now, or earlier if `duplicate`."""

    reply_to: str | None = None
    duplicate: bool = False


class LoginOk(Ok):
    """Who the token stands for, and the latest `seq` of each class that he may use."""

    user: str
    role: Role
    classes: list[str]
    seq: dict[str, int]
    unit: str | None = None


class CountOk(Ok):
    """How many orders, and how many contracts of theirs."""

    count: int
    contracts: int


class SubscribeOk(Ok):
    """The class's latest `seq` when the subscription began or ended."""

    seq: int


class QuoteOk(Ok):
    """A series' current quote, and the class's clock as it answers. An older gateway gives no `now`."""

    quote: Quote
    now: str | None = None


class OrdersOk(Ok):
    """A page of open orders, as of `seq`. Pass `next` back as `after`."""

    orders: list[Report]
    next: str | None
    seq: int


class ClassOk(Ok):
    """A class as of `seq`. `overrides` holds the series that have settings of their own."""

    seq: int
    trading_date: date
    state: ClassState
    settings: Settings
    overrides: dict[str, dict[str, SettingValue]]
    series_count: int


class BookEntry(Struct, gc=False):
    """An order in the book."""

    ref: str
    firm: str
    series: str
    side: Side
    leaves: int
    price: str | None


class QueueEntry(BookEntry):
    """An order on PAR, BART or Live Ammo, with the quote that was firm when it arrived."""

    reason: str | None
    firm_price: str | None
    firm_qty: int
    deadline: str
    capacity: Capacity


class Queues(Struct):
    """The three queues, oldest first."""

    par: list[QueueEntry]
    bart: list[QueueEntry]
    live_ammo: list[QueueEntry]


class WheelShares(Struct):
    """`spokes` for those logged on, as the next revolution will have them; `percent` for all with a share."""

    spokes: dict[str, int]
    percent: dict[str, float]


class FloorOk(Ok):
    """A page of the floor as of `seq`: queues, then book, then Trigger items. Pass `next` back as `after`."""

    seq: int
    trading_date: date
    state: ClassState
    settings: Settings
    queues: Queues
    book: list[BookEntry]
    triggers: list[Trigger]
    wheel: WheelShares
    next: str | None


class Turn(Struct):
    """One wedge of a revolution: `qty` contracts for a maker, `left` of them still to come."""

    maker: str
    qty: int
    left: int


class Review(Struct):
    """A maker's review period: his agency volume on each day that counts, and its part of everyone's."""

    days: dict[date, int]
    volume: int
    percent: float


class WheelOk(Ok):
    """The wheel as of `seq`.

    `turns` is the revolution under way, or else the next; the pointer is at the first with any `left`, which
    belongs to `due`. `received` and `entitled` count today's wheel contracts. `review` set today's
    percentages, and `next_review` is what closing the day now would give. `makers` maps everyone who can log
    on to his DPM unit, if he has one.
    """

    seq: int
    allocation: str
    spokes: dict[str, int]
    percent: dict[str, float]
    turns: list[Turn]
    due: str | None
    makers: dict[str, str | None]
    logged_on: list[str]
    received: dict[str, int]
    entitled: dict[str, float]
    review: dict[str, Review]
    next_review: dict[str, Review]


_ANSWER_TYPES: dict[type[commands.Command], type[Ok] | type[Report]] = {
    commands.Login: LoginOk,
    commands.Order: Report,
    commands.Cancel: Report,
    commands.Replace: Report,
    commands.GetOrder: Report,
    commands.CancelAll: CountOk,
    commands.LiveAmmoToRaes: CountOk,
    commands.GetLiveAmmo: CountOk,
    commands.Subscribe: SubscribeOk,
    commands.Unsubscribe: SubscribeOk,
    commands.GetQuote: QuoteOk,
    commands.GetOrders: OrdersOk,
    commands.GetClass: ClassOk,
    commands.GetFloor: FloorOk,
    commands.GetWheel: WheelOk,
}


def answer_type(command: type[commands.Command]) -> type[Ok] | type[Report]:
    """What answers this kind of command when it is not refused."""
    return _ANSWER_TYPES.get(command, Ok)
