"""Follows each order and reroute period of a run, from the market's own events, and adds them up."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from gateway.files.cells import note_on_lines
from gateway.files.time_columns import DAY_US
from gateway.market.pit import SECOND_US
from gateway.replay.costs import SIZE_BANDS, Outcomes, Paid, costs, paid, size_band
from gateway.replay.result import (
    CONTRACT_OUTCOMES,
    LATER_OUTCOMES,
    ORDER_OUTCOMES,
    Maker,
    Rerouting,
    Result,
    Routed,
    SeriesRerouting,
)
from gateway.replay.rows import Followed, Rows, Shown
from gateway.replay.scenario import Scenario
from gateway.replay.tape import Step, Tape
from protocol.answers import WheelOk
from protocol.errors import Rejected
from protocol.events import Allocation, AnyEvent, Report
from protocol.settings import Settings

_INTERVAL_SECONDS = (1, 5, 15, 30, 60, 300, 900, 1_800, 3_600)
_MOST_INTERVALS = 32


class _Period(NamedTuple):
    start_us: int
    until_us: int


class Tally:
    def __init__(self, tape: Tape, rows: Rows | None) -> None:
        """`rows` is also told of each order, fill and period."""
        self._rows = rows
        first, last = (time_us // SECOND_US for time_us in tape.hours_us)
        self._interval = next(s for s in _INTERVAL_SECONDS if last // s - first // s < _MOST_INTERVALS)
        self._intervals = range(first // self._interval, last // self._interval + 1)
        self._interval_us = self._interval * SECOND_US
        self._arrivals = Counter[tuple[int, int, str]]()
        """Orders by size, interval of the day and outcome."""
        self._at_quote: dict[tuple[int, int, int], int] = {}
        """Those that were not followed, by size, interval and quoted spread. They are added in at the end."""
        self._outcomes = Outcomes()
        self._contracts, self._later = Counter[str](), Counter[str]()
        self._routed: defaultdict[str, Routed] = defaultdict(Routed)
        self._makers: defaultdict[str, Maker] = defaultdict(Maker)
        self.waiting: dict[str, Followed] = {}
        self.booked: defaultdict[str, dict[str, Report]] = defaultdict(dict)
        """By series and ref, oldest first."""
        self._latest_periods: dict[str, _Period] = {}
        self._periods, self._rerouting_us = Counter[str](), Counter[str]()
        self._refusals: dict[str, tuple[str, list[int]]] = {}

    def filled_at_quote(self, step: Step, spread: int) -> None:
        key = step.qty, step.time_us % DAY_US // self._interval_us, spread
        self._at_quote[key] = self._at_quote.get(key, 0) + 1

    def arrived(self, step: Step, shown: Shown, report: Report) -> None:
        interval = step.time_us % DAY_US // self._interval_us
        outcome: str = "partly_automatic" if report.filled else report.status
        if report.status == "filled":
            outcome = "automatic"
        self._arrivals[step.qty, interval, outcome] += 1
        if report.status != "filled":
            self._contracts[report.status] += report.qty - report.filled
        if report.status == "routed":
            routed = self._routed[str(report.reason)]
            routed.orders += 1
            routed.contracts += report.leaves
        self._follow(Followed(step, shown, outcome, report, report, []), report, step.time_us)

    def refused(self, step: Step, refusal: Rejected, is_order: bool = False) -> None:
        self._refusals.setdefault(refusal.code, (refusal.message, []))[1].append(step.line)
        if is_order:
            self._arrivals[step.qty, step.time_us % DAY_US // self._interval_us, "refused"] += 1
            self._contracts["refused"] += step.qty
            if self._rows is not None:
                self._rows.refused(step, refusal.code)

    def observe(self, events: Iterable[AnyEvent], now_us: int) -> None:
        for event in events:
            if type(event) is Report and (order := self.waiting.get(event.ref)) and event is not order.first:
                before = order.last
                for fill in event.fills:
                    was_swept = before.queue == "live_ammo" and fill.via != "manual"
                    self._later["live_ammo" if was_swept else fill.via] += fill.qty
                if event.status in ("cancelled", "expired"):
                    self._later["unfilled"] += before.leaves - sum(fill.qty for fill in event.fills)
                self._follow(order, event, now_us)
            elif type(event) is Allocation and event.via == "manual":
                self._makers[event.maker].manual += event.qty

    def reroutes_until(self, symbol: str, until_us: int, now_us: int) -> None:
        """Call it whenever a period may have begun or been cut short. `until_us` is 0 outside one."""
        period = self._latest_periods.get(symbol)
        if period is not None and period.until_us != until_us:
            self._end_period(symbol, min(now_us, period.until_us))
        if until_us > now_us:
            self._latest_periods.setdefault(symbol, _Period(now_us, until_us))

    def end_day(self, wheel: WheelOk) -> None:
        """The gateway's counts start again each day. Periods still running are counted in full."""
        for name, spokes in wheel.spokes.items():
            maker = self._makers[name]
            maker.percent, maker.spokes = wheel.percent.get(name, 0), spokes
            maker.received += wheel.received.get(name, 0)
            maker.entitled = round(maker.entitled + wheel.entitled.get(name, 0), 6)
        for symbol, period in list(self._latest_periods.items()):
            self._end_period(symbol, period.until_us)

    def result(self, scenario: Scenario, settings: Settings) -> Result:
        for order in self.waiting.values():
            self._later["unfilled"] += order.last.leaves
            self._finish(order, None)
        for (qty, interval, spread), count in self._at_quote.items():
            self._arrivals[qty, interval, "automatic"] += count
            self._outcomes[qty, Paid(qty, spread, 0, 0, 0, 0) if spread >= 0 else None, 0] += count
        orders, contracts = Counter[str](), self._contracts
        by_size = {band: Counter[str]() for band in SIZE_BANDS}
        by_time = {interval: Counter[str]() for interval in self._intervals}
        contracts["automatic"] = (
            sum(key[0] * count for key, count in self._arrivals.items()) - contracts.total()
        )
        for (qty, interval, outcome), count in self._arrivals.items():
            for counts in (orders, by_size[size_band(qty)], by_time[interval]):
                counts[outcome] += count
        series = {
            symbol: SeriesRerouting(self._periods[symbol], time_us / SECOND_US)
            for symbol, time_us in sorted(self._rerouting_us.items(), key=lambda item: (-item[1], item[0]))
        }
        return Result(
            label=scenario.label,
            set=scenario.chosen,
            settings=settings,
            crowd_seconds=scenario.crowd_seconds,
            quote_size=scenario.quote_size,
            automatic_share_of_orders=round(orders["automatic"] / (orders.total() or 1), 6),
            automatic_share_of_contracts=round(contracts["automatic"] / (contracts.total() or 1), 6),
            orders=_totalled(orders, ORDER_OUTCOMES),
            contracts=_totalled(contracts, CONTRACT_OUTCOMES),
            later=_totalled(self._later, LATER_OUTCOMES),
            routed=dict(sorted(self._routed.items())),
            rerouting=Rerouting(self._periods.total(), self._rerouting_us.total() / SECOND_US, series),
            makers=dict(sorted(self._makers.items())),
            orders_by_size={band: _totalled(counts, ORDER_OUTCOMES) for band, counts in by_size.items()},
            orders_by_time={
                self._clock(n): _totalled(counts, ORDER_OUTCOMES) for n, counts in by_time.items()
            },
            refusals=[
                note_on_lines(f"refused ({code}): {message}", lines)
                for code, (message, lines) in self._refusals.items()
            ],
            customers=costs(self._outcomes),
            customers_by_size={band: costs(self._outcomes, band) for band in SIZE_BANDS},
        )

    def _follow(self, order: Followed, report: Report, now_us: int) -> None:
        order.last = report
        order.fills += report.fills
        if self._rows is not None:
            self._rows.fills(order, report.fills, now_us)
        if report.status == "booked":
            self.booked[report.series][report.ref] = report
        elif report.series in self.booked:
            self.booked[report.series].pop(report.ref, None)
        if report.leaves:
            self.waiting[report.ref] = order
        else:
            self.waiting.pop(report.ref, None)
            self._finish(order, now_us - order.step.time_us if report.status == "filled" else None)

    def _finish(self, order: Followed, wait_us: int | None) -> None:
        """A customer whose order was not marketable chose to wait, and is left out of the costs."""
        step, first = order.step, order.first
        price = paid(step.side == "buy", order.shown[0], order.shown[1], order.fills)
        is_measured = (
            first.capacity == "customer" and order.outcome != "booked" and first.reason != "not_marketable"
        )
        if is_measured:
            self._outcomes[step.qty, price, wait_us] += 1
        if self._rows is not None:
            self._rows.order(order, is_measured, price, wait_us)

    def _end_period(self, symbol: str, end_us: int) -> None:
        period = self._latest_periods.pop(symbol)
        self._periods[symbol] += 1
        self._rerouting_us[symbol] += end_us - period.start_us
        if self._rows is not None:
            self._rows.period(symbol, period.start_us, end_us, is_cut_short=end_us < period.until_us)

    def _clock(self, interval: int) -> str:
        minutes, second = divmod(interval * self._interval, 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{second:02d}" if self._interval < 60 else "")


def _totalled(counts: Counter[str], outcomes: Iterable[str]) -> dict[str, int]:
    return {"total": counts.total()} | {outcome: counts[outcome] for outcome in outcomes}
