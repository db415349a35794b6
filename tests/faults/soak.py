"""The fault test: clients trade while things break. `make soak` runs it for long, on four venues at once.

The seed fixes the faults and their lengths. What each one interrupts is up to the scheduler.
"""

import argparse
import asyncio
import compileall
import gc
import secrets
import shutil
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from random import Random

import uvloop

from tests.faults.crowd import traders_for
from tests.faults.kinds import CHORES, FAULTS
from tests.faults.ledger import QUIET, SERIES, Ledger, expect
from tests.faults.looking import raes, samples, settled, until_ready
from tests.faults.rig import SET_UPS, rigged
from tests.faults.traders import RECOVERY_SECONDS, until_trading
from tests.support.gateways import ROOT
from tests.support.tools import RAES, eventually
from tests.support.wire import command

_ON_THE_HEELS = 0.3
"""The share of steps that come before the venue has recovered from the last."""
_TWO_AT_ONCE = 0.4
_LARGE_RUN = 200
_SHARES = {"redis": 0.27, "sentinel": 0.25, "cluster": 0.23, "embedded": 0.25}
"""Of the faults, so that the venues finish at about the same time."""


def schedule(seed, set_up, count):
    """Steps of one or two names, with `count` faults in all. Every kind comes once before any comes again."""
    random, names = Random(f"{seed}-{set_up}"), []
    kinds = [
        name for name, fault in FAULTS.items() if set_up in fault.set_ups and name != "close_a_large_day"
    ]
    while count:
        for name in random.sample(kinds, len(kinds)):
            if count or name in CHORES:
                names.append(name)
                count -= name not in CHORES
    steps = []
    for name in names:
        is_free = (
            steps and len(steps[-1]) == 1 and FAULTS[name].touches.isdisjoint(FAULTS[steps[-1][0]].touches)
        )
        if is_free and random.random() < _TWO_AT_ONCE:
            steps[-1].append(name)
        else:
            steps.append([name])
    return steps + [["close_a_large_day"]] * (len(names) > _LARGE_RUN and set_up == "redis")


async def soak(folder, set_up, seed, steps, program=RAES, report=lambda _step: None):
    """Raises `Broken` at the first broken promise. Returns the ledger and the traders."""
    async with rigged(folder, set_up, program) as rig:
        await _open_markets(rig.gateways[0])
        rig.traders = traders_for(rig, seed)
        ledger = Ledger(rig.store, rig.traders)
        tasks = [asyncio.create_task(trader.run()) for trader in rig.traders]
        tasks.append(director := asyncio.create_task(_direct(rig, ledger, seed, steps, report)))
        try:
            # A trader ends only by failing.
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            # A library can swallow a cancellation that comes just as its wait ends.
            while running := [task for task in tasks if task.cancel()]:
                await asyncio.wait(running, timeout=5)
            await asyncio.gather(*tasks, return_exceptions=True)
        try:
            done.pop().result()
        finally:
            # What a trader ran into may be only a symptom. A broken log is the cause.
            if director.cancelled():
                await ledger.read_on(to_the_end=True)
        for gateway in rig.gateways:
            await _until_deserted(gateway)
            expect("Traceback" not in gateway.log.read_text(), f"{gateway.log} has a traceback")
        audit = await asyncio.to_thread(raes, "audit", "--redis", await rig.store.url())
        expect(audit.returncode == 0, f"the audit fails:\n{audit.stdout}{audit.stderr}")
        return ledger, rig.traders


async def _open_markets(gateway):
    dpm = await gateway.wire("DPM")
    for name, series in SERIES.items():
        sizes = {"bid_size": 150, "ask_size": 150}
        await settled(dpm, command("autoquote", series=series, bid="1.90", ask="2.00", **sizes))
        for maker in "AB":
            await settled(dpm, command("logon", id=maker, class_=name, maker=maker))
    for series in QUIET.values():
        await settled(dpm, command("autoquote", series=series, bid="1.90", ask="2.00", **sizes))
    await dpm.close()


async def _direct(rig, ledger, seed, steps, report):
    await _until_trading(ledger, rig.traders)
    is_calm = True
    for number, step in enumerate(steps):
        is_watched = is_calm and all(FAULTS[name].is_gentle for name in step)
        before = is_watched and await _earlier_takeovers(rig)
        await asyncio.gather(*(FAULTS[name].befall(rig, Random(f"{seed}-{number}-{name}")) for name in step))
        # An id is kept through one close only, so every resend must come before the next.
        may_have_closed = any("day" in FAULTS[name].touches for name in step)
        if is_calm := may_have_closed or Random(f"{seed}-{number}").random() >= _ON_THE_HEELS:
            await _until_trading(ledger, rig.traders)
        if is_watched:
            expect(await _takeovers(rig) == before, f"{' + '.join(step)} cost a live gateway its classes")
        report(step)
    await _until_trading(ledger, rig.traders)
    await until_ready(*rig.gateways)
    await _wind_down(ledger, rig.traders)
    for trader in rig.traders:
        trader.check(ledger)


async def _until_deserted(gateway):
    """Every client has left, so a connection that is still counted has leaked."""

    async def is_deserted():
        return await samples(gateway, "raes_connections") == {"": 0}

    await eventually(is_deserted, RECOVERY_SECONDS)


async def _takeovers(rig):
    return [await samples(gateway, "raes_takeovers_total") for gateway in rig.gateways]


async def _earlier_takeovers(rig):
    """A dead gateway's quiet classes may still be changing hands when the busy ones trade again."""

    async def are_all_owned():
        views = [await samples(gateway, "raes_class_owned") for gateway in rig.gateways]
        return all(any(view.get(name) for view in views) for name in views[0])

    await eventually(are_all_owned, RECOVERY_SECONDS)
    return await _takeovers(rig)


async def _until_trading(ledger, traders):
    await until_trading(traders)
    await ledger.read_on()


async def _wind_down(ledger, traders):
    for trader in traders:
        trader.is_trading = False
    with suppress(AssertionError):
        await eventually(lambda: all(trader.has_finished for trader in traders), RECOVERY_SECONDS)
    for trader in traders:
        expect(trader.has_finished, f"{trader.user} is still waiting")
        await trader.finish()
    # If they never catch up, the check that follows says which event is missing.
    for _ in range(60):
        if await ledger.read_on(to_the_end=True) and all(trader.has_caught_up(ledger) for trader in traders):
            return
        await asyncio.sleep(0.5)


def _run_venue(folder, set_up, seed, steps):
    """Returns what it counted. It gives up once another venue has failed."""
    started, done = time.monotonic(), 0

    def report(step):
        nonlocal done
        done += 1
        print(
            f"{time.monotonic() - started:5.0f} s  {set_up:8} {done:4}/{len(steps)}  {' + '.join(step)}",
            flush=True,
        )
        if (folder / "failed").exists():
            raise InterruptedError

    # The ledger holds millions of objects, and a collection would pause every client.
    gc.set_threshold(10_000, 1, 10**9)
    (folder / set_up).mkdir()
    try:
        ledger, traders = uvloop.run(soak(folder / set_up, set_up, seed, steps, report=report))
    except InterruptedError:
        return Counter()
    except Exception:
        (folder / "failed").touch()
        traceback.print_exc()
        print(f"FAILED on {set_up} after {done} steps, with --seed {seed}. See {folder / set_up}", flush=True)
        return Counter()
    answers = [answer for trader in traders for answer in trader.acknowledged.values()]
    return Counter(
        acknowledged=len(answers),
        duplicates=sum("duplicate" in answer for answer in answers),
        refused=sum(len(trader.refused) for trader in traders),
        events=sum(map(len, ledger.events.values())),
    )


def main():
    # Gateways start hundreds of times, and Python may have been told to keep no bytecode.
    compileall.compile_dir(ROOT / "gateway", quiet=2)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--faults", type=int, default=1_000, help="in all (default: 1,000)")
    parser.add_argument("--set-up", choices=SET_UPS, help="give this one all the faults")
    options, started = parser.parse_args(), time.monotonic()
    shares = {options.set_up: 1} if options.set_up else _SHARES
    counts = {name: int(options.faults * share) for name, share in shares.items()}
    counts[next(iter(counts))] += options.faults - sum(counts.values())
    plans = {name: schedule(options.seed, name, count) for name, count in counts.items() if count > 0}
    if not plans:
        parser.error("--faults must be 1 or more")
    folder = Path(tempfile.mkdtemp(prefix="raes-soak-"))
    print(f"seed {options.seed}; if it fails, the logs and the data stay in {folder}", flush=True)
    with ProcessPoolExecutor(len(plans)) as pool:
        runs = [pool.submit(_run_venue, folder, name, options.seed, steps) for name, steps in plans.items()]
    totals = sum((run.result() for run in runs), Counter())
    if (folder / "failed").exists():
        raise SystemExit(1)
    shutil.rmtree(folder)
    seconds = time.monotonic() - started
    print(f"\nSurvived {options.faults:,} faults in {seconds:.0f} s, with --seed {options.seed}:")
    _summarize([step for steps in plans.values() for step in steps], totals)


def _summarize(steps, totals):
    kinds = Counter(name for step in steps for name in step)
    pairs = sum(len({*step} - {*CHORES}) == 2 for step in steps)
    for name in FAULTS:
        print(f"{kinds[name]:6}  {name}{' (not counted as a fault)' * (name in CHORES)}")
    print(
        f"{pairs} times, two faults came at once.\n"
        f"{totals['acknowledged']:,} orders acknowledged, each stored once; "
        f"{totals['duplicates']:,} of them as duplicates, on a resend.\n"
        f"{totals['refused']:,} refused as unavailable, none stored.\n"
        f"{totals['events']:,} events; each client saw its own once and in order. The audit passes."
    )


if __name__ == "__main__":
    main()
