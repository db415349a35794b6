"""Any mix of commands and clock steps, with what must hold after each."""

import re
from collections import Counter, defaultdict
from fractions import Fraction

import msgspec
import pytest

from gateway.market import EndSession, Install, Market, story
from gateway.market.records import log_index
from protocol import commands, events
from protocol.errors import Rejected
from protocol.prices import parse_price
from tests.market.harness import CALLERS, FRIDAY, START_US, Store, decode
from tests.market.traffic import SEEDS, UNITS, Traffic

STEPS = 1_000


class Twins:
    """One market that is never unloaded, and one that is reloaded and never sees a refused command."""

    def __init__(self):
        self.kept, self.reloaded, self.store = Market("XYZ"), Market("XYZ"), Store()

    def advance(self, now_us):
        self.kept.advance(now_us)
        self.reloaded.advance(now_us)

    def apply(self, caller, command):
        # A timer that is already due fires first, and is no trace of the command.
        self.advance(self.kept.pit.now_us)
        before = state(self.kept)
        try:
            answer = self.kept.apply(caller, command)
        except Rejected:
            assert state(self.kept) == before, "a refused command changes nothing"
            return None
        assert self.reloaded.apply(caller, command) == answer
        if answer.duplicate or not command.changes:
            assert state(self.kept) == before, "nor does a duplicate or a query"
        return answer

    def commit(self, reload):
        changes, twin_changes = self.kept.take_changes(), self.reloaded.take_changes()
        assert (changes.events, changes.delisted) == (twin_changes.events, twin_changes.delisted)
        self.store.commit(twin_changes)
        if reload:
            self.reloaded = self.store.load()
            self.reloaded.advance(self.kept.pit.now_us)
            assert state(self.reloaded) == state(self.kept)
        return changes.events


def state(market):
    pit = market.pit
    series = {
        symbol: [
            one.awaits_quote and one.is_locked(),
            (one.settings, one.reroute_until_us, one.last_execution_us, one.seq, one.ts, one.overrides),
            [
                (s.price, s.full_size, s.size_left, s.executed, s.away, s.trigger_fired)
                for s in (one.bid, one.ask)
            ],
        ]
        for symbol, one in sorted(pit.series.items())
    }
    counts = pit.seq, pit.order_count, pit.trade_count, pit.item_count, pit.place_count, pit.booked_count
    held = sorted((symbol, sorted(own.items())) for symbol, own in pit.ledger.holdings.items() if own)
    firms = pit.held_count, sorted(pit.risk.items()), held, pit.ledger.find(pit.trade_count)
    parts = pit.setup, pit.crowd, pit.participation, pit.sessions, pit.items, sorted(pit.orders.items())
    taken_ids = len(pit.finished.page_of), len(pit.used_ids.page_of)
    return msgspec.json.encode([series, counts, parts, taken_ids, firms])


class Ledger:
    """What somebody who reads only the events can check."""

    def __init__(self):
        self.seq = 0
        self.orders, self.quotes, self.items, self.trades = {}, {}, {}, {}
        self.filled, self.cost, self.position = Counter(), Counter(), Counter()
        self.parts = defaultdict(list)
        """By trade that stands: (user, account, side, contracts)."""
        self.busted, self.delisted, self.reports = set(), set(), defaultdict(list)

    def read(self, batch):
        for event in batch:
            self.seq += 1
            assert event.seq == self.seq
            self._read(event)
        # An open item's other side is still to be named.
        unnamed = Counter()
        for item in self.items.values():
            unnamed[item.trade_id, "sell" if item.side == "buy" else "buy"] += item.qty
        for trade_id in {event.trade_id for event in batch if hasattr(event, "trade_id")}:
            bought, sold = (
                self.position[trade_id, side] + unnamed[trade_id, side] for side in ("buy", "sell")
            )
            stands = 0 if trade_id in self.busted else self.trades[trade_id].qty
            assert bought == sold == stands, "contracts bought equal contracts sold"

    def _read(self, event):
        match event:
            case events.Trade():
                assert event.qty > 0
                assert self.trades.setdefault(event.trade_id, event) is event
            case events.Allocation():
                assert (event.price, event.qty > 0) == (self.trades[event.trade_id].price, True)
                self.position[event.trade_id, event.side] += event.qty
                self.parts[event.trade_id].append((event.maker, None, event.side, event.qty))
            case events.AllocationBust():
                self.position[event.trade_id, event.side] -= event.qty
                self.parts[event.trade_id].remove((event.maker, None, event.side, event.qty))
            case events.Bust():
                assert event.trade_id not in self.busted
                self.busted.add(event.trade_id)
            case events.ClassUpdate():
                self.delisted.update(event.delisted)
            case events.Trigger(state="pending" | "announced"):
                self.items[event.trigger] = event
            case events.Trigger():
                del self.items[event.trigger]
            case events.Quote():
                self.quotes[event.series] = event
            case events.Report():
                self._read_report(event)

    def _read_report(self, report):
        assert (report.cause == "accepted") == (not self.reports[report.ref])
        self.reports[report.ref].append(report)
        if bust := report.bust:
            self.position[bust.trade_id, report.side] -= bust.qty
            self.filled[report.ref] -= bust.qty
            self.cost[report.ref] -= bust.qty * Fraction(bust.price)
            self.parts[bust.trade_id].remove((report.firm, report.account, report.side, bust.qty))
        for fill in report.fills:
            assert (fill.price, fill.qty) == (
                self.trades[fill.trade_id].price,
                self.trades[fill.trade_id].qty,
            )
            self.position[fill.trade_id, report.side] += fill.qty
            self.filled[report.ref] += fill.qty
            self.cost[report.ref] += fill.qty * Fraction(fill.price)
            self.parts[fill.trade_id].append((report.firm, report.account, report.side, fill.qty))
            if report.price is not None:
                better_by = parse_price(report.price) - parse_price(fill.price)
                assert better_by * (1 if report.side == "buy" else -1) >= 0, "no fill is past its limit"
        busted = sum(self.trades[trade_id].qty for trade_id in report.busted)
        assert 0 <= report.filled == self.filled[report.ref] <= report.qty - busted, "nor past its quantity"
        assert (report.avg_price is None) == (not report.filled)
        if report.filled:
            assert abs(Fraction(report.avg_price) - self.cost[report.ref] / report.filled) * 2e6 <= 1
        is_open = report.status in ("booked", "routed")
        assert report.leaves == (report.qty - report.filled - busted if is_open else 0)
        assert (report.leaves > 0, report.queue is not None) == (is_open, report.status == "routed")
        if is_open:
            self.orders[report.ref] = report
        else:
            self.orders.pop(report.ref, None)

    def check_places(self, floor):
        """Every open order is in exactly one place: the one that its last report gave."""
        places = {None: floor.book, **msgspec.structs.asdict(floor.queues)}
        found = [(entry.ref, place, entry.leaves) for place, entries in places.items() for entry in entries]
        assert Counter(found) == Counter(
            (ref, order.queue, order.leaves) for ref, order in self.orders.items() if not order.held
        )
        assert [item.trigger for item in floor.triggers] == list(self.items)

    def check_positions(self, positions):
        """They are the fills less the busts, and every series nets to zero."""
        expected, found, net = Counter(), Counter(), Counter()
        parts = [(trade_id, *part) for trade_id, parts in self.parts.items() for part in parts]
        for item in self.items.values():
            parts.append(
                (item.trade_id, "unendorsed", None, "sell" if item.side == "buy" else "buy", item.qty)
            )
        for trade_id, user, account, side, qty in parts:
            if (trade := self.trades[trade_id]).series not in self.delisted:
                cash = 100 * qty * Fraction(trade.price)
                expected[trade.series, user, account, side] += qty
                expected[trade.series, user, account, "cash"] += cash if side == "sell" else -cash
        for one in positions:
            for name, value in ("buy", one.bought), ("sell", one.sold), ("cash", Fraction(one.cash)):
                found[one.series, one.user, one.account, name] += value
            net.update({(one.series, "net"): one.net, (one.series, "cash"): Fraction(one.cash)})
        assert found == expected
        assert not any(net.values())

    def check_stories(self, index, oldest):
        """The index leads to every report that is kept, and each can be told."""
        for ref, reports in self.reports.items():
            spans = log_index.spans_within(index.get(log_index.field_for("XYZ", ref)), oldest, self.seq)
            if kept := [report for report in reports if report.seq > oldest]:
                assert all(any(after < report.seq <= last for after, last in spans) for report in kept)
                for step in story.tell(CALLERS["DPM"], ref, kept).steps:
                    assert re.fullmatch(r"[A-Z]\d", step.rule)
                    assert step.text.endswith(".")
                    assert "None" not in step.text


def check_size_shown(report, earlier, quote, settings):
    """Automatic fills are at the price shown, or stepped up, and, except under Q7, within the size shown."""
    price, size = (quote.ask, quote.ask_size) if report.side == "buy" else (quote.bid, quote.bid_size)
    if report.fills:
        # A replace takes the order out of the book first, and its price may have been all that locked.
        own_price = quote.bid if report.side == "buy" else quote.ask
        was_best = earlier is not None and (earlier.status, earlier.price) == ("booked", own_price)
        assert quote.state == "open" or (quote.state == "locked" and was_best)
        (paid,) = {fill.price for fill in report.fills}
        saved = (parse_price(price) - parse_price(paid)) * (1 if report.side == "buy" else -1)
        assert 0 <= saved <= 5 * settings.step_up_ticks
        size = (
            max(size, quote.crowd.ask_left if report.side == "buy" else quote.crowd.bid_left)
            if saved
            else size
        )
        assert sum(fill.qty for fill in report.fills) <= size or not settings.quotes_with_size


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_commands_and_clock_steps(seed):
    traffic, twins, ledger, now_us = Traffic(seed), Twins(), Ledger(), START_US
    chance = traffic.random.random

    def commit():
        ledger.read(twins.commit(reload=chance() < 0.5))
        ledger.check_places(twins.apply(CALLERS["DPM"], commands.GetFloor("XYZ")))
        if chance() < 0.03:
            ledger.check_positions(twins.apply(CALLERS["DPM"], commands.GetPositions("XYZ")).positions)

    twins.advance(now_us)
    twins.apply(
        CALLERS["ADMIN"],
        Install(FRIDAY, {"trigger": True, "step_up_ticks": seed % 2}, dict(UNITS), ["FIRM", "OTHER"]),
    )
    for _ in range(STEPS):
        now_us += round(traffic.pause_seconds() * 1e6)
        twins.advance(now_us)
        # The rest of the time commands share a commit, as they do under load.
        if published := chance() < 0.7:
            commit()
        caller, message = traffic.command(twins.kept.pit)
        command = EndSession("s1") if chance() < 0.003 else decode(message)
        answer = twins.apply(caller, command)
        if published and answer and isinstance(command, commands.Order | commands.Replace) and answer.fills:
            settings = twins.kept.pit.series[command.series].settings
            check_size_shown(answer, ledger.orders.get(answer.ref), ledger.quotes[command.series], settings)
    commit()
    ledger.check_stories(twins.store.tables["stories"], twins.kept.oldest)
    assert len(ledger.trades) > STEPS // 50, "the traffic must trade for this to prove anything"
