"""Faults of the gateways' and the store's processes."""

import asyncio
import signal
from contextlib import suppress

import redis

from tests.faults.kinds.chores import close_day
from tests.faults.kinds.registry import WAIT_SECONDS, a_while, fault
from tests.faults.ledger import expect
from tests.faults.stores import tell


@fault("gateways")
async def kill_gateway(rig, random):
    (gateway := random.choice(rig.gateways)).kill()
    await a_while(random, 2)
    await rig.start(gateway)


@fault("gateways")
async def stop_gateway(rig, random):
    expect(await (gateway := random.choice(rig.gateways)).stop() == 0, "a gateway did not stop cleanly")
    await rig.start(gateway)


@fault("gateways")
async def freeze_gateway(rig, random):
    (gateway := random.choice(rig.gateways)).signal(signal.SIGSTOP)
    await a_while(random, 3.5)
    gateway.signal(signal.SIGCONT)


@fault("clock")
async def step_clock(rig, random):
    """A small step stays, so the clocks soon disagree. A large one stops trading, and is taken back."""
    clock = random.choice([*rig.clocks, *rig.store.clocks[-2:]])
    if random.random() < 0.5:
        clock.set_ahead(random.choice([1, -1]) * random.choice([90, 4_000, 30 * 86_400]))
        await a_while(random, 2)
    clock.set_ahead(random.choice([1, -1]) * random.choice([0, 2, 25]))
    await a_while(random, 0.5)


@fault("store", is_gentle=True)
async def kill_store(rig, random):
    revive = await rig.store.signal(signal.SIGKILL)
    await a_while(random, 1.5)
    await revive()


@fault("store", is_gentle=True)
async def freeze_store(rig, random):
    thaw = await rig.store.signal(signal.SIGSTOP)
    await a_while(random, 3)
    await thaw()


@fault("gateways store")
async def kill_everything(rig, _):
    revive = await kill_all(rig)
    await revive()


@fault("store day", is_gentle=True)
async def fill_memory(rig, random):
    """Now and then it stays full until the day has been closed."""
    for url in (urls := await rig.store.urls()):
        await tell(url, "CONFIG", "SET", "maxmemory", 1)
    await a_while(random, 1.5)
    if random.random() < 0.3:
        await asyncio.wait_for(close_day(rig, random), WAIT_SECONDS)
    for url in urls:
        await tell(url, "CONFIG", "SET", "maxmemory", 0)


@fault("store", is_gentle=True)
async def flush_scripts(rig, _):
    for url in await rig.store.urls():
        await tell(url, "SCRIPT", "FLUSH")


@fault("store", is_gentle=True)
async def compact_files(rig, random):
    # It is refused if one is under way.
    with suppress(redis.ResponseError):
        await tell(random.choice(await rig.store.urls()), "BGREWRITEAOF")


async def kill_all(rig):
    """Returns what starts it all again."""
    revive_store = await rig.store.signal(signal.SIGKILL)
    for gateway in rig.gateways:
        gateway.kill()
    # The server may be in the middle of a write, which the kill waits for.
    await asyncio.sleep(0.1)

    async def revive():
        await revive_store()
        await asyncio.gather(*map(rig.start, rig.gateways))

    return revive
