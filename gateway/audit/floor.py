"""Trades of orders that were waiting: in the book, by Trigger, from Live Ammo and by hand (O2, T, L, B3)."""

from operator import attrgetter

from gateway.audit.board import Board
from gateway.audit.findings import Check, Findings
from gateway.audit.series import Half, Series, cents, price_text
from protocol.commands import ManualFill
from protocol.events import Report

_firm_quote = attrgetter("firm_price", "firm_qty", "deadline")


class Floor:
    def __init__(self, findings: Findings, board: Board) -> None:
        self._findings = findings
        self._board = board

    def booked_fill(self, series: Series, order: Report) -> None:
        """O2, T1: at its own price, best and oldest first. The book is as the trade found it."""
        half, price = series.joined_by(order), cents(order.price)
        if order.fills[0].price != order.price:
            self._fault("routing", "O2", order, f"is booked at {order.price}, and trades at another price")
        elif half.beats(half.book_price, price):
            self._fault("routing", "O2", order, f"trades ahead of the book at {price_text(half.book_price)}")
        elif series.has_whole_book and (level := half.book.get(price)):
            oldest = next(iter(level.leaves))
            if oldest != order.ref:
                self._fault("routing", "O2", order, f"trades ahead of {oldest}, which was booked first")

    def trigger(self, series: Series, order: Report, has_makers: bool) -> None:
        """T1-T3, B4."""
        crowd, booked, settings, fill = (
            series.taken_by(order),
            series.joined_by(order),
            series.settings,
            order.fills[0],
        )
        most = series.largest_order(crowd, self._board.has_new_rules)
        volume = min(most, settings.trigger_volume or most)
        left = (volume if booked.trigger_left is None else booked.trigger_left) - fill.qty
        booked.trigger_left = max(0, left) if series.has_whole_book else None
        if not series.is_sure:
            return
        if not (settings.trigger and settings.raes and self._board.state == "open" and has_makers):
            self._fault("routing", "T1", order, "is triggered while Trigger, RAES or the wheel is off")
        elif fill.price != order.price or not crowd.reaches(cents(order.price), crowd.price):
            text = f"is triggered at {fill.price} by a crowd's price of {price_text(crowd.price)}"
            self._fault("routing", "T1", order, text)
        elif series.protects(booked, cents(order.price)):
            self._fault("routing", "B4", order, f"is triggered while `away` has {price_text(crowd.away)}")
        elif left < 0 and (series.has_whole_book or settings.raes_size != "displayed"):
            text = f"takes Trigger to {volume - left} contracts, past its volume of {volume}"
            self._fault("sizes", "T2", order, text)

    def live_ammo(self, series: Series, was: Report | None, order: Report, largest: int) -> None:
        """L1: neither the size shown nor a reroute period holds it back. `largest` is O5's, at the switch."""
        half = series.taken_by(order)
        if series.is_sure and (fault := self._live_ammo_fault(series, half, was, order, largest)):
            self._fault("routing", "L1", order, fault)
        self._board.execute(series, half, order, True)

    def manual_fill(self, series: Series, order: Report, command: ManualFill) -> None:
        """B3. The book is as the order left it."""
        half, price = series.taken_by(order), cents(command.price)
        booked = [fill for fill in order.fills if fill.via == "book"]
        if booked and not (series.settings.customer_first and half.reaches(price, cents(booked[-1].price))):
            self._fault("routing", "B3", order, f"is filled from the book at {booked[-1].price}, against B3")
        elif series.settings.customer_first and order.fills[-1].via == "manual":
            self.check_book_went_first(series, order, "B3")

    def firm_quote_stands(self, was: Report | None, order: Report) -> None:
        """L4, for an order that has not been through O1 again."""
        if was is None or not (was.queue and order.queue):
            return
        left, sign = was.firm_left, 1 if order.side == "buy" else -1
        for fill in order.fills:
            is_worse = sign * cents(fill.price) > sign * cents(was.firm_price)
            left = left and (0 if is_worse else max(0, left - fill.qty))
        if _firm_quote(was) != _firm_quote(order) or left not in (None, order.firm_left):
            self._findings.add("sizes", "L4", order, f"{order.ref}'s firm quote changes while it waits")

    def check_book_went_first(self, series: Series, order: Report, rule: str) -> None:
        half, last = series.taken_by(order), order.fills[-1]
        if last.via != "book" and half.reaches(cents(last.price), half.book_price):
            text = f"trades at {last.price}, past a customer booked at {price_text(half.book_price)}"
            self._fault("routing", rule, order, text)

    def _live_ammo_fault(
        self, series: Series, half: Half, was: Report | None, order: Report, largest: int
    ) -> str | None:
        qty, is_new = order.leaves + sum(fill.qty for fill in order.fills), self._board.has_new_rules
        was_eligible = is_new and series.settings.raes_size == "displayed"
        if was is not None and was.reason == "over_raes_size" and series.has_whole_book:
            was_eligible = False
        bars = {
            "not_customer": order.capacity != "customer",
            "over_raes_size": qty > largest and not was_eligible,
            "raes_off": self._board.state != "open" or not series.settings.raes,
            "book_locked": series.is_locked(),
            "nbbo": half.beats(half.away, cents(order.fills[-1].price) if is_new else half.price),
            "B4": order.fills[0].via == "book" and series.protects(half, cents(order.fills[0].price)),
        }
        if any(bars.values()):
            return f"leaves Live Ammo in spite of {next(bar for bar in bars if bars[bar])}"
        reaches_wheel = half.reaches(cents(order.price) or half.price, half.price)
        if order.leaves and (not is_new or (reaches_wheel and not half.beats(half.away, half.price))):
            return "leaves Live Ammo, and does not execute in full"
        for fill in order.fills:
            price = cents(fill.price)
            if price != half.price if fill.via == "wheel" else half.beats(half.price, price):
                return f"trades at {fill.price}, and the crowd's price is {price_text(half.price)}"
        return None

    def _fault(self, check: Check, rule: str, order: Report, text: str) -> None:
        self._findings.add(check, rule, order, f"{order.ref} {text}")
