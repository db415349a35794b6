"""The other exchanges: mostly just outside our prices, and now and then a step better."""

import asyncio
from contextlib import suppress

from gateway.sim import grid
from gateway.sim.line import Line
from gateway.sim.part import Part
from gateway.sim.plan import Plan
from gateway.sim.post import Post
from protocol import RaesError, Rejected, commands

_BEAT_SECONDS = 0.5
_BETTER_SECONDS = 8
_CHANCE_OF_BETTER = 0.04
_CLEARED_A_BEAT = 100


class Away(Part):
    """It quotes only the busiest series: the rest would add traffic and change nothing."""

    name = "away"

    def __init__(self, post: Post, lines: list[Line], plan: Plan) -> None:
        super().__init__(post, lines, plan)
        self._sent: dict[str, commands.Away | None] = {}
        """None where the last one was refused."""
        self._better_until: dict[tuple[str, str], float] = {}

    async def run(self) -> None:
        # A floor that was killed has left its quotes behind.
        stale = sorted(self.post.quotes)
        try:
            while True:
                cleared = [
                    commands.Away(series) for series in stale[-_CLEARED_A_BEAT:] if series not in self._sent
                ]
                del stale[-_CLEARED_A_BEAT:]
                await self.line.attempt_all([away for away in cleared if away.series in self.post.quotes])
                async with self.post.prices_still:
                    await self._quote()
                await self.pause(_BEAT_SECONDS)
        finally:
            with suppress(RaesError, TimeoutError):
                async with asyncio.timeout(1):
                    await self.line.attempt_all([commands.Away(series) for series in self._sent])

    async def _quote(self) -> None:
        active = [series for series in self.post.active() if series not in self.plan.reserved]
        if active and self.dice.random() < _CHANCE_OF_BETTER:
            side = self.dice.choice(active[:10]), self.dice.choice(("bid", "ask"))
            self._better_until[side] = self.now() + _BETTER_SECONDS
        self._sent = {series: away for series, away in self._sent.items() if series in self.post.quotes}
        wanted = {series: commands.Away(series) for series in self._sent}
        wanted |= {series: self._beside_ours(series) for series in active}
        batch = [away for series, away in wanted.items() if away != self._sent.get(series)]
        self._sent |= wanted
        for away, answer in zip(batch, await self.line.attempt_all(batch), strict=True):
            if isinstance(answer, Rejected):
                self._sent[away.series] = None

    def _beside_ours(self, series: str) -> commands.Away:
        crowd, now = self.post.quotes[series].crowd, self.now()
        bid, ask = grid.cents(crowd.bid), grid.cents(crowd.ask)
        has_room = bid and grid.above(bid, self.ticks) < ask
        if has_room and now < self._better_until.get((series, "bid"), 0):
            bid = grid.above(bid, self.ticks)
        elif has_room and now < self._better_until.get((series, "ask"), 0):
            ask = grid.below(ask, self.ticks)
        else:
            # Outside ours, so that following our moves a moment late does not reroute orders.
            bid, ask = grid.below(bid, self.ticks), ask and grid.above(ask, self.ticks)
        return commands.Away(series, grid.text(bid), grid.text(ask))
