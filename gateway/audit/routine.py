"""A short cut for most of a busy log: new orders that the wheel fills whole at the crowd's price.

One pattern shows that such an order's lines agree with each other, in less time than it takes to decode them.
It passes only what the other checks would pass, and leaves the rest to them. Tests audit logs both ways.
"""

import re
from functools import lru_cache

from gateway.audit.board import Board
from gateway.audit.findings import ClassResult
from gateway.audit.ledger import Ledger
from gateway.audit.orders import Orders
from gateway.audit.positions import holder
from gateway.audit.reports import Reports
from gateway.audit.shares import Shares
from protocol.events import Trade

_MOST_MAKERS = 5
_TEXT = r"[ !#-\[\]-~]++"
"""Printable ASCII that needs no escape."""
_NUMBER = "[1-9][0-9]*+"

_TRADE = rf"""
    {{"type":"trade",(?P<head>"class":"(?P<name>[^"]++)","seq":)[^,]++(?P<ts>,"ts":"[^"]++",)
    (?P<id>"trade_id":"[^"]++"),
    "series":"(?P<series>{_TEXT})","qty":(?P<qty>{_NUMBER}),"price":"(?P<price>[.0-9]++)","via":"wheel"}}\n
"""
_ALLOCATIONS = [
    rf"""
    {{"type":"allocation",(?P=head)(?P<seq{n}>{_NUMBER})(?P=ts)"maker":"(?P<maker{n}>{_TEXT})",(?P=id),
    "series":"(?P=series)","side":"{"(?P=side)" if n else "(?P<side>buy|sell)"}",
    "qty":(?P<qty{n}>{_NUMBER}),"price":"(?P=price)","via":"wheel"}}\n
    """
    for n in range(_MOST_MAKERS)
]
_REPORT = rf"""
    {{"type":"report",(?P=head)(?P<last>{_NUMBER})(?P=ts)"order_id":"(?P<order_id>{_TEXT})",
    "ref":"(?P=name)-O(?P<ref>{_NUMBER})","firm":"(?P<firm>{_TEXT})","series":"(?P=series)",
    "side":"(?!(?P=side))(?:buy|sell)","qty":(?P=qty),"price":(?:null|"(?P<limit>[.0-9]++)"),
    "status":"filled","filled":(?P=qty),"leaves":0,"queue":null,"reason":null,
    "fills":\[{{(?P=id),"qty":(?P=qty),"price":"(?P=price)","via":"wheel"}}],"busted":\[],
    "tif":"(?:day|gtc|ioc|fok)","capacity":"customer"
    (?:,"cause":"(?P<cause>accepted)","avg_price":"(?P=price)"|)
    (?:,"account":"(?P<account>{_TEXT})"|)(?:,"open_close":"(?:open|close)"|)
    (?:,"fix_session":"{_TEXT}","cl_ord_id":"{_TEXT}"|)}}\n
"""
# Each allocation after the first is optional.
_ORDER = re.compile(_TRADE + "(?:".join(_ALLOCATIONS) + "|)" * (_MOST_MAKERS - 1) + _REPORT, re.VERBOSE)


def _groups(names: str) -> tuple[int, ...]:
    return tuple(_ORDER.groupindex[name] for name in names.split())


_FIELDS = _groups("series price side last order_id ref firm limit cause account")
_SEQS = _groups(" ".join(f"seq{n}" for n in range(_MOST_MAKERS)))
_PARTS = _groups("qty " + " ".join(f"maker{n} qty{n}" for n in range(_MOST_MAKERS)))


@lru_cache(maxsize=16_384)
def _read_parts(size: str, *texts: str) -> tuple[int, dict[str, int], tuple[int, ...]]:
    """The contracts, each maker's part, and the groups that number those. A wheel repeats the same few.

    There are no parts if they do not add up, or if a maker is named twice.
    """
    pairs = [(maker, int(qty)) for maker, qty in zip(texts[::2], texts[1::2], strict=True) if maker]
    is_sound = sum(qty for _, qty in pairs) == int(size) and len(dict(pairs)) == len(pairs)
    return int(size), dict(pairs) if is_sound else {}, _SEQS[: len(pairs)]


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

    def take(self, text: str, at: int, seq: int, last_seq: int, now: str) -> tuple[int, int]:
        """The events from `seq` begin at `at`. Returns the same for the first that is not routine."""
        result, board, ledger, orders, shares = self._parts
        if board.state != "open" or orders.first_new is None:
            return at, seq
        limited, stopped, busted = self._risk.firms, self._stops.by_series, ledger.to_be_busted
        name, cause, now_us = result.class_, "accepted" if board.has_new_rules else None, board.now_us
        head, middle = f'{{"type":"trade","class":"{name}","seq":', f',"ts":"{now}","trade_id":"{name}-T'
        trades, refs, contracts = ledger.last_trade, orders.last_new, 0
        while text.startswith(f'{head}{seq}{middle}{trades + 1}"', at) and (match := _ORDER.match(text, at)):
            symbol, price, side, last, order_id, ref, firm, limit, its_cause, account = match.group(*_FIELDS)
            qty, parts, numbers = _read_parts(*match.group(*_PARTS))
            buys, end = side == "sell", seq + 1
            for number in numbers:
                if match[number] != f"{end}":
                    break
                end += 1
            if not (
                parts
                and int(last) == end == seq + 1 + len(parts) <= last_seq
                and int(ref) == refs + 1
                and its_cause == cause
                and not ((limited and firm in limited) or (stopped and symbol in stopped))
                and not (busted and f"{name}-T{trades + 1}" in busted)
                and not (orders.held and order_id in orders.by_firm[firm])
                and (series := board.fills_outright(symbol, buys, qty, price, limit))
            ):
                break
            trades += 1
            orders.ids.take(firm, order_id, end)
            if series.take(series.asks if buys else series.bids, qty, now_us):
                result.reroute_periods += 1
            if not shares.wheel.repeats(qty, parts):
                shares.assigned(
                    Trade(name, seq, now, f"{name}-T{trades}", symbol, qty, price, "wheel"), parts
                )
            ledger.positions.add(symbol, price, holder(firm, account) if account else firm, buys, qty, parts)
            at, seq, refs = match.end(), end + 1, refs + 1
            contracts += qty
        if count := trades - ledger.last_trade:
            ledger.last_trade, orders.last_new, sums = trades, refs, result.contracts
            result.orders += count
            result.trades += count
            sums.filled += contracts
            sums.tape += contracts
            sums.allocated += contracts
        return at, seq
