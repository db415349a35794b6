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

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from gateway import Problem
from gateway.load.line import Line
from gateway.load.stage import set_stage
from gateway.store.embedded import EmbeddedServer
from protocol import Client

OUT = Path(__file__).parent / "out"
"""Also holds the data while a benchmark runs, because a temporary folder may not be on a disk."""
CLASS = "XYZ"
FIRMS = [f"FIRM{n}" for n in range(16)]
MAKERS = [f"M{n}" for n in range(5)]

RAES = [sys.executable, "-m", "gateway"]
_ROLES = (
    dict.fromkeys(FIRMS, "firm") | dict.fromkeys(MAKERS, "maker") | {"ADMIN": "admin", "VIEWER": "viewer"}
)
# A user's token is his id.
_VENUE = "\n".join(
    [
        "rate_limit = 0",
        *(f'[[users]]\nid = "{user}"\ntoken = "{user}"\nrole = "{role}"' for user, role in _ROLES.items()),
        f"[classes.{CLASS}]",
        "reroute_seconds = 0.05",
        "shares = { M0 = 30, M1 = 25, M2 = 20, M3 = 15, M4 = 10 }",
    ]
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

    async def set_stage(self, series_count: int) -> list[str]:
        async with Client(self.address, "ADMIN") as staff:
            return await set_stage(staff, CLASS, series_count)

    async def metric(self, name: str) -> float:
        async with aiohttp.ClientSession() as http, http.get(f"http://{self.address}/metrics") as response:
            families = text_string_to_metric_families(await response.text())
        return sum(sample.value for family in families for sample in family.samples if sample.name == name)


class Rig:
    """A fresh store with the embedded server's settings: every commit is synced to disk."""

    def __init__(self, folder: Path, redis_url: str) -> None:
        self.folder = folder
        self.redis_url = redis_url
        self._has_traded = False

    @asynccontextmanager
    async def server(self, command: Sequence[str], **environment: str) -> AsyncIterator[Server]:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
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
        self, raes: Sequence[str] = RAES, more: str = "", *more_flags: str
    ) -> AsyncIterator[Server]:
        (config := self.folder / "venue.toml").write_text(_VENUE + more)
        self._has_traded = True
        flags = ["--config", str(config), "--redis", self.redis_url, "--port", "{port}"]
        async with self.server([*raes, "serve", *flags, *more_flags]) as server:
            yield server

    async def audit(self, raes: Sequence[str] = RAES) -> None:
        if self._has_traded:
            self._has_traded = False
            command = [*raes, "audit", "--redis", self.redis_url]
            audit = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
            if audit.returncode:
                raise Problem(f"the audit failed:\n{audit.stdout}{audit.stderr}")


@asynccontextmanager
async def fresh_rig() -> AsyncIterator[Rig]:
    """Whatever was traded on it is audited at the end."""
    OUT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=OUT) as folder:
        store = EmbeddedServer(Path(folder) / "data")
        await store.start()
        try:
            yield (rig := Rig(Path(folder), store.url.label))
            await rig.audit()
        finally:
            await store.stop()


def _spawn(command: list[str], environment: dict[str, str], log: Path) -> subprocess.Popen[bytes]:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAES_")}
    with log.open("w") as file:
        return subprocess.Popen(command, env=inherited | environment, stdout=file, stderr=file)


async def _is_listening(port: int) -> bool:
    await asyncio.sleep(0.05)
    with suppress(OSError):
        (await asyncio.open_connection("127.0.0.1", port))[1].close()
        return True
    return False
