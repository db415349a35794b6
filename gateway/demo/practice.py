"""The quiet pit of a lesson: one series, three makers, and a customer who sends only what he is asked to."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import aclosing
from typing import Literal, TypeVar

from protocol import Client, Disconnected, commands
from protocol.answers import WheelOk
from protocol.commands import Role
from protocol.events import Allocation, Event, Quote, Report
from protocol.settings import SettingValue

_E = TypeVar("_E", bound=Event)

CLASS = "XYZ"
PERSON, CUSTOMER, STAFF = "DPM", "CUSTOMER", "FLOOR"
SHARES: dict[str, int | float] = {"ACE": 50, "BOLT": 30, "CRUX": 20}
USERS: tuple[tuple[str, Role], ...] = (
    (PERSON, "dpm"),
    (CUSTOMER, "firm"),
    (STAFF, "admin"),
    *((maker, "maker") for maker in SHARES),
)
SETTINGS: dict[str, SettingValue] = {
    "shares": SHARES,
    "reroute_seconds": 30,
    "replenish_seconds": 0,
    "reroute_to": "par",
    "trigger": True,
    "customer_first": True,
}
QUEUES = {"par": "PAR", "bart": "BART", "live_ammo": "Live Ammo"}
BID, ASK = "1.90", "2.00"


class PracticePit:
    """`staff` must be subscribed to the floor and the quotes."""

    def __init__(self, staff: Client, customer: Client, series: str) -> None:
        self.staff = staff
        self.series = series
        self.allocations: list[Allocation] = []
        """Those that `next_event` last passed on its way."""
        self._customer = customer

    async def reset(self, size: int = 20, **settings: SettingValue) -> None:
        """Undo whatever the person has done: nothing waits, and the crowd quotes its usual prices."""
        await self._customer.send(commands.CancelAll(CLASS))
        await self.reopen(**settings)
        for item in (await self.staff.send(commands.GetFloor(CLASS))).triggers:
            await self.staff.send(commands.Endorse(CLASS, item.trigger))
        await self.requote(BID, ASK, size)

    async def reopen(self, **settings: SettingValue) -> None:
        """Open, with the usual settings, and with the three makers and nobody else logged on."""
        await self.staff.send(commands.SetState(CLASS, "open"))
        await self.staff.send(commands.Configure(CLASS, SETTINGS | settings))
        for maker in set(SHARES).symmetric_difference((await self.wheel()).logged_on):
            kind = commands.Logon if maker in SHARES else commands.Logoff
            await self.staff.send(kind(CLASS, maker=maker))

    async def requote(self, bid: str, ask: str, size: int = 20) -> None:
        await self.staff.send(commands.Refresh(self.series, bid, ask, size, size))

    async def buy(self, qty: int, price: str | None = None, route: Literal["bart"] | None = None) -> Report:
        return await self._customer.order(self.series, "buy", qty, price, route=route)

    async def buy_from_the_wheel(self, qty: int) -> tuple[Report, Counter[str]]:
        """Also returns what each maker got of it."""
        before = (await self.wheel()).received
        report = await self.buy(qty)
        return report, Counter((await self.wheel()).received) - Counter(before)

    async def quote(self) -> Quote:
        return (await self.staff.send(commands.GetQuote(self.series))).quote

    async def wheel(self) -> WheelOk:
        return await self.staff.send(commands.GetWheel(CLASS))

    async def seq(self) -> int:
        return (await self.staff.send(commands.GetClass(CLASS))).seq

    async def next_event(self, since: int, kind: type[_E], is_it: Callable[[_E], object]) -> _E:
        self.allocations.clear()
        async with aclosing(self.staff.events()) as events:
            async for event in events:
                if event.seq > since and isinstance(event, kind) and is_it(event):
                    return event
                if isinstance(event, Allocation):
                    self.allocations.append(event)
        raise Disconnected("the gateway has stopped")


def listed(parts: Mapping[str, int]) -> str:
    """Like "ACE 10, BOLT 5"."""
    return ", ".join(f"{name} {qty}" for name, qty in parts.items())


def fate(report: Report) -> str:
    """For an order that did not go as the step meant it to."""
    where = f"on {QUEUES[report.queue]}" if report.queue else report.status
    why = f" ({report.reason.replace('_', ' ')})" if report.reason else ""
    return f"The order is {where}{why}, with {report.filled} of {report.qty} filled."
