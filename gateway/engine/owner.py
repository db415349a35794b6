"""Runs a class while this gateway holds its lease. The market in memory is a cache of the store."""

import asyncio
import time
from contextlib import suppress

from gateway.engine.clock import Alarm
from gateway.engine.desk import LEASE_SECONDS, RENEW_SECONDS, Desk
from gateway.engine.forwarded import decode_forwarded
from gateway.engine.metrics import ClassMetrics
from gateway.engine.staging import Staged, Staging
from gateway.engine.tasks import first_of
from gateway.market import Market
from gateway.store.class_store import Lease, Meta
from gateway.store.errors import Unavailable

_INBOX_AHEAD = 32
_INBOX_WAIT_SECONDS = 1.0


class Owner:
    def __init__(self, desk: Desk, lease: Lease, meta: Meta, market: Market, metrics: ClassMetrics) -> None:
        self._desk = desk
        self._lease = lease
        self._metrics = metrics
        self._inbox_start = meta.inbox
        self._renew_at = 0.0
        self._alarm: Alarm | None = None
        self._alarm_us: int | None = None
        self._heir: str | None = None
        self.market = market
        self.staging = Staging(desk, meta, market)

    async def run(self) -> None:
        """Until the class is handed over. After any exception this object and its market are worthless."""
        try:
            await first_of(self._trade(), self._read_inbox(), self._remind())
        finally:
            if self._alarm is not None:
                self._alarm.cancel()

    def hand_over(self, heir: str) -> None:
        """With "" for `heir`, to whoever asks first."""
        self._heir = heir
        self._desk.pending.wake()

    async def _trade(self) -> None:
        store, staging = self._desk.store, self.staging
        while self._heir is None:
            if not staging.has_work():
                self._set_alarm()
                await self._desk.pending.sleep()
            # Otherwise each gateway in turn would start on a sweep, and be deposed before it finished.
            if seconds := staging.sweep_seconds():
                await store.commit(self._lease, LEASE_SECONDS + seconds)
            staged = staging.stage(even_if_empty=time.monotonic() >= self._renew_at)
            if staged is not None and staging.has_work():
                await self._commit_while_busy(staged)
            elif staged is not None:
                await self._commit(staged)
                self._publish(staged)
        await store.commit(self._lease, LEASE_SECONDS if self._heir else 0, heir=self._heir)

    def _set_alarm(self) -> None:
        """For the market's next timer. An earlier alarm will do, and saves setting one."""
        clock, due_us = self._desk.clock, self.market.next_deadline_us()
        if due_us is not None and (self._alarm_us is None or due_us < self._alarm_us):
            if self._alarm is not None:
                self._alarm.cancel()
            self._alarm, self._alarm_us = clock.call_later(due_us - clock.now_us(), self._ring), due_us

    def _ring(self) -> None:
        self._alarm_us = None
        self._desk.pending.wake()

    async def _remind(self) -> None:
        while True:
            await asyncio.sleep(max(0.01, self._renew_at - time.monotonic()))
            self._desk.pending.wake()

    async def _commit_while_busy(self, staged: Staged | None) -> None:
        """While a batch syncs, publish the one before and apply the one after. Only one is in flight."""
        staging, landed = self.staging, None
        while staged is not None:
            commit, following = asyncio.create_task(self._commit(staged)), None
            try:
                await asyncio.sleep(0)
                if landed is not None:
                    self._publish(landed)
                    await asyncio.sleep(0)
                if staging.has_work() and self._heir is None and not staging.sweep_seconds():
                    following = staging.stage(even_if_empty=False)
                await commit
            except BaseException:
                commit.cancel()
                await asyncio.gather(commit, return_exceptions=True)
                raise
            landed, staged = staged, following
        if landed is not None:
            self._publish(landed)

    async def _commit(self, staged: Staged) -> None:
        desk, started = self._desk, time.monotonic()
        own = desk.in_doubt = staged.batch.replies.get(desk.gateway)
        commit = desk.store.commit(self._lease, LEASE_SECONDS, staged.writes)
        await desk.pending.expose(own.last if own else 0, commit)
        self._lease.version += 1
        self._renew_at = started + RENEW_SECONDS
        staged.commit_seconds = time.monotonic() - started
        desk.out_of_trouble()

    def _publish(self, staged: Staged) -> None:
        desk, batch = self._desk, staged.batch
        if (own := batch.replies.get(desk.gateway)) is not None:
            desk.settle(own)
        if desk.in_doubt is own:
            desk.in_doubt = None
        desk.listener.oldest = staged.oldest
        for entry, labels in batch.entries:
            desk.publish(entry, labels)
        if desk.poisoned:
            poisoned = desk.poisoned.items()
            desk.poisoned = {key: why for key, why in poisoned if key[1] > staged.tickets.get(key[0], 0)}
        if staged.changes or batch.replies:
            self._metrics.committed(
                staged.changes, batch.command_count, batch.rejected_orders, staged.commit_seconds
            )

    async def _read_inbox(self) -> None:
        desk, inbox, position = self._desk, self.staging.inbox, self._inbox_start
        while True:
            # A failure that matters will show in the next commit.
            with suppress(Unavailable):
                while len(inbox) < _INBOX_AHEAD:
                    if found := await desk.store.mail.inbox(position, _INBOX_WAIT_SECONDS):
                        inbox += [(at, decode_forwarded(text, desk.poisoned)) for at, text in found]
                        position = found[-1][0]
                        desk.pending.wake()
            await asyncio.sleep(0.02)
