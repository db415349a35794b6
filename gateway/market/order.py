"""An order, from entry to its last report. Both structs are stored as arrays: add fields only at the end."""

from datetime import date

from msgspec import Struct

from protocol.commands import Capacity, OpenClose, Queue, Side, TimeInForce
from protocol.events import Basis, Cause, Status


class FirmQuote(Struct, array_like=True, gc=False):
    """L4: what was shown when an order reached a queue, and by when the crowd must act."""

    price: int
    qty: int
    deadline_us: int
    owed: int
    """How many of those first contracts are still unfilled; 0 once an alert has been raised."""
    is_past: bool = False
    """Whether the deadline has been dealt with."""
    crowd_price: int | None = None
    """The crowd's own price then; None once the crowd has broken its quote."""


class Order(Struct, array_like=True, omit_defaults=True, gc=False):
    """A field that has its name in the `order` command, or in `Report`, is copied from and to them."""

    ref: str
    firm: str
    order_id: str
    series: str
    side: Side
    qty: int
    price: int | None
    leaves: int
    tif: TimeInForce
    capacity: Capacity
    wants_bart: bool
    session: str | None
    day: int
    """The number of the trading day on which it was entered."""
    # As first sent, so that a resend is recognised after a replace.
    sent_qty: int
    sent_price: int | None
    sent_route: str | None
    status: Status = "filled"
    filled: int = 0
    queue: Queue | None = None
    reason: str | None = None
    seq: int = 0
    ts: str = ""
    """Those of its latest report."""
    place: int = 0
    """Time priority in the book or a queue: lower is older."""
    firm_quote: FirmQuote | None = None
    busted: tuple[str, ...] = ()
    busted_qty: int = 0
    open_items: int = 0
    """Trigger items that may yet be voided. They keep a finished order out of the archive."""
    cost: int = 0
    """Of the contracts filled, in cents a share."""
    cause: Cause | None = None
    basis: Basis | None = None
    account: str | None = None
    open_close: OpenClose | None = None
    expire_date: date | None = None
    stop: int | None = None
    sent_stop: int | None = None
    held: bool = False
    incomplete: bool = False
    """Whether `cost` lacks fills that were gone at an upgrade."""
    busted_while_open: int = 0
    fix_session: str | None = None
    cl_ord_id: str | None = None


def id_key(user: str, command_id: str) -> str:
    """Ids are each user's own. A user's id has no tabs, so the key is unambiguous."""
    return f"{user}\t{command_id}"
