"""The size left, the reroute period and the replenish timer (Q1-Q4, Q6, Q7)."""

from gateway.market.pit import Pit, Timer, microseconds
from gateway.market.series import QuoteSide, Series


def decrement(pit: Pit, series: Series, side: QuoteSide, qty: int) -> None:
    """An automatic execution against the crowd's own quote."""
    if not series.settings.quotes_with_size:
        return
    series.count_down(side, qty, pit.now_us)
    if not side.size_left and not series.reroute_until_us:
        series.reroute_until_us = pit.now_us + microseconds(series.settings.reroute_seconds)
        pit.set_timer(series.reroute_until_us, Timer.REROUTE_ENDS, series.symbol)
    # A timer that is already set goes off early and sets itself again, which keeps the heap small.
    if not series.armed_us:
        arm_replenish(pit, series)


def restart_replenish(pit: Pit, series: Series) -> None:
    """Q6: an automatic execution against the book."""
    if series.last_execution_us:
        series.last_execution_us = pit.now_us


def arm_replenish(pit: Pit, series: Series) -> None:
    due_us = _replenish_due(series)
    if due_us != series.armed_us:
        series.armed_us = due_us
        if due_us:
            pit.set_timer(due_us, Timer.REPLENISH, series.symbol)


def end_reroute_period(pit: Pit, symbol: str, due_us: int) -> None:
    series = pit.series.get(symbol)
    if series is not None and series.reroute_until_us == due_us:
        series.reopen()


def replenish(pit: Pit, symbol: str, due_us: int) -> None:
    series = pit.series.get(symbol)
    if series is None or series.armed_us != due_us:
        return
    if _replenish_due(series) == due_us:
        series.refill()
    arm_replenish(pit, series)


def _replenish_due(series: Series) -> int:
    seconds = series.settings.replenish_seconds
    return series.last_execution_us + microseconds(seconds) if series.last_execution_us and seconds else 0
