"""One class at one gateway: it takes the class when it can, and follows its owner when it cannot."""

import asyncio
import logging
import time

from gateway.engine.batch import SpoiledCache
from gateway.engine.desk import LEASE_SECONDS, POLL_SECONDS, RENEW_SECONDS, Desk, decode_replies
from gateway.engine.follower import Follower
from gateway.engine.metrics import ClassMetrics
from gateway.engine.owner import Owner
from gateway.engine.pending import GATEWAY
from gateway.engine.tasks import first_of
from gateway.market import TABLES, Install, Market
from gateway.store.class_store import Lease, Meta
from gateway.store.errors import Deposed, HistoryGap, MasterChanged, Unavailable
from gateway.store.keys import FORMAT

logger = logging.getLogger(__name__)

_PATIENCE_SECONDS = 1.0
"""How long commands wait out an outage, so that a blip costs the clients nothing."""
_LONGEST_WAIT_SECONDS = 10.0
_RETRY_SECONDS = 0.05
_SYNC_SECONDS = 2.0


class Stopped(Exception):
    """The class must not trade until a person has dealt with the cause."""


class Runner:
    def __init__(self, desk: Desk, install: Install, metrics: ClassMetrics) -> None:
        self.desk = desk
        self.owner: Owner | None = None
        self.has_lease = False
        """Also while the class is loading, when there is no `owner` yet."""
        self.is_attached = False
        """Whether the listener has been given a starting point."""
        self.is_leaving = False
        self._install = install
        self._metrics = metrics
        self.submit = self.desk.pending.add
        self.submit_own = self.desk.pending.add_own
        self.submit_own(GATEWAY, install)

    @property
    def is_idle(self) -> bool:
        return bool(self.desk.trouble) or (self.desk.pending.is_asleep and not self.desk.pending.requests)

    def check_patience(self) -> None:
        """Called several times a second, so that no command waits for long on a store that has gone."""
        desk, now = self.desk, time.monotonic()
        desk.pending.refusal = desk.trouble if now - desk.trouble_since > _PATIENCE_SECONDS else None
        if desk.pending.refusal or now - desk.pending.moved_at > _LONGEST_WAIT_SECONDS:
            desk.pending.give_up(desk.trouble or f"the owner of {desk.store.name} does not answer")

    async def sync(self) -> bool:
        """Wait until all that is committed has been published here. False if that cannot be known."""
        desk, give_up = self.desk, time.monotonic() + _SYNC_SECONDS
        try:
            meta = await desk.store.meta() if desk.trouble is None else None
        except Unavailable:
            return False
        seq = meta.seq if meta else None
        if meta is not None:
            desk.listener.oldest = max(desk.listener.oldest, meta.oldest)
        while seq is not None and desk.listener.seq < seq and time.monotonic() < give_up:  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        return seq is not None and desk.listener.seq >= seq

    def leave(self) -> None:
        """Free the class, now or as soon as it has loaded."""
        self.is_leaving = True
        if self.owner is not None:
            self.owner.hand_over("")

    async def run(self) -> None:
        desk = self.desk
        while not self.is_leaving:
            try:
                await self._serve_one_term()
            except (Deposed, SpoiledCache, HistoryGap, MasterChanged):
                await asyncio.sleep(0.01)
            except Unavailable as error:
                desk.in_trouble(f"Redis is unavailable ({error})", time.monotonic() - error.waited_seconds)
                await asyncio.sleep(POLL_SECONDS if desk.pending.refusal else _RETRY_SECONDS)
            except Stopped as stop:
                if desk.trouble != str(stop):
                    desk.trouble = None
                desk.in_trouble(str(stop), since=0)
                await asyncio.sleep(POLL_SECONDS)
            except Exception:
                logger.exception("%s met a bug; it will be loaded again", desk.store.name)
                desk.in_trouble("the gateway met a bug")
                await asyncio.sleep(1)

    async def _serve_one_term(self) -> None:
        desk = self.desk
        taken, meta = await desk.store.acquire(desk.gateway, LEASE_SECONDS)
        while not taken:
            await self._catch_up(meta)
            taken, meta = await Follower(desk, meta).run()
        lease = Lease(desk.gateway, meta.epoch, meta.version)
        self.has_lease = True
        try:
            market = await first_of(self._load(meta), self._keep(lease))
            self.owner = Owner(desk, lease, meta, market, self._metrics)
            if self.is_leaving:
                self.leave()
            await self.owner.run()
        finally:
            self.owner, self.has_lease = None, False

    async def _keep(self, lease: Lease) -> None:
        while True:
            await asyncio.sleep(RENEW_SECONDS)
            await self.desk.store.commit(lease, LEASE_SECONDS)

    async def _load(self, meta: Meta) -> Market:
        await self._catch_up(meta)
        store = self.desk.store
        # In a thread, so that the lease is kept and other classes trade meanwhile.
        market = await asyncio.to_thread(Market, store.name, await store.tables(TABLES))
        if market.seq < meta.seq == meta.oldest:
            market.skip_to(meta.seq)
        if market.seq != meta.seq:
            # Unless the lease was lost while loading, someone has deleted or evicted a key.
            await store.commit(Lease(self.desk.gateway, meta.epoch, meta.version), LEASE_SECONDS)
            await store.stop(max(meta.seq, market.seq))
            raise Deposed(store.name)
        return market

    async def _catch_up(self, meta: Meta) -> None:
        """Settle every command that was dealt with before `meta`'s epoch, and publish the log up to there."""
        desk, listener = self.desk, self.desk.listener
        await self._refuse_to_go_on_if_unsafe(meta)
        await self._settle_earlier_commands(meta)
        try:
            if not self.is_attached or listener.seq < meta.oldest:
                raise HistoryGap
            async for entry in desk.store.log.between(listener.seq, meta.seq):
                desk.publish_stored([entry])
                await asyncio.sleep(0)
        except HistoryGap:
            await self._start_at(meta)
        listener.oldest = meta.oldest

    async def _refuse_to_go_on_if_unsafe(self, meta: Meta) -> None:
        desk, seen, name = self.desk, self.desk.listener.seq, self.desk.store.name
        if meta.format > FORMAT:
            raise Stopped(f"a later release has upgraded {name}'s data to format {meta.format}: upgrade raes")
        is_lost = meta.stopped or meta.seq < seen
        if not is_lost and desk.last_entry is not None and seen > meta.oldest:
            is_lost = not await desk.store.log.holds(*desk.last_entry)
            # The day may have closed since, and trimmed it.
            is_lost = is_lost and seen > (await desk.store.meta()).oldest
        if is_lost:
            await desk.store.stop(seen)
            raise Stopped(
                f"Redis has lost commits of {name}: restore them, or run `raes accept-loss {name}` to go on"
            )

    async def _settle_earlier_commands(self, meta: Meta) -> None:
        desk, pending = self.desk, self.desk.pending
        done, own = meta.tickets.get(desk.gateway, 0), desk.in_doubt
        stored = await desk.store.mail.replies(desk.gateway, pending.first - 1)
        await desk.store.replicated()
        replies = [decode_replies(text) for text in stored]
        # If another owner dealt with those tickets, from the inbox, then it was he who moved the mark.
        if own is not None and own.last <= done and not (replies and replies[0].first <= own.last):
            replies.insert(0, own)
        desk.in_doubt = None
        for answers in replies:
            desk.settle(answers)
        if pending.first <= done:
            pending.give_up_through(done, "the answer was lost")

    async def _start_at(self, meta: Meta) -> None:
        desk = self.desk
        tables = await desk.store.tables(("class", "quotes"))
        await desk.store.replicated()
        if self.is_attached and not tables["class"]:
            self.submit_own(GATEWAY, self._install)
        desk.last_entry, self.is_attached = None, True
        desk.listener.start_at(meta.seq)
        desk.listener.load(tables["class"].get("event"), tables["quotes"])
