"""An order's path (O1-O8, B1, B2): automatic execution, the book, or a queue."""

from functools import lru_cache

from gateway.market import publish, waiting
from gateway.market.order import Order
from gateway.market.pit import Pit
from gateway.market.series import QuoteSide, Series
from gateway.market.sizes import decrement, restart_replenish
from gateway.market.step_up import step_up_price
from protocol.events import Basis, Cause, Fill, Report


def arrive(pit: Pit, series: Series, order: Order, cause: Cause) -> Report:
    """Send the unfilled part of an order through O1, unless it is a stop to hold. The class is not halted."""
    if order.held:
        waiting.book(pit, series, order)
        return publish.report(pit, order, cause, [])
    side = series.ask if order.side == "buy" else series.bid
    if not _is_routine(pit, series, order, side):
        return _go_through_o1(pit, series, order, side, cause)
    qty, price = order.leaves, side.price
    order.status, order.reason, order.leaves = "filled", None, 0
    order.filled += qty
    order.cost += qty * price
    fill = publish.trade(pit, series, order, qty, price, "wheel", pit.crowd.assign(qty))
    decrement(pit, series, side, qty)
    return publish.report(pit, order, cause, [fill])


def _is_routine(pit: Pit, series: Series, order: Order, side: QuoteSide) -> bool:
    """Whether the wheel plainly fills it at the crowd's price. O1 would say the same, but takes longer."""
    settings, limit = series.settings, order.price
    size = settings.raes_size
    return (
        (limit is None or side.sign * side.price <= side.sign * limit)
        and order.leaves <= side.size_left
        and (settings.quotes_with_size if size == "displayed" else order.leaves <= size)
        and not (side.book.price or series.reroute_until_us or (side.away and side.away_beats(side.price)))
        and not ((series.bid.book.price or series.ask.book.price) and series.is_locked())
        and order.capacity == "customer"
        and settings.raes
        and pit.setup.state == "open"
        and bool(pit.crowd.logged_on)
    )


def _go_through_o1(pit: Pit, series: Series, order: Order, side: QuoteSide, cause: Cause) -> Report:
    price, size = series.shown(side)
    fills: list[Fill] = []
    reason = _bar_to_order(series, order, side, price) or _bar_to_raes(pit, series, side, price)
    if reason is None:
        reason = _execute(pit, series, order, side, price, size, fills)
        basis = None if reason is None else _basis("O3", price, size)
    elif reason == "over_raes_size":
        largest = series.eligible_size(side)
        book_first = series.settings.customer_first and side.book.price == price
        if book_first and not _bar_to_raes(pit, series, side, price):
            _execute(pit, series, order, side, price, side.book.size, fills, book_only=True)
        basis = _basis("B1" if fills else "O1", price, largest)
    elif reason == "nbbo" and pit.crowd.logged_on and (better := step_up_price(series, side)):
        basis = _basis("O8", side.away, side.size_left)
        reason = _execute(pit, series, order, side, better, side.size_left, fills)
    elif reason == "nbbo":
        basis = (
            _basis("O1", side.away) if side.away_beats(price) else _basis("B4", series.opposite(side).away)
        )
    else:
        basis = _basis("O1", price) if reason == "not_marketable" else None

    if reason is None or not order.leaves:
        order.status, order.reason = "filled", None
    elif order.tif in ("ioc", "fok"):
        waiting.end(order, "cancelled", reason)
    elif reason == "not_marketable":
        waiting.book(pit, series, order)
    elif _rests_after(series, order, side, fills):
        basis = _basis("B2", series.shown(side)[0])
        waiting.book(pit, series, order)
    else:
        firm_qty = max(0, size - sum(fill.qty for fill in fills)) if side.within(price, order.price) else 0
        waiting.route(pit, series, order, reason, price, firm_qty)
    return publish.report(pit, order, cause, fills, basis)


@lru_cache(maxsize=4_096)
def _basis(rule: str, price: int, size: int | None = None) -> Basis:
    """The figures for the order's story, which the report would otherwise lack."""
    return Basis(rule, publish.price_text(price), size)


def is_marketable(order: Order, side: QuoteSide, price_shown: int) -> bool:
    limit = order.price
    return limit is None or side.within(price_shown, limit) or side.within(side.away, limit)


def _bar_to_order(series: Series, order: Order, side: QuoteSide, price: int) -> str | None:
    """O1, lines 2 to 4. The first that applies decides."""
    if order.capacity == "broker_dealer":
        return "not_customer"
    if not is_marketable(order, side, price):
        return "not_marketable"
    if order.leaves > series.eligible_size(side):
        return "over_raes_size"
    return None


def _bar_to_raes(pit: Pit, series: Series, side: QuoteSide, price: int) -> str | None:
    """O1, lines 5 to 9, and B4."""
    if not pit.raes_is_on(series):
        return "raes_off"
    if not price:
        return "no_quote"
    if series.is_locked():
        return "book_locked"
    if series.reroute_until_us:
        return "reroute_period"
    if (side.away and side.away_beats(price)) or (
        side.book.price == price and series.book_is_protected(side)
    ):
        return "nbbo"
    return None


def _rests_after(series: Series, order: Order, side: QuoteSide, fills: list[Fill]) -> bool:
    """B2. The book goes first, so if the last fill is the book's they all are."""
    if not (fills and series.settings.customer_first and fills[-1].via == "book"):
        return False
    return not is_marketable(order, side, series.shown(side)[0])


def _execute(
    pit: Pit,
    series: Series,
    order: Order,
    side: QuoteSide,
    price: int,
    size: int,
    fills: list[Fill],
    book_only: bool = False,
) -> str | None:
    """O2, O3: at one price, up to `size`, the book first. Returns the reason for any balance."""
    at_book_price = price == side.book.price
    from_crowd_quote = not book_only and (price == side.price or not at_book_price)
    qty = order.leaves
    if qty > size and (series.settings.quotes_with_size or not from_crowd_quote):
        qty = size
    from_book = min(qty, side.book.size) if at_book_price else 0
    from_wheel = qty - from_book
    reason = "size_exhausted" if qty < order.leaves else None
    if from_wheel and not pit.crowd.logged_on:
        from_wheel, reason = 0, "no_market_makers"
    if reason is not None and order.tif == "fok":
        return reason

    order.leaves -= from_book + from_wheel
    order.filled += from_book + from_wheel
    order.cost += (from_book + from_wheel) * price
    while from_book:
        fills.append(trade_with_book(pit, series, order, from_book))
        from_book -= fills[-1].qty
        restart_replenish(pit, series)
    if from_wheel:
        fills.append(
            publish.trade(pit, series, order, from_wheel, price, "wheel", pit.crowd.assign(from_wheel))
        )
        if from_crowd_quote:
            decrement(pit, series, side, from_wheel)
    return reason


def trade_with_book(pit: Pit, series: Series, order: Order, most: int) -> Fill:
    """One trade with the first booked order, at its price."""
    book = series.taken_by(order.side).book
    booked, price = book.first(), book.price
    fill = publish.trade(pit, series, order, min(most, booked.leaves), price, "book", booked=booked)
    waiting.fill(pit, booked, fill.qty, price)
    publish.report(pit, booked, "fill", [fill])
    return fill
