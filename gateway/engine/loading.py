"""Reads a class that has just been taken into memory."""

import asyncio
from concurrent.futures import Executor

from gateway.engine.owner import LARGE_CLASS
from gateway.engine.relay import Tables
from gateway.market import TABLES, Market
from gateway.store.class_store import ClassStore, Meta
from gateway.store.errors import Deposed


async def load(store: ClassStore, meta: Meta, threads: Executor) -> tuple[Market, Tables]:
    """A large class is built in a thread, so that the others trade meanwhile."""
    tables, in_thread = await store.tables((*TABLES, "class")), asyncio.get_running_loop().run_in_executor
    if meta.seq < LARGE_CLASS:
        market = Market(store.name, tables)
    else:
        market = await in_thread(threads, Market, store.name, tables)
    if market.upgrade is not None:
        async for entry in store.log.entries():
            await in_thread(threads, market.upgrade.read, entry.events, entry.commands)
        await in_thread(threads, market.finish_upgrade)
    if market.seq < meta.seq == meta.oldest:
        market.skip_to(meta.seq)
    if market.seq != meta.seq:
        # Unless the class was taken from us while it loaded, someone has deleted or evicted a key.
        if (await store.meta()).epoch == meta.epoch:
            await store.stop(max(meta.seq, market.seq))
        raise Deposed(store.name)
    return market, tables
