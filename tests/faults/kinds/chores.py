"""The day's work, which is no fault and is not counted as one, but must survive them."""

import asyncio
import re
import signal
import time

from gateway.backup.saving import save
from gateway.store.opening import open_for_reading
from tests.faults.kinds.registry import fault
from tests.faults.ledger import SERIES, expect
from tests.faults.looking import buy, settled, until_ready
from tests.faults.traders import Staff, until_trading
from tests.support.tools import eventually
from tests.support.wire import command

_ALONE = "gateways store network clients clock day"
_LARGE_SERIES = "LARGE390121C00050000"


@fault("day", is_gentle=True)
async def close_day(rig, _):
    await next(trader for trader in rig.traders if isinstance(trader, Staff)).close_day()


@fault("gateways store day", is_gentle=True)
async def back_up(rig, _):
    """The check that a backup makes of itself is also a check of the store."""
    await until_ready(*rig.gateways)
    async with open_for_reading(None, await rig.store.url()) as store:
        await save(store, rig.folder / "venue.backup", lambda _: None)


@fault("gateways store network clock", is_gentle=True)
async def reload(rig, _):
    """A bad file changes nothing. A good one adds a class and a user, and drops only the user it removes."""

    async def hang_up(outcome):
        for gateway in rig.gateways:
            # The last fault may still cost a call to Redis.
            for _ in range(3):
                if outcome in (said := await _hang_up(gateway)):
                    break
            expect(outcome in said, f"SIGHUP was answered: {said}")

    await until_ready(*rig.gateways)
    await until_trading(rig.traders)
    guests = [await gateway.wire(f"GUEST{rig.edits}") for gateway in rig.gateways]
    others = [await gateway.wire("FIRM7") for gateway in rig.gateways]
    rig.config.write_text("[[users")
    await hang_up("this is not TOML")
    rig.edits += 1
    rig.write_venue()
    await hang_up("reloaded")
    for gateway, guest, other in zip(rig.gateways, guests, others, strict=True):
        await guest.closed()
        for wire in (other, await gateway.wire(f"GUEST{rig.edits}")):
            answer = await settled(wire, command("get_class", class_=f"N{rig.edits}"))
            expect(answer["type"] == "ok", f"a class added by SIGHUP answers {answer}")
            await wire.close()


async def _hang_up(gateway):
    start = len(gateway.log.read_text())
    gateway.signal(signal.SIGHUP)
    return (await eventually(lambda: re.search(".*reload.*\n", gateway.log.read_text()[start:]), 90))[0]


@fault(_ALONE, is_gentle=True)
async def close_a_large_day(rig, _):
    """However long the close takes, no live gateway is taken for dead."""
    await until_ready(*rig.gateways)
    gateway = rig.gateways[0]
    await gateway.open_market(series=_LARGE_SERIES, makers=())
    firm, admin = await gateway.wire("FIRM7"), await gateway.wire("ADMIN")
    for start in range(0, 200_000, 500):
        orders = [buy(str(n), series=_LARGE_SERIES, price="0.05") for n in range(start, start + 500)]
        for order, answer in zip(orders, await asyncio.gather(*await firm.post(*orders)), strict=True):
            if answer["type"] != "report":
                await settled(firm, order)
        firm.frames.clear(), firm.messages.clear()
    await firm.close()
    careful = [await each.wire("FIRM8", cancel_on_disconnect=True) for each in rig.gateways]
    for number, wire in enumerate(careful):
        await settled(wire, buy(f"stays{number}", series=SERIES["XYZ"], price="0.05", tif="gtc"))

    await settled(admin, command("close_day", id="large", class_="LARGE"))

    # Long enough for a verdict of death to have been carried out.
    give_up = time.monotonic() + 3
    while time.monotonic() < give_up:
        for wire in careful:
            expect(not wire.socket.closed, "the close cost a client its connection")
            orders = (await settled(wire, command("get_orders", class_="XYZ")))["orders"]
            expect(len(orders) == len(careful), "the close cancelled a connected client's order")
        await asyncio.sleep(0.2)
    for wire in (*careful, admin):
        await wire.close()
