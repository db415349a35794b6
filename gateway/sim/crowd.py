"""The crowd, which works PAR, Live Ammo and a locked book by hand, and the booth, which works BART."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import ClassVar

from gateway.sim import grid
from gateway.sim.line import Line
from gateway.sim.outcry import Action, Book, HandFill, Outcry, Requote
from gateway.sim.part import Part
from gateway.sim.plan import Plan
from gateway.sim.post import Post
from protocol import Rejected, commands, format_price
from protocol.answers import QueueEntry
from protocol.events import Report
from protocol.times import parse_time

_BEAT_SECONDS = 0.25
_FIRM_FOR_SECONDS = 30
_FIRST_ORDER_SECONDS = 6
"""The first order is worked early, to show a newcomer what becomes of one."""

_Order = QueueEntry | Report


@dataclass(slots=True)
class _Case:
    due: float
    beyond_firm_qty: int
    """While more contracts than these are left, the difference is owed the firm price."""


class Booth(Part):
    name = "booth"
    queues: ClassVar[tuple[str, ...]] = ("bart",)

    def __init__(self, post: Post, lines: list[Line], plan: Plan) -> None:
        super().__init__(post, lines, plan)
        self._cases: dict[tuple[str, str | None], _Case] = {}
        """By ref and deadline: a replaced order arrives anew."""
        self._has_begun = False
        self._all_makers: list[str] = []

    async def open(self) -> None:
        self._all_makers = list((await self.line.ask(commands.GetWheel(self.post.name))).makers)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_BEAT_SECONDS / max(1, self.plan.speed))
            await self._work()

    async def _work(self) -> None:
        """Every order that is due. One that a refusal stops, or that cannot trade yet, is looked at again."""
        orders = [order for queue, order in self.post.queued.values() if queue in self.queues]
        cases = [self._cases.get((order.ref, order.deadline)) or self._new_case(order) for order in orders]
        self._cases = {(order.ref, order.deadline): case for order, case in zip(orders, cases, strict=True)}
        now = time.monotonic()
        due: dict[str, list[str]] = {series: [] for series in self._locks_due(now)}
        unlocked = set(due)
        for order, case in zip(orders, cases, strict=True):
            if case.due <= now:
                due.setdefault(order.series, []).append(order.ref)
        if due and self.post.state != "halted":
            async with self.post.prices_still:
                await asyncio.gather(*(self._trade(s, refs, s in unlocked) for s, refs in due.items()))

    def _locks_due(self, now: float) -> list[str]:
        return []

    def _new_case(self, order: _Order) -> _Case:
        patience = self.patience()
        if not self._has_begun:
            self._has_begun, patience = True, min(patience, _FIRST_ORDER_SECONDS / self.plan.speed)
        assert order.deadline is not None
        # The gateway's clock can shorten the wait, as after a restart, but never lengthen it.
        age = max(0.0, time.time() - parse_time(order.deadline) / 1e6 + _FIRM_FOR_SECONDS)
        return _Case(time.monotonic() + patience - age, order.leaves - (order.firm_qty or 0))

    async def _trade(self, series: str, refs: list[str], unlocks: bool) -> None:
        seen = await self.line.attempt(commands.GetQuote(series))
        if isinstance(seen, Rejected):
            return
        post = self.post
        outcry = Outcry(seen.quote, (o for o in post.booked.values() if o.series == series), post.settings)
        actions = outcry.unlock() if unlocks else []
        for order in (post.queued[ref].order for ref in refs if ref in post.queued):
            if case := self._cases.get((order.ref, order.deadline)):
                actions += outcry.work(order, order.leaves - case.beyond_firm_qty)
        for batch in _batches(actions, set(refs)):
            answers = await self.line.attempt_all([self._command(series, action) for action in batch])
            if any(isinstance(answer, Rejected) for answer in answers):
                return

    def _command(self, series: str, action: Action) -> commands.Command:
        match action:
            case HandFill():
                return self._fill(*action)
            case Requote(bid, ask):
                return commands.Refresh(series, grid.text(bid), grid.text(ask))
            case Book(ref):
                return commands.Move(self.post.name, ref, "book")

    def _fill(self, ref: str, qty: int, price: int) -> commands.ManualFill:
        """Up to three makers share it. The busier ones hold more spokes, and speak up more often."""
        spokes = self.post.spokes or dict.fromkeys(self._all_makers or [self.line.client.login.user], 1)
        takers = self.dice.choices(list(spokes), list(spokes.values()), k=min(3, 1 + qty // 10))
        contra: Counter[str] = Counter()
        for number, maker in enumerate(takers):
            contra[maker] += (qty + number) // len(takers)
        return commands.ManualFill(self.post.name, ref, format_price(price), dict(contra))


class Crowd(Booth):
    name = "crowd"
    queues = ("par", "live_ammo")

    def __init__(self, post: Post, lines: list[Line], plan: Plan) -> None:
        super().__init__(post, lines, plan)
        self._unlock_at: dict[str, float] = {}

    def _locks_due(self, now: float) -> list[str]:
        """T3: what Trigger leaves in the book is the crowd's to fill."""
        self._unlock_at = {
            s: self._unlock_at.get(s) or now + self.patience() for s in sorted(self.post.locked)
        }
        return [series for series, at in self._unlock_at.items() if at <= now]


def _batches(actions: list[Action], queued: set[str]) -> Iterator[list[Action]]:
    """Fills of queued orders at one price can go in any order. Anything else waits for what is before it."""

    def kind(action: Action) -> object:
        return action.price if isinstance(action, HandFill) and action.ref in queued else action

    return (list(batch) for _, batch in groupby(actions, kind))
