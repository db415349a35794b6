"""The fault test's clients. Each keeps what it was told, to be compared with the log afterwards."""

import asyncio
import itertools
import json
import time
from collections import Counter
from contextlib import suppress
from random import Random

import aiohttp
import msgspec

from protocol import Client, commands
from protocol.errors import Rejected
from tests.faults.ledger import CLASSES, QUIET, SERIES, expect
from tests.faults.looking import PASSING
from tests.support.venues import token
from tests.support.wire import command

PATIENCE_SECONDS = 300
_PAUSE_SECONDS = 0.04
_NOTICE_SECONDS = 3
"""How long a connection may go on being answered once it has been treated as ended."""


def traders_for(rig, seed):
    urls = rig.urls
    return [
        Firm("FIRM1", urls, Random(f"{seed}-1")),
        Firm("FIRM2", urls[::-1], Random(f"{seed}-2")),
        *(BareFirm(user, url) for user, url in zip(("FIRM3", "FIRM4"), urls, strict=False)),
        CarefulFirm("FIRM5", urls[0]),
        CarefulMaker("C", urls[-1]),
        Roamer("FIRM6", urls, Random(f"{seed}-6")),
        Listener("FIRM6", lambda event: event.get("firm") == "FIRM6", urls[::-1]),
        Staff(urls),
        Listener("A", lambda event: event.get("maker") == "A", urls[::-1]),
        Listener("VIEWER", _is_on_the_tape, urls[::-1], "trades"),
    ]


def _is_on_the_tape(event):
    return event["class"] in SERIES and event["type"] == "trade"


def _is_on_the_floor(event):
    return event["class"] in SERIES and event["type"] not in ("quote", "trade")


def plain(event):
    """As the log has it."""
    event = event if isinstance(event, dict) else json.loads(msgspec.json.encode(event))
    return {name: value for name, value in event.items() if name != "reply_to"}


class Trader:
    """`run` lasts until it is cancelled. Once `is_trading` is cleared, it awaits its answers and finishes."""

    busy_in = ()
    """The venue has not recovered until this trader has had a new order acknowledged in these classes."""

    def __init__(self, user, wants):
        self.user = user
        self.wants = wants
        """Which of the log's events it must see."""
        self.events = {name: [] for name in CLASSES}
        self.acknowledged = {}
        """The answer to each order, by id."""
        self.refused = set()
        """The orders that it was told were not carried out."""
        self.in_order = []
        """Lists of ids that must take effect in that order, if at all."""
        self.is_trading = True
        self.has_finished = False
        self.order_counts = Counter()
        """Orders acknowledged in each class."""

    def has_caught_up(self, ledger):
        return all(len(self.events[name]) == len(ledger.owed_to(self, name)) for name in CLASSES)

    def check(self, ledger):
        ledger.check(self)

    def _note_acknowledged(self, order_id, report):
        self.acknowledged[order_id] = report = plain(report)
        self.order_counts[report["class"]] += 1


class Listener(Trader):
    """The Python client, which reconnects and resumes by itself."""

    def __init__(self, user, wants, urls, channel=None):
        super().__init__(user, wants)
        since = None if channel else dict.fromkeys(CLASSES, 0)
        self.client = Client(
            urls, token(user), since=since, retry_seconds=PATIENCE_SECONDS, heartbeat_seconds=2
        )
        self._channel = channel

    async def run(self):
        async with self.client, asyncio.TaskGroup() as group:
            group.create_task(self._listen())
            await self.act()
            self.has_finished = True

    async def act(self):
        for name in SERIES if self._channel else ():
            await self.insist(commands.Subscribe(name, self._channel, 0))

    async def insist(self, command):
        while True:
            try:
                return await self.client.send(command)
            except Rejected as refusal:
                if refusal.code != "unavailable":
                    raise
            await asyncio.sleep(0.1)

    async def _listen(self):
        async for event in self.client.events():
            self.events[event.class_].append(plain(event))


class Staff(Listener):
    """Follows the floor, and refreshes the quotes that the firms use up."""

    def __init__(self, urls):
        super().__init__("ADMIN", _is_on_the_floor, urls, "floor")

    async def act(self):
        await super().act()
        while self.is_trading:
            for series in SERIES.values():
                await self.insist(commands.Refresh(series))
            await asyncio.sleep(0.5)

    async def close_day(self):
        for name in SERIES:
            await self.insist(commands.CloseDay(name))


class Firm(Listener):
    """Fills, books and cancels, with a few orders in flight in each class."""

    busy_in = SERIES

    def __init__(self, user, urls, random):
        super().__init__(user, lambda event: event.get("firm") == user, urls)
        self._random = random
        self._ids = (f"{user}-{number}" for number in itertools.count())

    async def act(self):
        await asyncio.gather(*(self._trade([series]) for series in [*SERIES.values()] * 2))

    async def _trade(self, choice):
        while self.is_trading:
            series = self._random.choice(choice)
            side, price = self._random.choice(
                [("buy", None), ("sell", None), ("buy", "1.95"), ("sell", "2.00")]
            )
            order_id, qty = next(self._ids), self._random.randint(1, 19)
            try:
                report = await self.client.order(series, side, qty, price, id=order_id)
            except Rejected as refusal:
                if refusal.code != "unavailable":
                    raise
                self.refused.add(order_id)
            else:
                self._note_acknowledged(order_id, report)
                if report.leaves:
                    await self._cancel(report)
            await asyncio.sleep(self._random.uniform(0, 4 * _PAUSE_SECONDS))

    async def _cancel(self, report):
        try:
            await self.insist(commands.Cancel(report.series, report.order_id))
        except Rejected as refusal:
            if refusal.code != "too_late":
                raise


class Roamer(Firm):
    """Trades in one quiet class after another."""

    busy_in = ()

    async def act(self):
        await self._trade([*QUIET.values()])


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
                        await asyncio.wait_for(socket.close(), 0.1)
                await asyncio.sleep(0.1)

    def _next_id(self):
        self.sent_count += 1
        return f"{self.user}-{self.sent_count - 1}"

    async def _ask(self, socket, kind, **fields):
        """Events that come before the answer are passed over."""
        await socket.send_json(command(kind, id=(sent := self._next_id()), **fields))
        async for frame in socket:
            if frame.type is aiohttp.WSMsgType.TEXT and (answer := frame.json()).get("reply_to") == sent:
                assert answer.get("code") in (None, *PASSING), answer
                return None if answer["type"] == "reject" else answer
        raise ConnectionError


class Careful(BareTrader):
    """Has `cancel_on_disconnect`. It must lose what it has placed when its connection ends, only then."""

    def __init__(self, user, url):
        super().__init__(user, lambda _: False, url)

    async def _converse(self, socket):
        if not (
            await self._ask(socket, "login", token=token(self.user), cancel_on_disconnect=True)
            and (placed := await self._place(socket))
        ):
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


class CarefulMaker(Careful):
    async def _place(self, socket):
        return await self._ask(socket, "logon", class_="ABC") and self.user

    async def _look(self, socket):
        answer = await self._ask(socket, "get_wheel", class_="ABC")
        return answer and {self.user} & {*answer["logged_on"]}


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
                    self._receive(json.loads(frame.data))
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
                await asyncio.sleep(_PAUSE_SECONDS)
            while self._unanswered:  # noqa: ASYNC110
                await asyncio.sleep(_PAUSE_SECONDS)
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
