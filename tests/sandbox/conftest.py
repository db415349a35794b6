import pytest

from tests.support.gateways import Endpoint
from tests.support.venues import CALL


@pytest.fixture
def venue(raes_venue):
    """With 20 offered at 2.00."""
    raes_venue.quote(CALL, "1.90", "2.00", size=20)
    return raes_venue


@pytest.fixture
async def connect(raes_venue):
    """`await connect(user)` gives a plain JSON connection."""
    endpoint = Endpoint()
    endpoint.address = raes_venue.http

    async def connect(user, sandbox=raes_venue, **login):
        endpoint.address = sandbox.http
        wire = await endpoint.wire()
        wire.login = await wire.do("login", id="login", token=sandbox.token(user), **login)
        return wire

    yield connect
    await endpoint.close()
