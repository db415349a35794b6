"""Customer flow: a patter of small orders, some large ones, stops, and runs that use up a quote."""

import asyncio
import itertools
import secrets
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gateway.sim import grid
from gateway.sim.line import Line
from gateway.sim.part import Part
from gateway.sim.plan import Plan
from gateway.sim.post import Post
from protocol import Rejected, commands
from protocol.answers import OrdersOk, QuoteOk
from protocol.events import Quote, Report
from protocol.limits import MAX_QTY

_ID_PREFIX = "sim-"
_SECONDS_BETWEEN_ORDERS = 2.5
_SMALL_SIZES = (1, 1, 2, 2, 3, 5, 5, 5, 10, 10, 15)
_ACCOUNTS = ("CASH-101", "CASH-102", "IRA-201", "MARGIN-301")
_MOST_RESTING = 12
_MOST_ORDERS_IN_A_RUN = 8
_RETRY_SECONDS = 1
_TIP_RESTS_SECONDS = 3
_SIDES: tuple[commands.Side, ...] = ("buy", "sell")


class Customers(Part):
    name = "customers"

    def __init__(self, post: Post, lines: list[Line], plan: Plan) -> None:
        super().__init__(post, lines, plan)
        # Not seeded: an id that an earlier run used would be answered as a duplicate.
        run = secrets.token_hex(3)
        self._ids = (f"{_ID_PREFIX}{run}-{number}" for number in itertools.count(1))
        self._resting: deque[tuple[Line, Report]] = deque()
        self._in_use: set[str] = set()

    async def open(self) -> None:
        for line in self.lines:
            page: OrdersOk = await line.ask(commands.GetOrders(self.post.name))
            self._resting += [(line, order) for order in page.orders if order.order_id.startswith(_ID_PREFIX)]

    async def run(self) -> None:
        async with asyncio.TaskGroup() as flows:
            for flow in (self._runs(), self._patter(), self._tips()):
                flows.create_task(flow)

    async def _patter(self) -> None:
        while True:
            await self.pause(self.dice.expovariate(1 / _SECONDS_BETWEEN_ORDERS))
            if quote := self._pick():
                await self._any_order(quote, self.dice.choice(_SIDES), self.dice.choice(_SMALL_SIZES))

    async def _any_order(self, quote: Quote, side: commands.Side, qty: int) -> None:
        taken, joined = (quote.ask, quote.bid) if side == "buy" else (quote.bid, quote.ask)
        roll = self.dice.random()
        if roll < 0.04:
            large = self._eligible_size(quote, side) + self.dice.choice((20, 50, 100, 150))
            await self._send(quote, side, min(large, MAX_QTY))
        elif roll < 0.07:
            # With a limit, the market could leave it behind on PAR: it cannot be booked.
            await self._send(quote, side, qty, capacity="broker_dealer")
        elif roll < 0.22:
            step = grid.below if side == "buy" else grid.above
            behind = grid.text(step(grid.cents(joined), self.ticks))
            price = self.dice.choice((joined, behind or joined))
            await self._send(quote, side, qty, price=price)
        elif roll < 0.30:
            # The next trade at the quote elects it. One with a limit may pay a step more.
            step = grid.above if side == "buy" else grid.below
            limit = self.dice.choice((None, grid.text(step(grid.cents(taken), self.ticks))))
            await self._send(quote, side, qty, stop=taken, price=limit)
        else:
            await self._send(quote, side, qty, price=self.dice.choice((None, taken)))

    async def _runs(self) -> None:
        """The first comes at once and quickly, so that a newcomer has a reroute period to look at."""
        gap_seconds = 0.2
        while True:
            with self._series_to_itself() as quote:
                is_done = quote is not None and await self._use_up(quote, gap_seconds)
            gap_seconds = 1.5 if is_done else gap_seconds
            await self.pause(self.dice.uniform(12, 24) if is_done else _RETRY_SECONDS)

    async def _use_up(self, quote: Quote, gap_seconds: float) -> bool:
        """Send orders until one is routed. False if that is worth trying again soon."""
        side = self.dice.choice(_SIDES)
        shown = quote.ask_size if side == "buy" else quote.bid_size
        qty = min(self._eligible_size(quote, side), shown * 2 // 5 + 1)
        for _ in range(_MOST_ORDERS_IN_A_RUN):
            report = await self._send(quote, side, qty)
            if report is None or report.status != "filled":
                return report is not None and report.reason not in ("nbbo", "book_locked")
            await self.pause(gap_seconds)
        return True

    async def _tips(self) -> None:
        await self.pause(self.dice.uniform(10, 15))
        while True:
            with self._series_to_itself() as quote:
                is_done = quote is not None and self.post.settings.trigger and await self._book_a_tip(quote)
            await self.pause(self.dice.uniform(25, 50) if is_done else _RETRY_SECONDS)

    async def _book_a_tip(self, quote: Quote) -> bool:
        """An order one step from the other side of the quote, for Autoquote to run into."""
        side, qty = self.dice.choice(_SIDES), self.dice.choice((10, 20, 30, 40, 60))
        latest = await self.line.attempt(commands.GetQuote(quote.series))
        if not isinstance(latest, QuoteOk) or not (latest.quote.bid and latest.quote.ask):
            return False
        if side == "buy":
            price = grid.below(grid.cents(latest.quote.ask), self.ticks)
        else:
            price = grid.above(grid.cents(latest.quote.bid), self.ticks)
        report = await self._send(quote, side, qty, price=grid.text(price))
        if report is None or report.status != "booked":
            return False
        await self.pause(_TIP_RESTS_SECONDS)
        self.post.tip = report
        return True

    @contextmanager
    def _series_to_itself(self) -> Iterator[Quote | None]:
        """An open series that the other flows keep out of meanwhile."""
        quote = self._pick(only_open=True)
        series = {quote.series} if quote else set()
        self._in_use |= series
        yield quote
        self._in_use -= series

    def _pick(self, only_open: bool = False) -> Quote | None:
        post = self.post
        active = [series for series in post.active() if series not in self.plan.reserved] or post.active()
        quotes = [post.quotes[series] for series in active if series not in self._in_use]
        quotes = [q for q in quotes if q.bid and q.ask and (q.state == "open" or not only_open)]
        if not quotes or post.state == "halted":
            return None
        return quotes[int(self.dice.expovariate(1 / 12)) % len(quotes)]

    def _eligible_size(self, quote: Quote, side: commands.Side) -> int:
        raes_size = self.post.settings.raes_size
        if raes_size != "displayed":
            return raes_size
        return (quote.crowd.ask_size if side == "buy" else quote.crowd.bid_size) or 1

    async def _send(self, quote: Quote, side: commands.Side, qty: int, **terms: Any) -> Report | None:
        line = self.dice.choice(self.lines)
        terms |= {"account": self.dice.choice(_ACCOUNTS), "open_close": "open"}
        given = {name: value for name, value in terms.items() if value is not None}
        async with self.post.prices_still:
            report = await line.attempt(commands.Order(quote.series, side, qty, id=next(self._ids), **given))
        if not isinstance(report, Report):
            return None
        # The crowd may book a routed one later.
        if report.leaves and (report.price or report.held):
            self._resting.append((line, report))
        while len(self._resting) > _MOST_RESTING:
            owner, oldest = self._resting.popleft()
            await _cancel(owner, oldest)
        return report


async def _cancel(line: Line, order: Report) -> None:
    """It may be long finished, and forgotten by the gateway."""
    with suppress(Rejected):
        await line.ask(commands.Cancel(order.series, order.order_id))
