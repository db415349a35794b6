"""Drives connections, as fast as they are answered or at a fixed rate, and accounts for every command."""

import asyncio
import itertools
import secrets
import time
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from gateway import Problem
from gateway.load.line import Answer, Line
from gateway.load.workloads import Workload

_STALL_SECONDS = 30


@dataclass
class Result:
    seconds: float = 0
    cpu_seconds: float = 0
    """The generator's own."""
    outcomes: Counter[str] = field(default_factory=Counter)
    """By an order's status, a refusal's code, or `ok`."""
    latencies: "array[float]" = field(default_factory=lambda: array("d"))
    """Seconds from when each command was due."""

    @property
    def rate(self) -> float:
        return len(self.latencies) / self.seconds

    @property
    def generator_load(self) -> float:
        """Its share of one core. Near 1, it is the generator that has been measured."""
        return self.cpu_seconds / self.seconds

    @cached_property
    def _sorted(self) -> list[float]:
        return sorted(self.latencies)

    def latency(self, percentile: float) -> float:
        return self._sorted[min(len(self._sorted) - 1, int(len(self._sorted) * percentile / 100))]


class _Driver:
    """One connection's unanswered commands."""

    def __init__(self, line: Line, workload: Workload, run: "_Run") -> None:
        self.line, self._workload, self._run = line, workload, run
        self._prefix, self._count = secrets.token_urlsafe(5), 0
        self.due: dict[str, float] = {}
        line.on_messages = self._receive

    def send(self, due: Sequence[float]) -> None:
        prefix, first = self._prefix, self._count
        self._count += len(due)
        ids = [f"{prefix}{number}" for number in range(first, self._count)]
        self.due.update(zip(ids, due, strict=True))
        templates = self._workload.take(len(ids))
        self.line.send([template % name.encode() for template, name in zip(templates, ids, strict=True)])

    def _receive(self, messages: list[Answer]) -> None:
        run, now = self._run, time.perf_counter()
        answers = [message for message in messages if message.reply_to is not None]
        try:
            run.result.latencies.extend([now - self.due.pop(answer.reply_to or "") for answer in answers])
        except KeyError as error:
            run.fault = f"command {error} was answered twice"
        run.result.outcomes.update([answer.status or answer.code or answer.type for answer in answers])
        self._workload.saw(answers)
        run.answered_at = now
        if now < run.refill_until and (count := int(min(len(answers), run.refills_left))):
            run.refills_left -= count
            self.send([now] * count)


class _Run:
    def __init__(self, lines: Sequence[tuple[Line, Workload]]) -> None:
        self.result = Result()
        self.drivers = [_Driver(line, workload, self) for line, workload in lines]
        self.started = self.answered_at = time.perf_counter()
        self.refill_until = 0.0
        self.refills_left = inf
        self.fault: str | None = None
        self._cpu_started = time.process_time()

    def check(self) -> None:
        if any(driver.line.closed.is_set() for driver in self.drivers):
            self.fault = "the server closed a connection"
        if self.fault is not None:
            raise Problem(f"the run failed: {self.fault}")

    async def finish(self) -> Result:
        waiting_since = time.perf_counter()
        while unanswered := sum(len(driver.due) for driver in self.drivers):
            if time.perf_counter() - max(waiting_since, self.answered_at) > _STALL_SECONDS:
                self.fault = f"{unanswered:,} commands were never answered"
            self.check()
            await asyncio.sleep(0.02)
        self.check()
        for driver in self.drivers:
            driver.line.on_messages = None
        self.result.seconds = self.answered_at - self.started
        self.result.cpu_seconds = time.process_time() - self._cpu_started
        return self.result


async def flat_out(
    lines: Sequence[tuple[Line, Workload]], in_flight: int, seconds: float = inf, count: float = inf
) -> Result:
    """Keep `in_flight` commands unanswered, for `seconds` or until `count` have been sent."""
    run = _Run(lines)
    run.refill_until, run.refills_left = run.started + seconds, max(0, count - in_flight)
    for number, driver in enumerate(run.drivers):
        driver.send([run.started] * len(range(number, in_flight, len(lines))))
    return await run.finish()


async def at_rate(lines: Sequence[tuple[Line, Workload]], rate: float, seconds: float) -> Result:
    """Commands fall due evenly, answered or not. Each millisecond the next connection sends those due."""
    run, sent, total = _Run(lines), 0, max(1, round(rate * seconds))
    drivers = itertools.cycle(run.drivers)
    while sent < total:
        due = min(total, int((time.perf_counter() - run.started) * rate) + 1)
        if due > sent:
            next(drivers).send([run.started + number / rate for number in range(sent, due)])
            sent = due
        run.check()
        await asyncio.sleep(0.001)
    return await run.finish()
