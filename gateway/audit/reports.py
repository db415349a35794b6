"""Works out what each report is the result of, has that checked, and keeps the book in step."""

from gateway.audit import older
from gateway.audit.board import Board
from gateway.audit.busts import Busts
from gateway.audit.endings import Endings
from gateway.audit.executions import Executions
from gateway.audit.findings import Findings
from gateway.audit.floor import Floor
from gateway.audit.ledger import Ledger
from gateway.audit.orders import Held, Orders
from gateway.audit.revolutions import Parts
from gateway.audit.risk import Risk
from gateway.audit.series import Series, cents
from gateway.audit.shares import Shares
from gateway.audit.stops import Stops
from protocol import commands
from protocol.events import Cause, Report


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
        self.busts = Busts(findings, ledger)
        self.endings = Endings(findings, orders)
        self.risk = Risk(findings, orders)
        self.stops = Stops(findings, board)
        self.command: commands.Command | None = None
        """The one under way, unless that is a new order or has had its report."""
        self._booked_fills: list[tuple[Report | None, Report]] = []
        """Before and after. The incoming order is reported last, and is judged by the book that it met."""
        self._swept: dict[str, tuple[Series, dict[str, int]]] = {}
        """Each series that Live Ammo has reached in this command, with O5's measures before it."""

    def lose_track(self) -> None:
        for part in (self.busts, self.endings, self.risk, self.stops):
            part.lose_track()
        self._booked_fills.clear()
        self.begin_command(None)

    def begin_command(self, command: commands.Command | None) -> None:
        """All that the one before had to do must now be done."""
        self.command = command
        self._swept.clear()
        self.busts.end_command()
        self.endings.end_command()
        self.risk.end_command()
        self.stops.end_command()

    def is_idle(self) -> bool:
        return not (self._booked_fills or self._findings.is_muted)

    def take(self, report: Report) -> None:
        orders = self._orders
        held = orders.held.get(report.ref) or orders.awaiting_bust.get(report.ref)
        if held is not None or (orders.first_new != 1 and self._is_older(report)):
            cause = self._change(held, report)
        else:
            cause = self._enter(report)
        if report.cause != cause and self._board.has_new_rules:
            self._findings.add("limits", None, report, f"{report.ref}'s cause is {report.cause}, not {cause}")

    def _is_older(self, report: Report) -> bool:
        if (is_older := older.is_older(report, self._orders, self._ledger)) is not None:
            return is_older
        can_be = report.tif == "gtc" or not self._board.is_following
        return self._findings.is_muted or (can_be and older.looks_older(report, self.command, self._ledger))

    def _enter(self, report: Report) -> Cause:
        self.begin_command(None)
        self._check_risk(report, is_new=True)
        self._orders.enter(report)
        self._settle_fills(report)
        if report.stop is not None and not report.held and report.reason != "book_full":
            self._findings.add("stops", "S1", report, f"{report.ref} has a stop, and is not held")
        self._arrive(None, report, report.qty)
        return "accepted"

    def _change(self, held: Held | None, report: Report) -> Cause:
        """A report of an order that was waiting, or has a trade busted. Returns what caused it."""
        was, is_booked_side = held.report if held else None, self._ledger.is_booked_side(report)
        command, busted, fills = self.command, self.busts.told(report), report.fills
        replace = command if isinstance(command, commands.Replace) and not is_booked_side else None
        is_unknown_bust = not (busted or self._ledger.knows_the_day) and was and was.busted != report.busted
        if held is None or is_unknown_bust:
            self._orders.adopt(report)
        else:
            self._orders.change(held, report, replace, busted)
        contra = self._settle_fills(report)
        if report.cause == "elected":
            self.stops.elected(report)
            self.command = None
            self._arrive(was, report, _unfilled_before(report))
            return "elected"
        if was is not None and was.held != report.held and (report.leaves or fills):
            self._findings.add("stops", "S1", report, f"{report.ref} is held or let go, with no election")
        if is_booked_side:
            self._booked_fills.append((was, report))
        elif replace is not None:
            return self._replaced(was, report, replace)
        elif not fills:
            self._go_on_waiting(was, report)
            is_bust = busted or is_unknown_bust or (was is None and report.bust)
            return "bust" if is_bust else self._moved_or_ended(report)
        elif fills[0].via == "trigger":
            self._trigger(report)
            self._go_on_waiting(was, report)
        elif fills[-1].via == "manual" or (
            isinstance(command, commands.ManualFill) and command.ref == report.ref
        ):
            self._manual_fill(was, report, contra)
        else:
            self._leave_live_ammo(was, report)
        return "fill"

    def _moved_or_ended(self, report: Report) -> Cause:
        command = self.command
        if report.status == "expired":
            self.endings.expired(report)
            return "expired"
        if report.status == "cancelled":
            if report.cause is not None or report.reason != "busted":
                self.endings.cancelled(report, command)
            return "cancelled"
        place = report.queue or "book"
        is_moved = isinstance(command, commands.Move) and (command.ref, command.to) == (report.ref, place)
        if not is_moved and self._ledger.knows_the_day:
            self._findings.add("routing", "L3", report, f"{report.ref} moves to {place} with no command")
        return "moved"

    def _check_risk(self, report: Report, is_new: bool) -> None:
        if report.firm in self.risk.firms:
            self.risk.check(self._board.series.get(report.series), report, is_new)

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
                contra = deal.agency = deal.parts
                self._shares.volumes.traded(contra, self._board.date)
        return contra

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
        self.command = None

    def _replaced(self, was: Report | None, report: Report, command: commands.Replace) -> Cause:
        """O7."""
        self.command, qty = None, _unfilled_before(report)
        if command.order_id != report.order_id:
            self._findings.add("limits", "O7", report, f"{report.ref} is replaced, and another was named")
        if qty and (report.fills or (was is not None and _loses_its_place(was, report))):
            self._check_risk(report, is_new=False)
            self._arrive(was, report, qty)
            return "replaced"
        self._go_on_waiting(was, report)
        return "replaced" if qty or report.reason else "cancelled"

    def _go_on_waiting(self, was: Report | None, report: Report) -> None:
        """L3, O7: whatever is left of the order has not been through O1 again."""
        if not report.held:
            self.stops.release(report.ref)
        elif was is None or _loses_its_place(was, report):
            # Its past, or the command, is missing from the history.
            self.stops.hold(report)
        self.stops.stir(report.series, report)
        self._floor.firm_quote_stands(was, report)
        self._move_in_book(was, report)

    def _arrive(self, was: Report | None, report: Report, qty: int) -> None:
        series = self._find(report)
        if report.held:
            self.stops.hold(report)
        if series is None or report.held:
            return
        self.stops.stir(report.series, report)
        if was is not None and _is_in_book(was):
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
        self._go_on_waiting(was, report)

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
            if was is not None and not _is_in_book(was):
                self._findings.add("routing", "O2", booked, f"{booked.ref} trades as booked, and is not")
            self._floor.booked_fill(series, booked)
            self._move_in_book(was, booked)
        self._booked_fills.clear()

    def _move_in_book(self, was: Report | None, report: Report) -> None:
        series = self._board.series.get(report.series)
        if series is None:
            return
        stays = _is_in_book(report)
        if was is not None and _is_in_book(was) and not (stays and was.price == report.price):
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


def _is_in_book(report: Report) -> bool:
    return report.status == "booked" and not report.held


def _loses_its_place(was: Report, report: Report) -> bool:
    return (report.price, report.stop) != (was.price, was.stop) or _unfilled_before(report) > was.leaves


def _unfilled_before(report: Report) -> int:
    return report.leaves + sum(fill.qty for fill in report.fills)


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
