"""Faults in which keys move to another server."""

import signal
from contextlib import suppress

import redis

from tests.faults.bare_traders import BareFirm
from tests.faults.kinds.registry import WAIT_SECONDS, a_while, fault
from tests.faults.ledger import expect
from tests.faults.stores import tell
from tests.support.tools import eventually


@fault("store", ["redis"])
async def move_address(rig, random):
    retire_old_master = await rig.store.move()
    await a_while(random, 3)
    retire_old_master()


@fault("store", ["cluster"], is_gentle=True)
async def move_slot(rig, random):
    await rig.store.move_slot(random)


@fault("store", ["cluster"])
async def change_master(rig, _):
    await rig.store.change_master()


@fault("store", ["sentinel", "cluster"])
async def fail_over(rig, random):
    """The master stays dead, or silent, until its replica has been promoted."""
    revive = await rig.store.signal(random.choice([signal.SIGKILL, signal.SIGSTOP]))
    await rig.store.until_replaced(rig.store.master)
    await revive()


@fault("store", ["sentinel"], is_gentle=True)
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
    await eventually(is_forced, WAIT_SECONDS)
    await store.until_replaced(old)
    expect(firm.last_acknowledged < first_sent_since, "a gateway traded without a majority of the sentinels")
    stale.renamed_ports = renamed
    for proxy in lost:
        proxy.flow()
