"""Each order's own account: its terms, its limit, its quantity, its average price and its id."""

from collections import defaultdict
from collections.abc import Container
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from operator import attrgetter

from msgspec import UNSET, Struct

from gateway.audit.findings import Findings
from gateway.audit.ids import TakenIds
from gateway.audit.series import cents
from gateway.audit.steps import serial
from protocol.commands import Replace
from protocol.events import Fill, Report, Trade

_WAITING = ("booked", "routed")
_EXACT_BELOW = 10_000
"""With fewer contracts than this, six decimals of their average give their cost to the cent."""

_identity = attrgetter(
    "firm", "order_id", "series", "side", "tif", "capacity", "account", "open_close", "expire_date"
)


class Held(Struct, gc=False):
    """An order to which more can happen: it is open, or has a trade that may yet be busted."""

    report: Report
    filled: int = 0
    cost: int | None = 0
    """Of `filled`, in cents. None if its earlier fills are not known."""
    busted_qty: int = 0
    items: int = 0


class Orders:
    def __init__(self, findings: Findings, to_be_busted: Container[str]) -> None:
        self._findings = findings
        self._to_be_busted = to_be_busted
        self.held: dict[str, Held] = {}
        """Open, or with an open Trigger item."""
        self.by_firm = defaultdict[str, dict[str, Held]](dict)
        """The same, by firm and id."""
        self.awaiting_bust: dict[str, Held] = {}
        self.ids = TakenIds(findings)
        self.last_new = 0
        self.first_new: int | None = 1
        """Orders with lower refs were entered before the history begins. None until one is entered in it."""
        self._older: set[str] = set()

    def lose_track(self) -> None:
        self.ids.forget()
        for table in (self.held, self.by_firm, self.awaiting_bust, self._older):
            table.clear()
        self.first_new = None

    def is_unseen(self, ref: str) -> bool:
        """Whether it can be an order from before the history, which has not been reported in it."""
        return (self.first_new is None or serial(ref) < self.first_new) and ref not in self._older

    def count_open(self, firm: str, enough: int) -> int:
        """Exact only if it comes to `enough`."""
        orders = self.by_firm[firm].values()
        return len(orders) if len(orders) < enough else sum(held.report.leaves > 0 for held in orders)

    def enter(self, report: Report) -> None:
        """A new order's first report."""
        number = serial(report.ref)
        if number <= self.last_new:
            self._findings.add("ids", None, report, f"{report.ref} is reported again after it was finished")
            return
        self.last_new = number
        self.first_new = self.first_new or number
        self._findings.result.orders += 1
        if report.order_id in self.by_firm[report.firm]:
            self.ids.refuse(report.firm, report.order_id, report.seq)
        else:
            self.ids.take(report.firm, report.order_id, report.seq)
        if report.busted or report.bust or (report.expire_date is not None and report.tif != "gtc"):
            self._fault("O6", report, f"{report.ref} is entered with terms that it cannot have")
        self._follow(Held(report), report)

    def adopt(self, report: Report) -> None:
        """The first report seen of an older order. Its past is taken on trust."""
        self._older.add(report.ref)
        self.awaiting_bust.pop(report.ref, None)
        filled = max(0, report.filled - sum(fill.qty for fill in report.fills))
        held = Held(report, filled, None if filled or report.busted else 0, report.busted_qty)
        if report.busted and not held.busted_qty and report.status in (*_WAITING, "filled"):
            held.busted_qty = max(0, report.qty - report.filled - report.leaves)
        self._follow(held, report)

    def change(self, held: Held, report: Report, replace: Replace | None, busted: Trade | None) -> None:
        """A later report. `busted` is a trade of its own that has just been taken back."""
        was = held.report
        if _identity(was) != _identity(report):
            self._fault("O7", report, f"{report.ref} is no longer the order that was entered")
        if (report.qty, cents(report.price), cents(report.stop)) != _terms_due(held, replace):
            terms = f"{report.qty} at {report.price or 'market'}" + f", stop {report.stop}" * bool(
                report.stop
            )
            self._fault("O7", report, f"{report.ref} is now for {terms}, which nobody asked for")
        if not was.leaves and (report.fills or report.leaves):
            self._fault("O7", report, f"{report.ref} trades or reopens after it was {was.status}")
        if report.busted != was.busted + ((busted.trade_id,) if busted else ()) or not _names(report, busted):
            self._findings.add("contracts", "X1", report, f"{report.ref}'s busted trades are not the tape's")
        while_open = was.busted_while_open + (busted.qty if busted and was.leaves else 0)
        if was.cause is not None and report.busted_while_open != while_open:
            text = f"{report.ref}'s busted_while_open is {report.busted_while_open}, not {while_open}"
            self._findings.add("contracts", "X1", report, text)
        if busted is not None:
            held.filled, held.busted_qty = held.filled - busted.qty, held.busted_qty + busted.qty
            held.cost = None if held.cost is None else held.cost - busted.qty * cents(busted.price)
        self._follow(held, report)

    def close_item(self, ref: str) -> None:
        if (held := self.held.get(ref)) is not None:
            held.items -= 1
            self._file(held)

    def start_day(self) -> None:
        self.ids.start_day()
        self.awaiting_bust.clear()

    def _follow(self, held: Held, report: Report) -> None:
        held.report, cost = report, 0
        for fill in report.fills:
            held.filled += fill.qty
            held.items += fill.via == "trigger"
            cost += fill.qty * cents(fill.price)
            if fill.trade_id in self._to_be_busted:
                self.awaiting_bust[report.ref] = held
            if report.price is not None and fill.price != report.price:
                self._check_limit(report, fill)
        if held.cost is not None:
            held.cost += cost
        self._check_quantities(report, held.filled, held.busted_qty)
        held.filled = report.filled
        if report.cause is not None:
            self._check_average(held, report)
        self._file(held)

    def _file(self, held: Held) -> None:
        report = held.report
        if report.leaves or held.items > 0:
            self.held[report.ref] = self.by_firm[report.firm][report.order_id] = held
        elif self.held.pop(report.ref, None):
            self.by_firm[report.firm].pop(report.order_id, None)

    def _check_quantities(self, report: Report, filled: int, busted_qty: int) -> None:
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
            or ((status == "filled") == bool(unfilled) and not (report.busted and report.reason == "busted"))
            or (report.tif == "fok" and filled and unfilled)
        ):
            self._fault("O6", report, f"{report.ref} ({report.tif}) is {status} with {unfilled} unfilled")

    def _check_average(self, held: Held, report: Report) -> None:
        said, cost = report.avg_price, held.cost
        if cost is None and report.incomplete:
            due = None
        elif cost is None:
            if isinstance(said, str) and report.filled < _EXACT_BELOW:
                held.cost = round(Decimal(said) * 100 * report.filled)
            return
        else:
            due = _average(cost, report.filled) if report.filled else None
        if said != due or (report.incomplete and cost is not None):
            said = "missing" if said is UNSET else said
            text = f"{report.ref}'s avg_price is {said}, and its fills give {due}"
            self._findings.add("contracts", None, report, text)
        if report.busted_qty != held.busted_qty:
            text = f"{report.ref} says that {report.busted_qty} are busted, and {held.busted_qty} are"
            self._findings.add("contracts", "X1", report, text)

    def _check_limit(self, report: Report, fill: Fill) -> None:
        above = cents(fill.price) - cents(report.price)
        if above > 0 if report.side == "buy" else above < 0:
            text = f"{report.ref} {report.side}s at {fill.price}, through its limit of {report.price}"
            self._fault("O2", report, text)

    def _fault(self, rule: str, report: Report, text: str) -> None:
        self._findings.add("limits", rule, report, text)


@lru_cache(maxsize=4_096)
def _average(cost: int, qty: int) -> str:
    text = str((Decimal(cost) / qty / 100).quantize(Decimal("0.000001"), ROUND_HALF_UP))
    return text[:-4] + text[-4:].rstrip("0")


def _names(report: Report, busted: Trade | None) -> bool:
    """Reports of formats 1 and 2 have no `cause`, and do not name the trade."""
    if busted is None or report.cause is None:
        return report.bust is None
    return report.bust == Fill(busted.trade_id, busted.qty, busted.price, busted.via)


def _terms_due(held: Held, replace: Replace | None) -> tuple[int, int, int]:
    """O7: a `replace` for no more than is filled only cancels."""
    was = held.report
    if replace is None or replace.qty <= was.filled + held.busted_qty:
        return was.qty, cents(was.price), cents(was.stop)
    return replace.qty, cents(replace.price or was.price), cents((was.held and replace.stop) or was.stop)
