"""A venue of real processes, with a proxy before and behind each gateway."""

import asyncio
import re
from contextlib import AsyncExitStack, asynccontextmanager

from tests.faults.clock import SteppedClock
from tests.faults.cluster import Cluster
from tests.faults.ledger import QUIET
from tests.faults.proxy import Proxy
from tests.faults.stores import Embedded, OneRedis, Sentinels
from tests.support.gateways import GatewayProcess
from tests.support.tools import RAES, eventually
from tests.support.venues import USERS, venue_text

SET_UPS = {"redis": OneRedis, "sentinel": Sentinels, "cluster": Cluster, "embedded": Embedded}

_STORE_AWAY = re.compile("Redis at|was killed as it started")
_USERS = USERS | {f"FIRM{number}": {"role": "firm"} for number in range(3, 13)}


@asynccontextmanager
async def rigged(folder, set_up, program=RAES, fix_tables="", fix_ports=()):
    async with AsyncExitStack() as stack:

        async def start_proxy(*arguments):
            stack.push_async_callback((proxy := await Proxy(*arguments).start()).close)
            return proxy

        rig = Rig(folder, SET_UPS[set_up](folder, stack), fix_tables)
        await rig.store.start()
        rig.write_venue()
        for number in range(rig.store.gateway_count):
            flags = await rig.store.flags(number, start_proxy)
            flags = [*flags, *(f"--fix-port={port}" for port in fix_ports[number : number + 1])]
            gateway = GatewayProcess(
                rig.config, folder / f"gateway{number}.log", "--heartbeat", 4, *flags, program=program
            )
            rig.clocks.append(SteppedClock(folder / f"gateway{number}.clock"))
            gateway.environment = rig.clocks[-1].environment
            stack.push_async_callback(gateway.close)
            rig.gateways.append(gateway)
        await asyncio.gather(*map(rig.start, rig.gateways))
        rig.fronts = [await start_proxy(int(gateway.address.rpartition(":")[2])) for gateway in rig.gateways]
        rig.urls = [f"ws://127.0.0.1:{front.port}/v1/ws" for front in rig.fronts]
        yield rig


class Rig:
    def __init__(self, folder, store, fix_tables):
        self.folder, self.store = folder, store
        self.gateways = []
        self.clocks = []
        """The gateways'."""
        self.fronts = []
        """Every proxy that clients come through."""
        self.urls = []
        self.traders = []
        self.config = folder / "venue.toml"
        self.edits = 0
        self._fix_tables = fix_tables

    def write_venue(self):
        """Each edit adds a class, and replaces the user GUESTn with the next."""
        # LARGE is for the close of 200,000 orders. Every day is kept, so that the audit reads them all.
        classes = ("LARGE", *QUIET, *(f"N{number + 1}" for number in range(self.edits)))
        users = _USERS | {f"GUEST{self.edits}": {"role": "firm"}}
        text = venue_text({name: {} for name in classes}, users, history_days=1_000)
        self.config.write_text(text + self._fix_tables)

    async def start(self, gateway):
        """A gateway exits if its store is away, so this starts it again, as a service manager would."""

        def is_serving():
            if gateway.process.poll() == 1 and _STORE_AWAY.search(gateway.log.read_text().splitlines()[-1]):
                gateway.launch()
            return gateway.is_serving()

        gateway.launch()
        await eventually(is_serving, 120)
