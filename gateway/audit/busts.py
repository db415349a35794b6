"""A bust takes back the whole of one trade of the open day, once, for everyone in it (X1, T6)."""

from gateway.audit.findings import Findings
from gateway.audit.ledger import Deal, Ledger
from protocol.commands import BustTrade, Command, Void
from protocol.events import AllocationBust, Bust, Report, Trade


class Busts:
    def __init__(self, findings: Findings, ledger: Ledger) -> None:
        self._findings = findings
        self._ledger = ledger
        self._deal: Deal | None = None
        """The one that the command under way takes back."""
        self._refs: set[str] = set()
        self._parts: dict[str, int] = {}
        """The orders and makers that have yet to be told."""

    def lose_track(self) -> None:
        self._deal, self._refs, self._parts = None, set(), {}

    def take(self, bust: Bust, command: Command | None) -> Deal | None:
        self.end_command()
        if (deal := self._ledger.take_back(bust)) is None:
            if self._ledger.knows_the_day:
                self._fault(bust, f"{bust.trade_id} is busted, and is not a standing trade of the open day")
            return None
        trade = deal.trade
        if (bust.series, bust.qty, bust.price) != (trade.series, trade.qty, trade.price):
            self._fault(bust, f"the bust does not take back {deal}")
        is_voided = isinstance(command, Void) and deal.item and deal.item.trigger == command.trigger
        if not (is_voided or (isinstance(command, BustTrade) and command.trade_id == bust.trade_id)):
            self._fault(bust, f"{bust.trade_id} is busted with no command")
        self._deal, self._refs, self._parts = deal, {order.ref for order in deal.orders}, dict(deal.parts)
        return deal

    def told(self, report: Report) -> Trade | None:
        """The trade that this report takes back, if it is due to."""
        if self._deal is None or report.ref not in self._refs:
            return None
        self._refs.remove(report.ref)
        return self._deal.trade

    def allocation(self, part: AllocationBust) -> None:
        self._findings.result.contracts.allocated -= part.qty
        if (deal := self._deal) is None:
            if self._ledger.knows_the_day:
                self._fault(part, f"{part.maker} loses {part.qty} of {part.trade_id}, which is not busted")
            return
        trade, qty = deal.trade, self._parts.pop(part.maker, None)
        said = part.trade_id, part.series, part.price, part.via, part.side, part.qty
        if said != (trade.trade_id, trade.series, trade.price, trade.via, deal.makers_side, qty):
            self._fault(part, f"{part.maker}'s bust is not his part of {deal}")

    def end_command(self) -> None:
        if self._deal is not None:
            if untold := sorted({*self._refs, *self._parts}):
                self._fault(self._deal.trade, f"{self._deal} is busted, and {untold[0]} is not told")
            self.lose_track()

    def _fault(self, at: Bust | AllocationBust | Trade, text: str) -> None:
        self._findings.add("contracts", "X1", at, text)
