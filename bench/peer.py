"""A peer: `matching-engine` from PyPI, which is durable, speaks HTTP and needs Python 3.12."""

import asyncio
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import aiohttp

from bench.rig import OUT, Rig
from gateway import Problem

_PACKAGES = ("matching-engine[gateway]==0.1.1", "uvloop")
_CONNECTIONS = 64
_ORDERS = "/markets/BTC-USDT/orders"


def install() -> Path:
    """Into an environment of its own, once."""
    program = OUT / "peer" / "bin" / "matching-engine"
    if program.exists():
        return program
    candidates = [sys.executable, *(shutil.which(f"python3.{minor}") for minor in range(12, 16))]
    for python in filter(None, [*candidates, *Path.home().glob(".pyenv/versions/3.1[2-9]*/bin/python")]):
        steps = (
            [python, "-c", "import sys; sys.exit(sys.version_info < (3, 12))"],
            [python, "-m", "venv", "--clear", OUT / "peer"],
            [program.with_name("pip"), "install", *_PACKAGES],
        )
        if all(subprocess.run([*map(str, step)], capture_output=True).returncode == 0 for step in steps):
            return program
    raise Problem("it needs Python 3.12 or later, and the package index")


async def filled_orders_a_second(rig: Rig, program: Path, seconds: float) -> float:
    """Each order trades in full with one large resting order."""
    command = [str(program), "serve", "--port", "{port}"]
    async with (
        rig.server(command, ME_DATA_DIR=str(rig.folder / "peer")) as server,
        aiohttp.ClientSession(f"http://{server.address}") as http,
    ):

        async def place(account: int, side: str, qty: int) -> str:
            order = {"account": account, "side": side, "price": "2.00", "quantity": str(qty)}
            async with http.post(_ORDERS, json=order, raise_for_status=True) as response:
                return str((await response.json())["status"])

        async def buy_until(end: float) -> int:
            count = 0
            while time.perf_counter() < end:
                if (status := await place(2, "buy", random.randint(1, 19))) != "filled":
                    raise Problem(f"the peer answered an order with {status}")
                count += 1
            return count

        await place(1, "sell", 10_000_000)
        started = time.perf_counter()
        counts = await asyncio.gather(*(buy_until(started + seconds) for _ in range(_CONNECTIONS)))
        return sum(counts) / (time.perf_counter() - started)
