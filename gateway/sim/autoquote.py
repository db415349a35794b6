"""Autoquote: moves the board's prices with a wandering underlying."""

from dataclasses import dataclass
from math import exp, sqrt
from statistics import median

from gateway.sim import grid, pricing
from gateway.sim.chain import Stock
from gateway.sim.line import Line
from gateway.sim.part import Part
from gateway.sim.plan import Plan
from gateway.sim.post import Post
from protocol import Rejected, commands
from protocol.events import Quote, Report
from protocol.prices import tick_size
from protocol.symbols import Symbol, parse_symbol

_BEAT_SECONDS = 0.5
_LOOKS_A_BEAT = 60
_QUOTES_A_BEAT = 8
"""These two keep the cost of a chain of thousands near that of a small one."""
_HOLD_SECONDS = 60
_TRADING_SECONDS_A_YEAR = 252 * 6.5 * 3600
_LIVELINESS = 2
"""At a true volatility, a nickel board hardly moves while someone watches."""
_REVERSION_SECONDS = 600
_USUAL_SIZE = 20


@dataclass(slots=True)
class _Model:
    """A series keeps the prices that it was found with, plus the change in its value since."""

    series: Symbol
    bid: int
    ask: int
    forward: float
    """With the underlying where it began."""
    volatility: float
    years: float
    worth: float
    prices: tuple[int, int]
    """The crowd's, as last seen or sent."""
    seq: int
    sizes_left: tuple[int, int] = (0, 0)
    quoted_move: float | None = 0.0
    """None where someone else has set the prices."""
    held_until: float = 0.0

    def move(self, level: float) -> float:
        return pricing.value(self.series, self.forward * level, self.volatility, self.years) - self.worth


class Autoquote(Part):
    name = "autoquote"

    def __init__(self, post: Post, lines: list[Line], plan: Plan) -> None:
        super().__init__(post, lines, plan)
        self._models: dict[str, _Model] = {}
        self._log_level = 0.0
        self._opening_seq = 0
        self._to_look_at: list[str] = []

    async def open(self) -> None:
        post = self.post
        if not post.quotes:
            await self.line.attempt_all(Stock().chain(post.settings.roots[0], post.trading_date, self.ticks))
            await post.settle()
        self._opening_seq = max((quote.seq for quote in post.quotes.values()), default=0)

    async def run(self) -> None:
        while True:
            await self.pause(_BEAT_SECONDS)
            if not self.post.quotes:
                await self.open()
            self._move_underlying()
            async with self.post.prices_still:
                batch = self._follow_tip() + self._reprice()
                answers = await self.line.attempt_all(batch)
            for command, answer in zip(batch, answers, strict=True):
                if isinstance(answer, Rejected):
                    self._models.pop(command.series, None)

    def _move_underlying(self) -> None:
        known = [self._models[series].volatility for series in self.post.active() if series in self._models]
        volatility = _LIVELINESS * min(1.0, median(known)) if known else 0
        shock = self.dice.gauss(0, volatility * sqrt(_BEAT_SECONDS / _TRADING_SECONDS_A_YEAR))
        self._log_level += shock - self._log_level * _BEAT_SECONDS / _REVERSION_SECONDS

    def _reprice(self) -> list[commands.Autoquote]:
        """Some of the busiest series, then the whole board in turn."""
        active = self.post.active()
        busiest = self.dice.sample(active, min(len(active), _QUOTES_A_BEAT // 2))
        batch = [command for series in busiest if (command := self._look_at(series))]
        self._to_look_at = self._to_look_at or sorted(self.post.quotes, reverse=True)
        for _ in range(min(_LOOKS_A_BEAT, len(self._to_look_at))):
            if len(batch) < _QUOTES_A_BEAT and (command := self._look_at(self._to_look_at.pop())):
                batch.append(command)
        return batch

    def _look_at(self, series: str) -> commands.Autoquote | None:
        quote = self.post.quotes.get(series)
        if quote is None or not quote.crowd.ask:
            return None
        model = self._model(quote)
        if self._is_held(model, quote):
            return None
        move = model.move(exp(self._log_level))
        # Without this margin, a value between two steps would flicker from one to the other.
        if model.quoted_move is not None and abs(move - model.quoted_move) < tick_size(model.ask, self.ticks):
            return None
        model.quoted_move = move
        bid = grid.nearest(model.bid + move, self.ticks) if model.bid else 0
        ask = max(grid.nearest(model.ask + move, self.ticks), grid.above(bid, self.ticks))
        return None if (bid, ask) == model.prices else _requote(model, quote, bid, ask)

    def _is_held(self, model: _Model, quote: Quote) -> bool:
        """A new price would refill a size that has run down, or overwrite what the DPM has just set."""
        crowd = quote.crowd
        if quote.seq > model.seq:
            prices, left = (grid.cents(crowd.bid), grid.cents(crowd.ask)), (crowd.bid_left, crowd.ask_left)
            has_traded = left not in (model.sizes_left, (crowd.bid_size, crowd.ask_size))
            if has_traded or prices != model.prices:
                model.held_until = self.now() + _HOLD_SECONDS
            if prices != model.prices:
                model.quoted_move = None
            model.seq, model.prices, model.sizes_left = quote.seq, prices, left
        return quote.state != "open" or self.now() < model.held_until

    def _follow_tip(self) -> list[commands.Autoquote]:
        """Now and then the market comes to a booked order, so that nobody waits long to see a Trigger."""
        order, self.post.tip = self.post.tip, None
        quote = order and self.post.quotes.get(order.series)
        if not (order and quote and quote.crowd.bid and quote.crowd.ask):
            return []
        return [self._run_into(order, quote)]

    def _run_into(self, order: Report, quote: Quote) -> commands.Autoquote:
        model, price = self._model(quote), grid.cents(order.price)
        model.quoted_move, model.held_until = None, self.now() + _HOLD_SECONDS / 4
        if order.side == "buy":
            bid = min(grid.cents(quote.crowd.bid), price)
            return _requote(model, quote, grid.below(bid, self.ticks), price)
        ask = max(grid.cents(quote.crowd.ask), price)
        return _requote(model, quote, price, grid.above(ask, self.ticks))

    def _model(self, quote: Quote) -> _Model:
        if (model := self._models.get(quote.series)) is not None:
            return model
        series, bid, ask = (
            parse_symbol(quote.series),
            grid.cents(quote.crowd.bid),
            grid.cents(quote.crowd.ask),
        )
        forward, years = self.post.forward(series), pricing.years_left(series, self.post.trading_date)
        volatility = pricing.implied_volatility(series, forward, (bid + ask) / 2, years)
        worth = pricing.value(series, forward, volatility, years)
        model = _Model(series, bid, ask, forward, volatility, years, worth, (bid, ask), seq=0)
        if quote.seq > self._opening_seq:
            # Someone has set these prices since the underlying began to move.
            model.worth += model.move(exp(self._log_level))
            model.held_until = self.now() + _HOLD_SECONDS
        self._models[quote.series] = model
        return model


def _requote(model: _Model, quote: Quote, bid: int, ask: int) -> commands.Autoquote:
    """The sizes stay the board's, which the DPM may have edited."""
    model.prices, model.seq, crowd = (bid, ask), quote.seq, quote.crowd
    bid_size = (crowd.bid_size or _USUAL_SIZE) if bid else 0
    return commands.Autoquote(quote.series, grid.text(bid), grid.text(ask), bid_size, crowd.ask_size)
