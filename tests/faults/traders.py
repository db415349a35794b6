"""The fault test's clients. Each keeps what it was told, to be compared with the log afterwards."""

import asyncio
import itertools
import time
from collections import Counter

import msgspec

from protocol import Client, commands
from protocol.errors import Rejected
from tests.faults.ledger import CLASSES, QUIET, SERIES, expect
from tests.support.venues import token

PATIENCE_SECONDS = 300
RECOVERY_SECONDS = 90
NOT_CARRIED_OUT = ("unavailable", "overtaken")
"""The ledger checks that an order refused with either is not in the log."""
PAUSE_SECONDS = 0.07


def _is_on_the_floor(event):
    return event["class"] in SERIES and event["type"] not in ("quote", "trade", "bust")


async def until_trading(traders):
    """Until each has had a new order acknowledged in every class that it is busy in."""
    before = {trader: Counter(trader.order_counts) for trader in traders}
    give_up = time.monotonic() + RECOVERY_SECONDS
    while idle := [t.user for t, counts in before.items() if {*t.busy_in} - {*(t.order_counts - counts)}]:
        await asyncio.sleep(0.02)
        expect(time.monotonic() < give_up, f"{', '.join(idle)} could not trade for {RECOVERY_SECONDS} s")


def plain(event):
    """As the log has it."""
    event = event if isinstance(event, dict) else msgspec.json.decode(msgspec.json.encode(event))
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

    async def finish(self):
        """Called once all have finished."""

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
                if refusal.code not in NOT_CARRIED_OUT:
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
        self.in_order.append([])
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
            self.in_order[0].append(order_id)
            try:
                report = await self.client.order(series, side, qty, price, id=order_id)
            except Rejected as refusal:
                if refusal.code not in NOT_CARRIED_OUT:
                    raise
                self.refused.add(order_id)
            else:
                self._note_acknowledged(order_id, report)
                if report.leaves:
                    await self._cancel(report)
            await asyncio.sleep(self._random.uniform(0, 4 * PAUSE_SECONDS))

    async def _cancel(self, report):
        try:
            await self.insist(commands.Cancel(report.series, report.order_id))
        except Rejected as refusal:
            if refusal.code != "too_late":
                raise


class Replacer(Firm):
    """Places an order, changes it twice and cancels it, without waiting for an answer in between."""

    busy_in = ()

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._reports = []

    async def act(self):
        while self.is_trading:
            series, order_id = self._random.choice([*SERIES.values()]), next(self._ids)
            calls = [
                commands.Order(series, "buy", 10, "1.00", "gtc", id=order_id),
                commands.Replace(series, order_id, 50, "1.20"),
                commands.Replace(series, order_id, 2),
                commands.Cancel(series, order_id),
            ]
            answers = await asyncio.gather(*map(self.client.send, calls), return_exceptions=True)
            reports = [answer for answer in answers if not isinstance(answer, Exception)]
            codes = [getattr(answer, "code", answer) for answer in answers if isinstance(answer, Exception)]
            expect(not codes or codes[0] in NOT_CARRIED_OUT, f"{order_id}'s commands were answered {answers}")
            seqs = [report.seq for report in reports]
            expect(seqs == sorted(set(seqs)), f"{order_id}'s commands took effect out of order: {answers}")
            self._reports += map(plain, reports)
            await asyncio.sleep(4 * PAUSE_SECONDS)

    def check(self, ledger):
        super().check(ledger)
        for report in self._reports:
            ledger.check_answer(report, ledger.events[report["class"]][report["seq"] - 1])


class Roamer(Firm):
    """Trades in one quiet class after another."""

    busy_in = ()

    async def act(self):
        await self._trade([*QUIET.values()])
