"""One run of `raes load` against a gateway that is already serving."""

import asyncio
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Literal

from gateway import Problem
from gateway.load import workloads
from gateway.load.line import Line
from gateway.load.runs import Result, at_rate, flat_out
from gateway.load.stage import fill_up, set_stage
from gateway.upload.pacing import send_patiently
from protocol import Client, Rejected, commands
from protocol.events import Quote
from protocol.limits import MAX_QTY

_REFILL_SECONDS = 10


@dataclass(frozen=True, kw_only=True)
class Plan:
    class_name: str | None
    classes: int
    workload: Literal["fills", "mix", "quotes"]
    series: int
    batch: bool
    in_flight: int
    rate: float | None
    seconds: float


async def drive(
    url: str, staff_token: str, firm_tokens: Sequence[str], plan: Plan
) -> tuple[Result, Quote, list[str]]:
    """Also returns a quote event of the run's own, and the classes that it traded."""
    async with Client(url, staff_token, keep_events=False, retry_seconds=0) as staff:
        names = _classes(staff.login.classes, plan)
        tokens = [staff_token] if plan.workload == "quotes" else await _who_trade(url, firm_tokens, names)
        series = await set_stage(staff, names, plan.series)
        with ExitStack() as stack:
            lines = []
            for seed, token in enumerate(tokens):
                line = await Line.open(url, token, plan.batch)
                stack.callback(line.close)
                lines.append((line, _workload(plan, series, seed)))
            stack.callback(asyncio.create_task(_keep_full(staff, series)).cancel)
            if plan.rate is None:
                result = await flat_out(lines, plan.in_flight, plan.seconds)
            else:
                result = await at_rate(lines, plan.rate, plan.seconds)
        return result, (await send_patiently(staff, commands.GetQuote(series[0]))).quote, names


def _classes(known: list[str], plan: Plan) -> list[str]:
    """The one named, or the first, and those that follow it in the venue's file."""
    first = plan.class_name or next(iter(known), "")
    at = known.index(first) if first in known else 0
    if plan.classes > max(1, len(known)):
        raise Problem(f"--classes is {plan.classes:,}, and this user has only {len(known):,}")
    return [first, *known[at + 1 :], *known[:at]][: plan.classes]


def _workload(plan: Plan, series: list[str], seed: int) -> workloads.Workload:
    if plan.workload == "quotes":
        return workloads.autoquotes(series, MAX_QTY)
    return workloads.Mix(series, seed) if plan.workload == "mix" else workloads.fills(series, seed)


async def _who_trade(url: str, tokens: Sequence[str], names: list[str]) -> list[str]:
    able = []
    for token in tokens:
        async with Client(url, token, retry_seconds=0) as firm:
            try:
                await send_patiently(firm, commands.GetOrders(names[0]))
            except Rejected as refusal:
                if refusal.code != "forbidden":
                    raise
            else:
                if set(names) <= set(firm.login.classes):
                    able.append(token)
    if not able:
        which = names[0] if len(names) == 1 else f"all {len(names):,} classes"
        raise Problem(
            f"no firm with a known token trades {which}: give --firm-token, or the venue's --config"
        )
    return able


async def _keep_full(staff: Client, series: Sequence[str]) -> None:
    while True:
        await asyncio.sleep(_REFILL_SECONDS)
        await fill_up(staff, series)
