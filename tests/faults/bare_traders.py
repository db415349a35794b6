"""The fault test's clients that speak plain JSON, so that no library hides what the venue does."""

import asyncio
import time
from contextlib import suppress

import aiohttp
import msgspec

from tests.faults.ledger import SERIES, expect
from tests.faults.looking import PASSING
from tests.faults.traders import PAUSE_SECONDS, Trader, plain
from tests.support.venues import token
from tests.support.wire import command

_NOTICE_SECONDS = 3
"""How long a connection may go on being answered once it has been treated as ended."""


class BareTrader(Trader):
    """Plain JSON at one gateway, connecting again whenever it must."""

    def __init__(self, user, wants, url):
        super().__init__(user, wants)
        self.url = url
        self.sent_count = 0

    async def run(self):
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(sock_read=2)) as http:
            while True:
                with suppress(aiohttp.ClientError, OSError):
                    socket = await http.ws_connect(self.url, max_msg_size=0, heartbeat=2)
                    try:
                        await self._converse(socket)
                    finally:
                        # Or it would take the place of a failure, or of being cancelled.
                        with suppress(aiohttp.ClientError, OSError):
                            await asyncio.wait_for(socket.close(), 0.1)
                await asyncio.sleep(0.1)

    def _next_id(self):
        self.sent_count += 1
        return f"{self.user}-{self.sent_count - 1}"

    async def _ask(self, socket, kind, sent=None, **fields):
        """Events that come before the answer are passed over."""
        await socket.send_json(command(kind, id=(sent := sent or self._next_id()), **fields))
        async for frame in socket:
            if frame.type is aiohttp.WSMsgType.TEXT and (answer := frame.json()).get("reply_to") == sent:
                assert answer.get("code") in (None, *PASSING), answer
                return None if answer["type"] == "reject" else answer
        raise ConnectionError


class Careful(BareTrader):
    """Has `cancel_on_disconnect`. It must lose what it has placed when its connection ends, only then."""

    def __init__(self, user, url):
        super().__init__(user, lambda _: False, url)

    def _log_in(self, socket, **more):
        return self._ask(socket, "login", token=token(self.user), cancel_on_disconnect=True, **more)

    async def _converse(self, socket):
        if not (await self._log_in(socket) and (placed := await self._place(socket))):
            return
        missed_at = None
        while True:
            asked_at, found = time.monotonic(), await self._look(socket)
            if found is not None and placed not in found:
                missed_at = missed_at or time.monotonic()
                expect(
                    asked_at - missed_at < _NOTICE_SECONDS, f"{self.user} was taken for gone, and not told"
                )
            self.has_finished = not self.is_trading and found == {placed}
            await asyncio.sleep(0.2)


class CarefulFirm(Careful):
    async def _place(self, socket):
        order = {"series": SERIES["XYZ"], "side": "buy", "qty": 1, "price": "0.05", "tif": "gtc"}
        return (report := await self._ask(socket, "order", **order)) and report["order_id"]

    async def _look(self, socket):
        answer = await self._ask(socket, "get_orders", class_="XYZ")
        return answer and {order["order_id"] for order in answer["orders"]}


class CarefulSession(CarefulFirm):
    """Goes to each gateway in turn. What its earlier connections placed is gone once it has logged in."""

    def __init__(self, user, urls):
        super().__init__(user, urls[0])
        self._urls, self._epoch = urls, 0

    def _log_in(self, socket):
        self._epoch += 1
        self.url = self._urls[self._epoch % len(self._urls)]
        return super()._log_in(socket, session={"name": "careful", "epoch": self._epoch})

    async def _place(self, socket):
        left = await self._look(socket)
        expect(not left, f"{self.user} has logged in again, and still has {left}")
        return left is not None and await super()._place(socket)


class CarefulMaker(Careful):
    async def _place(self, socket):
        return await self._ask(socket, "logon", class_="ABC") and self.user

    async def _look(self, socket):
        answer = await self._ask(socket, "get_wheel", class_="ABC")
        return answer and {self.user} & {*answer["logged_on"]}


class Resender(BareTrader):
    """Has no session, so only an order's id keeps its resend from being carried out again."""

    busy_in = ("ABC",)

    def __init__(self, user, url):
        super().__init__(user, lambda _: False, url)
        self._order_id = self._next_id()
        self._refs = {}

    async def _converse(self, socket):
        if not await self._ask(socket, "login", token=token(self.user)):
            return
        order = {"series": SERIES["ABC"], "side": "sell", "qty": 1, "tif": "ioc"}
        while not self.has_finished:
            if report := await self._ask(socket, "order", self._order_id, **order):
                self._refs[self._order_id], self._order_id = report["ref"], self._next_id()
                self.order_counts["ABC"] += 1
                self.has_finished = not self.is_trading
            await asyncio.sleep(2 * PAUSE_SECONDS)
        await asyncio.Future()

    def check(self, ledger):
        stored = {order_id: ledger.orders.get(order_id, {}).get("ref") for order_id in self._refs}
        expect(stored == self._refs, f"{self.user}'s orders are not in the log as they were answered")


class BareFirm(BareTrader):
    """It sends without waiting, never resends, and hides no repeat or disorder."""

    busy_in = SERIES

    def __init__(self, user, url):
        super().__init__(user, lambda event: event.get("firm") == user, url)
        self.last_acknowledged = -1
        """Counted as `sent_count` is."""
        self._unanswered = set()

    async def _converse(self, socket):
        since = {name: events[-1]["seq"] if events else 0 for name, events in self.events.items()}
        if not await self._ask(socket, "login", token=token(self.user), since=since):
            return
        self._unanswered = set()
        sender = asyncio.create_task(self._send(socket))
        try:
            async for frame in socket:
                if frame.type is aiohttp.WSMsgType.TEXT:
                    self._receive(msgspec.json.decode(frame.data))
        finally:
            sender.cancel()

    async def _send(self, socket):
        self.in_order.append(sent := [])
        with suppress(aiohttp.ClientError, OSError):
            while self.is_trading:
                for series in SERIES.values():
                    sent.append(order_id := self._next_id())
                    self._unanswered.add(order_id)
                    order = {"series": series, "side": "buy", "qty": 1, "tif": "ioc"}
                    await socket.send_json({"type": "order", "id": order_id} | order)
                await asyncio.sleep(PAUSE_SECONDS)
            while self._unanswered:  # noqa: ASYNC110
                await asyncio.sleep(PAUSE_SECONDS)
            self.has_finished = True

    def _receive(self, message):
        if (order_id := message.get("reply_to")) is not None:
            assert order_id in self._unanswered, f"a second answer: {message}"
            self._unanswered.remove(order_id)
        if message["type"] == "report":
            self.events[message["class"]].append(plain(message))
            if order_id is not None:
                self._note_acknowledged(order_id, message)
                self.last_acknowledged = max(self.last_acknowledged, int(order_id.partition("-")[2]))
        elif message["code"] == "unavailable":
            self.refused.add(order_id)
        else:
            assert message["code"] == "outcome_unknown", message
