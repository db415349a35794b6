"""A short trading day, stored by a real gateway in a real Redis, and ways to tamper with it."""

import asyncio
import subprocess

from gateway.audit import audit_store
from gateway.store.keys import class_key
from gateway.store.log import Entry
from gateway.store.opening import open_for_reading
from tests.audit.tampering import edited, said, xadd_arguments
from tests.support.gateways import ROOT, InProcessGateway
from tests.support.redis_server import RedisServer
from tests.support.tools import RAES
from tests.support.venues import CALL, venue

LOG, META = class_key("XYZ", "log"), class_key("XYZ", "meta")
SETTINGS = {"shares": {"A": 6, "B": 4}, "wedge": 3, "reroute_seconds": 30, "trigger": True}


def raes(*arguments, **options):
    command = [*RAES, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120, **options)


async def audit(url):
    async with open_for_reading(None, url) as redis:
        return (await audit_store(redis, ["XYZ"], most_findings=50)).classes[0]


async def trade_a_day(gateway):
    """The wheel turns A3 B3 A3 B1. An order's id says what it does."""
    dpm, firm = await gateway.open_market(size=20), await gateway.wire("FIRM1")

    async def order(name, side, qty, **fields):
        await firm.do("order", id=name, series=CALL, side=side, qty=qty, **fields)

    await order("first", "buy", 3, price="2.00")
    await order("second", "buy", 3)
    await order("exhausts", "buy", 20)
    await order("rerouted", "buy", 2)
    await dpm.do("manual_fill", class_="XYZ", ref="XYZ-O3", price="2.05", contra={"C": 6})
    await dpm.do("refresh", series=CALL)
    await order("after", "buy", 2)
    await order("rests", "buy", 12, price="1.95")
    await order("hits", "sell", 5)
    await order("busted", "buy", 4, price="1.95")
    await dpm.do("autoquote", series=CALL, bid="1.85", ask="1.95", bid_size=20, ask_size=20)
    await dpm.do("claim", class_="XYZ", trigger="XYZ-G1", maker="C", qty=5)
    await dpm.do("endorse", class_="XYZ", trigger="XYZ-G1")
    await dpm.do("void", class_="XYZ", trigger="XYZ-G2")


class StoredDay:
    def __init__(self, folder):
        self.server = RedisServer(folder, appendonly="no").start()
        self.url, self.redis = self.server.url, self.server.client()
        asyncio.run(self._trade())
        self._saved = {key: self.redis.dump(key) for key in self.redis.keys("raes:{XYZ}:*")}

    async def _trade(self):
        gateway = await InProcessGateway(venue({"XYZ": SETTINGS}), redis=self.url).start()
        try:
            await trade_a_day(gateway)
        finally:
            await gateway.close()

    def restore(self):
        self.redis.delete(*self.redis.keys("raes:{XYZ}:*"))
        for key, value in self._saved.items():
            self.redis.restore(key, 0, value, replace=True)

    def close(self):
        self.redis.close()
        self.server.kill()

    def audit(self):
        return asyncio.run(audit(self.url))

    def said(self):
        return said(self.audit())

    def entries(self):
        return [
            Entry.read([position, [part for pair in fields.items() for part in pair]])
            for position, fields in self.redis.xrange(LOG)
        ]

    def store(self, entries):
        self.redis.delete(LOG)
        for entry in entries:
            self.redis.execute_command("XADD", LOG, *xadd_arguments(entry))

    def edit(self, where, **values):
        self.store(edited(self.entries(), where, values))

    def edit_trade(self, trade_id, **values):
        """On the tape, in the allocations and in the fills, so that they still agree."""
        self.edit({"trade_id": trade_id}, **values)
        self.edit(
            {"type": "report"},
            fills=lambda fills: [fill | values if fill["trade_id"] == trade_id else fill for fill in fills],
        )
