"""A program written against the release. It prints what a firm, a maker and a DPM hear from seq 0 on."""

import asyncio
import json
import sys

import msgspec

from protocol import Client
from protocol import commands as c


async def main(url):
    told = {}
    for user in "FIRM1", "A", "DPM":
        async with Client(url, f"token-of-{user}", since={"XYZ": 0}) as client:
            if user == "DPM":
                await client.send(c.Subscribe("XYZ", "floor", 0))
                await client.send(c.Subscribe("XYZ", "trades", 0))
                told["floor"] = await client.send(c.GetFloor("XYZ"))
            await client.send(c.GetClass("XYZ"))
        told[user] = [event async for event in client.events()]
    print(json.dumps(msgspec.to_builtins(told)))


asyncio.run(main(sys.argv[1]))
