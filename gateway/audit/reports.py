"""Works out what each report is the result of, has that checked, and keeps the book in step."""

from gateway.audit.board import Board
from gateway.audit.executions import Executions
from gateway.audit.findings import Findings
from gateway.audit.floor import Floor
from gateway.audit.ledger import Ledger
from gateway.audit.orders import Held, Orders
from gateway.audit.revolutions import Parts
from gateway.audit.series import Series, cents
from gateway.audit.shares import Shares
from gateway.audit.steps import EndSession
from protocol import commands
from protocol.events import Report, Trade

_CANCELLED_LATER = (None, "staff", "disconnected", "busted")
"""Reasons that a new order is never cancelled for."""
_CANCELLING = (commands.Cancel, commands.CancelAll, commands.Void, commands.Move, EndSession)
"""A `move` cancels an order for which the book has no room."""


class Reports:
    def __init__(
        self, findings: Findings, board: Board, ledger: Ledger, orders: Orders, shares: Shares
    ) -> None:
        self._findings = findings
        self._board = board
        self._ledger = ledger
        self._orders = orders
        self._shares = shares
        self._executions = Executions(findings, board)
        self._floor = Floor(findings, board)
        self.command: commands.Command | None = None
        """The one under way, unless that is a new order."""
        self._booked_fills: list[tuple[Report | None, Report]] = []
        """Before and after. The incoming order is reported last, and is judged by the book that it met."""
        self._busted: Trade | None = None
        self._swept: dict[str, tuple[Series, dict[str, int]]] = {}
        """Each series that Live Ammo has reached in this command, with O5's measures before it."""

    def lose_track(self) -> None:
        self._busted = None
        self._booked_fills.clear()
        self.begin_command(None)

    def begin_command(self, command: commands.Command | None) -> None:
        self.command = command
        self._swept.clear()
        if (trade := self._busted) is not None:
            self._findings.add("contracts", "T6", trade, f"{trade.trade_id} is busted, and no order is told")
            self._busted = None

    def is_idle(self) -> bool:
        return not (self._booked_fills or self._findings.is_muted)

    def expect_bust(self, trade: Trade) -> None:
        self._busted = trade

    def take(self, report: Report) -> None:
        held = self._orders.held.get(report.ref)
        if held is not None or (self._orders.first_new != 1 and self._is_older(report)):
            self._change(held, report)
            return
        if self.command is not None:
            self.begin_command(None)
        self._orders.enter(report)
        self._settle_fills(report)
        self._arrive(None, report, report.qty)

    def _is_older(self, report: Report) -> bool:
        """Whether an order not seen before dates from before the history, rather than being new."""
        if report.busted and not self._ledger.knows_all_items:
            return True
        if self._orders.first_new is not None:
            return self._orders.is_unseen(report.ref)
        if self._findings.is_muted:
            return True
        command = self.command
        return (report.tif == "gtc" or not self._board.is_following) and (
            self._ledger.is_booked_side(report)
            or report.status == "expired"
            or (report.status == "cancelled" and report.reason in _CANCELLED_LATER)
            or any(fill.via in ("manual", "trigger") for fill in report.fills)
            or isinstance(command, commands.Replace)
            or (isinstance(command, commands.Move | commands.ManualFill) and command.ref == report.ref)
            or (isinstance(command, commands.LiveAmmoToRaes) and bool(report.fills))
        )

    def _change(self, held: Held | None, report: Report) -> None:
        """A report of an order that was waiting."""
        was, is_booked_side = held.report if held else None, self._ledger.is_booked_side(report)
        replace = self.command if isinstance(self.command, commands.Replace) and not is_booked_side else None
        self._account_for(held, report, replace)
        contra = self._settle_fills(report)
        if is_booked_side:
            self._booked_fills.append((was, report))
        elif replace is not None:
            self._replaced(was, report)
        elif report.fills and (report.fills[-1].via == "manual" or self._is_filled_by_hand(report)):
            self._manual_fill(was, report, contra)
        elif report.fills and report.fills[-1].via in ("wheel", "book"):
            self._leave_live_ammo(was, report)
        else:
            if report.fills and report.fills[0].via == "trigger":
                self._trigger(report)
            elif report.status == "cancelled" and not isinstance(self.command, _CANCELLING):
                self._findings.add("limits", "O7", report, f"{report.ref} is cancelled with no command")
            self._go_on_waiting(was, report)

    def _account_for(self, held: Held | None, report: Report, replace: commands.Replace | None) -> None:
        busted, self._busted = self._busted, None
        may_hide_bust = busted is None and not self._ledger.knows_all_items
        if held is None or (may_hide_bust and report.busted != held.report.busted):
            self._orders.adopt(report)
        else:
            self._orders.change(held, report, replace, busted.qty if busted else 0)
        if busted is not None:
            self._ledger.unfill(busted.qty)
            self._orders.close_item(report.ref)

    def _settle_fills(self, report: Report) -> Parts:
        """Returns who took the other side of a manual fill."""
        contra = {}
        for fill in report.fills:
            deal = self._ledger.fill(report, fill)
            if deal is None:
                continue
            if self._board.state == "halted" and self._board.is_following:
                self._findings.add("routing", "D2", deal.trade, f"{fill.trade_id} is made in a halt")
            if fill.via == "wheel":
                self._shares.assigned(deal.trade, deal.parts)
            elif fill.via == "manual":
                self._shares.volumes.traded(contra := deal.parts, self._board.date)
        return contra

    def _is_filled_by_hand(self, report: Report) -> bool:
        command = self.command
        is_named = isinstance(command, commands.ManualFill) and command.ref == report.ref
        return is_named and report.fills[-1].via != "trigger"

    def _manual_fill(self, was: Report | None, report: Report, contra: Parts) -> None:
        """L2, B3."""
        command, last, series = self.command, report.fills[-1], self._find(report)
        if series is not None:
            self._take_from_book(series)
        if not (isinstance(command, commands.ManualFill) and _is_as_commanded(report, contra, command)):
            self._findings.add("contracts", "L2", report, f"{last.trade_id} is not what a `manual_fill` said")
        elif series is not None:
            self._floor.manual_fill(series, report, command)
        self._go_on_waiting(was, report)
        self.begin_command(None)

    def _replaced(self, was: Report | None, report: Report) -> None:
        """O7."""
        qty = report.leaves + sum(fill.qty for fill in report.fills)
        goes_again = was is not None and (report.price != was.price or qty > was.leaves)
        if qty and (goes_again or report.fills):
            self._arrive(was, report, qty)
        else:
            self._go_on_waiting(was, report)
        self.begin_command(None)

    def _go_on_waiting(self, was: Report | None, report: Report) -> None:
        """L3, O7: whatever is left of the order has not been through O1 again."""
        if was is not None and was.queue and report.queue and _firm_quote(was) != _firm_quote(report):
            self._findings.add("sizes", "L4", report, f"{report.ref}'s firm quote changes while it waits")
        self._move_in_book(was, report)

    def _arrive(self, was: Report | None, report: Report, qty: int) -> None:
        series = self._find(report)
        if series is None:
            return
        if was is not None and was.status == "booked":
            series.rest(was, 0)
        self._executions.arrival(series, report, qty, bool(self._shares.spokes))
        if report.fills:
            self._take_from_book(series)
            self._executions.check_balance(series, report, qty)
        if report.status == "booked":
            series.rest(report, report.leaves)

    def _leave_live_ammo(self, was: Report | None, report: Report) -> None:
        # A period of 0 seconds that one order starts lasts to the end of the command.
        if report.series not in self._swept:
            if (series := self._find(report)) is None:
                return
            halves, is_new = {"buy": series.asks, "sell": series.bids}, self._board.has_new_rules
            largest = {side: series.largest_order(half, is_new) for side, half in halves.items()}
            self._swept[report.series] = series, largest
        series, largest = self._swept[report.series]
        if was is None and self._orders.first_new is None:
            # It may as well be a new order that came straight after the command.
            self._board.doubt(series)
        if not isinstance(self.command, commands.LiveAmmoToRaes) or (was and was.queue != "live_ammo"):
            text = f"{report.ref} executes automatically while it waits, and not from Live Ammo"
            self._findings.add("routing", "L1", report, text)
        self._floor.live_ammo(series, was, report, largest[report.side])
        self._take_from_book(series)
        self._floor.check_book_went_first(series, report, "L1")
        self._move_in_book(was, report)

    def _trigger(self, report: Report) -> None:
        series, command = self._find(report), self.command
        if series is None:
            return
        is_quoted = (
            isinstance(command, commands.Autoquote | commands.Refresh) and command.series == report.series
        )
        if not is_quoted and (isinstance(command, commands.CloseDay) or not self._board.has_new_rules):
            self._findings.add("routing", "T1", report, f"{report.ref} is triggered with no new quote")
        self._floor.trigger(series, report, bool(self._shares.spokes))
        self._floor.booked_fill(series, report)

    def _take_from_book(self, series: Series) -> None:
        for was, booked in self._booked_fills:
            if was is not None and was.status != "booked":
                self._findings.add("routing", "O2", booked, f"{booked.ref} trades as booked, and is not")
            self._floor.booked_fill(series, booked)
            self._move_in_book(was, booked)
        self._booked_fills.clear()

    def _move_in_book(self, was: Report | None, report: Report) -> None:
        series = self._board.series.get(report.series)
        if series is None:
            return
        stays = report.status == "booked"
        if was is not None and was.status == "booked" and not (stays and was.price == report.price):
            series.rest(was, 0)
        if stays:
            series.rest(report, report.leaves)

    def _find(self, report: Report) -> Series | None:
        series = self._board.find(report.series)
        if series is None:
            self._booked_fills.clear()
            if self._board.is_following:
                self._findings.add("sizes", "Q9", report, f"{report.ref} is in a series that is not listed")
        elif self._findings.is_muted:
            self._board.doubt(series)
        return series


def _is_as_commanded(report: Report, contra: Parts, command: commands.ManualFill) -> bool:
    """B3: what the book supplies comes off the last makers."""
    last, due = report.fills[-1], {}
    left = last.qty if last.via == "manual" else 0
    for maker, qty in command.contra.items():
        if left:
            due[maker] = min(qty, left)
            left -= due[maker]
    return (
        command.ref == report.ref
        and sum(fill.qty for fill in report.fills) == sum(command.contra.values())
        and contra == due
        and (last.via != "manual" or cents(last.price) == cents(command.price))
    )


def _firm_quote(report: Report) -> tuple[str | None, int | None, str | None]:
    return report.firm_price, report.firm_qty, report.deadline
