"""A program written against the release. It sends every command, and prints all that its users are told."""

import asyncio
import json
import sys
from contextlib import AsyncExitStack
from datetime import date
from typing import get_args

import msgspec

from protocol import Client, Rejected
from protocol import commands as c

CALL, PUT, FAR = "XYZ270115C00050000", "XYZ270115P00050000", "XYZ270115C00055000"
USERS = ("FIRM1", "FIRM2", "BOOTH", "A", "B", "DPM", "FEED", "ADMIN", "VIEWER")
SCRIPT = [
    ("DPM", c.Subscribe("XYZ", "floor")),
    ("VIEWER", c.Subscribe("XYZ", "trades")),
    ("FEED", c.Subscribe("XYZ", "quotes")),
    ("FEED", c.Unsubscribe("XYZ", "quotes")),
    ("ADMIN", c.Volume("XYZ", "A", date(2026, 12, 18), 700)),
    ("ADMIN", c.Volume("XYZ", "B", date(2026, 12, 18), 300)),
    ("ADMIN", c.Configure("XYZ", {"trigger": True, "reroute_seconds": 30, "raes_size": 50})),
    *(("FEED", c.Autoquote(series, "1.00", "1.20", 100, 100)) for series in (CALL, PUT, FAR)),
    *((maker, c.Logon("XYZ")) for maker in ("A", "B", "DPM")),
    ("FIRM1", c.Order(CALL, "buy", 37, id="wheel")),
    ("FIRM1", c.Order(CALL, "buy", 37, id="wheel")),
    ("FIRM2", c.Order(CALL, "sell", 5, "1.15", id="offer")),
    # Too large, so it passes the booked offer; and so does its fill by hand.
    ("FIRM1", c.Order(CALL, "buy", 60, id="large")),
    ("DPM", c.ManualFill("XYZ", "XYZ-O3", "1.20", {"A": 40, "B": 20})),
    ("FIRM1", c.Order(CALL, "buy", 3, "1.15", "ioc", id="book")),
    ("FIRM1", c.Order(CALL, "buy", 40, "1.15", "fok", id="killed")),
    ("FIRM2", c.Replace(CALL, "offer", 9, "1.30")),
    ("FIRM2", c.Cancel(CALL, "offer")),
    ("FIRM2", c.Cancel(CALL, "offer")),
    ("FIRM1", c.Order(CALL, "buy", 50, id="most")),
    ("FIRM1", c.Order(CALL, "buy", 25, id="overflow")),
    ("BOOTH", c.Order(CALL, "buy", 2, id="bart")),
    ("DPM", c.Move("XYZ", "XYZ-O7", "live_ammo")),
    ("DPM", c.GetFloor("XYZ")),
    ("DPM", c.Refresh(CALL, ask="1.25")),
    ("DPM", c.GetLiveAmmo("XYZ")),
    ("DPM", c.LiveAmmoToRaes("XYZ")),
    ("FEED", c.Away(PUT, ask="1.17")),
    ("FIRM1", c.Order(PUT, "buy", 10, id="nbbo")),
    ("FIRM1", c.Order(PUT, "sell", 2, capacity="broker_dealer", id="dealer")),
    ("FIRM1", c.Order(PUT, "buy", 1, "1.03")),
    ("FIRM1", c.Order(FAR, "buy", 6, "1.10", id="endorsed")),
    ("FIRM2", c.Order(FAR, "buy", 4, "1.10", id="voided")),
    ("FEED", c.Autoquote(FAR, "0.90", "1.10", 100, 100)),
    ("B", c.Claim("XYZ", "XYZ-G1", 4)),
    ("DPM", c.Announce("XYZ", "XYZ-G1")),
    ("DPM", c.Endorse("XYZ", "XYZ-G1")),
    ("DPM", c.Void("XYZ", "XYZ-G2")),
    ("DPM", c.SetState("XYZ", "halted")),
    ("FIRM1", c.Order(CALL, "buy", 1)),
    ("DPM", c.SetState("XYZ", "open")),
    ("FIRM2", c.Order(CALL, "buy", 2, "0.50", "gtc", id="gtc")),
    ("FIRM1", c.GetOrders("XYZ")),
    ("FIRM1", c.CancelAll("XYZ")),
    ("FIRM1", c.GetOrder(CALL, "overflow")),
    ("A", c.GetWheel("XYZ")),
    ("B", c.Logoff("XYZ")),
    ("VIEWER", c.GetQuote(CALL)),
    ("ADMIN", c.CloseDay("XYZ")),
    ("VIEWER", c.GetClass("XYZ")),
    ("FIRM2", c.GetOrders("XYZ")),
]
NOT_SENT = {kind.__name__ for kind in get_args(c.AnyCommand)} - {type(sent).__name__ for _, sent in SCRIPT}


async def main(url):
    told = {"answers": [], "not_sent": sorted(NOT_SENT)}
    async with AsyncExitStack() as stack:
        clients = {user: await stack.enter_async_context(Client(url, f"token-of-{user}")) for user in USERS}
        for number, (user, command) in enumerate(SCRIPT):
            try:
                answer = await clients[user].send(
                    msgspec.structs.replace(command, id=command.id or str(number))
                )
            except Rejected as refusal:
                answer = {"refused": refusal.code}
            told["answers"].append(answer)
        for client in clients.values():
            # Its answer follows all the events before it.
            await client.send(c.GetClass("XYZ"))
    for user, client in clients.items():
        told[user] = [event async for event in client.events() if type(event).__name__ != "Quote"]
    print(json.dumps(msgspec.to_builtins(told)))


asyncio.run(main(sys.argv[1]))
