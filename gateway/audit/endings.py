"""A waiting order is cancelled only by a command that names it, and expires only when due (O6, O7)."""

from gateway.audit.findings import Findings
from gateway.audit.orders import Orders
from gateway.audit.steps import EndSession, Step
from protocol.commands import Cancel, CancelAll, Command, Move
from protocol.events import ClassUpdate, Report


class Endings:
    def __init__(self, findings: Findings, orders: Orders) -> None:
        self._findings = findings
        self._orders = orders
        self._user = ""
        self._to_cancel: dict[str, Report] = {}
        """By the command under way."""
        self._expired: list[Report] = []
        """By a close whose class event is still to come."""

    def lose_track(self) -> None:
        self._to_cancel.clear()
        self._expired.clear()

    def command(self, step: Step, command: Cancel | CancelAll) -> None:
        self._user = step.user
        if isinstance(command, Cancel):
            one = self._orders.by_firm[step.user].get(command.order_id)
            orders = [one] if one else []
        else:
            orders = list(self._orders.by_firm[command.firm or step.user].values())
        for held in orders:
            if held.report.leaves and self._names(command, held.report):
                self._to_cancel[held.report.ref] = held.report

    def cancelled(self, order: Report, command: Command | None) -> None:
        self._to_cancel.pop(order.ref, None)
        reason: str | None = None
        if isinstance(command, EndSession):
            reason = "disconnected"
        elif isinstance(command, Move) and command.ref == order.ref:
            reason = "book_full"
        elif not (isinstance(command, Cancel | CancelAll) and self._names(command, order)):
            self._fault("O7", order, "is cancelled with no command")
            return
        elif isinstance(command, CancelAll) and command.firm is not None:
            reason = "staff"
        if order.reason != reason:
            self._fault("O7", order, f"is cancelled for {order.reason}, and the command gives {reason}")

    def expired(self, order: Report) -> None:
        self._expired.append(order)

    def class_update(self, update: ClassUpdate, is_new_day: bool) -> None:
        if is_new_day:
            delisted = set(update.delisted)
            for order in self._expired:
                if not _expires(order, update, delisted):
                    self._fault("O6", order, f"expires, and is good for {update.trading_date}")
            for held in self._orders.held.values():
                if held.report.leaves and _expires(held.report, update, delisted):
                    self._findings.add("limits", "O6", update.seq, f"{held.report.ref} outlives its day")
        self._expired.clear()

    def end_command(self) -> None:
        while self._to_cancel:
            self._fault("O7", self._to_cancel.popitem()[1], "is left open by a command to cancel it")
        while self._expired:
            self._fault("O6", self._expired.pop(), "expires with no close")

    def _names(self, command: Cancel | CancelAll, order: Report) -> bool:
        if isinstance(command, Cancel):
            return order.firm == self._user and order.order_id == command.order_id
        return (
            order.firm == (command.firm or self._user)
            and command.series in (None, order.series)
            and command.side in (None, order.side)
            and command.account in (None, order.account)
        )

    def _fault(self, rule: str, order: Report, text: str) -> None:
        self._findings.add("limits", rule, order, f"{order.ref} {text}")


def _expires(order: Report, opening: ClassUpdate, delisted: set[str]) -> bool:
    is_past = order.expire_date is not None and order.expire_date < opening.trading_date
    return order.tif != "gtc" or is_past or order.series in delisted
