"""Whether an arriving order was right to execute, rest or be routed at the quote that it met (O1-O8, B)."""

from gateway.audit.board import Board
from gateway.audit.findings import Check, Findings
from gateway.audit.series import Half, Series, cents, price_text
from protocol.events import Report
from protocol.times import format_time

_NEED_THE_WHOLE_BOOK = ("not_marketable", "no_quote")
"""Bars that an unseen booked order would lift."""
_SURE_WITHOUT_THE_BOOK = ("not_customer", "over_raes_size", "raes_off", "reroute_period")
_OVERFLOWS = ("queue_full", "book_full")


class Executions:
    def __init__(self, findings: Findings, board: Board) -> None:
        self._findings = findings
        self._board = board

    def arrival(self, series: Series, order: Report, qty: int, has_makers: bool) -> None:
        """`qty` contracts went through O1. The book is still as they found it."""
        half, fills = series.taken_by(order), order.fills
        price = cents(fills[0].price) if fills else 0
        steps_up = bool(fills) and fills[0].via == "wheel" and price != half.price
        if series.is_sure:
            bars = self._bars(series, half, order, qty)
            if steps_up and series.settings.step_up_ticks:
                self._check_step_up(series, half, order, bars)
            elif fills:
                self._check_execution(series, half, order, bars)
            elif order.reason not in _OVERFLOWS:
                self._check_reason(series, half, order, qty, bars, has_makers)
            if order.queue is not None:
                self._check_queue(series, order, order.queue)
                self._check_firm_quote(series, half, order)
        if fills:
            self._board.execute(series, half, order, steps_up or price == half.price)

    def check_balance(self, series: Series, order: Report, qty: int) -> None:
        """O2, B2, for an order that has executed. The book is as the order left it."""
        half, last = series.taken_by(order), order.fills[-1]
        has_balance = qty > sum(fill.qty for fill in order.fills)
        if (has_balance or last.via == "wheel") and half.reaches(cents(last.price), half.book_price):
            self._fault("routing", "O2", order, f"passes over the book at {price_text(half.book_price)}")
        elif order.leaves and series.is_sure and series.has_whole_book:
            rests = series.settings.customer_first and last.via == "book" and not _is_marketable(half, order)
            if rests != (order.status == "booked"):
                text = (
                    f"has a balance that is {order.status}, and should be {'booked' if rests else 'routed'}"
                )
                self._fault("routing", "B2", order, text)

    def _bars(self, series: Series, half: Half, order: Report, qty: int) -> list[str]:
        """Every line of O1 that keeps the order from executing, in the table's order."""
        bars, price = [], half.best_price()
        if order.capacity != "customer":
            bars.append("not_customer")
        if not _is_marketable(half, order):
            bars.append("not_marketable")
        if self._board.is_too_large(series, half, qty):
            bars.append("over_raes_size")
        if self._board.state != "open" or not series.settings.raes:
            bars.append("raes_off")
        if not price:
            bars.append("no_quote")
        if series.is_locked():
            bars.append("book_locked")
        if series.reroute_until_us:
            bars.append("reroute_period")
        met = cents(order.fills[0].price) if order.fills else price
        is_booked = order.fills[0].via == "book" if order.fills else price == half.book_price
        if (half.away and half.beats(half.away, met)) or (is_booked and series.protects(half, met)):
            bars.append("nbbo")
        return bars

    def _check_bars(self, series: Series, order: Report, bars: list[str]) -> None:
        if "reroute_period" in bars:
            text = f"executes in a reroute period, which runs until {format_time(series.reroute_until_us)}"
            self._fault("reroute", "Q3", order, text)
            return
        for bar in bars:
            if series.has_whole_book or bar not in _NEED_THE_WHOLE_BOOK:
                self._fault("routing", "O1", order, f"executes in spite of {bar}")

    def _check_execution(self, series: Series, half: Half, order: Report, bars: list[str]) -> None:
        first, last = order.fills[0], order.fills[-1]
        if "over_raes_size" in bars and series.settings.customer_first and last.via == "book":
            bars.remove("over_raes_size")
            if order.queue is not None and order.reason != "over_raes_size":
                self._fault("routing", "B1", order, f"is over raes_size, and is routed for {order.reason}")
        self._check_bars(series, order, bars)
        price, best = cents(first.price), half.best_price()
        if "reroute_period" in bars:
            return
        if last.price != first.price or (
            price != best and (series.has_whole_book or half.beats(best, price))
        ):
            self._fault("routing", "O2", order, f"executes at {last.price}, and {price_text(best)} is shown")
        elif last.via == "wheel" and price != half.price:
            from_book = sum(fill.qty for fill in order.fills) - last.qty
            self._check_size(
                order, "Q8", max(0, series.settings.book_min_size - from_book) if from_book else 0
            )
        elif last.via == "wheel":
            self._check_crowds_size(series, half, order)

    def _check_step_up(self, series: Series, half: Half, order: Report, bars: list[str]) -> None:
        self._check_bars(series, order, bars)
        price, due = order.fills[0].price, price_text(series.step_up_price(half))
        if price != due:
            self._fault("routing", "O8", order, f"steps up to {price}, and O8 allows {due or 'none'}")
        else:
            self._check_crowds_size(series, half, order)

    def _check_crowds_size(self, series: Series, half: Half, order: Report) -> None:
        """The book's part needs no check here: each booked order has a quantity of its own."""
        if series.settings.quotes_with_size:
            self._check_size(order, "Q1", half.left)
        elif order.reason == "size_exhausted":
            self._fault("sizes", "Q7", order, "is not filled completely, though the size is fixed")

    def _check_size(self, order: Report, rule: str, size: int) -> None:
        from_wheel = order.fills[-1].qty
        if from_wheel > size:
            self._fault("sizes", rule, order, f"takes {from_wheel} from the wheel, which is firm for {size}")
        elif from_wheel < size and order.reason == "size_exhausted":
            self._fault(
                "sizes", rule, order, f"gets only {from_wheel} from the wheel, which is firm for {size}"
            )

    def _check_reason(
        self, series: Series, half: Half, order: Report, qty: int, bars: list[str], has_makers: bool
    ) -> None:
        reason = "not_marketable" if order.status == "booked" else order.reason
        rule, due = "O1", f"O1 gives {bars[0]}" if bars else "nothing keeps it from executing"
        is_too_few = order.tif == "fok" and reason == "size_exhausted"
        if not series.has_whole_book:
            could_be = self._board.may_be_too_large(series, half, qty) and reason == "over_raes_size"
            is_right = could_be or reason in bars or reason not in (*_SURE_WITHOUT_THE_BOOK, "not_marketable")
        elif bars == ["nbbo"] and has_makers and series.step_up_price(half):
            rule, due, is_right = "O8", "it should step up", is_too_few and qty > half.left
        elif bars == ["over_raes_size"] and series.settings.customer_first and _takes_book(half, order, qty):
            rule, due, is_right = "B1", "it should first take the book", False
        elif bars:
            is_right = reason == bars[0]
        elif reason == "size_exhausted":
            is_right = is_too_few and qty > series.shown(half)[1]
        else:
            is_right = reason == "no_market_makers" and not has_makers
        if not is_right:
            check: Check = "reroute" if "reroute_period" in (reason, *bars[:1]) else "routing"
            self._fault(check, rule, order, f"is {order.status} for {reason}, and {due}")

    def _check_queue(self, series: Series, order: Report, queue: str) -> None:
        """O4. The log does not say which firms ask for BART."""
        is_rerouted = order.reason in ("size_exhausted", "reroute_period")
        due = series.settings.reroute_to if is_rerouted else "par"
        if queue not in (due, "bart"):
            self._fault("routing", "O4", order, f"is routed to {queue}, and belongs on {due}")

    def _check_firm_quote(self, series: Series, half: Half, order: Report) -> None:
        """L4."""
        price, size = series.shown(half)
        size = max(0, size - sum(fill.qty for fill in order.fills))
        if order.price is not None and not half.reaches(cents(order.price), price):
            size = 0
        if order.capacity != "customer":
            size = min(size, series.settings.broker_dealer_size)
        is_wrong = series.has_whole_book and (cents(order.firm_price), order.firm_qty) != (price, size)
        if is_wrong or order.firm_left not in (None, order.firm_qty):
            self._fault("sizes", "L4", order, f"is not told the firm quote, {size} at {price_text(price)}")

    def _fault(self, check: Check, rule: str, order: Report, text: str) -> None:
        self._findings.add(check, rule, order, f"{order.ref} {text}")


def _is_marketable(half: Half, order: Report) -> bool:
    limit = cents(order.price)
    return order.price is None or half.reaches(limit, half.best_price()) or half.reaches(limit, half.away)


def _takes_book(half: Half, order: Report, qty: int) -> bool:
    return half.booked_at(half.best_price()) >= (qty if order.tif == "fok" else 1)
