"""Each order's own account: its terms, its limit, its quantity and its id."""

from gateway.audit.findings import Findings
from gateway.audit.ids import TakenIds
from gateway.audit.steps import Step, serial
from protocol.commands import Replace
from protocol.events import Report
from protocol.prices import parse_price

_WAITING = ("booked", "routed")


class Held:
    """An order to which more can happen: it is open, or has a Trigger trade that may yet be busted."""

    __slots__ = ("busted_qty", "items", "report")

    def __init__(self, report: Report, busted_qty: int) -> None:
        self.report = report
        self.busted_qty = busted_qty
        self.items = 0


class Orders:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.held: dict[str, Held] = {}
        self.ids = TakenIds()
        self._open_ids: set[tuple[str, str]] = set()
        self.last_new = 0
        self.first_new: int | None = 1
        """Orders with lower refs were entered before the history begins. None until one is entered in it."""
        self._older: set[str] = set()

    def lose_track(self) -> None:
        self.forget_ids()
        self.held.clear()
        self._open_ids.clear()
        self._older.clear()
        self.first_new = None

    def forget_ids(self) -> None:
        """For when a day may have closed unseen, and set them free."""
        self.ids = TakenIds()

    def is_unseen(self, ref: str) -> bool:
        """Whether it can be an order from before the history, which has not been reported in it."""
        return (self.first_new is None or serial(ref) < self.first_new) and ref not in self._older

    def take_id(self, step: Step) -> None:
        if not self.ids.take(step.user, step.command.id):
            text = f"{step.user}'s command {step.command.id!r} is carried out, and its id was taken"
            self._findings.add("ids", None, step.before + 1, text)

    def take_order_id(self, report: Report) -> None:
        firm, order_id = report.firm, report.order_id
        if not self.ids.take(firm, order_id) or (firm, order_id) in self._open_ids:
            text = f"{firm}'s order {order_id!r} is entered as {report.ref}, and its id was taken"
            self._findings.add("ids", None, report, text)

    def enter(self, report: Report) -> None:
        """A new order's first report."""
        number = serial(report.ref)
        if number <= self.last_new:
            self._findings.add("ids", None, report, f"{report.ref} is reported again after it was finished")
            return
        self.last_new = number
        self.first_new = self.first_new or number
        self._findings.result.orders += 1
        self.take_order_id(report)
        self._check_quantities(report, 0, 0)
        if report.leaves:
            self._hold(report, 0)

    def adopt(self, report: Report) -> None:
        """The first report seen of an older order. Its past is taken on trust."""
        self._older.add(report.ref)
        is_whole = report.status in (*_WAITING, "filled")
        busted_qty = max(0, report.qty - report.filled - report.leaves) if report.busted and is_whole else 0
        filled_before = max(0, report.filled - sum(fill.qty for fill in report.fills))
        self._check_quantities(report, filled_before, busted_qty)
        self._keep(self._hold(report, busted_qty), report)

    def change(self, held: Held, report: Report, replace: Replace | None, busted_qty: int) -> None:
        """A later report. `busted_qty` is what a `void` has just taken back."""
        was = held.report
        if _identity(was) != _identity(report):
            self._fault("O7", report, f"{report.ref} is no longer the order that was entered")
        if _terms(report) != _terms_due(held, replace):
            text = (
                f"{report.ref} is now for {report.qty} at {report.price or 'market'}, which nobody asked for"
            )
            self._fault("O7", report, text)
        if not was.leaves and (report.fills or report.leaves):
            self._fault("O7", report, f"{report.ref} trades or reopens after it was {was.status}")
        if len(report.busted) != len(was.busted) + bool(busted_qty):
            self._findings.add("contracts", "T6", report, f"{report.ref}'s busted trades are not the tape's")
        held.busted_qty += busted_qty
        self._check_quantities(report, was.filled - busted_qty, held.busted_qty)
        self._keep(held, report)

    def close_item(self, ref: str) -> None:
        if (held := self.held.get(ref)) is not None:
            held.items -= 1
            self._release(held)

    def start_day(self, seq: int) -> None:
        self.ids.start_day()
        for held in self.held.values():
            if held.report.tif != "gtc" and held.report.leaves:
                self._findings.add("limits", "O6", seq, f"{held.report.ref} outlives its day")

    def _hold(self, report: Report, busted_qty: int) -> Held:
        self._open_ids.add((report.firm, report.order_id))
        held = self.held[report.ref] = Held(report, busted_qty)
        return held

    def _keep(self, held: Held, report: Report) -> None:
        held.report = report
        held.items += sum(fill.via == "trigger" for fill in report.fills)
        self._release(held)

    def _release(self, held: Held) -> None:
        report = held.report
        if not report.leaves and held.items <= 0:
            del self.held[report.ref]
            self._open_ids.discard((report.firm, report.order_id))

    def _check_quantities(self, report: Report, filled: int, busted_qty: int) -> None:
        for fill in report.fills:
            filled += fill.qty
            if report.price is not None and fill.price != report.price:
                self._check_limit(report, report.price, fill.price)
        if filled != report.filled:
            text = f"{report.ref} says that {report.filled} are filled, and its fills come to {filled}"
            self._findings.add("contracts", None, report, text)
        unfilled, status = report.qty - filled - busted_qty, report.status
        if unfilled < 0:
            self._fault("O2", report, f"{report.ref} is for {report.qty}, and fills {filled + busted_qty}")
        elif status in _WAITING:
            if not 0 < report.leaves == unfilled or report.tif in ("ioc", "fok"):
                text = f"{report.ref} ({report.tif}) waits with {report.leaves}, and {unfilled} are unfilled"
                self._fault("O6", report, text)
        elif (
            report.leaves
            or (status == "filled" and unfilled)
            or (status != "filled" and not unfilled and not (busted_qty and report.reason == "busted"))
            or (report.tif == "fok" and filled and unfilled)
        ):
            self._fault("O6", report, f"{report.ref} ({report.tif}) is {status} with {unfilled} unfilled")

    def _check_limit(self, report: Report, limit: str, price: str) -> None:
        above = parse_price(price) - parse_price(limit)
        if above > 0 if report.side == "buy" else above < 0:
            self._fault("O2", report, f"{report.ref} {report.side}s at {price}, through its limit of {limit}")

    def _fault(self, rule: str, report: Report, text: str) -> None:
        self._findings.add("limits", rule, report, text)


def _identity(report: Report) -> tuple[str, ...]:
    return report.firm, report.order_id, report.series, report.side, report.tif, report.capacity


def _terms(report: Report) -> tuple[int, int | None]:
    return report.qty, None if report.price is None else parse_price(report.price)


def _terms_due(held: Held, replace: Replace | None) -> tuple[int, int | None]:
    """O7: a `replace` for no more than is filled only cancels."""
    qty, price = _terms(held.report)
    if replace is None or replace.qty <= held.report.filled + held.busted_qty:
        return qty, price
    return replace.qty, price if replace.price is None else parse_price(replace.price)
