"""The trading day (D1, D2)."""

from datetime import date

from gateway.market import calendar, chains, publish, trigger, waiting
from gateway.market.commands import Caller
from gateway.market.order import Order
from gateway.market.pit import Pit, Timer, serial
from protocol.answers import CloseOk
from protocol.commands import CloseDay, GetClose, SetState
from protocol.errors import Rejected
from protocol.symbols import parse_symbol

# A symbol's year has two digits.
_LAST_DATE = date(2099, 12, 31)


def set_state(pit: Pit, _: Caller, command: SetState) -> None:
    if command.state != pit.setup.state:
        pit.setup.state = command.state
        publish.class_update(pit, [], [])
        for series in pit.listed().values():
            series.touch()


def close_day(pit: Pit, _: Caller, command: CloseDay) -> None:
    if pit.items:
        raise Rejected(
            "open_triggers", f"endorse or void the open Trigger items first: there are {len(pit.items)}"
        )
    _close(pit, _next_date(pit, command.next_date))
    schedule_close(pit)


def get_close(pit: Pit, _: Caller, command: GetClose) -> CloseOk:
    today, next_date = pit.setup.trading_date, _next_date(pit, command.next_date)
    series, orders = _expiring(pit, next_date)
    return CloseOk(
        trading_date=today,
        next_date=next_date,
        usual_date=calendar.next_trading_date(today),
        skipped=calendar.trading_dates_between(today, next_date),
        is_trading_day=calendar.is_trading_date(next_date),
        series=len(series),
        orders=len(orders),
    )


def schedule_close(pit: Pit) -> None:
    _set_close(pit, calendar.next_close_us(pit.setup.settings, pit.setup.trading_date, pit.now_us))


def close_on_time(pit: Pit, due_us: int, now_us: int) -> None:
    """One close stands for all that were missed before `now_us`."""
    setup = pit.setup
    if setup.close_due_us != due_us:
        return
    if not pit.items:
        next_date, next_due_us = calendar.after_close(setup.settings, setup.trading_date, due_us, now_us)
        _close(pit, next_date)
        _set_close(pit, next_due_us)
    elif not setup.close_waiting:
        setup.close_waiting = True
        publish.alert(pit, "close_waiting", None)


def _set_close(pit: Pit, due_us: int) -> None:
    pit.setup.close_due_us, pit.setup.close_waiting = due_us, False
    if due_us:
        pit.set_timer(due_us, Timer.CLOSE)


def _next_date(pit: Pit, given: date | None) -> date:
    today = pit.setup.trading_date
    if given is not None and not today < given <= _LAST_DATE:
        raise Rejected("bad_message", f"next_date must be after the trading date, {today}, and before 2100")
    return given or calendar.next_trading_date(today)


def _expiring(pit: Pit, next_date: date) -> tuple[set[str], list[Order]]:
    series = {symbol for symbol in pit.series if parse_symbol(symbol).expiry < next_date}
    orders = [
        one
        for one in pit.orders.values()
        if one.leaves
        and (one.tif == "day" or one.series in series or (one.expire_date or next_date) < next_date)
    ]
    return series, sorted(orders, key=lambda order: serial(order.ref))


def _close(pit: Pit, next_date: date) -> None:
    setup = pit.setup
    expiring, orders = _expiring(pit, next_date)
    for order in orders:
        waiting.cancel(pit, order, "expired")
    for symbol in sorted(expiring):
        pit.delist(symbol)
    pit.participation.close(setup.trading_date, setup.settings.review_days)
    _open(pit, next_date, sorted(expiring))


def _open(pit: Pit, trading_date: date, delisted: list[str]) -> None:
    """A day's history opens with the class, the wheel, risk limits and quotes, so it can be read alone."""
    setup, listed = pit.setup, pit.listed()
    setup.trading_date = trading_date
    setup.day += 1
    if setup.opening_counts != (counts := (pit.order_count, pit.trade_count)):
        setup.opening_counts = counts
        setup.day_starts = [*setup.day_starts, pit.seq][-1 - setup.history_days :]
    pit.finished.start_day(setup.day)
    pit.used_ids.start_day(setup.day)
    chains.carry_over(pit)
    pit.ledger.start_day(setup.day, delisted)
    setup.counted_since = {symbol: day for symbol, day in setup.counted_since.items() if symbol in listed}
    publish.class_update(pit, [series for series in listed.values() if series.overrides], delisted)
    pit.crowd.start_day(setup.settings, pit.participation.review)
    publish.wheel_update(pit, pit.participation.review)
    for firm, risk in sorted(pit.risk.items()):
        publish.risk_update(pit, firm, risk)
    for series in listed.values():
        series.set_away(0, 0)
        series.reopen()
        series.published = None
        trigger.wait_for_quote(pit, series)
    publish.quotes(pit)
