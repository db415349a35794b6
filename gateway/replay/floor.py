"""One run: the real market, a simulated clock, and a crowd that works the queues in a fixed way."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count, cycle

from msgspec import UNSET

from gateway.files.quote_columns import Prices
from gateway.files.table import Progress
from gateway.market import Caller, Install, Market
from gateway.market.pit import microseconds
from gateway.replay.clock import DAY_US, day_of
from gateway.replay.scenario import Scenario
from gateway.replay.tally import Result, Tally
from gateway.replay.tape import Step, Tape
from gateway.sim.outcry import Action, Book, HandFill, Outcry
from protocol import commands
from protocol.answers import Ok, QuoteOk, WheelOk
from protocol.errors import Rejected
from protocol.events import Report
from protocol.prices import format_price

# A maker's id is printable, so it cannot be one of these.
_FIRM = Caller("\tfirm", "firm")
_STAFF = Caller("\tstaff", "admin")


def replay(tape: Tape, scenario: Scenario, progress: Progress | None = None) -> Result:
    floor = _Floor(tape, scenario)
    for done, step in enumerate(tape.steps, 1):
        floor.play(step)
        if progress and not done % 1_000:
            progress(done / len(tape.steps))
    return floor.finish()


class _Floor:
    def __init__(self, tape: Tape, scenario: Scenario) -> None:
        self._scenario, self._market = scenario, Market(tape.name)
        self._pit = self._market.pit
        self._tally = Tally(tape)
        self._ids = map("\t{}".format, count())
        self._contras = cycle(sorted({unit or maker for maker, unit in scenario.makers.items()}))
        self._chores: deque[tuple[int, Callable[[], None]]] = deque()
        """The crowd takes the same time over each, so they fall due in the order they arose."""
        self._day = tape.steps[0].time_us // DAY_US
        self._market.advance(tape.steps[0].time_us)
        self._send(Install(day_of(self._pit.now_us), scenario.settings, scenario.makers, [_FIRM.user]))
        for maker in scenario.makers:
            self._send(commands.Logon(tape.name, maker=maker))

    def play(self, step: Step) -> None:
        if step.time_us // DAY_US > self._day:
            self._end_day()
            self._day = step.time_us // DAY_US
            self._send(commands.CloseDay(self._pit.name, day_of(step.time_us)))
        self._work_until(step.time_us)
        self._market.advance(step.time_us)
        try:
            self._quote(step)
        except Rejected as refusal:
            self._tally.refused(step, refusal)
        try:
            if step.side is not None:
                self._enter(step, step.side)
            elif step.action == "cancel":
                self._send(commands.Cancel(step.series, step.order_id), _FIRM)
        except Rejected as refusal:
            self._tally.refused(step, refusal, is_order=step.side is not None)

    def finish(self) -> Result:
        self._end_day()
        return self._tally.result(self._scenario, self._pit.setup.settings)

    def _send(self, command: commands.Command, caller: Caller = _STAFF) -> Ok | Report:
        command.id = command.id or next(self._ids)
        answer = self._market.apply(caller, command)
        self._tally.observe(self._market.take_changes().events, self._pit.now_us)
        return answer

    def _quote(self, step: Step) -> None:
        symbol, quote = step.series, step.quote
        if symbol not in self._pit.series:
            self._send(commands.Autoquote(symbol))
        if step.action == "away" and quote is not None:
            self._send(commands.Away(symbol, format_price(quote.bid), format_price(quote.ask)))
            return
        if step.action == "refresh":
            self._send(commands.Refresh(symbol, *self._sized(quote, step.keeps) if quote else ()))
        elif quote is not None:
            self._send(commands.Autoquote(symbol, *self._sized(quote, step.keeps)))
        for item in list(self._pit.items):
            self._send(commands.Endorse(self._pit.name, item))
        if self._pit.series[symbol].is_locked():
            self._later(partial(self._unlock, symbol))

    def _sized(
        self, quote: Prices, keeps: tuple[bool, bool]
    ) -> tuple[str | None, str | None, int | None, int | None]:
        forced, default = self._scenario.quote_size, self._scenario.default_size
        return (
            None if keeps[0] else format_price(quote.bid),
            None if keeps[1] else format_price(quote.ask),
            (forced or quote.bid_size or default) if quote.bid else None,
            (forced or quote.ask_size or default) if quote.ask else None,
        )

    def _enter(self, step: Step, side: commands.Side) -> None:
        """A trade is a market order: it is known to have traded, wherever it printed."""
        limit = format_price(step.price) if step.action == "order" and step.price else UNSET
        order_id = step.order_id if step.action == "order" else ""
        order = commands.Order(step.series, side, step.qty, limit, step.tif, step.capacity, id=order_id)
        report = self._send(order, _FIRM)
        assert isinstance(report, Report)
        if report.duplicate:
            raise Rejected("duplicate_id", "an earlier order has the same id")
        self._tally.arrived(step, report)
        if report.status == "routed":
            self._later(partial(self._work_order, report.ref, step.price))

    def _later(self, chore: Callable[[], None]) -> None:
        self._chores.append((self._pit.now_us + microseconds(self._scenario.crowd_seconds), chore))

    def _work_until(self, time_us: int | None) -> None:
        while self._chores and (time_us is None or self._chores[0][0] <= time_us):
            due_us, chore = self._chores.popleft()
            self._market.advance(due_us)
            chore()

    def _end_day(self) -> None:
        self._work_until(None)
        wheel = self._send(commands.GetWheel(self._pit.name))
        assert isinstance(wheel, WheelOk)
        self._tally.end_day(wheel)

    def _work_order(self, ref: str, printed_price: int) -> None:
        order = self._pit.orders.get(ref)
        if order is None:
            return
        if order.queue == "live_ammo":
            self._send(commands.LiveAmmoToRaes(self._pit.name))
        if order.leaves:
            report = self._send(commands.GetOrder(order.series, order.order_id), _FIRM)
            assert isinstance(report, Report)
            self._act(self._outcry(order.series).work(report, report.firm_qty or 0, printed_price))
        if order.queue:
            self._send(commands.Cancel(order.series, order.order_id), _FIRM)

    def _unlock(self, symbol: str) -> None:
        self._act(self._outcry(symbol).unlock())

    def _outcry(self, symbol: str) -> Outcry:
        seen = self._send(commands.GetQuote(symbol))
        assert isinstance(seen, QuoteOk)
        return Outcry(seen, self._tally.booked(symbol), self._pit.setup.settings)

    def _act(self, actions: Iterable[Action]) -> None:
        """The file's quotes stand, so the crowd's own move lasts only for its fill, and is not sent."""
        for action in actions:
            if isinstance(action, HandFill):
                contra = {next(self._contras): action.qty}
                self._send(
                    commands.ManualFill(self._pit.name, action.ref, format_price(action.price), contra)
                )
            elif isinstance(action, Book):
                self._send(commands.Move(self._pit.name, action.ref, "book"))
