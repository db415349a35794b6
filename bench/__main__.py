"""`python -m bench [part ...]`: every benchmark, or the parts named. docs/performance.md gives the method."""

import gc
import os
import platform
import sys
import time
from statistics import median

import uvloop

from bench import audit, classes, firms, fix, replay, sandbox, scale, speed, waits
from bench.rig import OUT
from bench.rows import Findings, Row, plot_latency
from gateway import Problem

_PARTS = {
    part.__name__: part
    for part in (
        speed.throughput,
        speed.against_release,
        speed.generator,
        speed.others,
        speed.latency,
        speed.autoquote,
        speed.mix,
        scale.subscribers,
        scale.many_series,
        scale.open_orders,
        scale.a_million_orders,
        scale.forwarding,
        scale.book_depth,
        firms.stops,
        firms.story,
        fix.fix,
        classes.start,
        classes.spread,
        classes.cluster,
        waits.bystander,
        waits.close,
        waits.flood,
        waits.takeover,
        audit.audit,
        sandbox.sandbox,
        replay.replay,
    )
}


def main(names: list[str]) -> None:
    if unknown := set(names) - _PARTS.keys():
        raise Problem(f"there is no part {min(unknown)!r}; there are: {', '.join(_PARTS)}")
    # A pause in the generator would be counted against the gateway.
    gc.freeze()
    gc.set_threshold(100_000)
    findings = Findings()
    for name in names or _PARTS:
        started = time.monotonic()
        uvloop.run(_PARTS[name](findings))
        print(f"({name} took {time.monotonic() - started:.0f} s)", flush=True)
    if losses := findings.losses:
        figure = f"{median(losses):.0%}; {max(losses):.0%} in the worst measure"
        findings.add(Row("CPU time taken by the machine's host", figure))
    machine = f"{os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
    print(f"\n{findings.table()}\n\n{machine}. Every command was answered once, and every audit passed.")
    if findings.curves:
        plot_latency(findings.curves, OUT / "latency.png")
        print(f"The latency plot is in {OUT / 'latency.png'}")


try:
    main(sys.argv[1:])
except Problem as problem:
    sys.exit(f"bench: {problem}")
