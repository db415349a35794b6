"""Gets classes ready for a run: lists series with deep quotes, and logs makers on."""

import asyncio
from collections.abc import Sequence
from datetime import timedelta

from gateway import Problem
from gateway.load.workloads import ASK, BID
from gateway.upload.pacing import send_all, send_patiently
from protocol import Client, Symbol, commands
from protocol.limits import MAX_QTY

_MAKERS = 5
_CLASSES_AT_A_TIME = 200


async def set_stage(staff: Client, names: Sequence[str], series_count: int) -> list[str]:
    """Returns the series, so many in each class. Their strikes end in a thousandth, so are nobody else's."""
    series: list[str] = []
    for start in range(0, len(names), _CLASSES_AT_A_TIME):
        some = names[start : start + _CLASSES_AT_A_TIME]
        for listed in await asyncio.gather(*(_set_up(staff, name, series_count) for name in some)):
            series += listed
    await fill_up(staff, series)
    return series


async def _set_up(staff: Client, name: str, series_count: int) -> list[str]:
    today = await send_patiently(staff, commands.GetClass(name))
    makers = list((await send_patiently(staff, commands.GetWheel(name))).makers)[:_MAKERS]
    if not makers:
        raise Problem(f"{name} has no maker to trade with: add a user with role maker to the venue's file")
    await send_all(staff, [commands.Logon(name, maker=maker) for maker in makers])
    root, expiry = today.settings.roots[0], today.trading_date + timedelta(days=90)
    return [str(Symbol(root, expiry, "C", 10 * n + 1)) for n in range(1, series_count + 1)]


async def fill_up(staff: Client, series: Sequence[str]) -> None:
    await send_all(staff, [commands.Refresh(symbol, BID, ASK, MAX_QTY, MAX_QTY) for symbol in series])
