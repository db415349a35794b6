"""A whole options market: thousands of classes, most of them quiet."""

import asyncio
import time
from functools import partial

from redis.asyncio import Redis

from bench.rates import IN_FLIGHT, ROUND_SECONDS, SERIES, Lines, firms, only, take_turns
from bench.rig import Rig, Server, cluster_rig, fresh_rig
from bench.rows import Findings, Row
from bench.scale import compare, take_over
from gateway import Problem
from gateway.load.runs import Result, flat_out
from protocol import Client
from protocol.symbols import parse_symbol

MARKET = 5_000
_BUSY = 1_000
_DEEP = 4_096
_IDLE_SECONDS = 5


async def start(findings: Findings) -> None:
    async with fresh_rig() as small, fresh_rig() as rig:
        one_class, memory = await _start_and_stop(small, 1)
        for label in ("on an empty store", "again, after kill -9"):
            started = time.perf_counter()
            async with rig.gateway(classes=MARKET) as gateway:
                await _log_in_four(gateway)
                seconds = time.perf_counter() - started
                figure, name = f"{seconds:.1f} s; {one_class:.1f} s", f"Start and four logins, {label}"
                findings.add(
                    Row(f"{name}: 5,000 classes, against one", figure, seconds / one_class, "x", at_most=8)
                )
                if label.startswith("again"):
                    await _at_rest(findings, rig, gateway, memory)
                else:
                    await gateway.set_stage(1, MARKET)


async def spread(findings: Findings) -> None:
    async with (
        fresh_rig() as one,
        one.gateway() as single,
        fresh_rig() as rig,
        rig.gateway(classes=_BUSY) as many,
    ):
        lines = {
            "one": await firms(single, await single.set_stage(SERIES)),
            "many": await firms(many, await many.set_stage(1, _BUSY)),
        }
        # A firm's first event in each class sets up its subscription, which is not what is measured.
        await flat_out(lines["many"], _DEEP, count=40 * _BUSY)
        trials = {key: partial(_fill, lines[key], IN_FLIGHT) for key in lines}
        rates = await take_turns(trials | {"deep": partial(_fill, lines["many"], _DEEP)}, findings)
        connections = await _connections(rig)
    compare(findings, "Orders over 1,000 classes, against one", rates, "many", "one", 0.3)
    compare(findings, f"The same, with {_DEEP:,} in flight over the 1,000", rates, "deep", "one", 0.3)
    findings.add(Row("Connections to Redis, after that", "", connections, "", at_most=64))


async def cluster(findings: Findings) -> None:
    async with (
        cluster_rig() as rig,
        rig.gateway(classes=MARKET) as first,
        rig.gateway(classes=MARKET) as second,
    ):
        series = await first.set_stage(1, MARKET)
        await _until_owned(second, MARKET // 2)
        lines = await firms(first, series, 4) + await firms(second, series, 4)
        rate = only("filled", await flat_out(lines, IN_FLIGHT, 3)).rate
        for line, _ in lines:
            line.close()
        label = "5,000 classes on a Cluster of three, with two gateways"
        findings.add(Row(f"{label}: orders through both", f"{rate:,.0f}/s"))

        async with Client(second.address, "FIRM1", keep_events=False) as firm:
            theirs, killed = await _series_owned_by(first, series), time.perf_counter()
            first_fill = await take_over(first, second, theirs)
            reports = await asyncio.gather(*(firm.order(symbol, "buy", 1) for symbol in series))
            if {report.status for report in reports} != {"filled"}:
                raise Problem("an order was not filled after the kill")
        figure = f"a fill in every class after {time.perf_counter() - killed:.1f} s"
        findings.add(
            Row("The same, from kill -9 of one gateway to a fill", figure, first_fill, "s", at_most=0.7)
        )


async def _fill(lines: Lines, in_flight: int) -> Result:
    return only("filled", await flat_out(lines, in_flight, ROUND_SECONDS))


async def _start_and_stop(rig: Rig, classes: int) -> tuple[float, float]:
    """The time that it took, and the memory."""
    started = time.perf_counter()
    async with rig.gateway(classes=classes) as gateway:
        await _log_in_four(gateway)
        return time.perf_counter() - started, await gateway.metric("process_resident_memory_bytes")


async def _log_in_four(gateway: Server) -> None:
    await gateway.lines(["FIRM0", "M0", "ADMIN", "VIEWER"], batch=False)


async def _at_rest(findings: Findings, rig: Rig, gateway: Server, memory_of_one: float) -> None:
    await asyncio.sleep(1)
    before = gateway.cpu_seconds()
    await asyncio.sleep(_IDLE_SECONDS)
    share = (gateway.cpu_seconds() - before) / _IDLE_SECONDS
    findings.add(Row("CPU when idle, 5,000 classes", "", share * 100, "% of a core", at_most=5))
    findings.add(Row("Connections to Redis, 5,000 classes", "", await _connections(rig), "", at_most=64))
    memory = await gateway.metric("process_resident_memory_bytes")
    each = (memory - memory_of_one) / MARKET / 1000
    findings.add(Row("Memory for a quiet class", f"{memory / 1e6:,.0f} MB in all", each, "KB", at_most=100))


async def _connections(rig: Rig) -> int:
    async with Redis.from_url(rig.redis_url) as redis:
        return int((await redis.info("clients"))["connected_clients"]) - 1


async def _until_owned(gateway: Server, count: int) -> None:
    give_up = time.monotonic() + 120
    while (owned := len(await gateway.owned())) < count:
        if time.monotonic() > give_up:
            raise Problem(f"the second gateway took {owned:,} classes, and its share is {count:,}")
        await asyncio.sleep(2)


async def _series_owned_by(gateway: Server, series: list[str]) -> str:
    owned = await gateway.owned()
    return next(symbol for symbol in reversed(series) if parse_symbol(symbol).root in owned)
