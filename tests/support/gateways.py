"""Real gateways for tests: in the test's own process, which is quick, or in another, which can be killed."""

import asyncio
import os
import re
import signal
import subprocess
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path

import aiohttp

from gateway.fix.acceptor import Acceptor
from gateway.server.serving import Options, serving
from gateway.session.gateway import Gateway
from protocol import Client
from tests.support.tools import RAES, eventually
from tests.support.venues import CALL, token
from tests.support.wire import Wire

ROOT = Path(__file__).parents[2]


class Endpoint:
    """Makes connections to the gateway at `address`, and closes them with `close`."""

    address = ""

    def __init__(self):
        self._stack = AsyncExitStack()
        self._http = None

    @property
    def url(self):
        return self.address.replace("http", "ws", 1) + "/v1/ws"

    @property
    def http(self):
        if self._http is None:
            self._http = aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))
            self._stack.push_async_callback(self._http.close)
        return self._http

    async def get(self, path):
        async with self.http.get(self.address + path) as response:
            return response.status, await response.text()

    async def wire(self, user=None, **login):
        """A plain JSON connection, logged in if there is a user."""
        wire = Wire(await self.http.ws_connect(self.url, max_msg_size=0))
        self._stack.push_async_callback(wire.close)
        if user is not None:
            wire.login = await wire.do("login", token=token(user), **login)
        return wire

    async def client(self, user, **options):
        return await self._stack.enter_async_context(Client(self.url, token(user), **options))

    async def open_market(self, size=20, series=CALL, makers=("A", "B")):
        """Quote 1.90 / 2.00 and log makers on. Returns the DPM's connection."""
        dpm = await self.wire("DPM")
        await dpm.do("autoquote", series=series, bid="1.90", ask="2.00", bid_size=size, ask_size=size)
        for maker in makers:
            await dpm.do("logon", class_=series[:3], maker=maker)
        return dpm

    async def close(self):
        await self._stack.aclose()
        self._http = None


class InProcessGateway(Endpoint):
    def __init__(self, venue, clock=None, fix_port=None, **options):
        super().__init__()
        self.fix_port = fix_port
        self.venue = venue
        self._on_clock = {"new_gateway": partial(Gateway, clock=clock)} if clock else {}
        self.options = {"port": 0} | options
        self._serving = AsyncExitStack()

    async def start(self):
        """After `stop`, it starts again on the same port."""
        fix = None if self.fix_port is None else Acceptor(self.fix_port)
        served = serving(self.venue, Options(**self.options), fix=fix, **self._on_clock)
        self.address = await self._serving.enter_async_context(served)
        self.fix_port = fix and fix.port
        self.options["port"] = int(self.address.rpartition(":")[2])
        return self

    async def stop(self):
        await self._serving.aclose()

    async def close(self):
        await super().close()
        await self.stop()


class GatewayProcess(Endpoint):
    """`raes serve`. What it prints goes to the file `log`."""

    def __init__(self, config, log, *flags, program=RAES):
        super().__init__()
        self.log = Path(log)
        self.process = None
        self.environment = {}
        self._command = [*program, "serve", "--config", str(config), *map(str, flags)]

    def launch(self):
        port = self.address.rpartition(":")[2] or "0"
        with self.log.open("a") as log:
            self._logged = log.tell()
            self.process = subprocess.Popen(
                [*self._command, "--port", port],
                stdout=log,
                stderr=log,
                cwd=ROOT,
                env=os.environ | self.environment,
            )

    def is_serving(self):
        text = self.log.read_bytes()[self._logged :].decode()
        assert self.process.poll() is None, text
        if found := re.search(r"the console at (\S+)/", text):
            self.address = found[1]
        return bool(found)

    async def start(self):
        """After `stop` or `kill`, it starts again on the same port."""
        self.launch()
        await eventually(self.is_serving, 60)
        return self

    def signal(self, number):
        os.kill(self.process.pid, number)

    async def stop(self):
        self.process.terminate()
        return await asyncio.to_thread(self.process.wait, 30)

    def kill(self):
        if self.process is not None and self.process.poll() is None:
            self.signal(signal.SIGKILL)
            self.process.wait()

    async def close(self):
        self.kill()
        await super().close()
