"""Top rates. Those that are compared take turns, so that a change in the machine's mood touches all alike."""

import itertools
from collections.abc import Awaitable, Callable, Mapping, Sequence
from statistics import median
from typing import Generic, TypeVar

from bench.rig import FIRMS, Server
from bench.rounds import calmest
from bench.rows import Findings
from gateway import Problem
from gateway.load import workloads
from gateway.load.line import Line
from gateway.load.runs import Result, flat_out
from gateway.load.workloads import Workload

SERIES = 50
IN_FLIGHT = 1_024
ROUNDS = 9
ROUND_SECONDS = 0.5

Key = TypeVar("Key")
Trial = Callable[[], Awaitable[Result]]
Lines = list[tuple[Line, Workload]]

_seeds = itertools.count()


async def firms(
    server: Server,
    series: Sequence[str],
    count: int = 16,
    batch: bool = False,
    workload: Callable[[Sequence[str], int], Workload] = workloads.fills,
) -> Lines:
    return [(line, workload(series, next(_seeds))) for line in await server.lines(FIRMS[:count], batch)]


def only(outcome: str, result: Result) -> Result:
    if set(result.outcomes) != {outcome}:
        raise Problem(f"every answer should have been {outcome}, but they were {dict(result.outcomes)}")
    return result


def trial(
    server: Server,
    series: Sequence[str],
    count: int = 16,
    batch: bool = False,
    outcome: str = "filled",
    in_flight: int = IN_FLIGHT,
) -> Trial:
    """The main workload. Its connections last one round, because a firm's reports go to all that it has."""

    async def run() -> Result:
        lines = await firms(server, series, count, batch)
        try:
            return only(outcome, await flat_out(lines, in_flight, ROUND_SECONDS))
        finally:
            for line, _ in lines:
                line.close()

    return run


class Rates(Generic[Key]):
    def __init__(self, rounds: list[dict[Key, float]]) -> None:
        self._rounds = rounds

    def __getitem__(self, key: Key) -> float:
        return median(rates[key] for rates in self._rounds)

    def ratios(self, key: Key, base: Key) -> list[float]:
        """Taken within each round, since the two ran a moment apart."""
        return [rates[key] / rates[base] for rates in self._rounds]


async def take_turns(trials: Mapping[Key, Trial], findings: Findings, rounds: int = ROUNDS) -> Rates[Key]:
    async def one_round() -> dict[Key, float]:
        return {key: (await run()).rate for key, run in trials.items()}

    await one_round()  # To warm up.
    return Rates(await calmest(one_round, rounds, findings))
