"""An order's path (O1-O6): automatic execution, the book, or a queue."""

from gateway.market import publish, waiting
from gateway.market.order import Order
from gateway.market.pit import Pit
from gateway.market.series import QuoteSide, Series
from gateway.market.sizes import decrement
from protocol.events import Fill, Report


def arrive(pit: Pit, series: Series, order: Order) -> Report:
    """Send the unfilled part of an order through O1. The class is not halted."""
    side = series.ask if order.side == "buy" else series.bid
    price, size = series.shown(side)
    fills: list[Fill] = []
    reason = _bar_to_execution(pit, series, order, side, price)
    if reason is None:
        filled_before = order.filled
        reason = _execute(pit, series, order, side, price, size, fills)
        if reason is None:
            order.status, order.reason = "filled", None
            return publish.report(pit, order, fills)
        size = max(0, size - (order.filled - filled_before))
    if order.tif in ("ioc", "fok"):
        waiting.end(order, "cancelled", reason)
    elif reason == "not_marketable":
        waiting.book(pit, series, order)
    else:
        waiting.route(pit, series, order, reason, price, size if side.within(price, order.price) else 0)
    return publish.report(pit, order, fills)


def is_marketable(order: Order, side: QuoteSide, price_shown: int) -> bool:
    limit = order.price
    return limit is None or side.within(price_shown, limit) or side.within(side.away, limit)


def _bar_to_execution(pit: Pit, series: Series, order: Order, side: QuoteSide, price: int) -> str | None:
    """O1, lines 2 to 9. The first that applies decides."""
    if order.capacity == "broker_dealer":
        return "not_customer"
    if not is_marketable(order, side, price):
        return "not_marketable"
    if order.leaves > series.eligible_size(side):
        return "over_raes_size"
    if not pit.raes_is_on(series):
        return "raes_off"
    if not price:
        return "no_quote"
    if series.is_locked():
        return "book_locked"
    if series.reroute_until_us:
        return "reroute_period"
    if side.away and side.away_beats(price):
        return "nbbo"
    return None


def _execute(
    pit: Pit, series: Series, order: Order, side: QuoteSide, price: int, size: int, fills: list[Fill]
) -> str | None:
    """O2, O3: at one price, up to the size shown, the book first. Returns the reason for any balance."""
    at_crowd_price = price == side.price
    qty = order.leaves
    if qty > size and (series.settings.quotes_with_size or not at_crowd_price):
        qty = size
    from_book = min(qty, side.book.size) if side.book.price == price else 0
    from_wheel = qty - from_book
    reason = "size_exhausted" if qty < order.leaves else None
    if from_wheel and not pit.crowd.logged_on:
        from_wheel, reason = 0, "no_market_makers"
    if reason is not None and order.tif == "fok":
        return reason

    order.leaves -= from_book + from_wheel
    order.filled += from_book + from_wheel
    while from_book:
        fills.append(trade_with_book(pit, series, side, from_book))
        from_book -= fills[-1].qty
    if from_wheel:
        fills.append(trade_with_wheel(pit, series, order, from_wheel, price))
        if at_crowd_price:
            decrement(pit, series, side, from_wheel)
    return reason


def trade_with_book(pit: Pit, series: Series, side: QuoteSide, most: int) -> Fill:
    """One trade with the first booked order, at its price."""
    booked, price = side.book.first(), side.book.price
    fill = publish.trade(pit, series, min(most, booked.leaves), price, "book")
    waiting.fill(pit, booked, fill.qty, price)
    publish.report(pit, booked, [fill])
    return fill


def trade_with_wheel(pit: Pit, series: Series, order: Order, qty: int, price: int) -> Fill:
    fill = publish.trade(pit, series, qty, price, "wheel")
    publish.allocations(pit, series.symbol, order.side, fill, pit.crowd.assign(qty))
    pit.changed_parts.add("position")
    return fill
