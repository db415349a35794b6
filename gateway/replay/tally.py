"""Counts what happened in a run, from the market's own events."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec import Struct

from gateway.files.cells import note_on_lines
from gateway.market.pit import SECOND_US
from gateway.replay.clock import DAY_US
from gateway.replay.scenario import Scenario
from gateway.replay.tape import Step, Tape
from protocol.answers import WheelOk
from protocol.errors import Rejected
from protocol.events import Allocation, AnyEvent, Quote, Report
from protocol.settings import Settings, SettingValue
from protocol.times import parse_time

ORDER_OUTCOMES = ("automatic", "partly_automatic", "routed", "booked", "cancelled", "refused")
CONTRACT_OUTCOMES = ("automatic", "routed", "booked", "cancelled", "refused")
LATER_OUTCOMES = ("manual", "live_ammo", "book", "trigger", "unfilled")

_SIZE_BANDS = (5, 10, 20, 50, 100, 500)
_INTERVAL_SECONDS = (1, 5, 15, 30, 60, 300, 900, 1_800, 3_600)
_MOST_INTERVALS = 32


class Routed(Struct):
    orders: int = 0
    contracts: int = 0


class SeriesRerouting(Struct):
    periods: int = 0
    seconds: float = 0


class Rerouting(Struct):
    """Reroute periods. `seconds` is added up over the series, which are listed longest first."""

    periods: int
    seconds: float
    series: dict[str, SeriesRerouting]


class Maker(Struct):
    """`received` and `entitled` are contracts from the wheel. `percent` and `spokes` are the last day's."""

    percent: float = 0
    spokes: int = 0
    received: int = 0
    entitled: float = 0
    manual: int = 0


class Result(Struct):
    """`orders` and `contracts` say what happened on arrival; `later`, how those routed or booked ended."""

    label: str
    set: dict[str, SettingValue]
    settings: Settings
    crowd_seconds: float
    quote_size: int | None
    automatic_share_of_orders: float
    automatic_share_of_contracts: float
    orders: dict[str, int]
    contracts: dict[str, int]
    later: dict[str, int]
    routed: dict[str, Routed]
    rerouting: Rerouting
    makers: dict[str, Maker]
    orders_by_size: dict[str, dict[str, int]]
    orders_by_time: dict[str, dict[str, int]]
    refusals: list[str]


class Tally:
    def __init__(self, tape: Tape) -> None:
        times = [step.time_us % DAY_US // SECOND_US for step in tape.steps]
        first, last = min(times), max(times)
        self._interval = next(s for s in _INTERVAL_SECONDS if last // s - first // s < _MOST_INTERVALS)
        self._by_time = {
            n: Counter[str]() for n in range(first // self._interval, last // self._interval + 1)
        }
        self._by_size = {band: Counter[str]() for band in range(len(_SIZE_BANDS) + 1)}
        self._orders, self._contracts, self._later = Counter[str](), Counter[str](), Counter[str]()
        self._routed: defaultdict[str, Routed] = defaultdict(Routed)
        self._makers: defaultdict[str, Maker] = defaultdict(Maker)
        self._waiting: dict[str, Report] = {}
        self._reroute_until: dict[str, str | None] = {}
        self._periods, self._rerouting_us = Counter[str](), Counter[str]()
        self._refusals: dict[str, tuple[str, list[int]]] = {}

    def arrived(self, step: Step, report: Report) -> None:
        if report.status == "filled":
            self._count_order(step, "automatic")
        else:
            self._count_order(step, "partly_automatic" if report.filled else report.status)
            self._contracts[report.status] += report.qty - report.filled
        self._contracts["automatic"] += report.filled
        if report.leaves:
            self._waiting[report.ref] = report
        if report.status == "routed":
            routed = self._routed[str(report.reason)]
            routed.orders += 1
            routed.contracts += report.leaves

    def refused(self, step: Step, refusal: Rejected, is_order: bool = False) -> None:
        self._refusals.setdefault(refusal.code, (refusal.message, []))[1].append(step.line)
        if is_order:
            self._count_order(step, "refused")
            self._contracts["refused"] += step.qty

    def observe(self, events: Iterable[AnyEvent], now_us: int) -> None:
        for event in events:
            if isinstance(event, Report) and event.ref in self._waiting:
                self._follow(self._waiting.pop(event.ref), event)
            elif isinstance(event, Allocation) and event.via == "manual":
                self._makers[event.maker].manual += event.qty
            elif isinstance(event, Quote):
                self._time_rerouting(event, now_us)

    def booked(self, symbol: str) -> list[Report]:
        return [r for r in self._waiting.values() if r.series == symbol and r.status == "booked"]

    def end_day(self, wheel: WheelOk) -> None:
        """The gateway's counts start again each day. Periods still running are counted in full."""
        for name, spokes in wheel.spokes.items():
            maker = self._makers[name]
            maker.percent, maker.spokes = wheel.percent.get(name, 0), spokes
            maker.received += wheel.received.get(name, 0)
            maker.entitled = round(maker.entitled + wheel.entitled.get(name, 0), 6)
        self._reroute_until.clear()

    def result(self, scenario: Scenario, settings: Settings) -> Result:
        orders, contracts = self._orders, self._contracts
        later = self._later + Counter(unfilled=sum(report.leaves for report in self._waiting.values()))
        series = {
            symbol: SeriesRerouting(self._periods[symbol], time_us / SECOND_US)
            for symbol, time_us in sorted(self._rerouting_us.items(), key=lambda item: (-item[1], item[0]))
        }
        return Result(
            scenario.label,
            scenario.chosen,
            settings,
            scenario.crowd_seconds,
            scenario.quote_size,
            round(orders["automatic"] / (orders.total() or 1), 6),
            round(contracts["automatic"] / (contracts.total() or 1), 6),
            _totalled(orders, ORDER_OUTCOMES),
            _totalled(contracts, CONTRACT_OUTCOMES),
            _totalled(later, LATER_OUTCOMES),
            dict(sorted(self._routed.items())),
            Rerouting(self._periods.total(), self._rerouting_us.total() / SECOND_US, series),
            dict(sorted(self._makers.items())),
            {_band_name(band): _totalled(counts, ORDER_OUTCOMES) for band, counts in self._by_size.items()},
            {self._clock(n): _totalled(counts, ORDER_OUTCOMES) for n, counts in self._by_time.items()},
            [
                note_on_lines(f"refused ({code}): {message}", lines)
                for code, (message, lines) in self._refusals.items()
            ],
        )

    def _count_order(self, step: Step, outcome: str) -> None:
        self._orders[outcome] += 1
        self._by_size[bisect_left(_SIZE_BANDS, step.qty)][outcome] += 1
        self._by_time[step.time_us % DAY_US // SECOND_US // self._interval][outcome] += 1

    def _follow(self, before: Report, report: Report) -> None:
        for fill in report.fills:
            was_swept = before.status == "routed" and fill.via != "manual"
            self._later["live_ammo" if was_swept else fill.via] += fill.qty
        if report.status in ("cancelled", "expired"):
            self._later["unfilled"] += before.leaves
        elif report.leaves:
            self._waiting[report.ref] = report

    def _time_rerouting(self, quote: Quote, now_us: int) -> None:
        """A period is counted whole when it starts; if it is cut short, the rest is taken off."""
        symbol, until = quote.series, quote.reroute_until
        before = self._reroute_until.get(symbol)
        if until == before:
            return
        self._reroute_until[symbol] = until
        if before is not None:
            self._rerouting_us[symbol] -= max(0, parse_time(before) - now_us)
        if until is not None:
            self._periods[symbol] += 1
            self._rerouting_us[symbol] += parse_time(until) - now_us

    def _clock(self, interval: int) -> str:
        minutes, second = divmod(interval * self._interval, 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{second:02d}" if self._interval < 60 else "")


def _totalled(counts: Counter[str], outcomes: Iterable[str]) -> dict[str, int]:
    return {"total": counts.total()} | {outcome: counts[outcome] for outcome in outcomes}


def _band_name(band: int) -> str:
    low = _SIZE_BANDS[band - 1] + 1 if band else 1
    return f"{low}-{_SIZE_BANDS[band]}" if band < len(_SIZE_BANDS) else f"{low}+"
