"""Gets a class ready for a run: lists series with deep quotes, and logs makers on."""

from collections.abc import Sequence
from datetime import timedelta

from gateway import Problem
from gateway.load.workloads import ASK, BID
from gateway.upload.pacing import send_all, send_patiently
from protocol import Client, Symbol, commands
from protocol.limits import MAX_QTY

_MAKERS = 5


async def set_stage(staff: Client, name: str, series_count: int) -> list[str]:
    """Returns the series. Their strikes end in a thousandth, so that they are nobody else's."""
    today = await send_patiently(staff, commands.GetClass(name))
    expiry = today.trading_date + timedelta(days=90)
    series = [
        str(Symbol(today.settings.roots[0], expiry, "C", 10 * n + 1)) for n in range(1, series_count + 1)
    ]
    await fill_up(staff, series)
    makers = list((await send_patiently(staff, commands.GetWheel(name))).makers)[:_MAKERS]
    if not makers:
        raise Problem(f"{name} has no maker to trade with: add a user with role maker to the venue's file")
    await send_all(staff, [commands.Logon(name, maker=maker) for maker in makers])
    return series


async def fill_up(staff: Client, series: Sequence[str]) -> None:
    await send_all(staff, [commands.Refresh(symbol, BID, ASK, MAX_QTY, MAX_QTY) for symbol in series])
