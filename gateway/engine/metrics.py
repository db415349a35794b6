"""What `/metrics` says of the classes. A class's trading is counted by the gateway that owns it.

Commits are counted in plain numbers: the library's counters take locks, which a lone order would feel.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from math import inf
from typing import NamedTuple, get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from gateway.market import Changes
from protocol.commands import Queue
from protocol.events import Via

_OUTCOMES = ("filled", "booked", "routed", "cancelled", "rejected")
_COMMIT_SECONDS = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2)


class Status(NamedTuple):
    """How a class stands at this gateway."""

    depths: dict[str, int] | None
    """Of its queues, if it is owned here."""
    lag: int
    is_stopped: bool


class _Histogram:
    """Counts of values, by the bound that each is under."""

    def __init__(self, bounds: Sequence[float]) -> None:
        self._bounds = [*bounds, inf]
        self._counts = [0] * len(self._bounds)
        self._sum = 0.0

    def observe(self, value: float) -> None:
        self._counts[bisect_left(self._bounds, value)] += 1
        self._sum += value

    def family(self, name: str, meaning: str) -> Metric:
        buckets = zip(map(floatToGoString, self._bounds), accumulate(self._counts), strict=True)
        return HistogramMetricFamily(name, meaning, list(buckets), self._sum)


class Metrics(Collector):
    """The figures of all this gateway's classes."""

    def __init__(self) -> None:
        self.takeovers = 0
        self.classes: dict[str, ClassMetrics] = {}
        self.commit_seconds = _Histogram(_COMMIT_SECONDS)
        self.batch_size = _Histogram([2**n for n in range(12)])

    def collect(self) -> Iterator[Metric]:
        contracts = CounterMetricFamily("raes_contracts", "Contracts traded.", labels=["class", "via"])
        orders = CounterMetricFamily(
            "raes_orders", "New orders, by how they stood on arrival.", labels=["class", "outcome"]
        )
        depth = GaugeMetricFamily(
            "raes_queue_depth", "Orders waiting in a queue or the book.", labels=["class", "queue"]
        )
        owned = GaugeMetricFamily("raes_class_owned", "1 if this gateway owns it.", labels=["class"])
        lag = GaugeMetricFamily(
            "raes_follower_lag_events", "Events heard of and not yet passed on here.", labels=["class"]
        )
        stopped = 0
        for name, counts in list(self.classes.items()):
            depths, behind, is_stopped = counts.status()
            stopped += is_stopped
            lag.add_metric([name], behind)
            owned.add_metric([name], depths is not None)
            for queue in (*get_args(Queue), "book"):
                depth.add_metric([name, queue], depths[queue] if depths else 0)
            for via, qty in counts.contracts.items():
                contracts.add_metric([name, via], qty)
            for outcome, count in counts.orders.items():
                orders.add_metric([name, outcome], count)
        yield from (contracts, orders, depth, owned, lag)
        yield GaugeMetricFamily("raes_classes_stopped", "Classes that wait for a person.", stopped)
        yield CounterMetricFamily(
            "raes_takeovers", "Classes taken from a gateway whose lease ran out.", self.takeovers
        )
        yield self.commit_seconds.family("raes_commit_seconds", "Time to commit a batch.")
        yield self.batch_size.family("raes_batch_size", "Commands in a batch.")


class ClassMetrics:
    """One class's counts."""

    def __init__(self, metrics: Metrics, name: str, status: Callable[[], Status]) -> None:
        self.contracts = dict.fromkeys(get_args(Via), 0)
        self.orders = dict.fromkeys(_OUTCOMES, 0)
        self.status = status
        self._metrics = metrics
        metrics.classes[name] = self

    def committed(self, changes: Changes, commands: int, rejected_orders: int, seconds: float) -> None:
        self._metrics.commit_seconds.observe(seconds)
        self._metrics.batch_size.observe(commands)
        for via, qty in changes.contracts_by_via.items():
            self.contracts[via] += qty
        for outcome, count in changes.orders_by_outcome.items():
            self.orders[outcome] += count
        self.orders["rejected"] += rejected_orders
