import pytest
import uvloop

from tests.fix.client import BareClient
from tests.fix.messages import FIX44
from tests.fix.venue import fix_venue


def pytest_asyncio_loop_factories(config, item):
    return {"uvloop": uvloop.new_event_loop}


@pytest.fixture
async def venue(start_gateway):
    """A gateway with a FIX port, and a market of 1.90 / 2.00 for 20. Its `dpm` is logged in."""
    gateway = await start_gateway(fix_venue(), fix_port=0)
    gateway.dpm = await gateway.open_market()
    return gateway


@pytest.fixture
async def bare():
    """`bare(sender, version)` makes a client that can break any rule."""
    clients = []

    def make(sender="FIRM1", version=FIX44):
        clients.append(BareClient(sender, version))
        return clients[-1]

    yield make
    for client in clients:
        await client.close()
