"""The trading day (D1, D2)."""

from datetime import date

from gateway.market import publish, waiting
from gateway.market.calendar import next_close_us, next_trading_date
from gateway.market.commands import Caller
from gateway.market.pit import Pit, Timer, serial
from protocol.commands import CloseDay, SetState
from protocol.errors import Rejected
from protocol.symbols import parse_symbol

# A symbol's year has two digits.
_LAST_DATE = date(2099, 12, 31)


def set_state(pit: Pit, _: Caller, command: SetState) -> None:
    if command.state != pit.setup.state:
        pit.setup.state = command.state
        publish.class_update(pit, [], [])
        pit.touched.update(pit.listed())


def close_day(pit: Pit, _: Caller, command: CloseDay) -> None:
    today = pit.setup.trading_date
    if pit.items:
        raise Rejected(
            "open_triggers", f"endorse or void the open Trigger items first: there are {len(pit.items)}"
        )
    if command.next_date is not None and not today < command.next_date <= _LAST_DATE:
        raise Rejected("bad_message", f"next_date must be after the trading date, {today}, and before 2100")
    _close(pit, command.next_date or next_trading_date(today))


def schedule_close(pit: Pit) -> None:
    setup = pit.setup
    close_at = setup.settings.close_at
    setup.close_due_us = next_close_us(close_at, setup.trading_date, pit.now_us) if close_at else 0
    setup.close_waiting = False
    if close_at:
        pit.set_timer(setup.close_due_us, Timer.CLOSE)


def close_on_time(pit: Pit, due_us: int) -> None:
    setup = pit.setup
    if setup.close_due_us != due_us:
        return
    if not pit.items:
        _close(pit, next_trading_date(setup.trading_date))
    elif not setup.close_waiting:
        setup.close_waiting = True
        pit.changed_parts.add("setup")
        publish.alert(pit, "close_waiting", None)


def _close(pit: Pit, next_date: date) -> None:
    setup = pit.setup
    expiring = {symbol for symbol in pit.series if parse_symbol(symbol).expiry < next_date}
    for order in sorted(pit.orders.values(), key=lambda order: serial(order.ref)):
        if order.tif == "day" or order.series in expiring:
            waiting.cancel(pit, order, "expired")
    for symbol in expiring:
        del pit.series[symbol]
        pit.touched.pop(symbol, None)
        pit.changed_series.pop(symbol, None)
    pit.delisted += expiring
    pit.participation.close(setup.trading_date, setup.settings.review_days)
    pit.changed_parts.add("participation")
    _open(pit, next_date, sorted(expiring))


def _open(pit: Pit, trading_date: date, delisted: list[str]) -> None:
    """A day's history opens with the class, the wheel and every quote, so that it can be read alone."""
    setup, listed = pit.setup, pit.listed()
    setup.trading_date = trading_date
    setup.day += 1
    setup.day_starts = [*setup.day_starts, pit.seq][-1 - setup.history_days :]
    pit.finished.start_day(setup.day)
    pit.used_ids.start_day(setup.day)
    schedule_close(pit)
    publish.class_update(pit, [series for series in listed.values() if series.overrides], delisted)
    pit.crowd.start_day(setup.settings, pit.participation.review)
    publish.wheel_update(pit)
    for series in listed.values():
        series.bid.away = series.ask.away = 0
        series.reopen()
        series.published = None
    pit.touched.update(listed)
    publish.quotes(pit)
