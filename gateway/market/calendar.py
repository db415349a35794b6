"""The US market calendar, and Chicago's clock."""

from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from holidays import financial_holidays

from gateway.market.pit import SECOND_US
from protocol.settings import Settings

CHICAGO = ZoneInfo("America/Chicago")
TODAY = date.min
"""As a first trading date: today by the class's clock. A host's own date may be wrong."""

_DAY = timedelta(days=1)


def is_trading_date(day: date) -> bool:
    return day.weekday() < 5 and day not in _holidays(day.year, "public")


def next_trading_date(day: date) -> date:
    day += _DAY
    while not is_trading_date(day):
        day += _DAY
    return day


def trading_dates_between(first: date, last: date) -> int:
    """Neither end counts."""
    return sum(is_trading_date(first + days * _DAY) for days in range(1, (last - first).days))


def first_trading_date(given: date, settings: Settings, now_us: int) -> date:
    """A class that closes itself does not begin on a day whose close has gone, or it would run a day late."""
    today = _date_at(now_us)
    if given not in (TODAY, today):
        return given
    due_us = _close_us(settings, today, today)
    return next_trading_date(today) if due_us and (due_us <= now_us or not is_trading_date(today)) else today


def next_close_us(settings: Settings, trading_date: date, now_us: int) -> int:
    """When the clock in Chicago next shows the closing time, on the trading date or later; 0 for never.

    Not before the trading date, so that Monday does not close on Saturday. Not in the past, so that a venue
    set in 2002 closes one day each day instead of racing to the present.
    """
    day = max(trading_date, _date_at(now_us))
    due_us = _close_us(settings, trading_date, day)
    return due_us if due_us > now_us else _close_us(settings, trading_date, day + _DAY)


def after_close(settings: Settings, trading_date: date, due_us: int, now_us: int) -> tuple[date, int]:
    """The next trading date and when it closes: a day on for the close due, and one for each missed since."""
    while 0 < due_us <= now_us:
        trading_date = next_trading_date(trading_date)
        due_us = _close_us(settings, trading_date, max(trading_date, _date_at(due_us) + _DAY))
    return trading_date, due_us


@cache
def _holidays(year: int, category: str) -> frozenset[date]:
    """The library's own object fills itself in as it is asked, which threads cannot share."""
    return frozenset(financial_holidays("NYSE", years=year, categories=category))


def _close_us(settings: Settings, trading_date: date, day: date) -> int:
    """The instant on `day` at which the clock shows `trading_date`'s closing time."""
    is_early = settings.early_close_at is not None and trading_date in _holidays(
        trading_date.year, "half_day"
    )
    clock = settings.early_close_at if is_early else settings.close_at
    if clock is None:
        return 0
    return int(datetime.combine(day, time.fromisoformat(clock), CHICAGO).timestamp()) * SECOND_US


def _date_at(time_us: int) -> date:
    return datetime.fromtimestamp(time_us // SECOND_US, CHICAGO).date()
