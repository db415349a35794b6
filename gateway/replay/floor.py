"""One run: the real market, a simulated clock, and a crowd that works the queues in a fixed way."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count, cycle, islice
from typing import Any

from msgspec import UNSET

from gateway.export.formats import Write
from gateway.files.table import Progress
from gateway.files.time_columns import DAY_US, day_of
from gateway.market import Caller, Install
from gateway.market.pit import microseconds
from gateway.market.rehearsal import Rehearsal
from gateway.replay.result import Result
from gateway.replay.rows import Rows
from gateway.replay.scenario import Scenario
from gateway.replay.tally import Tally
from gateway.replay.tape import Step, Tape
from gateway.sim.outcry import Action, Book, HandFill, Outcry
from protocol import commands
from protocol.errors import Rejected
from protocol.events import Report, Trade, Trigger
from protocol.prices import format_price
from protocol.settings import Settings

# A maker's id is printable, so it cannot be one of these.
_FIRM = Caller("\tfirm", "firm")
_STAFF = Caller("\tstaff", "admin")
_STEPS_AT_ONCE = 500


def replay(
    tape: Tape,
    scenarios: Sequence[Scenario],
    writes: Mapping[str, Write] | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """`writes` are given the rows of each table."""
    results = []
    for run, scenario in enumerate(scenarios):
        rows = Rows(tape, scenarios, run, writes) if writes else None
        floor, steps = _Floor(tape, scenario, rows), tape.steps()
        for done in range(0, len(tape.packed), _STEPS_AT_ONCE):
            floor.play(islice(steps, _STEPS_AT_ONCE))
            if progress:
                progress((run + done / len(tape.packed)) / len(scenarios))
        results.append(floor.finish())
        if rows:
            rows.finish(results[-1])
    return results


class _Floor:
    def __init__(self, tape: Tape, scenario: Scenario, rows: Rows | None) -> None:
        self._name, self._order_ids, self._scenario = tape.name, tape.order_ids, scenario
        self._tally = Tally(tape, rows)
        self._market = Rehearsal(tape.name, keeps_orders=bool(tape.order_ids))
        self._ids = map("\t{}".format, count())
        self._contras = cycle(sorted({unit or maker for maker, unit in scenario.makers.items()}))
        self._chores: deque[tuple[int, Callable[[], None]]] = deque()
        """The crowd takes the same time over each, so they fall due in the order they arose."""
        self._crowd_us = microseconds(scenario.crowd_seconds)
        self._now_us, self._midnight_us = tape.days_us[0], tape.days_us[0] + DAY_US
        self._market.advance(self._now_us)
        self._send(Install(day_of(self._now_us), scenario.settings, scenario.makers, [_FIRM.user]))
        self._settings: Settings = self._send(commands.GetClass(tape.name)).settings
        # Rows and cancels need each order's records, and other steps than the file's need its prices checked.
        self._takes_shortcuts = not rows and not tape.order_ids and self._settings.ticks == tape.ticks
        for maker in scenario.makers:
            self._send(commands.Logon(tape.name, maker=maker))

    def play(self, steps: Iterable[Step]) -> None:
        chores, advance = self._chores, self._market.advance
        for step in steps:
            if step.time_us >= self._midnight_us:
                self._start_day(step.time_us)
            while chores and chores[0][0] <= step.time_us:
                self._do_chore()
            self._now_us = step.time_us
            advance(step.time_us)
            if not self._takes_shortcuts or not self._quotes_quickly(step):
                try:
                    self._quote(step)
                except Rejected as refusal:
                    self._tally.refused(step, refusal)
            try:
                if step.side is not None:
                    if not self._takes_shortcuts or not self._fills_quickly(step):
                        self._enter(step, step.side)
                elif step.form.action == "cancel":
                    self._send(commands.Cancel(step.series, self._order_ids[step.line]), _FIRM)
            except Rejected as refusal:
                self._tally.refused(step, refusal, is_order=step.side is not None)
        self._market.forget_changes()

    def finish(self) -> Result:
        self._end_day()
        return self._tally.result(self._scenario, self._settings)

    def _send(self, command: commands.Command, caller: Caller = _STAFF) -> Any:
        if command.uses_id:
            command.id = next(self._ids)
        answer = self._market.apply(caller, command)
        self._observe()
        return answer

    def _observe(self) -> None:
        """Trigger items are endorsed at once."""
        events = self._market.take_events()
        self._tally.observe(events, self._now_us)
        for event in events:
            if type(event) is Trigger and event.state == "pending":
                self._send(commands.Endorse(self._name, event.trigger))
            elif type(event) is Trade and event.via == "wheel":
                self._time_rerouting(event.series)

    def _time_rerouting(self, symbol: str) -> None:
        self._tally.reroutes_until(symbol, self._market.reroute_until_us(symbol), self._now_us)

    def _quotes_quickly(self, step: Step) -> bool:
        if not step.has_quote or step.form.action in ("refresh", "away"):
            return False
        forced, default = self._scenario.quote_size, self._scenario.default_size
        bid_size, ask_size = forced or step.bid_size or default, forced or step.ask_size or default
        return self._market.requote(step.series, step.bid, bid_size, step.ask, ask_size)

    def _fills_quickly(self, step: Step) -> bool:
        if step.form.capacity != "customer":
            return False
        limit = step.price if step.form.action == "order" else 0
        spread = self._market.fill_at_quote(step.series, step.side == "buy", step.qty, limit or None)
        if spread is not None:
            self._tally.filled_at_quote(step, spread)
        return spread is not None

    def _quote(self, step: Step) -> None:
        symbol, action = step.series, step.form.action
        if (action == "away" or not step.has_quote) and not self._market.is_listed(symbol):
            self._send(commands.Autoquote(symbol))
        if action == "refresh":
            bid, ask, bid_size, ask_size = self._sized(step)
            keeps_bid, keeps_ask = step.form.keeps
            self._send(
                commands.Refresh(
                    symbol, None if keeps_bid else bid, None if keeps_ask else ask, bid_size, ask_size
                )
            )
            self._time_rerouting(symbol)
        elif action == "away":
            self._send(commands.Away(symbol, format_price(step.bid), format_price(step.ask)))
        elif step.has_quote:
            self._market.apply(_STAFF, commands.Autoquote(symbol, *self._sized(step)))
        # Only a booked order gives a quote anything to trade with.
        if self._tally.booked.get(symbol):
            self._observe()
            bid_shown, ask_shown, _, _ = self._market.shown(symbol)
            if 0 < ask_shown <= bid_shown:
                self._later(partial(self._unlock, symbol))

    def _sized(self, step: Step) -> tuple[str, str, int | None, int | None]:
        forced, default = self._scenario.quote_size, self._scenario.default_size
        return (
            format_price(step.bid),
            format_price(step.ask),
            (forced or step.bid_size or default) if step.bid else None,
            (forced or step.ask_size or default) if step.ask else None,
        )

    def _enter(self, step: Step, side: commands.Side) -> None:
        """A trade is a market order: it is known to have traded, wherever it printed."""
        market, symbol, form = self._market, step.series, step.form
        limit = format_price(step.price) if form.action == "order" and step.price else UNSET
        order_id = self._order_ids.get(step.line) or next(self._ids)
        shown = market.shown(symbol)
        report = market.apply(
            _FIRM, commands.Order(symbol, side, step.qty, limit, form.tif, form.capacity, id=order_id)
        )
        assert isinstance(report, Report)
        if report.duplicate:
            raise Rejected("duplicate_id", "an earlier order has the same id")
        self._tally.arrived(step, shown, report)
        if report.status == "routed":
            self._later(partial(self._work_order, report.ref))
        if self._tally.booked.get(symbol):
            self._observe()
        else:
            market.take_events()
            if report.filled >= shown[3 if side == "buy" else 2]:
                self._time_rerouting(symbol)

    def _later(self, chore: Callable[[], None]) -> None:
        self._chores.append((self._now_us + self._crowd_us, chore))

    def _do_chore(self) -> None:
        self._now_us, chore = self._chores.popleft()
        self._market.advance(self._now_us)
        chore()

    def _start_day(self, time_us: int) -> None:
        self._end_day()
        self._midnight_us = time_us - time_us % DAY_US + DAY_US
        self._send(commands.CloseDay(self._name, day_of(time_us)))

    def _end_day(self) -> None:
        while self._chores:
            self._do_chore()
        self._market.spin()
        self._tally.end_day(self._send(commands.GetWheel(self._name)))

    def _work_order(self, ref: str) -> None:
        if (order := self._tally.waiting.get(ref)) is None:
            return
        if order.last.queue == "live_ammo":
            self._send(commands.LiveAmmoToRaes(self._name))
        if (report := order.last).queue:
            owed = (order.first.firm_qty or 0) - (report.filled - order.first.filled)
            printed = order.step.price if order.step.form.action == "trade" else 0
            self._act(self._outcry(report.series).work(report, owed, printed))
        if order.last.queue:
            self._send(commands.Cancel(report.series, report.order_id), _FIRM)

    def _unlock(self, symbol: str) -> None:
        self._act(self._outcry(symbol).unlock())

    def _outcry(self, symbol: str) -> Outcry:
        return Outcry(self._market.quote(symbol), self._tally.booked.get(symbol, {}).values(), self._settings)

    def _act(self, actions: Iterable[Action]) -> None:
        """The file's quotes stand, so the crowd's own move lasts only for its fill, and is not sent."""
        for action in actions:
            if type(action) is HandFill:
                contra = {next(self._contras): action.qty}
                self._send(commands.ManualFill(self._name, action.ref, format_price(action.price), contra))
            elif type(action) is Book:
                self._send(commands.Move(self._name, action.ref, "book"))
