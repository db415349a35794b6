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
    workload: Literal["fills", "mix", "quotes"]
    series: int
    batch: bool
    in_flight: int
    rate: float | None
    seconds: float


async def drive(url: str, staff_token: str, firm_tokens: Sequence[str], plan: Plan) -> tuple[Result, Quote]:
    """Also returns a quote event of the run's own."""
    async with Client(url, staff_token, keep_events=False, retry_seconds=0) as staff:
        name = plan.class_name or next(iter(staff.login.classes), "")
        tokens = [staff_token] if plan.workload == "quotes" else await _who_trade(url, firm_tokens, name)
        series = await set_stage(staff, name, plan.series)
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
        return result, (await send_patiently(staff, commands.GetQuote(series[0]))).quote


def _workload(plan: Plan, series: list[str], seed: int) -> workloads.Workload:
    if plan.workload == "quotes":
        return workloads.autoquotes(series, MAX_QTY)
    return workloads.Mix(series, seed) if plan.workload == "mix" else workloads.fills(series, seed)


async def _who_trade(url: str, tokens: Sequence[str], name: str) -> list[str]:
    able = []
    for token in tokens:
        async with Client(url, token, retry_seconds=0) as firm:
            try:
                await send_patiently(firm, commands.GetOrders(name))
            except Rejected as refusal:
                if refusal.code != "forbidden":
                    raise
            else:
                able.append(token)
    if not able:
        raise Problem(f"no firm with a known token trades {name}: give --firm-token, or the venue's --config")
    return able


async def _keep_full(staff: Client, series: Sequence[str]) -> None:
    while True:
        await asyncio.sleep(_REFILL_SECONDS)
        await fill_up(staff, series)
