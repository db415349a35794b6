"""`raes audit` against the last release's. Each audits what its own gateway stored of the same orders."""

import asyncio
import os
import time
from collections.abc import Sequence
from statistics import median

from bench.rates import IN_FLIGHT, SERIES, firms, only
from bench.released import released
from bench.rig import RAES, Rig, fresh_rig
from bench.rows import Findings, Row
from gateway.load.runs import flat_out

_ORDERS = int(os.environ.get("BENCH_AUDIT_ORDERS", "1000000"))
_ROUNDS = 3


async def audit(findings: Findings) -> None:
    with released() as old:
        async with fresh_rig() as theirs, fresh_rig() as ours:
            await _trade(theirs, old)
            await _trade(ours, RAES)
            rounds = [(await _seconds(theirs, old), await _seconds(ours, RAES)) for _ in range(_ROUNDS)]
    then, now = map(median, zip(*rounds, strict=True))
    label = f"`raes audit` of {_ORDERS:,} filled orders, against the last release"
    findings.add(Row(label, f"{now:.1f} s; {then:.1f} s", [b / a for a, b in rounds], "x", at_most=0.5))


async def _trade(rig: Rig, raes: Sequence[str]) -> None:
    async with rig.gateway(raes) as gateway:
        lines = await firms(gateway, await gateway.set_stage(SERIES))
        only("filled", await flat_out(lines, IN_FLIGHT, count=_ORDERS))


async def _seconds(rig: Rig, raes: Sequence[str]) -> float:
    await asyncio.sleep(1)  # The store may still be rewriting its file.
    started = time.perf_counter()
    await rig.audit(raes)
    return time.perf_counter() - started
