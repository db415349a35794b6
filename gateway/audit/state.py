"""Whether the records that a gateway would load are what the log has left."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gateway.audit import positions, records
from gateway.audit.auditor import Auditor
from gateway.audit.findings import Findings
from gateway.audit.orders import Held
from gateway.audit.records import Tables, Unreadable, decode
from gateway.audit.risk import Standing
from gateway.audit.series import Series, cents, price_text
from gateway.store.class_store import Meta
from protocol.errors import Rejected
from protocol.events import AnyEvent, ClassUpdate, Quote, Report, RiskUpdate, Trigger, WheelUpdate
from protocol.times import parse_time

_ORDER = [name for name in records.Order.__struct_fields__ if name in Report.__struct_fields__]


class State:
    """A gateway may have traded while `tables` were read. What it changed is left out."""

    def __init__(self, tables: Tables, version: int) -> None:
        self.version = version
        """That of the last commit before the reading began."""
        self._tables = tables
        self._changed: set[object] = set()
        """Refs, items, symbols and kinds of event."""
        self._is_quiet = True

    def leave_out(self, events: Iterable[AnyEvent]) -> None:
        """A later commit's."""
        self._is_quiet = False
        for event in events:
            self._changed.add(type(event))
            self._changed.update(getattr(event, name, None) for name in ("ref", "trigger", "series"))
            self._changed.update(getattr(event, "delisted", ()))

    def compare(self, log: Auditor, meta: Meta, findings: Findings) -> None:
        _Comparison(self._tables, self._changed, log, meta, findings).run(self._is_quiet)


class _Comparison:
    def __init__(
        self, tables: Tables, changed: set[object], log: Auditor, meta: Meta, findings: Findings
    ) -> None:
        self._tables, self._changed, self._log, self._meta = tables, changed, log, meta
        self._findings = findings
        self._books: dict[str, list[records.Order]] = {}

    def run(self, is_quiet: bool) -> None:
        tables, log = self._tables, self._log
        self._each(self._order, log.orders.held, tables["orders"])
        self._each(self._item, log.ledger.open_items(), tables["triggers"])
        self._each(self._series, log.board.quotes, tables["quotes"], tables["series"])
        self._try(self._class, log.board.latest if ClassUpdate not in self._changed else None)
        self._try(self._wheel, log.shares.latest if WheelUpdate not in self._changed else None)
        if RiskUpdate not in self._changed:
            self._each(self._risk, log.reports.risk.firms, tables["risk"])
        if is_quiet and self._meta.seq:
            self._try(self._counters)
            self._try(self._archives)
            self._try(self._positions)

    def _each(self, check: Callable[[str, Any], None], logged: Mapping[str, Any], *stored: Any) -> None:
        for name in sorted({*logged}.union(*stored) - self._changed):
            self._try(check, name, logged.get(name))

    def _try(self, check: Callable[..., None], *arguments: Any) -> None:
        try:
            check(*arguments)
        except (Unreadable, Rejected, ValueError) as error:
            self._fault(None, str(error))

    def _order(self, ref: str, held: Held | None) -> None:
        report = held.report if held else None
        if ref not in self._tables["orders"]:
            if report is not None and report.leaves:
                self._fault(report, f"{ref} is {report.status} in the log, and the store has lost it")
            return
        order = decode(self._tables, "orders", ref, records.Order)
        if order.status == "booked" and not order.held:
            self._books.setdefault(order.series, []).append(order)
        if held is not None:
            self._same(ref, order, held.report, _ORDER)
            if held.report.cause is not None and held.cost not in (None, order.cost):
                self._fault(
                    report, f"{ref} is stored with a cost of {order.cost}, and the log has {held.cost}"
                )
        elif order.seq > self._meta.oldest or not self._log.orders.is_unseen(ref):
            self._fault(None, f"{ref} is stored as {order.status}, and is not open in the log")

    def _item(self, name: str, item: Trigger | None) -> None:
        stored = decode(self._tables, "triggers", name, records.Item)
        if item is None:
            self._fault(None, f"{name} is stored as {stored.state}, and is not open in the log")
        else:
            self._same(name, stored, item, stored.__struct_fields__)

    def _series(self, symbol: str, quote: Quote | None) -> None:
        if quote is None:
            self._fault(None, f"{symbol} is stored, and is not listed in the log")
            return
        decode(self._tables, "series", symbol, list[Any])
        self._same(symbol, decode(self._tables, "quotes", symbol, Quote), quote, quote.__struct_fields__)
        series = self._log.board.series.get(symbol)
        if series is not None and not series.has_whole_book:
            self._book(Series(series.settings, has_whole_book=True), quote)

    def _book(self, series: Series, quote: Quote) -> None:
        """The quote is the log's only word on orders from trimmed days."""
        series.believe(quote.crowd, parse_time(quote.reroute_until) if quote.reroute_until else 0)
        for order in self._books.get(quote.series, ()):
            half = series.bids if order.side == "buy" else series.asks
            half.rest(order.ref, order.price or 0, order.leaves)
        shown = (cents(quote.bid), quote.bid_size), (cents(quote.ask), quote.ask_size)
        if shown != (series.shown(series.bids), series.shown(series.asks)):
            self._fault(quote, f"the orders stored for {quote.series} do not make the quote that it shows")

    def _class(self, update: ClassUpdate | None) -> None:
        if update is not None:
            setup = decode(self._tables, "state", "setup", records.Setup)
            self._same("the class", setup, update, setup.__struct_fields__)
            event = decode(self._tables, "class", "event", ClassUpdate)
            self._same("the class's event", event, update, event.__struct_fields__)

    def _wheel(self, update: WheelUpdate | None) -> None:
        if update is not None:
            plan = decode(self._tables, "state", "crowd", records.Crowd).wheel.next_plan
            self._same("the wheel", plan, update, plan.__struct_fields__)

    def _risk(self, firm: str, standing: Standing | None) -> None:
        stored = decode(self._tables, "risk", firm, records.Risk)
        if Standing.of(stored.limits, stored.staff_limits, stored.locked_by) != standing:
            self._fault(None, f"{firm}'s stored limits or lockout are not those in the log")

    def _positions(self) -> None:
        """Formats 1 and 2 have none. Trimmed days can only have added to them."""
        tables, log = self._tables, self._log
        if "posted" not in tables["state"] and not log.board.has_new_rules:
            return
        if (lost := log.ledger.trades_today - records.count_archived(tables, "trades")) > 0:
            raise Unreadable(f"the store has lost {lost:,} of the day's trades")
        stored, logged = _stored_positions(tables), log.ledger.positions.by_series()
        for symbol in sorted({*stored, *logged}):
            theirs, ours = stored[symbol], logged[symbol]
            is_whole = symbol not in log.board.series or log.board.series[symbol].has_whole_book
            for name in sorted({*theirs, *ours}):
                said, due = theirs[name], ours[name]
                if said != due if is_whole else said[0] < due[0] or said[1] < due[1]:
                    whose = name.replace("\t", ", account ") or "unendorsed"
                    text = f"{whose} in {symbol} is stored with {_text(said)}, and the log has {_text(due)}"
                    self._findings.add("store", "P1", self._meta.seq, text)
            bought, sold, cash = map(sum, zip([0, 0, 0], *theirs.values(), strict=True))
            if bought != sold or cash:
                self._findings.add(
                    "store", "P1", self._meta.seq, f"the positions in {symbol} do not net to 0"
                )

    def _counters(self) -> None:
        counters, log = decode(self._tables, "state", "counters", records.Counters), self._log
        if counters.seq != self._meta.seq:
            self._fault(None, f"the records are those of seq {counters.seq:,}")
        for name, last in (("orders", log.orders.last_new), ("trades", log.ledger.last_trade)):
            if (count := getattr(counters, name)) < last:
                self._fault(None, f"the store has counted {count:,} {name}, and the log has reached {last:,}")

    def _archives(self) -> None:
        """Without an id, a gateway would carry out a resent command again."""
        stored = sum(records.count_archived(self._tables, table) for table in ("finished", "ids"))
        if (lost := len(self._log.orders.ids) - stored - len(self._tables["orders"])) > 0:
            self._fault(None, f"the store has lost {lost:,} of the orders and ids of the last two days")

    def _same(self, what: str, stored: object, event: AnyEvent, names: Iterable[str]) -> None:
        for name in names:
            value, logged = getattr(stored, name), getattr(event, name)
            if name in ("price", "stop"):
                value = price_text(value)
            if value != logged:
                self._fault(event, f"{what} is stored with {name} {value}, and the log has {logged}")
                return

    def _fault(self, event: AnyEvent | None, text: str) -> None:
        self._findings.add("store", None, event or self._meta.seq, text)


def _stored_positions(tables: Tables) -> defaultdict[str, positions.Holdings]:
    stored, counters = positions.Positions(), decode(tables, "state", "counters", records.Counters)
    for symbol in tables["positions"]:
        holdings = decode(tables, "positions", symbol, dict[str, tuple[int, int, int]])
        stored.by_series()[symbol].update({name: list(held) for name, held in holdings.items()})
    for deal in records.deals_after(tables, decode(tables, "state", "posted", int), counters.trades):
        if not deal.is_busted:
            order, booked, sells = deal.order, deal.booked, deal.side == "sell"
            other = positions.holder(booked.firm, booked.account) if booked else positions.UNENDORSED
            stored.post(deal.series, positions.holder(order.firm, order.account), sells, deal.qty, deal.price)
            for name, qty in (deal.makers or {other: deal.qty}).items():
                stored.post(deal.series, name, not sells, qty, deal.price)
    return stored.by_series()


def _text(held: list[int]) -> str:
    return "{:,} bought, {:,} sold and cash of {:,}".format(*held)
