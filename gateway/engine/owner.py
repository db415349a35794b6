"""Trades a class that this gateway owns. The market in memory is a cache of the store."""

import asyncio
import time
from collections.abc import Callable, Collection
from concurrent.futures import wait
from typing import Any

from gateway.engine.batch import Poisoned
from gateway.engine.clock import ClassClock
from gateway.engine.forwarded import UNREADABLE, Forwarded
from gateway.engine.pending import Pending
from gateway.engine.relay import Relay
from gateway.engine.services import Services
from gateway.engine.staging import Staged, Staging, Work
from gateway.market import Market
from gateway.store.class_store import ClassStore, Lease, Meta
from gateway.store.errors import Deposed, Unavailable

LARGE_CLASS = 2_000
"""In open orders and series. One command may change them all, so such a class's batches run in a thread."""
_HOLD_LOOP_SECONDS = 0.02
"""The loop waits this long for the thread, since a usual batch is quickest with the interpreter to itself."""


class Owner:
    """One epoch of owning a class. After any exception, this object and its market are worthless."""

    def __init__(
        self,
        services: Services,
        store: ClassStore,
        meta: Meta,
        market: Market,
        pending: Pending,
        inbox: list[Forwarded],
        relay: Relay,
        poisoned: Poisoned,
        wake: Callable[[], None],
    ) -> None:
        self.market = market
        self._services = services
        self._store = store
        self._lease = Lease(services.gateway, meta.epoch, meta.version)
        self._pending = pending
        self._inbox = inbox
        self._relay = relay
        self._poisoned = poisoned
        self._clock = ClassClock(services.clock, market, wake)
        self._staging = Staging(services.gateway, meta, market, poisoned)
        self._metrics = services.metrics.classes[store.name]
        self._next_ticket = pending.first
        self._readers: set[str] = set()
        """The gateways that want news at once."""
        self._class_seq = -1
        """That of the last `class` event announced. Every gateway needs a new epoch or new roots at once."""
        self._forgotten: Collection[str] = ()

    def check(self, meta: Meta) -> bool:
        """Whether the store is as this owner left it."""
        self._clock.doubt_alarm()
        return Lease(meta.owner, meta.epoch, meta.version) == self._lease and not meta.stopped

    def gateways(self) -> set[str]:
        """Those with a ticket stored."""
        return set(self._staging.tickets)

    def forget(self, gateways: Collection[str]) -> None:
        """Their tickets go with the next batch."""
        self._forgotten = gateways

    def announce(self, at_once_to: Collection[str] = ()) -> None:
        mail, news = self._services.mail, self._relay.news(self._lease.epoch)
        if news.class_seq != self._class_seq:
            self._class_seq, at_once_to = news.class_seq, [*at_once_to, *mail.addressees]
        mail.announce(news, at_once_to)

    def close(self) -> None:
        self._clock.cancel_alarm()

    async def trade(self, is_first: bool = False) -> None:
        """Fire the timers that are due, and commit until nothing is waiting.

        While a batch syncs, the one before is published and the one after is applied. Only one is in flight.
        An epoch's first call makes one commit, even an empty one, which proves that the class can trade.
        """
        staged, landed = self._stage(even_if_empty=is_first), None
        while True:
            if landed is not None and not isinstance(staged, Staged):
                await self._publish(landed)
                landed = None
            if isinstance(staged, asyncio.Future):
                staged = await staged
            if staged is None:
                break
            exposed, started = self._pending.exposed, time.monotonic()
            commit, following = self._send(staged), None
            try:
                if landed is not None:
                    await asyncio.sleep(0)
                    await self._publish(landed)
                if self.has_work() and not is_first:
                    await asyncio.sleep(0)
                    following = self._stage()
                if not await commit:
                    raise Deposed(self._store.name)
            except BaseException as failure:
                if isinstance(failure, Deposed) or (
                    isinstance(failure, Unavailable) and not failure.in_doubt
                ):
                    self._pending.exposed = exposed
                for future in (commit, following):
                    _abandon(future)
                raise
            self._lease.version += 1
            staged.seconds = time.monotonic() - started
            landed, staged = staged, following
        self._clock.set_alarm()

    def has_work(self) -> bool:
        pending = self._pending
        is_waiting = bool(self._inbox) or self._next_ticket < pending.first + len(pending.requests)
        return is_waiting and self._services.peers.clock_fault is None

    def _stage(self, even_if_empty: bool = False) -> Staged | asyncio.Future[Staged | None] | None:
        """A future if it is taking long. Until that is done, the market is the thread's."""
        pending, first = self._pending, max(self._next_ticket, self._pending.first)
        start = first - pending.first
        requests = pending.requests[start : start + self._services.batch_commands]
        self._next_ticket = first + len(requests)
        forwarded = self._take_from_inbox() if self._inbox else []
        forgotten, self._forgotten = self._forgotten, ()
        forgotten = forgotten and [name for name in forgotten if not self._services.peers.is_known(name)]
        work = Work(
            self._clock.now_us(), first, requests, forwarded, forgotten, self._store.is_full, even_if_empty
        )
        if self.market.size < LARGE_CLASS:
            return self._staging.stage(work)
        staged = self._services.threads.submit(self._staging.stage, work)
        return staged.result() if wait([staged], _HOLD_LOOP_SECONDS).done else asyncio.wrap_future(staged)

    def _take_from_inbox(self) -> list[Forwarded]:
        """A gateway that has given commands up waits for the next batch, so that its replies have no gap."""
        taken: list[Forwarded] = []
        count, next_tickets = 0, dict[str, int]()
        while self._inbox and count < self._services.batch_commands:
            gateway, first = self._inbox[0].gateway, self._inbox[0].first
            if first != next_tickets.get(gateway, first):
                break
            forwarded = self._inbox.pop(0)
            if forwarded.epoch != self._lease.epoch:
                self.announce([gateway])
                continue
            self._readers.add(gateway) if forwarded.is_read else self._readers.discard(gateway)
            self._poisoned.update(((gateway, ticket), UNREADABLE) for ticket in forwarded.unreadable)
            next_tickets[gateway] = first + len(forwarded.commands)
            taken.append(forwarded)
            count += len(forwarded.commands)
        return taken

    def _send(self, staged: Staged) -> asyncio.Future[Any]:
        pending = self._pending
        own = pending.in_doubt = staged.batch.replies.get(self._lease.gateway)
        if own is not None:
            pending.exposed = max(pending.exposed, own.last)
        return self._store.commit(self._lease, staged.writes, staged.is_full)

    async def _publish(self, staged: Staged) -> None:
        batch, relay, gateway = staged.batch, self._relay, self._lease.gateway
        if (own := batch.replies.get(gateway)) is not None:
            relay.answer(own)
        relay.note_oldest(staged.oldest)
        for entry, labels in batch.entries:
            relay.publish(entry, labels)
            if entry.is_bulk:
                await asyncio.sleep(0)
        if self._poisoned:
            for name, ticket in list(self._poisoned):
                if name in batch.replies and ticket <= batch.replies[name].last:
                    del self._poisoned[name, ticket]
        if self._services.mail.addressees or len(batch.replies) > (own is not None):
            readers = self._readers.intersection(self._services.mail.addressees) if batch.entries else ()
            self.announce([*(batch.replies.keys() - {gateway}), *readers])
        if batch.replies or staged.changes:
            self._metrics.committed(
                staged.changes, batch.command_count, batch.rejected_orders, staged.seconds
            )


def _abandon(future: object) -> None:
    if isinstance(future, asyncio.Future) and not future.cancel():
        future.cancelled() or future.exception()
