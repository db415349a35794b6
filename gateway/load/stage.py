"""Gets a class ready for a run: lists series with deep quotes, and logs makers on."""

import asyncio
from collections.abc import Sequence
from datetime import timedelta

from gateway.errors import Problem
from gateway.load.workloads import ASK, BID
from gateway.patience import send_patiently
from protocol import Client, Symbol, commands
from protocol.limits import MAX_QTY

_MAKERS = 5
_AT_A_TIME = 1_000


async def set_stage(staff: Client, name: str, series_count: int) -> list[str]:
    """Returns the series. Their strikes end in a thousandth, so that they are nobody else's."""
    today = await staff.send(commands.GetClass(name))
    expiry = today.trading_date + timedelta(days=90)
    series = [
        str(Symbol(today.settings.roots[0], expiry, "C", 10 * n + 1)) for n in range(1, series_count + 1)
    ]
    await fill_up(staff, series)
    makers = list((await staff.send(commands.GetWheel(name))).makers)[:_MAKERS]
    if not makers:
        raise Problem(f"{name} has no maker to trade with: add a user with role maker to the venue's file")
    await _send_all(staff, [commands.Logon(name, maker=maker) for maker in makers])
    return series


async def fill_up(staff: Client, series: Sequence[str]) -> None:
    await _send_all(staff, [commands.Refresh(symbol, BID, ASK, MAX_QTY, MAX_QTY) for symbol in series])


async def _send_all(staff: Client, wanted: Sequence[commands.Command]) -> None:
    for start in range(0, len(wanted), _AT_A_TIME):
        await asyncio.gather(*(send_patiently(staff, one) for one in wanted[start : start + _AT_A_TIME]))
