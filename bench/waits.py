"""How far one client, class or gateway holds up another."""

import asyncio
import time
from contextlib import AsyncExitStack
from statistics import median

from bench.rates import IN_FLIGHT, ROUND_SECONDS, ROUNDS, SERIES, Lines, firms, only
from bench.rig import CLASS, FIRMS, fresh_rig
from bench.rounds import calmest
from bench.rows import Findings, Row
from bench.scale import send, take_over
from gateway import Problem
from gateway.load import workloads
from gateway.load.runs import at_rate, flat_out
from protocol import Client, commands

_OPEN_ORDERS = 100_000
_FLOOD = 16_384
_QUIET_RATE = 100
_KILLS = 3


async def bystander(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as owner, rig.gateway() as other:
        lines = await firms(owner, await owner.set_stage(SERIES))
        before = owner.cpu_seconds(), other.cpu_seconds()
        only("filled", await flat_out(lines, IN_FLIGHT, 3))
        owners, others = owner.cpu_seconds() - before[0], other.cpu_seconds() - before[1]
    label = "CPU of a gateway with no client for a busy class, against its owner's"
    findings.add(Row(label, f"{others:.2f} s; {owners:.2f} s", others / owners, "x", at_most=0.1))


async def close(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway(classes=2) as gateway:
        series = await gateway.set_stage(SERIES, 2)
        await send(gateway, series[:SERIES], _OPEN_ORDERS, booking=True)
        async with Client(gateway.address, "ADMIN") as staff, Client(gateway.address, "VIEWER") as viewer:
            started, longest = time.perf_counter(), 0.0
            closing = asyncio.ensure_future(staff.send(commands.CloseDay(CLASS)))
            while not closing.done():
                asked = time.perf_counter()
                await viewer.send(commands.GetQuote(series[-1]))
                longest = max(longest, time.perf_counter() - asked)
                await asyncio.sleep(0.005)
            await closing
            seconds = time.perf_counter() - started
    label = "Another class's longest wait, during a close of 100,000 orders"
    findings.add(Row(label, f"{longest:.2f} s of {seconds:.2f}", longest / seconds, "of it", at_most=0.25))


async def flood(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway(classes=2) as gateway:
        series = await gateway.set_stage(SERIES, 2)
        loud = await firms(gateway, series[:SERIES], 1, batch=True)
        [line] = await gateway.lines(FIRMS[-1:], batch=False)
        for where, its_series in (("the same class", series[:SERIES]), ("another class", series[SERIES:])):
            quiet = [(line, workloads.fills(its_series, 0))]

            async def one_round(quiet: Lines = quiet) -> tuple[float, float, float]:
                alone = await at_rate(quiet, _QUIET_RATE, ROUND_SECONDS)
                flooding = asyncio.create_task(flat_out(loud, _FLOOD, ROUND_SECONDS + 0.1))
                await asyncio.sleep(0.1)
                beside = await at_rate(quiet, _QUIET_RATE, ROUND_SECONDS)
                return alone.latency(50), beside.latency(50), only("filled", await flooding).rate

            rounds = await calmest(one_round, ROUNDS // 2, findings)
            alone, beside, rate = map(median, zip(*rounds, strict=True))
            figure = f"{beside * 1000:.1f} ms; {alone * 1000:.1f} ms; the flood gets {rate:,.0f}/s"
            label, ratios = (
                f"A quiet client's round trip while another floods {where}",
                [b / a for a, b, _ in rounds],
            )
            findings.add(Row(label, figure, ratios, "x", at_most=5))


async def takeover(findings: Findings) -> None:
    times = []
    async with fresh_rig() as rig, AsyncExitStack() as stack:
        owner = await stack.enter_async_context(rig.gateway())
        [series] = await owner.set_stage(1)
        for _ in range(_KILLS):
            heir = await stack.enter_async_context(rig.gateway())
            await asyncio.sleep(0.5)
            if await heir.owned():
                raise Problem("the class changed hands before its owner was killed")
            times.append(await take_over(owner, heir, series))
            owner = heir
    figure = f"the worst of {_KILLS}; the best {min(times):.2f} s"
    findings.add(Row("From kill -9 of a small class's owner to a fill", figure, max(times), "s", at_most=0.7))
