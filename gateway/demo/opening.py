"""Readies a class for the demo, whether it is new or was last used days ago."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from random import Random

from gateway import Problem
from gateway.demo.venue import DAILY_VOLUMES, STOCKS
from gateway.files.chain import Chain, Listing
from gateway.market.calendar import CHICAGO, next_trading_date
from gateway.upload.files import upload_chain
from gateway.upload.pacing import send_all, send_patiently
from protocol import Client, commands

_HISTORY_DAYS = 14
_USUAL_SIZE = 50


def next_open_day() -> date:
    """Today, if the markets are open."""
    return next_trading_date(datetime.now(CHICAGO).date() - timedelta(days=1))


async def open_class(staff: Client, name: str, today: date, seed: int) -> None:
    found = await send_patiently(staff, commands.GetClass(name))
    await send_all(staff, [commands.Logon(name, maker=maker) for maker in DAILY_VOLUMES])
    if found.trading_date < today:
        await send_all(staff, _history(name, found.trading_date, Random(f"{seed}/{name}")))
        await _endorse_open_items(staff, name)
        await send_patiently(staff, commands.CloseDay(name, today))
    if found.state != "open":
        await send_patiently(staff, commands.SetState(name, "open"))


async def list_made_up_chain(staff: Client, name: str) -> str:
    """Returns the call that is at the money."""
    found = await send_patiently(staff, commands.GetClass(name))
    stock = STOCKS[name]
    await send_all(staff, stock.chain(name, found.trading_date, found.settings.ticks))
    return stock.at_the_money(name, found.trading_date)


async def list_chain(staff: Client, chain: Chain, warn: Callable[[str], None]) -> str:
    """Returns a series of the first class with a tight quote and a modest price."""
    outcome = await upload_chain(staff, chain, _USUAL_SIZE)
    if not outcome.loaded:
        raise Problem(outcome.faults[-1] if outcome.faults else "none of the chain's series could be listed")
    for note in [*outcome.notes, *outcome.faults, *(f"line {n}: {reason}" for n, reason in outcome.refused)]:
        warn(note)

    today = chain.trading_date

    def unfitness(s: Listing) -> tuple[bool, bool, bool, int]:
        has_expired = s.parts.expiry < today
        return (
            has_expired,
            not (s.bid and s.ask),
            s.class_name != chain.name,
            abs(s.ask - 200) + 9 * (s.ask - s.bid),
        )

    return min(chain.series, key=unfitness).symbol


async def share_evenly(staff: Client, name: str) -> None:
    """A maker who has just come has no volume, which would leave him one spoke."""
    wheel = await send_patiently(staff, commands.GetWheel(name))
    names = {unit or maker for maker, unit in wheel.makers.items()}
    shares = dict.fromkeys(sorted(names), 10_000 // len(names) / 100)
    await send_patiently(staff, commands.Configure(name, {"shares": shares}))


def _history(name: str, last: date, dice: Random) -> list[commands.Volume]:
    days = [last - timedelta(days=back) for back in range(_HISTORY_DAYS)]
    return [
        commands.Volume(name, maker, day, round(usual * dice.uniform(0.6, 1.4)))
        for maker, usual in DAILY_VOLUMES.items()
        for day in days
        if day.weekday() < 5
    ]


async def _endorse_open_items(staff: Client, name: str) -> None:
    page = await send_patiently(staff, commands.GetFloor(name))
    items = page.triggers
    while page.next:
        page = await send_patiently(staff, commands.GetFloor(name, page.next))
        items += page.triggers
    await send_all(staff, [commands.Endorse(name, item.trigger) for item in items])
