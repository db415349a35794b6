"""Writes this release's stored fixture: `python -m tests.store.write_fixture`.

A fixture that has been released is never written again. It is what later releases must be able to open.
"""

import asyncio
import json
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from pathlib import Path
from unittest import mock

from gateway.engine.clock import SystemClock
from gateway.store.keys import FORMAT
from protocol.times import parse_time
from tests.faults.looking import buy, owned_by
from tests.store.dump import dump
from tests.support.gateways import InProcessGateway
from tests.support.redis_server import RedisServer
from tests.support.venues import CALL, PUT, venue

TRIGGERED = "XYZ270115C00055000"
VENUE = venue({"XYZ": {"trigger": True, "reroute_seconds": 30}}, trading_date="2026-01-05")
_START_US = parse_time("2026-01-05T15:00:00Z")


def fixture_path(number):
    return Path(__file__).with_name(f"format{number}.json")


async def _first_day(gateway):
    admin, firm = await gateway.wire("ADMIN"), await gateway.wire("FIRM1")
    for maker, qty in (("A", 700), ("B", 300)):
        await admin.do("volume", class_="XYZ", maker=maker, date="2026-01-02", qty=qty)
    await gateway.open_market(size=200, makers=("A", "B", "D1"))
    await firm.do("order", id="gtc", series=CALL, side="buy", qty=4, price="1.50", tif="gtc")
    await firm.do("order", id="expires", series=CALL, side="buy", qty=1, price="1.00")
    await firm.do("order", id="yesterday", series=CALL, side="buy", qty=7)
    await admin.do("close_day", id="close", class_="XYZ")


async def _second_day(gateway):
    admin, firm = await gateway.wire("ADMIN"), await gateway.wire("FIRM1")
    await admin.do("configure", class_="XYZ", settings={"wedge": 5})
    await admin.do("configure", class_="XYZ", series=CALL, settings={"raes_size": 50})
    await admin.do("away", series=CALL, bid="1.80", ask="2.10")
    await firm.do("order", id="today", series=CALL, side="buy", qty=13)
    await firm.do("replace", id="lower", series=CALL, order_id="gtc", qty=3)

    await admin.do("autoquote", series=TRIGGERED, bid="0.50", ask="0.70", bid_size=20, ask_size=20)
    await firm.do("order", id="triggered", series=TRIGGERED, side="buy", qty=6, price="0.60")
    await admin.do("autoquote", series=TRIGGERED, bid="0.40", ask="0.60", bid_size=20, ask_size=20)
    await admin.do("claim", class_="XYZ", trigger="XYZ-G1", qty=6, maker="B")

    await admin.do("autoquote", series=PUT, bid="1.00", ask="1.10", bid_size=5, ask_size=5)
    routed = await firm.do("order", id="par", series=PUT, side="buy", qty=9)
    await admin.do("manual_fill", class_="XYZ", ref=routed["ref"], price="1.10", contra={"A": 1})
    await (await gateway.wire("BOOTH")).do("order", id="bart", series=PUT, side="buy", qty=2)
    moved = await firm.do("order", id="ammo", series=PUT, side="buy", qty=3)
    await admin.do("move", class_="XYZ", ref=moved["ref"], to="live_ammo")

    # This client numbers its commands, so that a session is stored.
    await (await gateway.client("ADMIN")).set_risk("XYZ", firm="FIRM2", max_qty=50)

    careful = await gateway.wire("FIRM2", cancel_on_disconnect=True)
    await asyncio.gather(*await careful.post(buy("session", price="1.05")))


async def _write(folder):
    async with AsyncExitStack() as stack:
        server = RedisServer(folder).start()
        stack.callback(server.kill)
        gateways = [InProcessGateway(VENUE, redis=server.url) for _ in range(2)]
        for gateway in gateways:
            stack.push_async_callback(gateway.close)
            await gateway.start()
        # Through both, so that there are an inbox and replies.
        await _first_day(gateways[0])
        await _second_day(gateways["XYZ" in await owned_by(gateways[0])])
        # While they run, as a crash would leave it.
        return dump(server.client())


def main():
    if (path := fixture_path(FORMAT)).exists():
        sys.exit(f"{path} exists. Leave it as it is, and raise FORMAT if the records have changed")
    # In the past, so that the timers are due whenever the fixture is opened.
    shift_us = _START_US - time.monotonic_ns() // 1_000
    clock = {"now_us": lambda self: self.steady_us() + shift_us, "compare": lambda *_: 0}
    with tempfile.TemporaryDirectory() as folder, mock.patch.multiple(SystemClock, **clock):
        path.write_text(json.dumps(asyncio.run(_write(Path(folder))), indent=1) + "\n")


if __name__ == "__main__":
    main()
