"""Fixtures that start real servers, and end them when the test ends."""

import itertools
import subprocess
import sys

import pytest

from tests.support.gateways import ROOT, GatewayProcess, InProcessGateway
from tests.support.redis_server import RedisServer
from tests.support.tools import need_tool
from tests.support.venues import venue, venue_text


def pytest_make_parametrize_id(val, argname):
    # Packed bytes hold the time of packing, and workers that name a test differently refuse to run.
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def start_redis(tmp_path):
    """`start_redis(binary=None, **settings)`."""
    servers = []

    def start(binary=None, **settings):
        servers.append(RedisServer(tmp_path / f"redis{len(servers)}", binary, **settings))
        return servers[-1].start()

    yield start
    for server in servers:
        server.kill()


@pytest.fixture(params=["embedded", "redis7"])
def store(request, tmp_path, start_redis):
    """Where a gateway keeps its data, as options. A test that uses it runs on both servers."""
    if request.param == "embedded":
        return {"data_dir": tmp_path / "data"}
    return {"redis": start_redis(need_tool("redis-server")).url}


@pytest.fixture
async def endpoints(start_redis):
    started = []
    yield started
    for endpoint in reversed(started):
        await endpoint.close()


@pytest.fixture
def start_gateway(endpoints, tmp_path):
    """`await start_gateway(venue(...), **options)`: in this process, on the embedded server by default."""

    async def start(described=None, **options):
        endpoints.append(
            InProcessGateway(described or venue(), **({"data_dir": tmp_path / "data"} | options))
        )
        return await endpoints[-1].start()

    return start


@pytest.fixture
async def gateway(start_gateway, store):
    return await start_gateway(**store)


@pytest.fixture
def start_process(endpoints, tmp_path):
    """`await start_process(venue_text(...), redis=url, ...)`: `raes serve` with those flags."""
    numbers = itertools.count()

    async def start(text=None, **options):
        name = tmp_path / f"gateway{next(numbers)}"
        name.with_suffix(".toml").write_text(text or venue_text())
        if "redis" not in options:
            options.setdefault("data_dir", tmp_path / "data")
        flags = [part for key, value in options.items() for part in (f"--{key.replace('_', '-')}", value)]
        endpoints.append(GatewayProcess(name.with_suffix(".toml"), name.with_suffix(".log"), *flags))
        return await endpoints[-1].start()

    return start


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The `bin` folder of a new environment that has raes, on the lowest versions that it allows, and pytest.

    It needs a package index, so its tests are marked slow.
    """
    folder, uv = tmp_path_factory.mktemp("installed"), [sys.executable, "-m", "uv", "--quiet"]
    install = [*uv, "pip", "install", "--python", folder]
    subprocess.run([*uv, "venv", "--python", sys.executable, folder], check=True)
    subprocess.run(
        [*install, "--resolution", "lowest-direct", "--reinstall-package", "raes", ROOT], check=True
    )
    subprocess.run([*install, "--constraint", ROOT / "requirements-dev.lock", "pytest"], check=True)
    return folder / "bin"
