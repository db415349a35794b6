"""A class's trading post: what the floor's parts can see there, kept current from events."""

import asyncio
from datetime import date
from math import log
from typing import NamedTuple

from gateway.sim import grid, pricing
from gateway.sim.board import wait_for_board
from gateway.sim.line import Line
from protocol import commands
from protocol.answers import BookEntry, ClassOk, FloorOk, QueueEntry
from protocol.events import AnyEvent, ClassUpdate, Quote, Report, Trigger, WheelUpdate
from protocol.settings import Settings
from protocol.symbols import Symbol, parse_symbol

_ACTIVE_SERIES = 40


class Queued(NamedTuple):
    queue: commands.Queue
    order: QueueEntry | Report


class Post:
    trading_date: date
    state: commands.ClassState
    settings: Settings

    def __init__(self, name: str, line: Line) -> None:
        """`line` is the connection that watches. Only staff see the queues and the book."""
        self.name = name
        self.line = line
        self.quotes: dict[str, Quote] = {}
        self.locked: set[str] = set()
        self.queued: dict[str, Queued] = {}
        self.booked: dict[str, BookEntry | Report] = {}
        self.triggers: dict[str, Trigger] = {}
        self.spokes: dict[str, int] = {}
        self.tip: Report | None = None
        """A simulated customer's booked order, for Autoquote to run into."""
        self.prices_still = asyncio.Lock()
        """Held to move a price or to trade by hand, so that the crowd trades at the prices that it saw."""
        self._held: list[AnyEvent] | None = []
        self._surveyed = -1
        self._forwards: dict[tuple[str, date], float] = {}
        self._active: list[str] = []

    async def open(self) -> None:
        is_staff = self.line.role in ("dpm", "admin")
        if is_staff:
            await self.line.ask(commands.Subscribe(self.name, "floor"))
        await self.line.ask(commands.Subscribe(self.name, "quotes"))
        self._set_class(await self.line.ask(commands.GetClass(self.name)))
        if is_staff:
            await self._read_floor()
        # Each event gives a whole state, so playing them over a later picture ends in the right one.
        held, self._held = self._held or [], None
        for event in held:
            self.apply(event)
        await self.settle()

    async def settle(self) -> None:
        await wait_for_board(self.quotes, lambda: self.line.ask(commands.GetClass(self.name)))

    def apply(self, event: AnyEvent) -> None:
        if self._held is not None:
            self._held.append(event)
        elif isinstance(event, Quote):
            self.quotes[event.series] = event
            if not self._active and event.crowd.bid and event.crowd.ask:
                self._surveyed = -1
            (self.locked.add if event.state == "locked" else self.locked.discard)(event.series)
        elif isinstance(event, Report):
            self._file(event)
        elif isinstance(event, Trigger):
            self.triggers[event.trigger] = event
            if event.state in ("endorsed", "void"):
                del self.triggers[event.trigger]
        elif isinstance(event, WheelUpdate):
            self.spokes = event.spokes
        elif isinstance(event, ClassUpdate):
            self._set_class(event)
            for series in event.delisted:
                self.quotes.pop(series, None)
                self.locked.discard(series)

    def active(self) -> list[str]:
        """The series that trade most, busiest first: those near the money and near expiry."""
        self._survey()
        return self._active

    def forward(self, series: Symbol) -> float:
        self._survey()
        return self._forwards.get((series.root, series.expiry)) or pricing.strike(series)

    def _survey(self) -> None:
        if self._surveyed == len(self.quotes):
            return
        self._surveyed = len(self.quotes)
        crowds = {parse_symbol(series): quote.crowd for series, quote in self.quotes.items()}
        self._forwards = pricing.forwards(
            {series: (grid.cents(q.bid) + grid.cents(q.ask)) / 2 for series, q in crowds.items() if q.ask}
        )

        def dullness(series: Symbol) -> float:
            distance = abs(log(pricing.strike(series) / self._forwards[series.root, series.expiry]))
            return distance + pricing.years_left(series, self.trading_date) / 2

        quoted = sorted(series for series, crowd in crowds.items() if crowd.bid and crowd.ask)
        self._active = [str(series) for series in sorted(quoted, key=dullness)[:_ACTIVE_SERIES]]

    def _set_class(self, news: ClassOk | ClassUpdate) -> None:
        self.trading_date, self.state, self.settings = news.trading_date, news.state, news.settings
        self._surveyed = -1

    async def _read_floor(self) -> None:
        after = None
        while True:
            page: FloorOk = await self.line.ask(commands.GetFloor(self.name, after))
            for queue in ("par", "bart", "live_ammo"):
                self.queued |= {entry.ref: Queued(queue, entry) for entry in getattr(page.queues, queue)}
            self.booked |= {entry.ref: entry for entry in page.book}
            self.triggers |= {item.trigger: item for item in page.triggers}
            self.spokes = page.wheel.spokes
            if (after := page.next) is None:
                return

    def _file(self, report: Report) -> None:
        if report.status == "routed" and report.queue:
            self.queued[report.ref] = Queued(report.queue, report)
        else:
            self.queued.pop(report.ref, None)
        if report.status == "booked" and not report.held:
            self.booked[report.ref] = report
        else:
            self.booked.pop(report.ref, None)
