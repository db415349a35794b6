"""Working PAR, BART and Live Ammo (L1-L3)."""

from collections import Counter
from collections.abc import Iterator

from gateway.market import publish, waiting
from gateway.market.commands import Caller
from gateway.market.execution import is_marketable, trade_with_book
from gateway.market.makers import known_contra, record_agency_volume
from gateway.market.order import Order
from gateway.market.pit import Pit
from gateway.market.series import QuoteSide, Series, trade_price
from gateway.market.sizes import decrement, restart_replenish
from protocol._text import quoted
from protocol.answers import CountOk, FillOk
from protocol.commands import GetLiveAmmo, LiveAmmoToRaes, ManualFill, Move
from protocol.errors import Rejected
from protocol.events import Basis, Fill
from protocol.prices import format_price


def live_ammo_to_raes(pit: Pit, _: Caller, command: LiveAmmoToRaes | GetLiveAmmo) -> CountOk:
    """L1. The plan is made first, so that the query and the command agree."""
    pit.refuse_if_halted()
    pit.refuse_if_nobody_logged_on()
    plan = list(_live_ammo_plan(pit))
    if command.changes:
        for order, from_book, from_wheel in plan:
            _leave_live_ammo(pit, order, from_book, from_wheel)
    return CountOk(len(plan), sum(from_book + from_wheel for _, from_book, from_wheel in plan))


def _live_ammo_plan(pit: Pit) -> Iterator[tuple[Order, int, int]]:
    """Each order that trades, with its contracts from the book and from the wheel."""
    taken: Counter[QuoteSide] = Counter()
    for order in pit.queues["live_ammo"].values():
        series = pit.series[order.series]
        side = series.taken_by(order.side)
        if not _raes_takes(pit, series, side, order):
            continue
        worst = side.best_of(order.price, side.price, side.away) or None
        from_book = min(order.leaves, max(0, side.book.size_within(worst) - taken[side]))
        from_wheel = order.leaves - from_book if worst == side.price else 0
        if (from_book or from_wheel) and not (from_book and series.book_is_protected(side)):
            taken[side] += from_book
            yield order, from_book, from_wheel


def _raes_takes(pit: Pit, series: Series, side: QuoteSide, order: Order) -> bool:
    was_eligible = series.settings.raes_size == "displayed" and order.reason != "over_raes_size"
    return (
        order.capacity == "customer"
        and (was_eligible or order.leaves <= series.eligible_size(side))
        and pit.raes_is_on(series)
        and not series.is_locked()
    )


def _leave_live_ammo(pit: Pit, order: Order, from_book: int, from_wheel: int) -> None:
    series = pit.series[order.series]
    side = series.taken_by(order.side)
    if fills := _take_booked(pit, series, order, from_book):
        restart_replenish(pit, series)
    if from_wheel:
        fills.append(
            publish.trade(pit, series, order, from_wheel, side.price, "wheel", pit.crowd.assign(from_wheel))
        )
        waiting.fill(pit, order, from_wheel, side.price)
        decrement(pit, series, side, from_wheel)
    publish.report(pit, order, "fill", fills, Basis("L1"))


def _take_booked(pit: Pit, series: Series, order: Order, qty: int) -> list[Fill]:
    """A waiting order takes the best booked orders, each at its own price."""
    side, fills = series.taken_by(order.side), list[Fill]()
    while qty:
        price = side.book.price
        fills.append(trade_with_book(pit, series, order, qty))
        waiting.fill(pit, order, fills[-1].qty, price)
        qty -= fills[-1].qty
    return fills


def manual_fill(pit: Pit, caller: Caller, command: ManualFill) -> FillOk:
    """L2, B3."""
    order = _waiting_order(pit, caller, command.ref)
    series = pit.series[order.series]
    side = series.taken_by(order.side)
    price, qty = trade_price(command.price, series.settings.ticks), sum(command.contra.values())
    pit.refuse_if_halted()
    for maker in command.contra:
        known_contra(pit, maker)
    if not 1 <= qty <= order.leaves:
        raise Rejected("bad_qty", f"contra adds up to {qty}; it must be from 1 to the {order.leaves} left")
    if not side.within(price, order.price):
        limit = publish.price_text(order.price)
        raise Rejected(
            "through_limit", f"{format_price(price)} is past this {order.side} order's limit of {limit}"
        )
    from_book = min(qty, side.book.size_within(price)) if series.settings.customer_first else 0
    fills = _take_booked(pit, series, order, from_book)
    if qty := qty - from_book:
        contra = _first_contracts(command.contra, qty)
        fills.append(publish.trade(pit, series, order, qty, price, "manual", contra))
        record_agency_volume(pit, contra)
        waiting.fill(pit, order, qty, price)
    publish.report(pit, order, "fill", fills, Basis("B3") if from_book else None)
    return FillOk(from_book)


def _first_contracts(contra: dict[str, int], qty: int) -> dict[str, int]:
    kept: dict[str, int] = {}
    for maker, wanted in contra.items():
        if qty:
            kept[maker] = min(wanted, qty)
            qty -= kept[maker]
    return kept


def move(pit: Pit, caller: Caller, command: Move) -> None:
    """L3. Between queues an order keeps its age, its firm quote and its deadline."""
    order = _waiting_order(pit, caller, command.ref)
    if order.queue is None:
        raise Rejected(
            "forbidden", f"{order.ref} is in the book, which it leaves only by a trade or a cancel"
        )
    if caller.is_staff and command.to == "bart":
        raise Rejected("forbidden", "only the order's own firm can send it to BART")
    if not caller.is_staff and not {order.queue, command.to} <= {"par", "bart"}:
        raise Rejected("forbidden", "a firm can move an order only between BART and PAR")
    if command.to == "book":
        _move_to_book(pit, order)
    elif command.to == order.queue:
        return
    else:
        pit.queues[command.to][order.place] = pit.queues[order.queue].pop(order.place)
        order.queue = command.to
    publish.report(pit, order, "moved" if order.leaves else "cancelled", [])


def _move_to_book(pit: Pit, order: Order) -> None:
    series = pit.series[order.series]
    side = series.taken_by(order.side)
    if order.capacity != "customer":
        raise Rejected("forbidden", "the book takes only customers' orders, and this is a broker-dealer's")
    if is_marketable(order, side, series.shown(side)[0]):
        raise Rejected("marketable", f"{order.ref} is marketable, so it cannot be booked: fill it instead")
    waiting.withdraw(pit, order)
    waiting.book(pit, series, order)


def _waiting_order(pit: Pit, caller: Caller, ref: str) -> Order:
    order = pit.orders.get(ref)
    if order is None:
        known = pit.has_issued(ref, "O", pit.order_count)
    else:
        known = caller.is_staff or order.firm == caller.user
    if not known:
        raise Rejected("unknown_order", f"there is no order with ref {quoted(ref)} in {pit.name}")
    if order is None or not order.leaves:
        raise Rejected("too_late", f"{ref} is finished")
    if order.held:
        raise Rejected("forbidden", f"{ref} is a stop order, which is held until the market elects it")
    return order
