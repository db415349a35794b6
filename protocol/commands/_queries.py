"""Questions, which change nothing."""

import datetime

from protocol.answers import (
    AttentionOk,
    ClassOk,
    CloseOk,
    CountOk,
    FloorOk,
    HistoryOk,
    OrdersOk,
    PositionsOk,
    QuoteOk,
    StoryOk,
    WheelOk,
)
from protocol.commands._base import (
    COMMITTEE,
    EVERYONE,
    FIRMS,
    MAKERS,
    STAFF,
    ClassCommand,
    Command,
    Cost,
    Id,
    Seq,
    SeriesCommand,
)
from protocol.events import Report


class GetQuote(SeriesCommand, tag="get_quote"):
    """A series' current quote."""

    answer = QuoteOk
    cost = Cost.LIGHT
    roles = EVERYONE
    uses_id = changes = False


class GetHistory(SeriesCommand, tag="get_history"):
    """A page of a series' quotes, trades and busts."""

    answer = HistoryOk
    cost = Cost.SCAN
    roles = EVERYONE
    uses_id = changes = False
    since: Seq | None = None
    """Start after this `seq`. Leave it out for all the history that is kept."""


class GetOrder(SeriesCommand, tag="get_order"):
    """The present state of one of the firm's orders."""

    answer = Report
    cost = Cost.LIGHT
    roles = FIRMS
    uses_id = changes = False
    order_id: Id
    """The `id` of the command that placed the order."""


class GetOrders(ClassCommand, tag="get_orders"):
    """A page of the firm's open orders."""

    answer = OrdersOk
    cost = Cost.SCAN
    roles = FIRMS
    uses_id = changes = False
    after: Id | None = None
    """The `next` of the page before. Leave it out for the first page."""


class GetStory(ClassCommand, tag="get_story"):
    """Each step of an order, with the rule that decided it. It is for the order's firm, and for staff."""

    answer = StoryOk
    cost = Cost.SCAN
    roles = FIRMS | STAFF
    uses_id = changes = False
    ref: Id
    """The venue's name for the order."""
    after: Seq | None = None
    """The `next` of the answer before, for a very long story."""


class GetPositions(ClassCommand, tag="get_positions"):
    """A page of positions, by series. A firm or a maker gets its own, and staff get everyone's."""

    answer = PositionsOk
    cost = Cost.SCAN
    roles = FIRMS | MAKERS
    uses_id = changes = False
    after: str | None = None
    """The `next` of the page before. Leave it out for the first page."""


class GetClass(ClassCommand, tag="get_class"):
    """A class's trading date, state and settings."""

    answer = ClassOk
    cost = Cost.SUMMARY
    roles = EVERYONE
    uses_id = changes = False


class GetFloor(ClassCommand, tag="get_floor"):
    """A page of what the DPM sees: queues, book, Trigger items and wheel."""

    answer = FloorOk
    cost = Cost.SCAN
    uses_id = changes = False
    after: Id | None = None
    """The `next` of the page before. Leave it out for the first page."""


class GetWheel(ClassCommand, tag="get_wheel"):
    """The wheel's turns and pointer, and how each maker's share was worked out."""

    answer = WheelOk
    cost = Cost.SUMMARY
    roles = MAKERS
    uses_id = changes = False


class GetLiveAmmo(ClassCommand, tag="get_live_ammo"):
    """What `live_ammo_to_raes` would execute now."""

    answer = CountOk
    cost = Cost.SCAN
    uses_id = changes = False


class GetAttention(Command, tag="get_attention"):
    """Which of the user's classes have work waiting for staff. It loads no class."""

    answer = AttentionOk
    cost = Cost.SCAN
    uses_id = changes = False


class GetClose(ClassCommand, tag="get_close"):
    """What `close_day` would do now."""

    answer = CloseOk
    cost = Cost.SCAN
    roles = COMMITTEE
    uses_id = changes = False
    next_date: datetime.date | None = None
    """As in `close_day`."""
