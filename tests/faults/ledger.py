"""Compares what the clients were told with what Redis holds."""

import itertools

import msgspec

from gateway import Problem
from gateway.store.log import Log
from gateway.store.opening import open_for_reading

SERIES = {"XYZ": "XYZ390121C00050000", "ABC": "ABC390121C00020000"}
"""They outlast any number of closes."""
QUIET = {f"Q{letter}": f"Q{letter}390121C00050000" for letter in "ABCDEFGHIJKLMNOPQRSTUVWX"}
"""Classes with an order only now and then, so that faults find them idle."""
CLASSES = (*SERIES, *QUIET)


class Broken(AssertionError):
    """The venue broke a promise."""


def expect(is_kept, promise):
    if not is_kept:
        raise Broken(promise)


class Ledger:
    def __init__(self, store, traders):
        self.events = {name: [] for name in CLASSES}
        self.orders = {}
        """The first report of each order, by id."""
        self._store, self._traders = store, traders
        self._positions = dict.fromkeys(CLASSES, "-")

    async def read_on(self, to_the_end=False):
        """False if the store did not answer."""
        try:
            async with open_for_reading(None, await self._store.url()) as redis:
                for name in CLASSES if to_the_end else SERIES:
                    told = max(seen[-1]["seq"] if (seen := t.events[name]) else 0 for t in self._traders)
                    async for entry in Log(redis, name).entries(self._positions[name]):
                        if self._store.can_roll_back and entry.last >= told and not to_the_end:
                            break
                        self._positions[name] = f"({entry.last}-{entry.version}"
                        for line in entry.events.splitlines():
                            self._add(name, msgspec.json.decode(line))
        except Problem:
            return False
        return True

    def _add(self, name, event):
        events = self.events[name]
        expect(event["seq"] == len(events) + 1, f"{name}'s log has seq {event['seq']} after {len(events)}")
        events.append(event)
        if event["type"] == "report":
            first = self.orders.setdefault(event["order_id"], event)
            expect(first["ref"] == event["ref"], f"order {event['order_id']} was carried out twice")

    def owed_to(self, trader, name):
        return [event for event in self.events[name] if trader.wants(event)]

    def check_answer(self, answer, stored):
        """The answer to a resent command is as complete as the first would have been."""
        is_same = answer | {"duplicate": True} == stored | {"duplicate": True}
        expect(is_same, f"a command was answered {answer}, and the log has {stored}")

    def check(self, trader):
        for order_id, answer in trader.acknowledged.items():
            stored = self.orders.get(order_id)
            expect(stored, f"order {order_id} was acknowledged, and is not in the log")
            self.check_answer(answer, stored)
        for order_id in trader.refused:
            expect(order_id not in self.orders, f"order {order_id} was `unavailable`, and was carried out")
        for sent, name in itertools.product(trader.in_order, CLASSES):
            seqs = [first["seq"] for first in map(self.orders.get, sent) if first and first["class"] == name]
            expect(seqs == sorted(seqs), f"{trader.user}'s orders overtook one another in {name}")
        for name in CLASSES:
            for seen, owed in itertools.zip_longest(trader.events[name], self.owed_to(trader, name)):
                expect(seen == owed, f"{trader.user} saw {seen} where the log has {owed}")
