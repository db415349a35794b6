"""Stop orders are elected when the market reaches them and not before, oldest first (S1, S2)."""

from collections import OrderedDict, defaultdict

from sortedcontainers import SortedList

from gateway.audit.board import Board
from gateway.audit.findings import Findings
from gateway.audit.series import cents
from protocol.events import Report

Rank = tuple[int, int, str]
"""The stop, negated for a sell; the `seq` at which it took its place; the ref."""

_SIGNS = {"buy": 1, "sell": -1}


class Stops:
    def __init__(self, findings: Findings, board: Board) -> None:
        self._findings = findings
        self._board = board
        self.by_series: dict[str, dict[str, SortedList[Rank]]] = {}
        """Those that the market has not reached, by series and side."""
        self._held: dict[str, tuple[Rank, Report]] = {}
        self._stirred = defaultdict[str, list[int]](list)
        """The series to look at once a step is over, with the prices of its trades."""
        self._due = OrderedDict[str, None]()

    def lose_track(self) -> None:
        for table in (self.by_series, self._held, self._stirred, self._due):
            table.clear()

    def hold(self, order: Report) -> None:
        self.release(order.ref)
        if order.stop is None or order.fills or order.status != "booked":
            self._fault("S1", order, "is held, and is not a stop order that waits")
        else:
            self._held[order.ref] = (_SIGNS[order.side] * cents(order.stop), order.seq, order.ref), order
            self._wait(order.ref)
            self.stir(order.series)

    def release(self, ref: str) -> None:
        if ref in self._held:
            rank, order = self._held.pop(ref)
            if ref in self._due:
                del self._due[ref]
            else:
                self._stop_waiting(rank, order)

    def stir(self, symbol: str, trade: Report | None = None) -> None:
        if symbol in self.by_series:
            self._stirred[symbol] += [cents(fill.price) for fill in trade.fills] if trade else ()

    def elected(self, order: Report) -> None:
        self._find_due()
        series = self._board.series.get(order.series)
        if self._board.state == "halted" and series is not None:
            self._fault("S2", order, "is elected in a halt")
        elif series is not None and series.is_sure and series.has_whole_book:
            if order.ref not in self._due:
                self._fault("S2", order, f"is elected, and the market has not reached {order.stop}")
            elif self._are_all_seen() and (first := next(iter(self._due))) != order.ref:
                self._fault("S2", order, f"is elected ahead of {first}")
        self.release(order.ref)

    def end_command(self) -> None:
        if self._stirred:
            self._find_due()
        while self._due:
            order = self._held[ref := self._due.popitem(last=False)[0]][1]
            self._wait(ref)
            if (series := self._board.series.get(order.series)) is not None and series.is_sure:
                self._fault("S2", order, f"is still held, and the market has reached {order.stop}")

    def _are_all_seen(self) -> bool:
        """Whether the first that is due was judged by the whole of its market."""
        series = self._board.series.get(self._held[next(iter(self._due))][1].series)
        return series is not None and series.is_sure and series.has_whole_book

    def _find_due(self) -> None:
        reached: list[Rank] = []
        for symbol, prices in self._stirred.items():
            series = self._board.series.get(symbol)
            if series is None or symbol not in self.by_series or self._board.state == "halted":
                continue
            for side, half in (("buy", series.bids), ("sell", series.asks)):
                if marks := [_SIGNS[side] * price for price in (half.best_price(), *prices) if price]:
                    reached += self.by_series[symbol][side].irange(maximum=(max(marks) + 1, 0, ""))
        self._stirred.clear()
        for _, _, ref in sorted(reached, key=lambda rank: rank[1]):
            self._stop_waiting(*self._held[ref])
            self._due[ref] = None

    def _wait(self, ref: str) -> None:
        rank, order = self._held[ref]
        if order.series not in self.by_series:
            self.by_series[order.series] = {side: SortedList() for side in _SIGNS}
        self.by_series[order.series][order.side].add(rank)

    def _stop_waiting(self, rank: Rank, order: Report) -> None:
        sides = self.by_series[order.series]
        sides[order.side].remove(rank)
        if not any(sides.values()):
            del self.by_series[order.series]

    def _fault(self, rule: str, order: Report, text: str) -> None:
        self._findings.add("stops", rule, order, f"{order.ref} {text}")
