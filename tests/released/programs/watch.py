"""A program written against the release. It watches until RAES is off, and prints what its users are told."""

import asyncio
import json
import sys
from contextlib import AsyncExitStack

import msgspec

from protocol import Client, Rejected
from protocol import commands as c
from protocol.events import ClassUpdate

CALL = "XYZ270115C00050000"


async def main(url):
    told = {"reconnects": [], "refusal": None}
    options = {"since": {"XYZ": 0}, "on_reconnect": lambda: told["reconnects"].append(1)}
    async with AsyncExitStack() as stack:
        firm, maker, dpm, viewer = clients = [
            await stack.enter_async_context(Client(url, f"token-of-{user}", **options))
            for user in ("FIRM1", "A", "DPM", "VIEWER")
        ]
        await dpm.subscribe("XYZ", "floor", since=0)
        await viewer.subscribe("XYZ", "trades", since=0)
        print("watching", flush=True)
        told["DPM"] = []
        async for event in dpm.events():
            told["DPM"].append(event)
            if isinstance(event, ClassUpdate) and event.state == "raes_off":
                break
        told["orders"] = (await firm.send(c.GetOrders("XYZ"))).orders
        told["book"] = (await dpm.send(c.GetFloor("XYZ"))).book
        try:
            await firm.order(CALL, "buy", 1)
        except Rejected as refusal:
            told["refusal"] = refusal.code
        for client in clients:
            await client.send(c.GetClass("XYZ"))
    for name, client in (("FIRM1", firm), ("A", maker), ("VIEWER", viewer)):
        told[name] = [event async for event in client.events()]
    print(json.dumps(msgspec.to_builtins(told)))


asyncio.run(main(sys.argv[1]))
