"""What the sandbox costs the tests that use it, and those that do not."""

import asyncio
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

from bench.rows import Findings, Row
from raes import SyncClient
from raes.testing import Sandbox

_CALL = "XYZ270115C00050000"
_TESTS = """
import pytest
from bench.sandbox import script

@pytest.mark.parametrize("number", range(100))
def test(raes_venue, number):
    assert '"status":"filled"' in script(raes_venue)
"""


def script(venue: Sandbox) -> str:
    """Quotes, trades, passes 30 seconds and fills by hand. Gives all that was said."""
    venue.quote(_CALL, "1.90", "2.00", size=20)
    with SyncClient(venue.url, venue.token("FIRM1")) as firm:
        order = firm.order(_CALL, "buy", 25, id="1")
        venue.advance(30)
        venue.fill(order.ref, "2.05")
        return "\n".join(line for line in venue.transcript() if "←" in line and '"ts"' in line)


async def sandbox(findings: Findings) -> None:
    await asyncio.to_thread(_measure, findings)


def _measure(findings: Findings) -> None:
    began = time.perf_counter()
    with Sandbox() as venue:
        start, resets, said = time.perf_counter() - began, [], set()
        for _ in range(20):
            said.add(script(venue))
            resets.append(_seconds(venue.reset))
    with Sandbox() as other:
        said.add(script(other))
    reset = median(resets)
    figure = f"{reset * 1000:.0f} ms; a start takes {start:.2f} s"
    findings.add(Row("Sandbox: `reset`", figure, reset / start, "x a start", at_most=0.05))
    figure = "20 runs with resets, and one in another process"
    findings.add(Row("Sandbox: one script's transcripts", figure, len(said), "different", at_most=1))

    with tempfile.TemporaryDirectory() as folder:
        (hundred := Path(folder, "test_hundred.py")).write_text(_TESTS)
        (plain := Path(folder, "test_plain.py")).write_text("def test(): pass")
        seconds = _pytest(hundred)
        findings.add(Row("Sandbox: 100 tests", "with pytest's start and its own", seconds, "s", at_most=10))
        pairs = [(_pytest(plain), _pytest(plain, "-p", "no:raes")) for _ in range(9)]
    figure = f"{median(with_it for with_it, _ in pairs):.2f} s"
    ratios = [with_it / without for with_it, without in pairs]
    findings.add(Row("pytest's start, the fixture unused", figure, ratios, "x without raes", at_most=1.05))


def _pytest(path: Path, *flags: str) -> float:
    command = [sys.executable, "-m", "pytest", "-p", "no:asyncio", str(path), *flags]
    return _seconds(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True))


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
