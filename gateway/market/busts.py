"""Taking a trade back (X1, T6)."""

from gateway.market import publish, trigger, waiting
from gateway.market.commands import Caller
from gateway.market.ledger import Deal, Party
from gateway.market.makers import record_agency_volume
from gateway.market.order import Order
from gateway.market.pit import Pit, serial
from protocol._text import quoted
from protocol.commands import BustTrade, Void
from protocol.errors import Rejected
from protocol.events import AllocationBust, Bust, Fill
from protocol.prices import format_price


def bust(pit: Pit, _: Caller, command: BustTrade) -> None:
    trade_id = command.trade_id
    if not pit.has_issued(trade_id, "T", pit.trade_count):
        raise Rejected("unknown_trade", f"there is no trade with trade_id {quoted(trade_id)} in {pit.name}")
    _take_back(pit, trade_id)


def void(pit: Pit, _: Caller, command: Void) -> None:
    _take_back(pit, trigger.open_item(pit, command.trigger).trade_id)


def _take_back(pit: Pit, trade_id: str) -> None:
    deal = pit.ledger.find(serial(trade_id))
    if deal is None:
        raise Rejected("too_late", f"{trade_id} is not a trade of the open day, and no other can be busted")
    if deal.is_busted:
        raise Rejected("too_late", f"{trade_id} has already been busted")
    fill = Fill(trade_id, deal.qty, format_price(deal.price), deal.via)
    pit.events.append(Bust(pit.name, pit.next_seq(), pit.ts, trade_id, deal.series, deal.qty, fill.price))
    if deal.item is not None:
        trigger.close(pit, pit.items[deal.item], "void")
    for party in filter(None, (deal.booked, deal.order)):
        _unfill(pit, _order_of(pit, party), deal, fill)
    publish.allocations(pit, deal.series, deal.side, fill, deal.makers or {}, AllocationBust)
    record_agency_volume(pit, deal.agency or {}, sign=-1)
    pit.ledger.bust(serial(trade_id))


def _order_of(pit: Pit, party: Party) -> Order:
    order = (
        pit.orders.get(party.ref) or pit.finished.get(party.ref) or pit.find_order(party.firm, party.order_id)
    )
    assert order is not None, "an order is kept at least as long as its trades"
    return order


def _unfill(pit: Pit, order: Order, deal: Deal, fill: Fill) -> None:
    """The contracts are gone for good: they do not go back into the order."""
    order.filled -= deal.qty
    order.cost -= deal.qty * deal.price
    order.busted_qty += deal.qty
    order.busted_while_open += deal.qty if order.leaves else 0
    order.busted += (fill.trade_id,)
    if not order.leaves:
        waiting.end(order, "cancelled", "busted")
    publish.report(pit, order, "bust", []).bust = fill
