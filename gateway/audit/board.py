"""Follows every series of a class, and holds each published quote against what it should have been."""

from datetime import date

import msgspec

from gateway.audit.findings import Findings
from gateway.audit.series import Half, Series, cents, price_text
from protocol.commands import Autoquote, Away, ClassState, Refresh
from protocol.events import ClassUpdate, CrowdQuote, Quote, Report
from protocol.settings import Settings, SettingValue
from protocol.times import format_time, parse_time


class Board:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.now_us = 0
        self.date = date.min
        self.has_new_rules = False
        """Whether this commit is of format 3 or later."""
        self.state: ClassState = "open"
        self.settings = Settings()
        self.series: dict[str, Series] = {}
        self.latest: ClassUpdate | None = None
        self.quotes: dict[str, Quote] = {}
        """Each series' latest."""
        self.is_following = False
        """Sizes can be followed only from the opening of a day."""
        self._next_opening_quote = 0
        """Where the first day's quotes go on. They are all that is known of the series listed before it."""
        self._overrides: dict[str, dict[str, SettingValue]] = {}
        self._used: dict[str, Series] = {}
        """Since their last quote events."""
        self._locked: dict[str, Series] = {}

    def find(self, symbol: str) -> Series | None:
        """The series as it stands now, about to be changed."""
        series = self.series.get(symbol)
        if series is not None:
            if series.reroute_until_us or series.traded_us != self.now_us:
                series.catch_up(self.now_us)
            self._used[symbol] = series
        return series

    def doubt(self, series: Series) -> None:
        series.is_sure = False
        self._findings.note(
            "Series that were busy as the history begins are checked from their next refresh or day."
        )

    def execute(self, series: Series, half: Half, order: Report, uses_crowds_size: bool) -> None:
        """Q1, Q6: an automatic execution."""
        if self.has_new_rules and series.traded_us and order.fills[0].via == "book":
            series.traded_us = self.now_us
        if uses_crowds_size and (last := order.fills[-1]).via == "wheel":
            self._findings.result.reroute_periods += series.take(half, last.qty, self.now_us)

    def fills_outright(
        self, symbol: str, buys: bool, qty: int, price: str, limit: str | None
    ) -> Series | None:
        """The series, if it is plain that O1 has the wheel fill all of a customer's order at `price`."""
        if (series := self.find(symbol)) is None:
            return None
        settings, bids, asks = series.settings, series.bids, series.asks
        half, largest = asks if buys else bids, settings.raes_size
        if largest == "displayed":
            largest = half.full if settings.quotes_with_size else series.largest_order(half, False)
        is_plain = (
            cents(price) == half.price > 0
            and (limit == price or limit is None or half.reaches(cents(limit), half.price))
            and qty <= largest
            and (qty <= half.left or not settings.quotes_with_size)
            and settings.raes
            and not series.reroute_until_us
            and not (half.away and half.beats(half.away, half.price))
            and not (half.book_price and half.reaches(half.price, half.book_price))
            and not ((bids.book_price or asks.book_price) and series.is_locked())
        )
        return series if is_plain else None

    def is_too_large(self, series: Series, half: Half, qty: int) -> bool:
        """O5, for certain: unseen booked orders could raise the measure."""
        return not self._has_unseen_size(series) and qty > series.largest_order(half, self.has_new_rules)

    def may_be_too_large(self, series: Series, half: Half, qty: int) -> bool:
        return qty > series.largest_order(half, counts_book=False)

    def _has_unseen_size(self, series: Series) -> bool:
        return not series.has_whole_book and self.has_new_rules and series.settings.raes_size == "displayed"

    def new_quote(self, command: Autoquote | Refresh) -> None:
        if not self.is_following:
            return
        series = self.find(command.series) or self._list(command.series, has_whole_book=True)
        sides = (series.bids, command.bid, command.bid_size), (series.asks, command.ask, command.ask_size)
        if isinstance(command, Autoquote):
            for half, price, size in sides:
                half.quote(cents(price), size or 0)
        else:
            for half, price, size in sides:
                half.quote(half.price if price is None else cents(price), half.full if size is None else size)
            series.reopen()
            series.is_sure = True
        series.awaits_quote = False
        series.rearm_trigger()

    def away(self, command: Away) -> None:
        if series := self.series.get(command.series):
            series.bids.away, series.asks.away = cents(command.bid), cents(command.ask)

    def class_update(self, update: ClassUpdate, is_new_day: bool) -> None:
        settings, self.latest = update.settings, update
        if settings.reroute_seconds > settings.reroute_max_seconds:
            text = f"reroute_seconds is {settings.reroute_seconds}, over the committee's maximum"
            self._findings.add("reroute", "Q2", update, text)
        if is_new_day and not self.is_following:
            self.is_following, self._next_opening_quote = True, update.seq + 2
        changed = list(self.series if is_new_day or settings != self.settings else update.overrides)
        self.date, self.state, self.settings = update.trading_date, update.state, settings
        self._overrides = ({} if is_new_day else self._overrides) | update.overrides
        for symbol in changed:
            if (series := self.find(symbol)) is not None:
                series.settings = self._settings_of(symbol)
                if is_new_day or not series.settings.quotes_with_size:
                    series.reopen()
                if is_new_day:
                    series.bids.away = series.asks.away = 0
                    series.is_sure, series.awaits_quote = True, series.is_locked()
        for symbol in update.delisted:
            for table in (self.series, self.quotes, self._used, self._locked):
                table.pop(symbol, None)

    def pass_over(self, seq: int) -> None:
        """An event that may come before a day's opening quotes."""
        self._next_opening_quote += seq == self._next_opening_quote

    def quote(self, quote: Quote) -> None:
        self.quotes[quote.series] = quote
        if not self.is_following:
            return
        until_us = parse_time(quote.reroute_until) if quote.reroute_until else 0
        series = self.find(quote.series)
        if series is None:
            series = self._list(quote.series, has_whole_book=False)
            if quote.seq == self._next_opening_quote and _is_full(quote):
                self._next_opening_quote += 1
            else:
                series.is_sure = False
                self._findings.add("sizes", "Q9", quote, f"no command has listed {quote.series}")
        elif self._findings.is_muted:
            self.doubt(series)
        elif series.is_sure and self._is_plainly_right(series, quote):
            series.published = quote.crowd, 0
            del self._used[quote.series]
            return
        elif series.is_sure:
            self._compare(series, quote, until_us)
        # One wrong quote is one finding, not one for every trade after it.
        series.believe(quote.crowd, until_us)
        if self.has_new_rules:
            series.bids.away, series.asks.away = _away(quote)
        series.published = quote.crowd, until_us
        del self._used[quote.series]
        if series.is_locked():
            self._locked[quote.series] = series

    def end_commit(self, seq: int, has_makers: bool) -> None:
        for symbol, series in list(self._locked.items()):
            if not series.is_locked():
                del self._locked[symbol]
            elif not self.has_new_rules or self._findings.is_muted:
                series.awaits_quote = True
            elif has_makers and self.state == "open" and series.should_trigger():
                self._findings.add("routing", "T1", seq, f"{symbol} is locked, and Trigger does not fire")
                series.awaits_quote = True
        for symbol, series in self._used.items():
            series.catch_up(self.now_us)
            due = series.crowd(), series.reroute_until_us
            if series.is_sure and series.published != due:
                text = f"{symbol} is now {_crowd_text(due[0])}, and no quote says so"
                self._findings.add("sizes", "Q1", seq, text)
                series.published = due
        self._used.clear()

    def lose_track(self) -> None:
        self.is_following = False
        self.series.clear()
        self._used.clear()
        self._locked.clear()

    def _list(self, symbol: str, has_whole_book: bool) -> Series:
        series = self.series[symbol] = self._used[symbol] = Series(self._settings_of(symbol), has_whole_book)
        return series

    def _settings_of(self, symbol: str) -> Settings:
        own = self._overrides.get(symbol)
        return msgspec.convert(msgspec.to_builtins(self.settings) | own, Settings) if own else self.settings

    def _is_plainly_right(self, series: Series, quote: Quote) -> bool:
        """Most quotes are the crowd's own, in a series where nothing else is going on."""
        bids, asks, crowd = series.bids, series.asks, quote.crowd
        return (
            not (bids.book_price or asks.book_price or bids.away or asks.away or series.reroute_until_us)
            and not (quote.away or quote.reroute_until or self.state == "halted")
            and quote.state == "open"
            and cents(quote.bid) == cents(crowd.bid) == bids.price
            and cents(quote.ask) == cents(crowd.ask) == asks.price
            and quote.bid_size == crowd.bid_left == bids.left
            and quote.ask_size == crowd.ask_left == asks.left
            and crowd.bid_size == bids.full
            and crowd.ask_size == asks.full
        )

    def _compare(self, series: Series, quote: Quote, until_us: int) -> None:
        add, symbol = self._findings.add, quote.series
        if until_us != series.reroute_until_us:
            said, due = _period_text(until_us), _period_text(series.reroute_until_us)
            add("reroute", "Q2", quote, f"{symbol} shows {said}, and should show {due}")
        elif quote.crowd != series.crowd():
            said, due = _crowd_text(quote.crowd), _crowd_text(series.crowd())
            add("sizes", "Q1", quote, f"the crowd in {symbol} shows {said}, and should show {due}")
        else:
            self._compare_shown(series, series.bids, quote, cents(quote.bid), quote.bid_size)
            self._compare_shown(series, series.asks, quote, cents(quote.ask), quote.ask_size)
            self._compare_state(series, quote)
            if self.has_new_rules and _away(quote) != (series.bids.away, series.asks.away):
                add("sizes", "O1", quote, f"{symbol} does not show the `away` quote that was sent")

    def _compare_shown(self, series: Series, half: Half, quote: Quote, price: int, size: int) -> None:
        due_price, due_size = series.shown(half)
        if (price, size) == (due_price, due_size):
            return
        # Unseen booked orders can only improve a quote.
        if series.has_whole_book or not (
            half.beats(price, due_price) or (price == due_price and size > due_size)
        ):
            said, due = _side_text(price_text(price), size), _side_text(price_text(due_price), due_size)
            self._findings.add("sizes", "Q8", quote, f"{quote.series} shows {said}, and should show {due}")

    def _compare_state(self, series: Series, quote: Quote) -> None:
        if self.state == "halted":
            due = "halted"
        elif series.is_locked() or (quote.state == "locked" and not series.has_whole_book):
            due = "locked"
        else:
            due = "reroute" if series.reroute_until_us else "open"
        if quote.state != due:
            self._findings.add("reroute", "Q3", quote, f"{quote.series} shows as {quote.state}, and is {due}")


def _away(quote: Quote) -> tuple[int, int]:
    return (cents(quote.away.bid), cents(quote.away.ask)) if quote.away else (0, 0)


def _is_full(quote: Quote) -> bool:
    crowd = quote.crowd
    return (crowd.bid_left, crowd.ask_left, quote.reroute_until) == (crowd.bid_size, crowd.ask_size, None)


def _period_text(until_us: int) -> str:
    return f"a reroute period until {format_time(until_us)}" if until_us else "no reroute period"


def _side_text(price: str | None, size: int | str) -> str:
    return f"{size} at {price or 'no price'}"


def _crowd_text(crowd: CrowdQuote) -> str:
    bid = _side_text(crowd.bid, f"{crowd.bid_left} of {crowd.bid_size}")
    return f"{bid} / {_side_text(crowd.ask, f'{crowd.ask_left} of {crowd.ask_size}')}"
