"""What `/metrics` says of the gateway as a whole: its refusals, and its store's memory."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from gateway.store.memory import Memory
from gateway.store.redis import Redis

_REJECT = b'{"type":"reject","code":"'


class Refusals(Collector):
    """A wire shows it every answer that it sends."""

    def __init__(self) -> None:
        # A count that first appears at 1 does not show as a rise, so those to alert on start at 0.
        self._counts = Counter(dict.fromkeys((b"unavailable", b"outcome_unknown", b"rate_limited"), 0))

    def note(self, answer: bytes) -> None:
        if answer.startswith(_REJECT):
            self._counts[answer[len(_REJECT) : answer.index(b'"', len(_REJECT))]] += 1

    def collect(self) -> Iterator[Metric]:
        family = CounterMetricFamily("raes_refusals", "Refusals sent to clients.", labels=["code"])
        for code, count in list(self._counts.items()):
            family.add_metric([code.decode()], count)
        yield family


class StoreMemory(Collector):
    """The memory that each of the store's masters uses, and its limit."""

    def __init__(self, redis: Redis) -> None:
        self._memory = Memory(redis)
        self.watch = self._memory.watch

    def collect(self) -> Iterator[Metric]:
        for name, field, meaning in (
            ("raes_store_memory_bytes", "used_memory", "Memory that each master uses."),
            ("raes_store_max_memory_bytes", "maxmemory", "Its maxmemory, or 0 if it has none."),
        ):
            family = GaugeMetricFamily(name, meaning, labels=["server"])
            for (host, port), info in self._memory.masters.items():
                family.add_metric([f"{host}:{port}" if host else "local"], int(info.get(field, 0)))
            yield family
