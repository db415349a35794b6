"""Where an open order waits: in the book, in one of the three queues, or held as a stop."""

from typing import Literal

from gateway.market import publish
from gateway.market.order import FirmQuote, Order
from gateway.market.pit import SECOND_US, Pit, Timer
from gateway.market.series import Series
from protocol import limits
from protocol.commands import Queue
from protocol.events import Report, Status

_FIRM_FOR_US = 30 * SECOND_US


def book(pit: Pit, series: Series, order: Order) -> None:
    """A stop that is `held` counts as booked, but waits apart (S1)."""
    if pit.booked_count + pit.held_count >= limits.MAX_BOOKED_ORDERS:
        end(order, "cancelled", "book_full")
        return
    pit.place_count += 1
    order.status, order.reason, order.place = "booked", None, pit.place_count
    put(pit, order)


def route(pit: Pit, series: Series, order: Order, reason: str, firm_price: int, firm_qty: int) -> None:
    """O4, L4."""
    if sum(map(len, pit.queues.values())) >= limits.MAX_QUEUED_ORDERS:
        end(order, "cancelled", "queue_full")
        return
    queue: Queue = "par"
    if order.wants_bart:
        queue = "bart"
    elif reason in ("size_exhausted", "reroute_period"):
        queue = series.settings.reroute_to
    if order.capacity == "broker_dealer":
        firm_qty = min(firm_qty, series.settings.broker_dealer_size)
    pit.place_count += 1
    order.status, order.reason, order.place, order.queue = "routed", reason, pit.place_count, queue
    order.firm_quote = FirmQuote(
        price=firm_price,
        qty=firm_qty,
        deadline_us=pit.now_us + _FIRM_FOR_US,
        owed=firm_qty,
        crowd_price=series.taken_by(order.side).price,
    )
    put(pit, order)


def put(pit: Pit, order: Order) -> None:
    """Put an order where its own fields say that it is."""
    if order.held:
        pit.series[order.series].hold(order)
        pit.held_count += 1
        return
    if order.queue is None:
        pit.series[order.series].add_to_book(order)
        pit.booked_count += 1
        return
    pit.queues[order.queue][order.place] = order
    if order.firm_quote is not None and not order.firm_quote.is_past:
        pit.set_timer(order.firm_quote.deadline_us, Timer.OVERDUE, order.ref, order.place)


def reduce(pit: Pit, order: Order, qty: int) -> None:
    """Take contracts off a waiting order. It keeps its place while any are left."""
    if order.held:
        if qty == order.leaves:
            pit.series[order.series].release(order)
            pit.held_count -= 1
    elif order.queue is None:
        pit.series[order.series].take_from_book(order, qty)
        pit.booked_count -= qty == order.leaves
    elif qty == order.leaves:
        del pit.queues[order.queue][order.place]
        order.queue = order.firm_quote = None
    order.leaves -= qty


def withdraw(pit: Pit, order: Order) -> None:
    """Take a whole order out, to send it somewhere else."""
    leaves = order.leaves
    reduce(pit, order, leaves)
    order.leaves = leaves


def fill(pit: Pit, order: Order, qty: int, price: int) -> None:
    """Fill a waiting order, and raise L4's alert if it was owed a better price."""
    firm_quote = order.firm_quote
    if firm_quote is not None and firm_quote.owed:
        firm_quote.owed = max(0, firm_quote.owed - qty)
        if not pit.series[order.series].taken_by(order.side).within(price, firm_quote.price):
            firm_quote.owed, firm_quote.crowd_price = 0, None
            publish.alert(pit, "firm_quote", order.ref)
    reduce(pit, order, qty)
    order.filled += qty
    order.cost += qty * price
    if not order.leaves:
        order.status, order.reason = "filled", None


def cancel(
    pit: Pit, order: Order, status: Literal["cancelled", "expired"] = "cancelled", reason: str | None = None
) -> Report:
    reduce(pit, order, order.leaves)
    end(order, status, reason)
    return publish.report(pit, order, status, [])


def end(order: Order, status: Status, reason: str | None) -> None:
    """Finish an order that is not waiting anywhere."""
    order.status, order.reason, order.leaves, order.held = status, reason, 0, False


def mark_overdue(pit: Pit, ref: str, place: int) -> None:
    """L4. An order that has been through O1 again has a new place, and a new deadline."""
    order = pit.orders.get(ref)
    if not order or order.place != place or not (firm := order.firm_quote) or firm.is_past:
        return
    firm.is_past = True
    pit.file(order)
    has_moved = firm.crowd_price not in (None, pit.series[order.series].taken_by(order.side).price)
    # Filling the size shown and changing the quote is all that the rule asks of the crowd.
    if firm.owed or not order.filled or not has_moved:
        publish.alert(pit, "overdue", ref)
