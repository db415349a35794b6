"""`raes replay` of a long tape: its CPU time against merely reading the file, and its memory."""

import asyncio
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

from bench.rows import Findings, Row
from gateway import Problem

_TRADES = 1_000_000
_READ = "import csv, sys\nfor _ in csv.DictReader(open(sys.argv[1], newline='')): pass"
# A child's peak size starts at its parent's, so a small process stands between.
_LAUNCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[2:], stdout=open(sys.argv[1], "wb"), check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""
_HEADER = (
    "underlying_symbol,quote_datetime,sequence_number,root,expiration,strike,option_type,exchange_id,"
    "trade_size,trade_price,trade_condition_id,canceled_trade_condition_id,best_bid,best_ask,underlying_bid,"
    "underlying_ask,number_of_exchanges,{exchange,bid_size,bid,ask_size,ask}[number_of_exchanges]\n"
)
_SIZES = (1, 1, 1, 1, 2, 2, 3, 5, 5, 5, 10, 10, 10, 15, 20, 25, 30, 50, 100, 250)
_DAY = timedelta(hours=6.5)


class _Used(NamedTuple):
    seconds: float
    megabytes: float


async def replay(findings: Findings) -> None:
    await asyncio.to_thread(_measure, findings)


def _measure(findings: Findings) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tape, said = Path(folder, "trades.csv"), Path(folder, "said.json")
        with tape.open("w") as file:
            file.writelines(lines(_TRADES))
        before = _run(said, "-c", _READ, str(tape))
        used = _run(said, "-m", "gateway", "replay", str(tape), "--json")
        [run] = json.loads(said.read_text())["runs"]
        reading = (before.seconds + _run(said, "-c", _READ, str(tape)).seconds) / 2
    if run["orders"]["total"] != _TRADES or run["refusals"]:
        raise Problem(f"the replay did not take every trade: {run['orders']}, {run['refusals']}")
    measure = f"`raes replay` of {_TRADES:,} trades"
    figure = f"{used.seconds:.1f} s of CPU; {run['automatic_share_of_orders']:.0%} automatic"
    findings.add(Row(measure, figure, used.seconds / reading, "x `csv.DictReader`", at_most=15))
    findings.add(Row(f"{measure}: memory", "The process at its largest", used.megabytes, "MB", at_most=300))


def lines(count: int) -> Iterator[str]:
    """A made-up day in 1,000 series, in DataShop's layout. A quote moves before one trade in three."""
    dice, opening = Random(1), datetime(2026, 3, 4, 9, 30)
    names = [
        f"XYZ,2026-{month:02}-19,{strike}.000,{kind}"
        for month in range(4, 9)
        for strike in range(50, 150)
        for kind in "CP"
    ]
    bids = [dice.randrange(5, 250, 5) for _ in names]
    yield _HEADER
    for number in range(count):
        at = dice.randrange(len(names))
        bids[at] = min(280, max(5, bids[at] + dice.choice((-5, 0, 0, 0, 0, 5))))
        bid, ask = f"{bids[at] / 100:.4f}", f"{(bids[at] + 10) / 100:.4f}"
        time = (opening + _DAY * number / count).isoformat(" ", "milliseconds")
        trade = f"{dice.choice(_SIZES)},{dice.choice((bid, ask))}"
        shown = f"{dice.randint(10, 500)},{bid},{dice.randint(10, 500)},{ask}"
        yield f"XYZ,{time},{number},{names[at]},5,{trade},0,0,{bid},{ask},99.9900,100.0100,1,5,{shown}\n"


def _run(output: Path, *arguments: str) -> _Used:
    command = [sys.executable, "-c", _LAUNCH, str(output), sys.executable, *arguments]
    seconds, size = map(float, subprocess.check_output(command).split())
    # Linux counts kilobytes, and macOS bytes.
    return _Used(seconds, size / (1e6 if sys.platform == "darwin" else 977))
