"""What happens to the rate, and to memory, as readers, series, orders and gateways multiply."""

import asyncio
import time
from collections.abc import Sequence

from redis.asyncio import Redis

from bench import depth
from bench.rates import IN_FLIGHT, SERIES, Key, Rates, firms, only, take_turns, trial
from bench.rig import Rig, Server, fresh_rig
from bench.rows import Findings, Row
from bench.speed import subscribe
from gateway import Problem
from gateway.load import workloads
from gateway.load.runs import Result, flat_out
from protocol import Client, Rejected

_MILLION = 1_000_000


async def subscribers(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as gateway:
        series = await gateway.set_stage(SERIES)

        async def watched() -> Result:
            lines = [await subscribe(gateway, "VIEWER", ("quotes",), batch=False) for _ in range(200)]
            before = [line.bytes_read for line in lines]
            for line in lines[:20]:
                line.transport.pause_reading()
            result = await trial(gateway, series)()
            if any(line.bytes_read == read for line, read in zip(lines[20:], before[20:], strict=True)):
                raise Problem("a subscriber that was reading got no quotes")
            for line in lines:
                line.close()
            return result

        rates = await take_turns({"alone": trial(gateway, series), "watched": watched}, findings)
    compare(findings, "With 200 quote subscribers, 20 not reading", rates, "watched", "alone", 0.5)


async def many_series(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as gateway:
        series = await gateway.set_stage(10_000)
        rates = await take_turns({n: trial(gateway, series[:n]) for n in (50, 500, 1_000, 10_000)}, findings)
    for few, many in ((50, 500), (1_000, 10_000)):
        compare(findings, f"Orders over {many:,} series, against {few:,}", rates, many, few, 0.8)


async def open_orders(findings: Findings) -> None:
    async with fresh_rig() as one, one.gateway() as few, fresh_rig() as other, other.gateway() as many:
        for gateway, count in ((few, 10_000), (many, 100_000)):
            series = await gateway.set_stage(SERIES)
            await send(gateway, series, count, booking=True)
        rates = await take_turns({"few": trial(few, series), "many": trial(many, series)}, findings)
    compare(findings, "With 100,000 open orders, against 10,000", rates, "many", "few", 0.8)


async def a_million_orders(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as owner:
        series = await owner.set_stage(SERIES)
        before = await _memory(rig, owner)
        await send(owner, series, _MILLION)
        after = await _memory(rig, owner)
        for place, then, now, target in zip(("the gateway", "Redis"), before, after, (200, 400), strict=True):
            label, grown = f"Memory for a finished order in {place}", now - then
            findings.add(
                Row(label, f"{grown / 1e6:,.0f} MB at 1,000,000", grown / _MILLION, "bytes", at_most=target)
            )

        async with rig.gateway() as heir:
            seconds = await take_over(owner, heir, series[0])
            findings.add(
                Row("Takeover after 1,000,000 orders", "from kill -9 to a fill", seconds, "s", at_most=5)
            )
            async with fresh_rig() as other, other.gateway() as young:
                await send(young, await young.set_stage(SERIES), _MILLION // 10)
                trials = {
                    "few": lambda: send(young, series, 5_000),
                    "many": lambda: send(heir, series, 5_000),
                }
                rates = await take_turns(trials, findings)
    compare(findings, "After 1,000,000 orders, against 100,000", rates, "many", "few", 0.8)


async def forwarding(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as owner:
        series = await owner.set_stage(SERIES)

        async def forwarded() -> Result:
            # Gone before the direct round, where following the log would take a share of the cores.
            async with rig.gateway() as follower:
                result = await trial(follower, series)()
                if await follower.metric("raes_class_owned"):
                    raise Problem("the class changed hands, so the orders were not all forwarded")
                return result

        rates = await take_turns({"direct": trial(owner, series), "forwarded": forwarded}, findings)
    compare(findings, "Through a gateway that does not own the class", rates, "forwarded", "direct", 0.5)


async def book_depth(findings: Findings) -> None:
    for operation, ratio in (await asyncio.to_thread(depth.measure)).items():
        label = f"Cost to {operation} in a book of 100,000, against 1,000"
        findings.add(Row(label, "the rules alone", ratio, "x", at_most=depth.TARGET))


def compare(findings: Findings, label: str, rates: Rates[Key], key: Key, base: Key, target: float) -> None:
    findings.add(
        Row(label, f"{rates[key]:,.0f}/s; {rates[base]:,.0f}/s", rates.ratios(key, base), "x", target)
    )


async def send(gateway: Server, series: Sequence[str], count: int, booking: bool = False) -> Result:
    lines = await firms(gateway, series, workload=workloads.bookings if booking else workloads.fills)
    result = only("booked" if booking else "filled", await flat_out(lines, IN_FLIGHT, count=count))
    for line, _ in lines:
        line.close()
    return result


async def _memory(rig: Rig, gateway: Server) -> tuple[float, float]:
    """What the operating system has given each process."""
    # Redis samples its own now and then.
    await asyncio.sleep(0.5)
    async with Redis.from_url(rig.redis_url) as redis:
        stored = (await redis.info("memory"))["used_memory_rss"]
    return await gateway.metric("process_resident_memory_bytes"), stored


async def take_over(owner: Server, heir: Server, series: str) -> float:
    async with Client(heir.address, "FIRM0") as firm:
        await firm.order(series, "buy", 1)
        owner.process.kill()
        started = time.perf_counter()
        try:
            status: str = (await firm.order(series, "buy", 1)).status
        except Rejected as refusal:
            status = refusal.code
        if status != "filled":
            raise Problem(f"the first order after the kill was answered with {status}")
        return time.perf_counter() - started
