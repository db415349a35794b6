"""A firm's orders."""

import datetime
from typing import Literal

from msgspec import UNSET, UnsetType

from protocol._fields import Capacity, OpenClose, Side, TimeInForce
from protocol.answers import CountOk
from protocol.commands._base import FIRMS, STAFF, Account, ClassCommand, Cost, Id, Price, Qty, SeriesCommand
from protocol.events import Report


class Order(SeriesCommand, tag="order"):
    """A new order. With no `price` it is a market order. `null` is refused as a `price` or a `stop`."""

    answer = Report
    cost = Cost.LIGHT
    roles = FIRMS
    side: Side
    qty: Qty
    """The number of contracts."""
    price: Price | UnsetType = UNSET
    """The limit, in whole cents on the class's price steps. Leave it out for a market order."""
    tif: TimeInForce = "day"
    capacity: Capacity = "customer"
    route: Literal["bart"] | None = None
    """`bart` sends whatever must be routed to the firm's booth."""
    account: Account | None = None
    """Whose order it is within the firm. Reports repeat it, and positions are kept by it."""
    open_close: OpenClose | None = None
    stop: Price | UnsetType = UNSET
    """Hold the order until the bid or a trade rises to this price; for a sell, the ask or a trade falls."""
    expire_date: datetime.date | None = None
    """The last trading date of a `gtc` order."""


class Cancel(SeriesCommand, tag="cancel"):
    """Cancel what is left of an order, wherever it waits."""

    answer = Report
    cost = Cost.LIGHT
    roles = FIRMS
    order_id: Id
    """The `id` of the command that placed the order."""


class Replace(SeriesCommand, tag="replace"):
    """Change an order. `qty` is the new total, fills included; no `price` keeps it."""

    answer = Report
    cost = Cost.LIGHT
    roles = FIRMS
    order_id: Id
    """The `id` of the command that placed the order."""
    qty: Qty
    """The new total, counting what has filled."""
    price: Price | None = None
    """The new limit. Leave it out to keep the old one."""
    stop: Price | None = None
    """The new stop of an order that is still held. Leave it out to keep the old one."""


class CancelAll(ClassCommand, tag="cancel_all"):
    """Cancel a firm's open orders in a class. Staff, and only staff, name the `firm`."""

    answer = CountOk
    cost = Cost.SWEEP
    roles = FIRMS | STAFF
    firm: Id | None = None
    """The firm whose orders to cancel. Staff must give it; a firm must not."""
    series: str | None = None
    """Cancel only the orders in this series."""
    side: Side | None = None
    """Cancel only the orders on this side."""
    account: Account | None = None
    """Cancel only this account's orders."""
    lockout: bool = False
    """Whether also to refuse all the firm's orders in this class, as `locked_out`, until `reset_risk`."""
