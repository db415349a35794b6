"""Repeats a measurement, and keeps the rounds in which the machine was most our own.

A virtual machine's host can take half its CPU time for minutes together. Rounds are chosen by that loss
alone, never by what they measured.
"""

import os
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import TypeVar

from bench.rows import Findings

Measured = TypeVar("Measured")

_CALM = 0.03
_MOST_TRIES_PER_ROUND = 2


async def calmest(
    measure: Callable[[], Awaitable[Measured]], count: int, findings: Findings
) -> list[Measured]:
    rounds: list[tuple[float, Measured]] = []
    while sum(loss <= _CALM for loss, _ in rounds) < count and len(rounds) < count * _MOST_TRIES_PER_ROUND:
        stolen, started = _stolen_seconds(), time.perf_counter()
        measured = await measure()
        rounds.append(((_stolen_seconds() - stolen) / (time.perf_counter() - started), measured))
    kept = sorted(rounds, key=lambda round_: round_[0])[:count]
    findings.losses.append(median(loss for loss, _ in kept))
    return [measured for _, measured in kept]


def _stolen_seconds() -> float:
    """For each core. Only Linux says."""
    with suppress(OSError):
        ticks = int(Path("/proc/stat").read_text().split()[8])
        return ticks / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)
    return 0
