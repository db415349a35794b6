"""These tests run on the loop that a real gateway uses."""

import socket

import pytest
import uvloop

from gateway.server import serving
from tests.server.helpers import metric, no_complaints


def pytest_asyncio_loop_factories(config, item):
    return {"uvloop": uvloop.new_event_loop}


@pytest.fixture(autouse=True)
def _quiet_log(caplog):
    yield
    no_complaints(caplog)


@pytest.fixture(autouse=True)
def _small_send_buffers(monkeypatch):
    """The kernel would take megabytes before a gateway noticed a slow reader."""
    bind = serving._bind

    def bind_narrow(*where):
        listener = bind(*where)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 128 * 1024)
        return listener

    monkeypatch.setattr(serving, "_bind", bind_narrow)


@pytest.fixture
async def solo(start_gateway):
    """One gateway, where the kind of store does not matter."""
    return await start_gateway()


@pytest.fixture(params=["owner", "follower"])
async def pair(request, start_gateway, start_redis):
    """The gateway that owns XYZ, with a deep quote, and the one under test: itself, or another."""
    url = start_redis().url
    owner = await start_gateway(redis=url)
    await owner.open_market(size=1_000_000)
    if request.param == "owner":
        yield owner, owner
        return
    follower = await start_gateway(redis=url)
    yield owner, follower
    assert await metric(follower, "raes_class_owned", class_="XYZ") == 0
