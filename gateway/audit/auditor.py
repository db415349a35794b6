"""Takes one class's events and commands in the order in which they happened, and has each one checked."""

from collections import deque
from collections.abc import Callable, Collection, Iterable
from datetime import date
from typing import Any

from gateway.audit.board import Board
from gateway.audit.findings import Findings
from gateway.audit.ledger import Ledger
from gateway.audit.orders import Orders
from gateway.audit.reports import Reports
from gateway.audit.routine import Routine
from gateway.audit.shares import Shares
from gateway.audit.steps import PUBLISH_THE_CLASS, Install, Step
from protocol import commands, events
from protocol.events import AnyEvent

_RELEASED_RULES = 2
"""The last format whose gateways traded without the rules that docs/audit.md lists under "Older history"."""


class Auditor:
    def __init__(self, findings: Findings, to_be_busted: Collection[str]) -> None:
        self._findings = findings
        self.board = Board(findings)
        self.ledger = Ledger(findings, to_be_busted)
        self.orders = Orders(findings, to_be_busted)
        self.shares = Shares(findings)
        self.reports = Reports(findings, self.board, self.ledger, self.orders, self.shares)
        self._routine = Routine(
            findings.result, self.board, self.ledger, self.orders, self.shares, self.reports
        )
        self._date: date | None = None
        self._closed: date | None = None
        """The date before the last class event."""
        self._expects_opening = True
        self._is_opening = False
        """Between a new day's class event and its wheel event."""
        self._steps: deque[Step] = deque()
        self._user = ""
        self._handlers: dict[type[AnyEvent], Callable[[Any], object]] = {
            events.Report: self.reports.take,
            events.Trade: self.ledger.trade,
            events.Allocation: self.ledger.allocation,
            events.Bust: self._bust,
            events.AllocationBust: self.reports.busts.allocation,
            events.RiskUpdate: self._risk_update,
            events.Trigger: self._item,
            events.Quote: self.board.quote,
            events.ClassUpdate: self._class_update,
            events.WheelUpdate: self._wheel_update,
            events.Alert: lambda _: None,
        }

    def lose_track(self, before_opening: bool = False) -> None:
        """Events are missing here, so nothing that was known can be relied on."""
        for part in (self.board, self.ledger, self.orders, self.shares, self.reports):
            part.lose_track()
        self._date, self._expects_opening = None, before_opening
        self._steps.clear()

    def begin_commit(self, now_us: int, format_: int, steps: Iterable[Step] | None) -> None:
        """`steps` is None if the commit's commands may have been lost."""
        board = self.board
        if format_ > _RELEASED_RULES and not board.has_new_rules and self._date is not None:
            self.shares.wheel.upgrade()
        board.now_us, board.has_new_rules = now_us, format_ > _RELEASED_RULES
        self._steps.extend(steps or ())
        self._findings.is_muted = steps is None

    def take(self, some: Iterable[AnyEvent]) -> None:
        steps, handlers = self._steps, self._handlers
        for event in some:
            while steps and steps[0].before < event.seq:
                self._begin_step(steps.popleft())
            handlers[type(event)](event)

    def take_routine(self, text: str, at: int, seq: int, last_seq: int, now: str) -> tuple[int, int]:
        """As `Routine.take`."""
        steps = self._steps
        while steps and steps[0].before < seq:
            self._begin_step(steps.popleft())
        if not self.reports.is_idle():
            return at, seq
        after = self._routine.take(text, at, seq, min(last_seq, steps[0].before) if steps else last_seq, now)
        if after[0] > at:
            self.reports.begin_command(None)
        return after

    def end_commit(self, seq: int) -> None:
        while self._steps:
            self._begin_step(self._steps.popleft())
        self.reports.begin_command(None)
        self.ledger.end_commit()
        self.board.end_commit(seq, bool(self.shares.spokes))
        self._findings.is_muted = False

    def finish(self) -> None:
        self.orders.ids.check()
        self._findings.result.contracts.open_triggers = self.ledger.open_contracts

    def _begin_step(self, step: Step) -> None:
        self._user, command = step.user, step.command
        self.reports.begin_command(command)
        if command.uses_id:
            self.orders.ids.take(step.user, command.id, step.before + 1)
        if isinstance(command, commands.Autoquote | commands.Refresh):
            self.board.new_quote(command)
            self.reports.stops.stir(command.series)
        elif isinstance(command, commands.Cancel):
            self.reports.endings.command(step, command)
        elif isinstance(command, commands.CancelAll | commands.SetRisk | commands.ResetRisk):
            self.reports.risk.command(command, step.user, step.before + 1)
            if isinstance(command, commands.CancelAll):
                self.reports.endings.command(step, command)
        elif isinstance(command, commands.Away):
            self.board.away(command)
        elif isinstance(command, commands.Logon):
            self.shares.max_qty[command.maker or step.user] = command.max_qty
        elif isinstance(command, commands.Volume):
            self.shares.volumes.reported(command)
        elif isinstance(command, Install):
            self.shares.units = command.makers

    def _class_update(self, update: events.ClassUpdate) -> None:
        is_new_day = self._opens_a_day(update)
        if self._date is None:
            self.orders.ids.forget()
        elif update.trading_date < self._date:
            self._findings.add("sequence", "D1", update, f"the trading date goes back from {self._date}")
        self._closed, self._date = self._date, update.trading_date
        self._expects_opening, self._is_opening = False, is_new_day
        if update.trading_date not in (days := self._findings.result.days):
            days.append(update.trading_date)
        if is_new_day:
            self.ledger.start_day(update.seq, update.delisted)
            self.orders.start_day()
            self.reports.risk.start_day(update.seq)
        self.reports.endings.class_update(update, is_new_day)
        if self.board.state == "halted":
            for symbol in self.reports.stops.by_series:
                self.reports.stops.stir(symbol)
        self.board.class_update(update, is_new_day)

    def _opens_a_day(self, update: events.ClassUpdate) -> bool:
        if self._date is not None:
            return update.trading_date != self._date
        is_a_close = not (self._findings.is_muted or isinstance(self.reports.command, PUBLISH_THE_CLASS))
        return self._expects_opening or is_a_close

    def _wheel_update(self, update: events.WheelUpdate) -> None:
        board, volumes, self.shares.latest = self.board, self.shares.volumes, update
        if self._is_opening and update.seq > 2:
            volumes.close(self._closed, board.date, board.settings.review_days, update)
        if board.is_following:
            self.shares.update(update, board.settings, self._is_opening, board.has_new_rules)
        self._is_opening = False

    def _risk_update(self, update: events.RiskUpdate) -> None:
        self.board.pass_over(update.seq)
        self.reports.risk.update(update)

    def _item(self, item: events.Trigger) -> None:
        command = self.reports.command
        claim = None
        if isinstance(command, commands.Claim) and command.trigger == item.trigger:
            claim = command.maker or self._user, command.qty
        deal = self.ledger.item(item, claim)
        if deal is None:
            return
        if (
            item.state == "endorsed"
            and isinstance(command, commands.Endorse)
            and command.trigger == item.trigger
        ):
            # Where the DPM's unit is not known, it shows in the first allocation.
            dpm = command.maker or self.shares.name_of(self._user) or next(iter(deal.parts), None)
            dpm, share = dpm if command.dpm_at_price else None, self.board.settings.dpm_share
            deal.agency = self.shares.endorsed(deal.trade, item, deal.parts, dpm, share)
            self.shares.volumes.traded(deal.agency, self.board.date)
        elif item.state == "endorsed":
            self._findings.add("contracts", "T5", item, f"{item.trigger} is endorsed with no command")
            self.shares.lose_track()
        self.orders.close_item(item.ref)

    def _bust(self, bust: events.Bust) -> None:
        deal = self.reports.busts.take(bust, self.reports.command)
        if deal is not None and deal.agency:
            self.shares.volumes.traded(deal.agency, self.board.date, -1)
