"""Makes the owner's next commit out of the commands that are waiting, each ticket once and in order."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter

import msgspec

from gateway.engine.batch import Batch
from gateway.engine.desk import Desk
from gateway.engine.forwarded import Forwarded
from gateway.engine.pending import Request
from gateway.market import Changes, Market
from gateway.store.class_store import Meta, Writes
from protocol.commands import Command, Cost

_LARGE_CLASS = 10_000
_SWEEP_SECONDS_EACH = 60e-6

_encode_replies = msgspec.msgpack.Encoder().encode
_caller_and_command = attrgetter("caller", "command")
_command = attrgetter("command")


@dataclass(slots=True)
class Staged:
    """A batch that has been applied to the cache and not yet committed, and the class as it leaves it."""

    batch: Batch
    changes: Changes
    writes: Writes
    tickets: dict[str, int]
    oldest: int
    commit_seconds: float = 0


class Staging:
    """It may run a batch ahead of the store, so all its numbers are as they will be once that has landed."""

    def __init__(self, desk: Desk, meta: Meta, market: Market) -> None:
        self._desk = desk
        self._market = market
        self._version = meta.version
        self._oldest = meta.oldest
        self._forgotten: set[str] = set()
        self.tickets = dict(meta.tickets)
        self.inbox: deque[tuple[str, Forwarded]] = deque()
        """With each one's position in the stream."""

    def has_work(self) -> bool:
        return bool(self.inbox) or self._own_staged() < len(self._desk.pending.requests)

    def forget(self, gateways: Iterable[str]) -> None:
        self._forgotten.update(gateways)

    def sweep_seconds(self) -> float:
        """How long the next batch may take, if that could be longer than a lease; otherwise 0."""
        size = self._market.size
        if size < _LARGE_CLASS:
            return 0
        kinds: set[type[Command]] = set(map(type, map(_command, self._own()[1])))
        for _, forwarded in self.inbox:
            kinds.update(map(type, forwarded.commands))
        is_closing = 0 < self._market.close_due_us <= self._desk.clock.now_us() + 10_000
        if not is_closing and all(kind.cost is not Cost.SWEEP for kind in kinds):
            return 0
        return size * _SWEEP_SECONDS_EACH

    def stage(self, even_if_empty: bool) -> Staged | None:
        desk, taken = self._desk, self._take_from_inbox()
        batch = Batch(self._market, desk.clock.now_us(), desk.poisoned)
        oldest_tickets = self._apply_forwarded(batch, taken)
        first, requests = self._own()
        if requests:
            batch.apply(desk.gateway, first, map(_caller_and_command, requests))
        writes = Writes(desk.store.name)
        changes = batch.finish(self._version + 1, writes)
        if not (changes or batch.replies or taken or even_if_empty):
            return None
        self._version += 1
        self._write_progress(batch, writes, oldest_tickets, taken[-1][0] if taken else None)
        return Staged(batch, changes, writes, dict(self.tickets), self._oldest)

    def _own_staged(self) -> int:
        """How many of the pending commands are in a commit that has not been answered yet."""
        return max(0, self.tickets.get(self._desk.gateway, 0) + 1 - self._desk.pending.first)

    def _own(self) -> tuple[int, list[Request]]:
        """This gateway's next commands, and the ticket of the first."""
        pending, skip = self._desk.pending, self._own_staged()
        return pending.first + skip, pending.requests[skip : skip + self._desk.batch_commands]

    def _take_from_inbox(self) -> list[tuple[str, Forwarded]]:
        """A gateway that has given commands up waits for the next batch, so that its replies have no gap."""
        taken: list[tuple[str, Forwarded]] = []
        count, next_tickets = 0, dict[str, int]()
        while self.inbox and count < self._desk.batch_commands:
            forwarded = self.inbox[0][1]
            if forwarded.first != next_tickets.get(forwarded.gateway, forwarded.first):
                break
            next_tickets[forwarded.gateway] = forwarded.first + len(forwarded.commands)
            taken.append(self.inbox.popleft())
            count += len(forwarded.commands)
        return taken

    def _apply_forwarded(self, batch: Batch, taken: list[tuple[str, Forwarded]]) -> dict[str, int]:
        """Each ticket once and in order, however often it was sent. Our own are still in `pending`."""
        oldest_tickets: dict[str, int] = {}
        for _, forwarded in taken:
            gateway = forwarded.gateway
            done = batch.replies[gateway].last if gateway in batch.replies else self.tickets.get(gateway, 0)
            due = max(done + 1, forwarded.oldest)
            skip = due - forwarded.first
            if gateway != self._desk.gateway and 0 <= skip < len(forwarded.commands):
                rest = zip(forwarded.callers[skip:], forwarded.commands[skip:], strict=True)
                batch.apply(gateway, due, rest)
                oldest_tickets[gateway] = forwarded.oldest
        return oldest_tickets

    def _write_progress(
        self, batch: Batch, writes: Writes, oldest_tickets: dict[str, int], inbox_position: str | None
    ) -> None:
        market = self._market
        writes.meta += "version", self._version, "seq", market.seq
        while self._forgotten:
            self.tickets.pop(gateway := self._forgotten.pop(), None)
            writes.put("meta", {f"ticket:{gateway}": None})
            writes.drop_replies(gateway)
        for gateway, replies in batch.replies.items():
            last = self.tickets[gateway] = replies.last
            writes.meta += f"ticket:{gateway}", last
            if gateway != self._desk.gateway:
                writes.reply(gateway, last, oldest_tickets[gateway], _encode_replies(replies))
        if inbox_position is not None:
            writes.meta += "inbox", inbox_position
            writes.trim_inbox(inbox_position)
        if market.oldest != self._oldest:
            self._oldest = market.oldest
            writes.meta += "oldest", self._oldest
            writes.trim_log(self._oldest)
