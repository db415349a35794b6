"""What can befall a rig. A fault is mended when it returns, but the venue may not have recovered yet."""

import asyncio
import resource
import signal
import time
from contextlib import suppress
from dataclasses import dataclass

import redis

from gateway.backup.saving import save
from gateway.store import aof
from gateway.store.opening import open_for_reading
from tests.faults.ledger import SERIES, expect
from tests.faults.looking import buy, settled, until_not_ready, until_ready
from tests.faults.proxy import is_commit
from tests.faults.stores import SET_UPS, tell
from tests.faults.traders import BareFirm, Staff
from tests.support.tools import eventually
from tests.support.wire import command

_TRAP_SECONDS = 90
_SHARED = ("redis", "sentinel")
_ALONE = "gateways store network clients clock day"
_LARGE_SERIES = "LARGE390121C00050000"


@dataclass(frozen=True)
class Fault:
    befall: object
    touches: frozenset
    """Two faults can come at once if they touch different things."""
    set_ups: tuple


FAULTS = {}


def fault(touches, set_ups=tuple(SET_UPS)):
    def register(befall):
        FAULTS[befall.__name__] = Fault(befall, frozenset(touches.split()), set_ups)
        return befall

    return register


def a_while(random, longest_seconds):
    return asyncio.sleep(random.uniform(0.1, longest_seconds))


# Gateways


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
    """It stays as it is put, so the clocks soon disagree by seconds and by hours."""
    clock = random.choice([*rig.clocks, *rig.store.clocks[-2:]])
    clock.set_ahead(random.choice([1, -1]) * random.choice([0, 2, 70, 4_000]))
    await a_while(random, 0.5)


# The store


@fault("store")
async def kill_store(rig, random):
    revive = await rig.store.signal(signal.SIGKILL)
    await a_while(random, 1.5)
    await revive()


@fault("store")
async def freeze_store(rig, random):
    thaw = await rig.store.signal(signal.SIGSTOP)
    await a_while(random, 3)
    await thaw()


@fault("gateways store")
async def kill_everything(rig, _):
    revive = await _kill_everything(rig)
    await revive()


@fault("store")
async def fill_memory(rig, random):
    for limit in (1, 0):
        for url in await rig.store.urls():
            await tell(url, "CONFIG", "SET", "maxmemory", limit)
        if limit:
            await a_while(random, 1.5)


@fault("store")
async def flush_scripts(rig, _):
    for url in await rig.store.urls():
        await tell(url, "SCRIPT", "FLUSH")


@fault("store")
async def compact_files(rig, random):
    # It is refused if one is under way.
    with suppress(redis.ResponseError):
        await tell(random.choice(await rig.store.urls()), "BGREWRITEAOF")


@fault("store", ["redis"])
async def move_address(rig, random):
    retire_old_master = await rig.store.move()
    await a_while(random, 3)
    retire_old_master()


@fault("store", ["sentinel"])
async def fail_over(rig, random):
    """The master stays dead, or silent, until the sentinels have promoted its replica."""
    revive = await rig.store.signal(random.choice([signal.SIGKILL, signal.SIGSTOP]))
    await rig.store.until_replaced(rig.store.master)
    await revive()


@fault("store", ["sentinel"])
async def kill_sentinel(rig, random):
    (sentinel := random.choice(rig.store.sentinels)).kill()
    await a_while(random, 1)
    await rig.store.start_sentinel(sentinel)


@fault("gateways store network", ["sentinel"])
async def strand_with_old_master(rig, random):
    """A gateway is left with the master and one sentinel that still names it, while the rest move on."""
    store, number = rig.store, random.randrange(len(rig.gateways))
    await store.settle()
    [firm] = [t for t in rig.traders if isinstance(t, BareFirm) and t.url == rig.urls[number]]
    old, (*backs, stale, second, third) = store.master, store.routes[number]
    [to_old] = [back for back in backs if back.target_port == old.port]
    lost, renamed = [second, third, *(back for back in backs if back is not to_old)], stale.renamed_ports
    stale.renamed_ports = dict.fromkeys(renamed, to_old.port)
    for proxy in lost:
        proxy.swallow()
    first_sent_since = firm.sent_count

    async def is_forced():
        with suppress(redis.ResponseError):
            return await tell(store.sentinels[-1].url, "SENTINEL", "FAILOVER", "venue")
        return await store.named_by(store.sentinels[-1]) is not old

    await a_while(random, 1)
    await eventually(is_forced, _TRAP_SECONDS)
    await store.until_replaced(old)
    expect(firm.last_acknowledged < first_sent_since, "a gateway traded without a majority of the sentinels")
    stale.renamed_ports = renamed
    for proxy in lost:
        proxy.flow()


# The embedded server's disk


@fault("gateways store", ["embedded"])
async def fill_disk(rig, _):
    """A limit on the size of a file stands in for it."""
    [gateway], url = rig.gateways, await rig.store.url()

    async def is_not_compacting():
        return not (await tell(url, "INFO"))["aof_rewrite_in_progress"]

    await eventually(is_not_compacting)
    room = _appended_file(rig).stat().st_size + 5_000
    for pid in (gateway.process.pid, await rig.store.pid()):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, -1))
    await until_not_ready(gateway, "the disk is full")
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (-1, -1))


@fault("gateways store", ["embedded"])
async def tear_last_write(rig, random):
    revive = await _kill_everything(rig)
    write = aof.MULTI + b"*2\r\n$3\r\nDEL\r\n$16\r\nraes:{XYZ}:state\r\n" + aof.EXEC
    with _appended_file(rig).open("r+b") as file:
        # The kill itself may have torn one.
        if file.read().endswith(b"\r\n"):
            file.write(write[: random.randrange(len(write))] + bytes(random.choice([0, 4_096])))
    await revive()


@fault("gateways store", ["embedded"])
async def damage_files(rig, random):
    [gateway], revive = rig.gateways, await _kill_everything(rig)
    sound = {path: path.read_bytes() for path in (rig.store.folder / aof.FOLDER).iterdir()}
    path = _appended_file(rig)
    # Each class may have one commit in the file that was never acknowledged.
    acknowledged = len(sound[path].rsplit(aof.MULTI, 5)[0])
    if aof.MULTI not in sound[path][:acknowledged] or random.random() < 0.3:
        path = path.with_name(aof.MANIFEST)
        acknowledged = len(sound[path])
    at, data = random.randrange(acknowledged), sound[path]
    damaged = random.choice([None, data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]])
    path.unlink() if damaged is None else path.write_bytes(damaged)

    gateway.launch()
    await eventually(lambda: gateway.process.poll() is not None or gateway.is_serving(), 60)

    expect("is damaged" in gateway.log.read_text().splitlines()[-1], f"it started with {path.name} damaged")
    left = {each: each.read_bytes() for each in path.parent.iterdir()}
    expect({path: None} | left == sound | {path: damaged}, "the damaged files were not left alone")
    path.write_bytes(data)
    await revive()


# Between a gateway and the store


@fault("network", _SHARED)
async def cut_gateway_off(rig, random):
    routes = rig.store.routes[random.randrange(len(rig.gateways))]
    for proxy in routes:
        proxy.is_refusing = True
        proxy.cut()
    await a_while(random, 2.5)
    for proxy in routes:
        proxy.is_refusing = False


@fault("network", _SHARED)
async def partition_gateway(rig, random):
    await _swallow(rig.store.routes[random.randrange(len(rig.gateways))], a_while(random, 6))


@fault("network", _SHARED)
async def lose_commit_reply(rig, random):
    backs = [back for each in rig.store.backs.values() for back in each]
    _, link = await _first_caught(backs, "request", is_commit(random.choice([*SERIES])))
    await link.deliver(lose_reply=True)


@fault("network", _SHARED)
async def delay_commit(rig, random):
    """An owner's commit is held up until the worst moment: just ahead of its successor's first."""
    matches, (first, second) = is_commit(random.choice([*SERIES])), rig.store.backs.values()
    back, late = await _first_caught([*first, *second], "request", matches)
    owners, successors = (first, second) if back in first else (second, first)
    for back in owners:
        back.stall()
    _, successor = await _first_caught(successors, "request", matches)
    await late.deliver()
    await successor.deliver()
    for back in owners:
        back.flow()


# Between a client and a gateway


@fault("clients")
async def cut_clients(rig, random):
    random.choice(rig.fronts).cut()


@fault("clients")
async def partition_clients(rig, random):
    await _swallow([random.choice(rig.fronts)], a_while(random, 3))


@fault("clients")
async def lose_client_answer(rig, random):
    """To a firm that resends."""
    firm = random.choice([b'"reply_to":"FIRM1-', b'"reply_to":"FIRM2-'])
    _, link = await _first_caught(rig.fronts, "reply", lambda data: firm in data)
    link.cut()


# The day's work, which is no fault and is not counted as one, but must survive them


@fault("day")
async def close_day(rig, _):
    await next(trader for trader in rig.traders if isinstance(trader, Staff)).close_day()


@fault("store day")
async def back_up(rig, _):
    """The check that a backup makes of itself is also a check of the store."""
    await until_ready(*rig.gateways)
    async with open_for_reading(None, await rig.store.url()) as store:
        await save(store, rig.folder / "venue.backup", lambda _: None)


@fault(_ALONE)
async def close_a_large_day(rig, _):
    """However long the close takes, no live gateway is taken for dead."""
    await until_ready(*rig.gateways)
    gateway = rig.gateways[0]
    await gateway.open_market(series=_LARGE_SERIES, makers=())
    firm, admin = await gateway.wire("FIRM7"), await gateway.wire("ADMIN")
    for start in range(0, 200_000, 500):
        orders = [buy(str(n), series=_LARGE_SERIES, price="0.05") for n in range(start, start + 500)]
        for order, answer in zip(orders, await asyncio.gather(*await firm.post(*orders)), strict=True):
            if answer["type"] != "report":
                await settled(firm, order)
        firm.frames.clear(), firm.messages.clear()
    await firm.close()
    careful = [await each.wire("FIRM8", cancel_on_disconnect=True) for each in rig.gateways]
    for number, wire in enumerate(careful):
        await settled(wire, buy(f"stays{number}", series=SERIES["XYZ"], price="0.05", tif="gtc"))

    await settled(admin, command("close_day", id="large", class_="LARGE"))

    # Long enough for a verdict of death to have been carried out.
    give_up = time.monotonic() + 3
    while time.monotonic() < give_up:
        for wire in careful:
            expect(not wire.socket.closed, "the close cost a client its connection")
            orders = (await settled(wire, command("get_orders", class_="XYZ")))["orders"]
            expect(len(orders) == len(careful), "the close cancelled a connected client's order")
        await asyncio.sleep(0.2)
    for wire in (*careful, admin):
        await wire.close()


CHORES = ("close_day", "back_up", "close_a_large_day")


async def _kill_everything(rig):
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


def _appended_file(rig):
    folder = rig.store.folder / aof.FOLDER
    return folder / aof.incr_name(aof.Manifest.read(folder).incrs[-1])


async def _swallow(proxies, until):
    for proxy in proxies:
        proxy.swallow()
    await until
    for proxy in proxies:
        proxy.flow()


async def _first_caught(proxies, direction, matches):
    """The proxy and the link."""
    traps = {proxy.catch(direction, matches): proxy for proxy in proxies}
    await asyncio.wait(traps, timeout=_TRAP_SECONDS, return_when=asyncio.FIRST_COMPLETED)
    caught = [(proxy, trap.result()) for trap, proxy in traps.items() if not trap.cancel()]
    assert caught, f"no such {direction} came in {_TRAP_SECONDS} s"
    for _, spare in caught[1:]:
        spare.released.set()
    return caught[0]
