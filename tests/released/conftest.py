"""The released commit, taken from git, to run beside today's code."""

import asyncio
import io
import os
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.gateways import ROOT, GatewayProcess
from tests.support.tools import need_tool

RELEASED = "9a6aaf7"


@dataclass
class Code:
    """A tree whose `gateway` and `protocol` a child process imports."""

    folder: Path

    def command(self, *arguments):
        # -P keeps the working folder, which may be today's tree, off the path.
        return ["env", f"PYTHONPATH={self.folder}", sys.executable, "-P", *map(str, arguments)]

    async def run(self, *arguments):
        """What it printed."""
        done = await asyncio.to_thread(
            subprocess.run, self.command(*arguments), capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, f"{arguments}: {done.stdout[-3000:]}{done.stderr}"
        return done.stdout

    def raes(self, *arguments):
        return self.run("-m", "gateway", *arguments)

    def program(self, name, *arguments):
        return self.run(Path(__file__).with_name("programs") / f"{name}.py", *arguments)


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    command = [need_tool("git"), "archive", RELEASED, "gateway", "protocol"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        end = pytest.fail if os.environ.get("RAES_TEST_REQUIRE_TOOLS") else pytest.skip
        end(f"this checkout lacks the released commit, {RELEASED}: run `git fetch --unshallow`")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return Code(folder)


@pytest.fixture
def today():
    return Code(ROOT)


@pytest.fixture
def serve(endpoints, tmp_path):
    """`await serve(code, venue_text(...), *flags)`."""

    async def start(code, text, *flags):
        (config := tmp_path / "venue.toml").write_text(text)
        log = tmp_path / f"gateway{len(endpoints)}.log"
        endpoints.append(
            gateway := GatewayProcess(config, log, *flags, program=code.command("-m", "gateway"))
        )
        return await gateway.start()

    return start
