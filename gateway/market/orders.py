"""What a firm does with its orders: enter, cancel and replace (O7)."""

from datetime import date

from msgspec import UNSET

from gateway.market import publish, risk, waiting
from gateway.market.commands import Caller
from gateway.market.execution import arrive
from gateway.market.fields import copier
from gateway.market.order import Order
from gateway.market.pit import Pit
from gateway.market.series import Series, price_on_grid, trade_price
from protocol import commands
from protocol._text import quoted
from protocol.answers import CountOk
from protocol.errors import Rejected
from protocol.events import Report

_new_order = copier(
    Order,
    commands.Order,
    *("ref", "firm", "price", "sent_price", "stop", "wants_bart", "session", "day"),
    order_id="id",
    leaves="qty",
    sent_qty="qty",
    sent_route="route",
)


def enter(pit: Pit, caller: Caller, command: commands.Order) -> Report:
    series = pit.find_series(command.series)
    price = None if command.price is UNSET else trade_price(command.price, series.settings.ticks)
    stop = None if command.stop is UNSET else _stop_price(command.stop, series, command.tif)
    if command.expire_date is not None:
        _check_expire_date(pit, command.expire_date, command.tif)
    pit.refuse_if_halted()
    if pit.risk and caller.user in pit.risk:
        risk.check_order(pit, caller.user, series, command.side, command.qty, price)
        risk.check_room(pit, caller.user)
    pit.order_count += 1
    order = _new_order(
        command,
        ref=f"{pit.name}-O{pit.order_count}",
        firm=caller.user,
        price=price,
        sent_price=price,
        stop=stop,
        wants_bart=caller.wants_bart or command.route is not None,
        session=caller.session,
        day=pit.setup.day,
    )
    if stop is not None:
        order.sent_stop, order.held = stop, True
    if caller.chain is not None:
        order.fix_session, order.cl_ord_id = caller.fix_session, caller.chain.cl_ord_id
    report = arrive(pit, series, order, "accepted")
    pit.orders_by_outcome[order.status] += 1
    return report


def cancel(pit: Pit, caller: Caller, command: commands.Cancel) -> Report:
    return waiting.cancel(pit, _still_open(own_order(pit, caller, command.series, command.order_id)))


def replace(pit: Pit, caller: Caller, command: commands.Replace) -> Report:
    order = _still_open(own_order(pit, caller, command.series, command.order_id))
    series = pit.series[order.series]
    price = order.price if command.price is None else trade_price(command.price, series.settings.ticks)
    stop = order.stop if command.stop is None else _stop_price(command.stop, series, order.tif)
    if stop != order.stop and not order.held:
        raise Rejected(
            "bad_message", f"`stop` can change only while an order is held, and {order.ref} is not"
        )
    # X1: busted contracts are never put back.
    leaves = command.qty - order.filled - order.busted_qty
    if leaves <= 0:
        return waiting.cancel(pit, order)
    if (price, stop) == (order.price, order.stop) and leaves <= order.leaves:
        waiting.reduce(pit, order, order.leaves - leaves)
        order.qty = command.qty
        return publish.report(pit, order, "replaced", [])
    pit.refuse_if_halted()
    if order.firm in pit.risk:
        risk.check_order(pit, order.firm, series, order.side, command.qty, price)
    waiting.withdraw(pit, order)
    order.qty, order.price, order.stop, order.leaves = command.qty, price, stop, leaves
    return arrive(pit, series, order, "replaced")


def cancel_all(pit: Pit, caller: Caller, command: commands.CancelAll) -> CountOk:
    """R2."""
    firm = risk.acting_firm(pit, caller, command.firm)
    if command.series is not None:
        pit.find_series(command.series)
    orders = open_orders(pit, firm)
    for name in "series", "side", "account":
        if (wanted := getattr(command, name)) is not None:
            orders = [order for order in orders if getattr(order, name) == wanted]
    if command.lockout:
        risk.lock_out(pit, caller, firm)
    return cancel_many(pit, orders, "staff" if caller.is_staff else None)


def cancel_many(pit: Pit, orders: list[Order], reason: str | None) -> CountOk:
    answer = CountOk(len(orders), sum(order.leaves for order in orders))
    for order in orders:
        waiting.cancel(pit, order, reason=reason)
    return answer


def open_orders(pit: Pit, firm: str) -> list[Order]:
    orders = pit.orders_by_firm.get(firm)
    return [order for order in orders.values() if order.leaves] if orders else []


def own_order(pit: Pit, caller: Caller, symbol: str, order_id: str) -> Order:
    order = pit.find_order(caller.user, order_id)
    if order is None or order.series != symbol:
        raise Rejected("unknown_order", f"{caller.user} has no order {quoted(order_id)} in {symbol}")
    return order


def _still_open(order: Order) -> Order:
    if not order.leaves:
        raise Rejected("too_late", f"order {quoted(order.order_id)} is already {order.status}")
    return order


def _stop_price(text: str, series: Series, tif: commands.TimeInForce) -> int:
    """S1."""
    if tif in ("ioc", "fok"):
        raise Rejected("bad_message", f"an order with a `stop` waits, so its `tif` cannot be {tif}")
    try:
        stop = price_on_grid(text, series.settings.ticks)
    except Rejected as refusal:
        raise Rejected("bad_price", f"`stop`: {refusal.message}") from None
    if not stop:
        raise Rejected("bad_price", "`stop` must be above zero; for an order without one, leave it out")
    return stop


def _check_expire_date(pit: Pit, day: date, tif: commands.TimeInForce) -> None:
    """O6."""
    if tif != "gtc":
        raise Rejected("bad_message", f"`expire_date` needs a `tif` of gtc, not {tif}")
    if day < (today := pit.setup.trading_date):
        raise Rejected("bad_message", f"`expire_date`, {day}, is before the trading date, {today}")
