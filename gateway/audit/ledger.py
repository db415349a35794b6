"""Contracts are conserved: each trade on the tape has one order on one side, and its like on the other."""

from gateway.audit.findings import Findings
from gateway.audit.steps import serial
from protocol.events import Allocation, Bust, Fill, Report, Trade, Trigger

_OTHER_SIDE = {"buy": "sell", "sell": "buy"}


class Deal:
    """A trade, and what has been seen of its two sides."""

    __slots__ = ("item", "makers_side", "order", "parts", "trade", "was_busted")

    def __init__(self, trade: Trade) -> None:
        self.trade = trade
        self.parts: dict[str, int] = {}
        self.makers_side = ""
        self.order: Report | None = None
        """The first to report it: in a trade with the book, the booked one."""
        self.item: Trigger | None = None
        self.was_busted = False


class Ledger:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._totals = findings.result.contracts
        self._open: dict[str, Deal] = {}
        """Trades of the command under way."""
        self._items: dict[str, Deal] = {}
        """Open Trigger items, by trade id."""
        self.knows_all_items = True
        self.last_trade = 0

    @property
    def open_contracts(self) -> int:
        return sum(deal.trade.qty for deal in self._items.values())

    def open_items(self) -> dict[str, Trigger]:
        return {deal.item.trigger: deal.item for deal in self._items.values() if deal.item}

    def trade(self, trade: Trade) -> None:
        number = serial(trade.trade_id)
        if number <= self.last_trade:
            self._fault(trade, f"{trade.trade_id} is on the tape twice, or out of order")
        if trade.qty < 1:
            self._fault(trade, f"{trade.trade_id} is for {trade.qty} contracts")
        self.last_trade = number
        self._open[trade.trade_id] = Deal(trade)
        self._totals.tape += trade.qty
        self._findings.result.trades += 1

    def allocation(self, part: Allocation) -> None:
        self._totals.allocated += part.qty
        deal = self._open.get(part.trade_id) or self._items.get(part.trade_id)
        if deal is None:
            if self.knows_all_items or part.via != "trigger":
                self._fault(part, f"{part.maker} is given {part.qty} of {part.trade_id}, which is not open")
            return
        trade = deal.trade
        if (
            part.price != trade.price
            or part.series != trade.series
            or part.via != trade.via
            or part.qty < 1
            or part.maker in deal.parts
            or (deal.parts and part.side != deal.makers_side)
        ):
            self._fault(part, f"{part.maker}'s allocation does not fit {_terms(trade)}")
        deal.makers_side = part.side
        deal.parts[part.maker] = deal.parts.get(part.maker, 0) + part.qty

    def fill(self, report: Report, fill: Fill) -> Deal | None:
        """The deal, once both its sides are in; None for a booked order's side of one, or a false fill."""
        deal = self._open.get(fill.trade_id)
        if deal is None:
            self._totals.filled += fill.qty
            self._fault(report, f"{report.ref} has a fill of {fill.qty}, {fill.trade_id}, with no trade")
            return None
        trade = deal.trade
        if (
            fill.qty != trade.qty
            or fill.price != trade.price
            or fill.via != trade.via
            or report.series != trade.series
        ):
            self._fault(report, f"{report.ref}'s fill, {fill.qty} at {fill.price}, is not {_terms(trade)}")
        if trade.via == "book" and deal.order is None:
            deal.order = report
            self._totals.book += fill.qty
            return None
        self._totals.filled += fill.qty
        del self._open[fill.trade_id]
        if trade.via == "trigger":
            deal.order, self._items[fill.trade_id] = report, deal
        elif deal.order is None:
            self._check_allocated(deal, report.side, trade.qty)
        else:
            self._check_allocated(deal, report.side, 0)
            if deal.order.side == report.side:
                self._fault(report, f"both orders in {trade.trade_id} {report.side}")
        return deal

    def is_booked_side(self, report: Report) -> bool:
        """Whether this is the booked order's report of a trade, which comes before the incoming order's."""
        deal = self._open.get(report.fills[0].trade_id) if report.fills else None
        return deal is not None and deal.trade.via == "book" and deal.order is None

    def bust(self, bust: Bust) -> None:
        self._totals.busted += bust.qty
        self._totals.tape -= bust.qty
        deal = self._items.get(bust.trade_id)
        if deal is None:
            if self.knows_all_items:
                self._fault(bust, f"{bust.trade_id} is busted, and is not an open Trigger item", "T6")
            return
        trade = deal.trade
        if deal.was_busted or (bust.series, bust.qty, bust.price) != (trade.series, trade.qty, trade.price):
            self._fault(bust, f"the bust does not take back {_terms(trade)}", "T6")
        deal.was_busted = True

    def item(self, item: Trigger, claim: tuple[str, int] | None) -> Deal | None:
        """`claim` is that of the command under way. Returns the deal, if this closes it."""
        deal = self._items.get(item.trade_id)
        if deal is None or deal.order is None:
            if self.knows_all_items:
                self._fault(item, f"{item.trigger} is for {item.trade_id}, which is not open", "T1")
            return None
        trade, order = deal.trade, deal.order
        said = (item.series, item.qty, item.price, item.ref, item.side)
        if said != (trade.series, trade.qty, trade.price, order.ref, order.side):
            self._fault(item, f"{item.trigger} does not fit {order.ref}'s trade, {_terms(trade)}", "T1")
        claims = dict(deal.item.claims) if deal.item else {}
        if claim is not None and deal.item and deal.item.state == "pending":
            claims[claim[0]] = claim[1]
        if list(item.claims.items()) != list(claims.items()):
            self._fault(
                item, f"the claims to {item.trigger} are not those made before it was announced", "T4"
            )
        deal.item = item
        if item.state not in ("endorsed", "void"):
            return None
        del self._items[item.trade_id]
        self._check_allocated(deal, order.side, trade.qty if item.state == "endorsed" else 0)
        if deal.was_busted != (item.state == "void"):
            self._fault(item, f"{item.trigger} is {item.state}, and the tape says otherwise", "T6")
        return deal

    def unfill(self, qty: int) -> None:
        self._totals.filled -= qty

    def end_commit(self) -> None:
        for deal in self._open.values():
            self._fault(deal.trade, f"no incoming order reports {_terms(deal.trade)}")
        self._open.clear()

    def start_day(self, seq: int) -> None:
        for trade_id in self._items:
            self._findings.add("contracts", "D1", seq, f"the day closes with {trade_id} still to be endorsed")
        self._items.clear()
        self.knows_all_items = True

    def lose_track(self) -> None:
        self._open.clear()
        self._items.clear()
        self.knows_all_items = False

    def _check_allocated(self, deal: Deal, orders_side: str, due: int) -> None:
        trade, given = deal.trade, sum(deal.parts.values())
        if given != due:
            self._fault(trade, f"makers are given {given} of {_terms(trade)}, and are due {due}")
        elif given and deal.makers_side != _OTHER_SIDE[orders_side]:
            self._fault(trade, f"the order and the makers in {trade.trade_id} both {orders_side}")

    def _fault(self, at: Trade | Allocation | Report | Bust | Trigger, text: str, rule: str = "") -> None:
        self._findings.add("contracts", rule or None, at, text)


def _terms(trade: Trade) -> str:
    return f"{trade.trade_id} ({trade.qty} {trade.series} at {trade.price}, via {trade.via})"
