"""The fault test's Redis Cluster: three masters, each with a replica that every commit waits for."""

import asyncio
import itertools

from redis.crc import key_slot

from tests.faults.ledger import SERIES
from tests.faults.stores import OneRedis, tell
from tests.support.tools import eventually, free_port

_SECONDS = 90
_SLOTS = [(0, 5_460), (5_461, 10_922), (10_923, 16_383)]
_SETTINGS = {"cluster_enabled": "yes", "cluster_node_timeout": 1_500, "cluster_allow_replica_migration": "no"}


def _cluster(node, *words):
    return tell(node.url, "CLUSTER", *words)


class Cluster(OneRedis):
    can_roll_back = True

    async def start(self):
        buses = [free_port() for _ in range(6)]
        nodes = [await self._new_server(cluster_port=bus, **_SETTINGS) for bus in buses]
        # Cluster's own timers do not survive a step, so these clocks differ from the start and stay so.
        for clock, seconds in zip(self.clocks, [0, 20, 5, 10, 2, 25], strict=True):
            clock.set_ahead(seconds)
        self.clocks = []
        self._pairs = list(zip(nodes[:3], nodes[3:], strict=True))
        """Each master and its replica, as `settle` last found them."""
        self._turns = itertools.cycle(range(3))
        for number, (node, bus) in enumerate(zip(nodes, buses, strict=True)):
            node.id = await _cluster(node, "MYID")
            await _cluster(node, "SET-CONFIG-EPOCH", number + 1)
            for earlier in nodes[:number]:
                await _cluster(earlier, "MEET", "127.0.0.1", node.port, bus)
        for (master, replica), slots in zip(self._pairs, _SLOTS, strict=True):
            await _cluster(master, "ADDSLOTSRANGE", *slots)
            await eventually(lambda pair=(master, replica): self._knows(*pair), _SECONDS)
            await _cluster(replica, "REPLICATE", master.id)
        await self.settle()

    async def flags(self, gateway, start_proxy):
        backs = self.backs[gateway] = self.routes[gateway] = [await start_proxy(s.port) for s in self.servers]
        for back in backs:
            back.renamed_ports = {each.target_port: each.port for each in backs}
        return "--redis", _url(backs), "--wait-replicas", 1

    async def url(self):
        return _url(self.servers)

    async def signal(self, number):
        """To each master in turn."""
        await self._next_pair()
        return await super().signal(number)

    async def until_replaced(self, _old):
        await eventually(lambda: self._is_master(self.replica), _SECONDS)

    async def change_master(self):
        await self._next_pair()

        async def is_promoted():
            # A planned failover gives up after five seconds.
            if not (is_master := await self._is_master(self.replica)):
                await _cluster(self.replica, "FAILOVER")
                await asyncio.sleep(1)
            return is_master

        await eventually(is_promoted, _SECONDS)

    async def move_slot(self, random):
        """One key at a time, so that the class is split for a while."""
        await self.settle()
        slot, masters = key_slot(random.choice([*SERIES]).encode()), [master for master, _ in self._pairs]
        [source] = [master for master in masters if await _cluster(master, "COUNTKEYSINSLOT", slot)]
        target, third = random.sample([master for master in masters if master is not source], 2)
        await _cluster(target, "SETSLOT", slot, "IMPORTING", source.id)
        await _cluster(source, "SETSLOT", slot, "MIGRATING", target.id)
        while keys := await _cluster(source, "GETKEYSINSLOT", slot, 1):
            await tell(source.url, "MIGRATE", "127.0.0.1", target.port, keys[0], 0, 30_000)
            await asyncio.sleep(0.02)
        for node in (target, source, third):
            await _cluster(node, "SETSLOT", slot, "NODE", target.id)

    async def settle(self):
        """Until the nodes agree on who has each slot, and each replica has all that its master has."""

        async def is_settled():
            self._pairs = [pair if await self._is_master(pair[0]) else pair[::-1] for pair in self._pairs]
            views = {await self._view(node) for node in self.servers}
            in_step = [await self._is_in_step(*pair) for pair in self._pairs]
            return all(in_step) and len(views) == 1 and not any(b"fail" in line[1] for line in views.pop())

        await eventually(is_settled, _SECONDS)

    async def _next_pair(self):
        await self.settle()
        self.master, self.replica = self._pairs[next(self._turns)]

    async def _view(self, node):
        """Each node's id, flags, master and slots."""
        lines = map(bytes.split, (await _cluster(node, "NODES")).replace(b"myself,", b"").splitlines())
        return frozenset((words[0], *words[2:4], *words[8:]) for words in lines)

    async def _knows(self, master, node):
        return master.id in await _cluster(node, "NODES")

    async def _is_master(self, node):
        return (await tell(node.url, "INFO"))["role"] == "master"


def _url(nodes):
    return "redis://" + ",".join(f"127.0.0.1:{node.port}" for node in nodes)
