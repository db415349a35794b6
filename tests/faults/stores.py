"""The fault test's set-ups: how a gateway reaches the store, and how that is killed and started."""

import asyncio
import os
import shutil
import signal
from contextlib import suppress
from typing import ClassVar

import redis

from gateway.store.embedded import EmbeddedServer
from tests.faults.clock import SteppedClock
from tests.support.redis_server import RedisServer, Sentinel
from tests.support.tools import eventually, need_tool

_SECONDS = 90
# Far shorter than Sentinel's own, so that a run holds many failovers.
_SENTINEL_PERIODS_MS = {"info": 1000, "ping": 300, "ask": 200, "publish": 300, "tilt": 1000}


async def tell(url, *command):
    """Until the server has loaded and answers."""

    def ask():
        with (
            suppress(redis.ConnectionError, redis.TimeoutError, redis.exceptions.ClusterDownError),
            redis.from_url(url, protocol=2, socket_timeout=10) as client,
        ):
            return [client.execute_command(*command)]

    return (await eventually(lambda: asyncio.to_thread(ask), _SECONDS))[0]


class OneRedis:
    gateway_count = 2
    can_roll_back = False
    """Whether a commit that nobody has been told of may be seen in the store, and later vanish."""

    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        self.clocks = []
        self.servers = []
        self.backs = {}
        """For each gateway, its proxies to the servers."""
        self.routes = {}
        """For each gateway, all its proxies."""

    async def start(self):
        self.master = await self._new_server()

    async def flags(self, gateway, start_proxy):
        self.backs[gateway] = self.routes[gateway] = [await start_proxy(self.master.port)]
        return "--redis", self.backs[gateway][0].url

    async def url(self):
        """Of the master, with no proxy."""
        return self.master.url

    async def urls(self):
        return [server.url for server in self.servers]

    async def signal(self, number):
        """To the master. Returns what undoes it."""
        (master := self.master).signal(number)
        return lambda: self._revive(master, number)

    async def move(self):
        """As a hosted Redis does: the master becomes a replica, and its address leads to the new one."""
        old, new = self.master, await self._new_server()
        await tell(new.url, "REPLICAOF", "127.0.0.1", old.port)
        await eventually(lambda: self._is_in_step(old, new), _SECONDS)
        await tell(old.url, "FAILOVER")

        async def has_failed_over():
            return (await tell(old.url, "INFO"))["master_failover_state"] == "no-failover"

        await eventually(has_failed_over, _SECONDS)
        assert (await tell(new.url, "INFO"))["role"] == "master"
        self.master = new
        for [back] in self.backs.values():
            back.target_port = new.port

        def retire():
            old.kill()
            self.servers.remove(old)
            shutil.rmtree(old.folder)

        return retire

    async def _new_server(self, **settings):
        name = f"redis{len(self.clocks)}"
        self.clocks.append(clock := SteppedClock(self.folder / f"{name}.clock"))
        server = RedisServer(
            self.folder / name, need_tool("redis-server"), repl_diskless_sync_delay=0, maxmemory=0, **settings
        )
        server.environment = clock.environment
        self._stack.callback(server.kill)
        self.servers.append(server)
        return await asyncio.to_thread(server.start)

    async def _revive(self, server, number):
        if number == signal.SIGSTOP:
            server.signal(signal.SIGCONT)
        else:
            await asyncio.to_thread(server.process.wait)
            await asyncio.to_thread(server.start)

    async def _is_in_step(self, master, replica):
        """A replica that has just been filled has nothing on its disk until it has written its files anew."""
        ours, theirs = await tell(master.url, "INFO"), await tell(replica.url, "INFO")
        return (
            ours.get("slave0", {}).get("state") == "online"
            and theirs.get("master_link_status") == "up"
            and not (theirs["aof_rewrite_in_progress"] or theirs["aof_rewrite_scheduled"])
        )


class Sentinels(OneRedis):
    """A master, a replica that every commit waits for, and three sentinels."""

    can_roll_back = True

    async def start(self):
        first, second = await self._new_server(), await self._new_server()
        await tell(second.url, "REPLICAOF", "127.0.0.1", first.port)
        await tell(second.url, "CONFIG", "REWRITE")
        lines = [
            f"sentinel monitor venue 127.0.0.1 {first.port} 2",
            "sentinel down-after-milliseconds venue 1500",
            "sentinel failover-timeout venue 2000",
        ]
        self.sentinels = [
            Sentinel(self.folder / f"sentinel{number}", need_tool("redis-server"), lines)
            for number in range(3)
        ]
        for sentinel in self.sentinels:
            self._stack.callback(sentinel.kill)
            await self.start_sentinel(sentinel)
        await self.settle()

    async def start_sentinel(self, sentinel):
        await asyncio.to_thread(sentinel.start)
        for name, ms in _SENTINEL_PERIODS_MS.items():
            await tell(sentinel.url, "SENTINEL", "DEBUG", f"{name}-period", ms)

    async def flags(self, gateway, start_proxy):
        backs = self.backs[gateway] = [await start_proxy(server.port) for server in self.servers]
        renamed = {back.target_port: back.port for back in backs}
        watchers = [await start_proxy(sentinel.port, renamed) for sentinel in self.sentinels]
        self.routes[gateway] = [*backs, *watchers]
        hosts = ",".join(f"127.0.0.1:{proxy.port}" for proxy in watchers)
        return "--redis", f"redis+sentinel://{hosts}/venue", "--wait-replicas", 1

    async def url(self):
        return f"redis+sentinel://{','.join(f'127.0.0.1:{each.port}' for each in self.sentinels)}/venue"

    async def signal(self, number):
        await self.settle()
        return await super().signal(number)

    async def named_by(self, sentinel):
        _, port = await tell(sentinel.url, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "venue")
        return next(server for server in self.servers if server.port == int(port))

    async def settle(self):
        """Until the sentinels agree on a master, know of one another, and its replica has all that it has."""

        async def is_settled():
            self.master, *others = {await self.named_by(sentinel) for sentinel in self.sentinels}
            [self.replica] = set(self.servers) - {self.master}
            views = [(await tell(each.url, "INFO", "sentinel"))["master0"] for each in self.sentinels]
            is_known = all(
                (view["sentinels"], view["slaves"], view["status"]) == (3, 1, "ok") for view in views
            )
            return is_known and not others and await self._is_in_step(self.master, self.replica)

        await eventually(is_settled, _SECONDS)

    async def until_replaced(self, old):
        async def is_replaced():
            return await self.named_by(self.sentinels[-1]) is not old

        await eventually(is_replaced, _SECONDS)


class Embedded:
    gateway_count = 1
    can_roll_back = False
    clocks: ClassVar = []
    """It has its gateway's."""

    def __init__(self, folder, _stack):
        self.folder = folder / "data"
        self.backs = self.routes = {}

    async def start(self):
        pass

    async def flags(self, _gateway, _start_proxy):
        return "--data-dir", self.folder

    async def url(self):
        return EmbeddedServer(self.folder).url.label

    async def urls(self):
        return [await self.url()]

    async def pid(self):
        return (await tell(await self.url(), "INFO"))["process_id"]

    async def signal(self, number):
        os.killpg(pid := await self.pid(), number)

        async def undo():
            # The gateway starts it again if it has died.
            with suppress(ProcessLookupError):
                os.killpg(pid, signal.SIGCONT)

        return undo
