"""A short cut for most of a busy log: new orders that the wheel fills whole at the crowd's price.

It passes only what the other checks would pass, and leaves the rest to them. Tests audit logs both ways.
"""

from collections.abc import Sequence

from gateway.audit.board import Board
from gateway.audit.findings import ClassResult
from gateway.audit.ledger import Ledger
from gateway.audit.orders import Orders
from gateway.audit.positions import holder, post
from gateway.audit.reports import Reports
from gateway.audit.series import cents
from gateway.audit.shares import Shares
from protocol.events import Allocation, AnyEvent, Report, Trade


class Routine:
    def __init__(
        self,
        result: ClassResult,
        board: Board,
        ledger: Ledger,
        orders: Orders,
        shares: Shares,
        reports: Reports,
    ) -> None:
        self._parts = result, board, ledger, orders, shares
        self._risk, self._stops = reports.risk, reports.stops

    def take(self, events: Sequence[AnyEvent], start: int, end: int) -> int:
        """From `start`, as many as are routine. Returns the place of the first event that is not."""
        result, board, ledger, orders, shares = self._parts
        if board.state != "open" or orders.first_new is None:
            return start
        limited, stopped, busted = self._risk.firms, self._stops.by_series, ledger.to_be_busted
        cause = "accepted" if board.has_new_rules else None
        name, count, contracts = result.class_, 0, 0
        while start < end and type(trade := events[start]) is Trade and trade.via == "wheel":
            trade_id, symbol, qty, price = trade.trade_id, trade.series, trade.qty, trade.price
            at, parts, given, side = start + 1, {}, 0, ""
            while at < end and type(part := events[at]) is Allocation:
                if not (
                    part.trade_id == trade_id
                    and part.series == symbol
                    and part.price == price
                    and part.via == "wheel"
                    and part.qty > 0
                    and part.maker not in parts
                    and (part.side == side or not side)
                ):
                    break
                parts[part.maker], side = part.qty, part.side
                given += part.qty
                at += 1
            if not (at < end and type(order := events[at]) is Report and len(order.fills) == 1):
                break
            fill = order.fills[0]
            if not (
                0 < qty == given == fill.qty == order.qty == order.filled
                and trade_id == fill.trade_id == f"{name}-T{ledger.last_trade + 1}"
                and order.ref == f"{name}-O{orders.last_new + 1}"
                and fill.price == price
                and fill.via == "wheel"
                and order.series == symbol
                and order.side != side
                and order.status == "filled"
                and order.capacity == "customer"
                and order.cause == cause
                and (order.avg_price == price or not cause)
                and not (order.leaves or order.queue or order.reason or order.busted or order.busted_qty)
                and not (order.held or order.stop or order.bust or order.expire_date or order.incomplete)
                and not (order.firm in limited or symbol in stopped or trade_id in busted)
                and (series := board.find(symbol)) is not None
            ):
                break
            half = series.asks if side == "sell" else series.bids
            if not (
                cents(price) == half.price
                and (
                    order.price == price
                    or order.price is None
                    or half.reaches(cents(order.price), half.price)
                )
                and series.fills_whole(half, qty)
            ):
                break
            ledger.last_trade += 1
            orders.last_new += 1
            orders.take_order_id(order)
            shares.assigned(trade, parts)
            post(
                ledger.positions[symbol], holder(order.firm, order.account), side == "buy", half.price, parts
            )
            result.reroute_periods += series.take(half, qty, board.now_us)
            start, count, contracts = at + 1, count + 1, contracts + qty
        result.orders += count
        result.trades += count
        result.contracts.filled += contracts
        result.contracts.tape += contracts
        result.contracts.allocated += contracts
        return start
