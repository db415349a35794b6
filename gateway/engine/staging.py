"""Makes the owner's next commit out of the commands that are waiting, each ticket once and in order."""

from collections.abc import Collection

import msgspec

from gateway.engine.batch import Batch, Poisoned
from gateway.engine.forwarded import Forwarded
from gateway.engine.pending import Request
from gateway.market import Changes, Market
from gateway.store.class_store import Meta, Writes

_encode_replies = msgspec.msgpack.Encoder().encode


class Work(msgspec.Struct):
    """All that goes into one batch."""

    now_us: int
    first: int
    """The ticket of `requests[0]`."""
    requests: list[Request]
    forwarded: list[Forwarded]
    forgotten: Collection[str]
    """Gateways whose tickets are no longer needed."""
    is_full: bool
    even_if_empty: bool


class Staged(msgspec.Struct):
    """A batch that has been applied to the cache and not yet committed."""

    batch: Batch
    changes: Changes
    writes: Writes
    oldest: int
    is_full: bool
    seconds: float = 0
    """How long its commit took."""


class Staging:
    """It may run a batch ahead of the store, so all its numbers are as they will be once that has landed.

    It touches nothing but the market and its own numbers, so `stage` can run in a thread.
    """

    def __init__(self, gateway: str, meta: Meta, market: Market, poisoned: Poisoned) -> None:
        self.tickets = dict(meta.tickets)
        self._gateway = gateway
        self._market = market
        self._poisoned = poisoned
        self._version = meta.version
        self._oldest = meta.oldest
        self._waiting: int | None = None

    def stage(self, work: Work) -> Staged | None:
        """None if there is nothing to commit."""
        market = self._market
        batch = Batch(market, work.now_us, self._poisoned, work.is_full)
        oldest_tickets = self._apply_forwarded(batch, work.forwarded) if work.forwarded else {}
        if work.requests:
            batch.apply(self._gateway, work.first, work.requests)
        writes = Writes(market.name)
        changes = batch.finish(self._version + 1, writes)
        if not (batch.replies or changes or work.forgotten or work.even_if_empty):
            return None
        self._version += 1
        self._write_progress(batch, writes, oldest_tickets, work.forgotten)
        return Staged(batch, changes, writes, self._oldest, work.is_full)

    def _apply_forwarded(self, batch: Batch, taken: list[Forwarded]) -> dict[str, int]:
        """Each ticket once and in order, however often it was sent."""
        oldest_tickets: dict[str, int] = {}
        for forwarded in taken:
            gateway = forwarded.gateway
            done = batch.replies[gateway].last if gateway in batch.replies else self.tickets.get(gateway, 0)
            due = max(done + 1, forwarded.oldest)
            skip = due - forwarded.first
            if 0 <= skip < len(forwarded.commands):
                batch.apply(gateway, due, map(Request, forwarded.callers[skip:], forwarded.commands[skip:]))
                oldest_tickets[gateway] = forwarded.oldest
        return oldest_tickets

    def _write_progress(
        self, batch: Batch, writes: Writes, oldest_tickets: dict[str, int], forgotten: Collection[str]
    ) -> None:
        market = self._market
        writes.meta += "version", self._version, "seq", market.seq
        for gateway in forgotten:
            self.tickets.pop(gateway, None)
            writes.put("meta", {f"ticket:{gateway}": None})
            writes.drop_replies(gateway)
        for gateway, replies in batch.replies.items():
            last = self.tickets[gateway] = replies.last
            writes.meta += f"ticket:{gateway}", last
            if gateway != self._gateway:
                writes.reply(gateway, last, oldest_tickets[gateway], _encode_replies(replies))
        if (waiting := market.work_waiting) != self._waiting:
            self._waiting = waiting
            writes.meta += "waiting", waiting
        if market.oldest != self._oldest:
            self._oldest = market.oldest
            writes.meta += "oldest", self._oldest
            writes.trim_log(self._oldest)
