"""Contracts are conserved: each trade on the tape has one order on one side, and its like on the other."""

from collections.abc import Container

from msgspec import Struct

from gateway.audit import positions
from gateway.audit.findings import Findings
from gateway.audit.steps import serial
from protocol.events import Allocation, Bust, Fill, Report, Trade, Trigger

_OTHER_SIDE = {"buy": "sell", "sell": "buy"}


class Deal(Struct, gc=False):
    """A trade, and what has been seen of its two sides."""

    trade: Trade
    orders: list[Report] = []
    """In a trade with the book, the booked one comes first."""
    parts: dict[str, int] = {}
    makers_side: str = ""
    agency: dict[str, int] | None = None
    """The parts that count as agency volume (W6)."""
    item: Trigger | None = None
    was_busted: bool = False

    def __str__(self) -> str:
        trade = self.trade
        return f"{trade.trade_id} ({trade.qty} {trade.series} at {trade.price}, via {trade.via})"


class Ledger:
    def __init__(self, findings: Findings, to_be_busted: Container[str]) -> None:
        self._findings = findings
        self._totals = findings.result.contracts
        self.to_be_busted = to_be_busted
        self.positions = positions.Positions()
        self._open: dict[str, Deal] = {}
        """Trades of the command under way."""
        self._items: dict[str, Deal] = {}
        """Open Trigger items, by trade id."""
        self._awaiting_bust: dict[str, Deal] = {}
        self.knows_the_day = True
        """Whether every trade of the open day has been seen."""
        self.last_trade = 0
        self._trades_before_today = 0

    @property
    def open_contracts(self) -> int:
        return sum(deal.trade.qty for deal in self._items.values())

    @property
    def trades_today(self) -> int:
        return self._findings.result.trades - self._trades_before_today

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
            if self.knows_the_day or part.via != "trigger":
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
            self._fault(part, f"{part.maker}'s allocation does not fit {deal}")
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
            self._fault(report, f"{report.ref}'s fill, {fill.qty} at {fill.price}, is not {deal}")
        deal.orders.append(report)
        if trade.via == "book" and len(deal.orders) == 1:
            self._totals.book += fill.qty
            return None
        self._totals.filled += fill.qty
        del self._open[fill.trade_id]
        if fill.trade_id in self.to_be_busted:
            self._awaiting_bust[fill.trade_id] = deal
        if trade.via == "trigger":
            self._items[fill.trade_id] = deal
        elif trade.via == "book":
            self._check_allocated(deal, report.side, 0)
            if deal.orders[0].side == report.side:
                self._fault(report, f"both orders in {trade.trade_id} {report.side}")
        else:
            self._check_allocated(deal, report.side, trade.qty)
        self._post(deal, +1)
        return deal

    def is_booked_side(self, report: Report) -> bool:
        """Whether this is the booked order's report of a trade, which comes before the incoming order's."""
        deal = self._open.get(report.fills[0].trade_id) if report.fills else None
        return deal is not None and deal.trade.via == "book" and not deal.orders

    def take_back(self, bust: Bust) -> Deal | None:
        """None unless it is a standing trade of the open day."""
        self._totals.busted += bust.qty
        self._totals.tape -= bust.qty
        deal = self._awaiting_bust.pop(bust.trade_id, None) or self._items.get(bust.trade_id)
        if deal is None or deal.was_busted:
            return None
        self._totals.filled -= deal.trade.qty
        self._totals.book -= deal.trade.qty * (deal.trade.via == "book")
        self._post(deal, -1)
        deal.was_busted = True
        return deal

    def item(self, item: Trigger, claim: tuple[str, int] | None) -> Deal | None:
        """`claim` is that of the command under way. Returns the deal, if this closes it."""
        deal = self._items.get(item.trade_id)
        if deal is None:
            if self.knows_the_day:
                self._fault(item, f"{item.trigger} is for {item.trade_id}, which is not open", "T1")
            return None
        trade, order = deal.trade, deal.orders[0]
        said = (item.series, item.qty, item.price, item.ref, item.side)
        if said != (trade.series, trade.qty, trade.price, order.ref, order.side):
            self._fault(item, f"{item.trigger} does not fit {order.ref}'s trade, {deal}", "T1")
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
        if deal.was_busted:
            del self._items[item.trade_id]
        else:
            self._post(deal, -1)
            del self._items[item.trade_id]
            self._post(deal, +1)
        self._check_allocated(deal, order.side, trade.qty if item.state == "endorsed" else 0)
        if deal.was_busted != (item.state == "void"):
            self._fault(item, f"{item.trigger} is {item.state}, and the tape says otherwise", "T6")
        return deal

    def end_commit(self) -> None:
        for deal in self._open.values():
            self._fault(deal.trade, f"no incoming order reports {deal}")
        self._open.clear()

    def start_day(self, seq: int, delisted: list[str]) -> None:
        for symbol in delisted:
            self.positions.by_series().pop(symbol, None)
        for trade_id in self._items:
            self._findings.add("contracts", "D1", seq, f"the day closes with {trade_id} still to be endorsed")
        self._items.clear()
        self._awaiting_bust.clear()
        self.knows_the_day, self._trades_before_today = True, self._findings.result.trades

    def lose_track(self) -> None:
        self._open.clear()
        self._items.clear()
        self._awaiting_bust.clear()
        self.knows_the_day = False

    def _post(self, deal: Deal, sign: int) -> None:
        trade, order, first = deal.trade, deal.orders[-1], deal.orders[0]
        if first is not order:
            others = {positions.holder(first.firm, first.account): trade.qty}
        else:
            others = {positions.UNENDORSED: trade.qty} if trade.trade_id in self._items else deal.parts
        if sign < 0:
            others = {name: -qty for name, qty in others.items()}
        name = positions.holder(order.firm, order.account)
        self.positions.add(trade.series, trade.price, name, order.side == "buy", sign * trade.qty, others)

    def _check_allocated(self, deal: Deal, orders_side: str, due: int) -> None:
        trade, given = deal.trade, sum(deal.parts.values())
        if given != due:
            self._fault(trade, f"makers are given {given} of {deal}, and are due {due}")
        elif given and deal.makers_side != _OTHER_SIDE[orders_side]:
            self._fault(trade, f"the order and the makers in {trade.trade_id} both {orders_side}")

    def _fault(self, at: Trade | Allocation | Report | Trigger, text: str, rule: str = "") -> None:
        self._findings.add("contracts", rule or None, at, text)
