"""The processes that a benchmark measures. Each listens on loopback, and ends with its block."""

import asyncio
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp
from redis.asyncio import Redis

from gateway import Problem
from gateway.load.line import Line
from gateway.load.stage import set_stage
from gateway.store.embedded import EmbeddedServer
from gateway.store.program import server_program
from protocol import Client

OUT = Path(__file__).parent / "out"
"""Also holds the data while a benchmark runs, because a temporary folder may not be on a disk."""
CLASS = "XYZ"
FIRMS = [f"FIRM{n}" for n in range(16)]
MAKERS = [f"M{n}" for n in range(5)]

RAES = [sys.executable, "-m", "gateway"]
_SLOTS = 16_384
_ROLES = (
    dict.fromkeys(FIRMS, "firm") | dict.fromkeys(MAKERS, "maker") | {"ADMIN": "admin", "VIEWER": "viewer"}
)


def class_names(count: int) -> list[str]:
    return [CLASS, *(f"C{n}" for n in range(1, count))]


def _venue(classes: int) -> str:
    """A user's token is its id."""
    users = (f'[[users]]\nid = "{user}"\ntoken = "{user}"\nrole = "{role}"' for user, role in _ROLES.items())
    settings = "reroute_seconds = 0.05\nshares = { M0 = 30, M1 = 25, M2 = 20, M3 = 15, M4 = 10 }"
    return "\n".join(
        ["rate_limit = 0", *users, *(f"[classes.{name}]\n{settings}" for name in class_names(classes))]
    )


@dataclass
class Server:
    address: str
    process: subprocess.Popen[bytes]
    stack: AsyncExitStack

    async def lines(self, users: Sequence[str], batch: bool) -> list[Line]:
        lines = [await Line.open(self.address, user, batch) for user in users]
        for line in lines:
            self.stack.callback(line.close)
        return lines

    async def set_stage(self, series_count: int, classes: int = 1) -> list[str]:
        async with Client(self.address, "ADMIN", keep_events=False) as staff:
            return await set_stage(staff, class_names(classes), series_count)

    async def metric(self, name: str) -> float:
        return sum(float(line.split()[-1]) for line in await self._samples(name))

    async def owned(self) -> set[str]:
        return {
            line.split('"')[1] for line in await self._samples("raes_class_owned") if line.endswith("1.0")
        }

    async def _samples(self, name: str) -> list[str]:
        async with aiohttp.ClientSession() as http, http.get(f"http://{self.address}/metrics") as response:
            lines = (await response.text()).splitlines()
        return [line for line in lines if line.startswith((name + " ", name + "{"))]

    def cpu_seconds(self) -> float:
        """Read from outside, since with many classes `/metrics` costs some itself. It needs Linux."""
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Rig:
    """A fresh store with the embedded server's settings: every commit is synced to disk."""

    def __init__(self, folder: Path, redis_url: str) -> None:
        self.folder = folder
        self.redis_url = redis_url
        self._has_traded = False

    @asynccontextmanager
    async def server(self, command: Sequence[str], **environment: str) -> AsyncIterator[Server]:
        port = _free_port()
        log = self.folder / f"{port}.log"
        async with AsyncExitStack() as stack:
            process = _spawn([part.replace("{port}", str(port)) for part in command], environment, log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            while not await _is_listening(port):
                if process.poll() is not None:
                    raise Problem(f"{command} did not start: {log.read_text()}")
            yield Server(f"127.0.0.1:{port}", process, stack)

    @asynccontextmanager
    async def gateway(
        self, raes: Sequence[str] = RAES, more: str = "", *more_flags: str, classes: int = 1
    ) -> AsyncIterator[Server]:
        (config := self.folder / "venue.toml").write_text(_venue(classes) + more)
        self._has_traded = True
        flags = ["--config", str(config), "--redis", self.redis_url, "--port", "{port}"]
        async with self.server([*raes, "serve", *flags, *more_flags]) as server:
            yield server

    async def audit(self, raes: Sequence[str] = RAES) -> None:
        self._has_traded = False
        command = [*raes, "audit", "--redis", self.redis_url]
        audit = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
        if audit.returncode:
            raise Problem(f"the audit failed:\n{audit.stdout}{audit.stderr}")

    async def audit_if_traded(self) -> None:
        if self._has_traded:
            await self.audit()


@asynccontextmanager
async def fresh_rig() -> AsyncIterator[Rig]:
    """Whatever was traded on it is audited at the end."""
    OUT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=OUT) as folder:
        store = EmbeddedServer(Path(folder) / "data")
        await store.start()
        try:
            yield (rig := Rig(Path(folder), store.url.label))
            await rig.audit_if_traded()
        finally:
            await store.stop()


@asynccontextmanager
async def cluster_rig() -> AsyncIterator[Rig]:
    """The same on a Cluster of three masters."""
    OUT.mkdir(exist_ok=True)
    async with AsyncExitStack() as stack:
        rig = Rig(Path(stack.enter_context(tempfile.TemporaryDirectory(dir=OUT))), "")
        nodes: list[Any] = []
        for number in range(3):
            (folder := rig.folder / f"node{number}").mkdir()
            settings = f"--cluster-enabled yes --cluster-port {(bus := _free_port())} --bind 127.0.0.1"
            settings += " --appendonly yes --appendfsync always --port {port}"
            command = [server_program(), "--dir", str(folder), "--save", "", *settings.split()]
            server = await stack.enter_async_context(rig.server(command))
            rig.redis_url = f"redis://{server.address}"
            node: Any = await stack.enter_async_context(Redis.from_url(rig.redis_url, protocol=2))
            slots = number * _SLOTS // 3, (number + 1) * _SLOTS // 3 - 1
            await node.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
            for earlier in nodes:
                await earlier.execute_command("CLUSTER", "MEET", *server.address.split(":"), bus)
            nodes.append(node)
        for node in nodes:
            while b"cluster_state:ok" not in await node.execute_command("CLUSTER", "INFO"):  # noqa: ASYNC110
                await asyncio.sleep(0.1)
        yield rig
        await rig.audit()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _spawn(command: list[str], environment: dict[str, str], log: Path) -> subprocess.Popen[bytes]:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAES_")}
    with log.open("w") as file:
        return subprocess.Popen(command, env=inherited | environment, stdout=file, stderr=file)


async def _is_listening(port: int) -> bool:
    await asyncio.sleep(0.02)
    with suppress(OSError):
        (await asyncio.open_connection("127.0.0.1", port))[1].close()
        return True
    return False
