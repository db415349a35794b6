"""Times a change of owner: `python -m tests.faults.takeover`.

The figure is the longest wait of an order, among orders sent one after another through the other gateway.
"""

import asyncio
import itertools
import signal
import statistics
import tempfile
import time
from pathlib import Path

from tests.faults.looking import buy, owned_by, settled, until_ready
from tests.faults.rig import rigged

_TRIES = 10
_ids = map(str, itertools.count())


async def _longest_wait(gateways, number):
    await until_ready(*gateways)
    # Until the classes have been shared out again.
    await asyncio.sleep(3)
    owner, other = gateways if "XYZ" in await owned_by(gateways[0]) else gateways[::-1]
    firm, waits = await other.wire("FIRM1"), []
    await settled(firm, buy(next(_ids)))
    owner.signal(number)
    while not waits or "XYZ" not in await owned_by(other):
        started = time.monotonic()
        await settled(firm, buy(next(_ids)))
        waits.append(time.monotonic() - started)
    if number == signal.SIGSTOP:
        owner.signal(signal.SIGCONT)
    else:
        await asyncio.to_thread(owner.process.wait)
        await owner.start()
    return max(waits)


async def _measure(folder):
    async with rigged(folder, "redis") as rig:
        await rig.gateways[0].open_market(size=1_000_000)
        for number in (signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM):
            seconds = [await _longest_wait(rig.gateways, number) for _ in range(_TRIES)]
            print(f"{number.name}: median {statistics.median(seconds):.2f} s, worst {max(seconds):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(_measure(Path(name)))
