"""The gateway beside the limit of its stack, the usual design and a peer."""

import asyncio
import sys
import time
from statistics import median

from redis.asyncio import Redis

from bench import peer
from bench.rates import IN_FLIGHT, ROUND_SECONDS, ROUNDS, SERIES, firms, only, take_turns, trial
from bench.released import released
from bench.rig import CLASS, MAKERS, Rig, Server, fresh_rig
from bench.rounds import calmest
from bench.rows import Findings, Row
from gateway import Problem
from gateway.load import workloads
from gateway.load.line import Line
from gateway.load.runs import Result, at_rate, flat_out

_ECHO = [sys.executable, "-m", "bench.echo", "{port}"]
_STEADY_SECONDS = 3
_CLOSE_ROUNDS = 45
"""For rates that differ by less than one round does from the next."""
_MIX_QUOTES_A_SECOND = 2_000
_MIX_SIZE = 200


async def throughput(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as gateway, rig.server(_ECHO) as echo:
        series = await gateway.set_stage(SERIES)
        trials = {("echo", count): trial(echo, series, count, outcome="ok") for count in (2, 16)}
        trials |= {("frames", count): trial(gateway, series, count) for count in (2, 16)}
        trials |= {("arrays", count): trial(gateway, series, count, batch=True) for count in (2, 16)}
        rates = await take_turns(trials, findings)
    for count in (2, 16):
        limit = rates["echo", count]
        findings.add(Row(f"The echo, {count} connections", f"{limit:,.0f}/s"))
        for form, label, target in (("frames", "one message a frame", 0.4), ("arrays", "in arrays", 0.7)):
            rate = rates[form, count]
            findings.add(
                Row(
                    f"Filled orders, {label}, {count} firms",
                    f"{rate:,.0f}/s",
                    rates.ratios((form, count), ("echo", count)),
                    "x echo",
                    target,
                )
            )


async def against_release(findings: Findings) -> None:
    with released() as old:
        async with (
            fresh_rig() as one,
            one.gateway() as ours,
            fresh_rig() as other,
            other.gateway(old) as theirs,
        ):
            series = await ours.set_stage(SERIES)
            await theirs.set_stage(SERIES)
            trials = {"now": trial(ours, series), "then": trial(theirs, series)}
            rates = await take_turns(trials, findings, _CLOSE_ROUNDS)
    label = "Filled orders, one message a frame, against the last release"
    findings.add(
        Row(label, f"{rates['now']:,.0f}/s; {rates['then']:,.0f}/s", rates.ratios("now", "then"), "x", 0.9)
    )


async def generator(findings: Findings) -> None:
    """It drives a server that does less than the echo well past the echo's rate, so it is not the limit."""
    async with fresh_rig() as rig, rig.server(_ECHO) as echo, rig.server([*_ECHO, "--gather"]) as sink:
        series = ["XYZ270115C00050000"]
        trials = {"echo": trial(echo, series, outcome="ok"), "sink": trial(sink, series, outcome="ok")}
        rates = await take_turns(trials, findings)
    label = "The generator, on an echo that gathers its writes"
    findings.add(Row(label, f"{rates['sink']:,.0f}/s", rates.ratios("sink", "echo"), "x echo"))


async def others(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as gateway:
        series = await gateway.set_stage(SERIES)
        async with rig.server([sys.executable, "-m", "bench.usual", "{port}", rig.redis_url]) as usual:
            rates = await take_turns(
                {"raes": trial(gateway, series), "usual": trial(usual, series)}, findings
            )
        label, rate = "The usual design: a Lua call an order", rates["usual"]
        findings.add(Row(label, f"{rate:,.0f}/s", rates.ratios("usual", "raes"), "x raes"))
        label = "The peer: matching-engine 0.1.1"
        try:
            program = await asyncio.to_thread(peer.install)
        except Problem as problem:
            findings.add(Row(label, f"not run: {problem}"))
        else:
            rate = await peer.filled_orders_a_second(rig, program, seconds=5)
            findings.add(Row(label, f"{rate:,.0f}/s", rate / rates["raes"], "x raes"))


async def latency(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as gateway, rig.server(_ECHO) as echo:
        series = await gateway.set_stage(SERIES)

        async def round_trips() -> tuple[Result, float, Result]:
            echoed = await trial(echo, series, count=1, outcome="ok", in_flight=1)()
            return echoed, await _synced_script_seconds(rig), await trial(gateway, series, 1, in_flight=1)()

        async def at_half_the_top_rate() -> Result:
            rate, lines = (await trial(gateway, series)()).rate / 2, await firms(gateway, series)
            result = only("filled", await at_rate(lines, rate, _STEADY_SECONDS))
            for line, _ in lines:
                line.close()
            return result

        rounds = await calmest(round_trips, ROUNDS, findings)
        steady = sorted(await calmest(at_half_the_top_rate, 3, findings), key=lambda run: run.latency(99))[1]
    times = [(echoed.latency(50), script, alone.latency(50)) for echoed, script, alone in rounds]
    echo_ms, script_ms, own_ms = (median(column) * 1000 for column in zip(*times, strict=True))
    figure = f"{own_ms:.2f} ms; echo {echo_ms:.2f} + script {script_ms:.2f}"
    ratios = [own / (echoed + script) for echoed, script, own in times]
    findings.add(Row("Median round trip, one in flight", figure, ratios, "x", at_most=1.5))
    (echoed, _, alone), rate = rounds[0], steady.rate
    p50, p99 = steady.latency(50), steady.latency(99)
    figure = f"{p99 * 1000:.1f} ms; median {p50 * 1000:.1f} at {rate:,.0f}/s"
    findings.add(Row("p99 at half the top rate", figure, p99 / p50, "x median", at_most=10))
    findings.curves |= {
        f"raes at {rate:,.0f}/s": steady,
        "raes, one in flight": alone,
        "echo, one in flight": echoed,
    }


async def _synced_script_seconds(rig: Rig) -> float:
    async with Redis.from_url(rig.redis_url) as redis:
        script = redis.register_script("return redis.call('HINCRBY', KEYS[1], 'calls', 1)")
        times, end = [], time.perf_counter() + ROUND_SECONDS
        while (started := time.perf_counter()) < end:
            await script(["bench:script"])
            times.append(time.perf_counter() - started)
    return median(times)


async def autoquote(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as gateway, rig.server(_ECHO) as echo:
        series = await gateway.set_stage(10_000)
        [line] = await gateway.lines(["ADMIN"], batch=True)
        feed = [(line, workloads.autoquotes(series, 100))]

        async def quote() -> Result:
            return only("ok", await flat_out(feed, IN_FLIGHT, ROUND_SECONDS))

        rates = await take_turns({"echo": trial(echo, series, outcome="ok"), "raes": quote}, findings)
    rate = rates["raes"]
    findings.add(
        Row(
            "Autoquotes over 10,000 series, in arrays",
            f"{rate:,.0f}/s",
            rates.ratios("raes", "echo"),
            "x echo",
            0.7,
        )
    )


async def mix(findings: Findings) -> None:
    async with fresh_rig() as rig, rig.gateway() as gateway:
        series = await gateway.set_stage(SERIES)
        await gateway.lines(MAKERS, batch=False)
        await subscribe(gateway, "ADMIN", ("floor", "quotes", "trades"), batch=True)
        [feed] = await gateway.lines(["ADMIN"], batch=True)
        orders, quotes = await asyncio.gather(
            flat_out(await firms(gateway, series, workload=workloads.Mix), IN_FLIGHT, _STEADY_SECONDS),
            at_rate([(feed, workloads.autoquotes(series, _MIX_SIZE))], _MIX_QUOTES_A_SECOND, _STEADY_SECONDS),
        )
    only("ok", quotes)
    total = orders.outcomes.total()
    shares = ", ".join(f"{count / total:.0%} {outcome}" for outcome, count in orders.outcomes.most_common(4))
    findings.add(Row("A realistic mix of orders and cancels", f"{orders.rate:,.0f}/s: {shares}"))


async def subscribe(gateway: Server, user: str, channels: tuple[str, ...], batch: bool) -> Line:
    [line] = await gateway.lines([user], batch)
    command = '{{"type":"subscribe","id":"%b","class":"{}","channel":"{}"}}'
    workload = workloads.Workload([command.format(CLASS, channel) for channel in channels])
    only("ok", await flat_out([(line, workload)], len(channels), count=len(channels)))
    return line
