"""One class at one gateway. A runner is a task that sleeps until there is something to do for its class.

    OPENING   -> LOADING    it has taken the class, which was nobody's, its own, or a lapsed gateway's
    OPENING   -> FOLLOWING  another gateway holds the class
    LOADING   -> OWNING     the market is in memory, and a first commit has landed
    FOLLOWING -> LOADING    the owner's lease has run out, or the engine is evening out the classes
    any       -> OPENING    a call failed, a commit was fenced off, or a bug spoiled the cache
    any       -> STOPPED    the store has lost commits, or holds a later format; it goes on looking

Only the runner's own task changes its state. Everything else leaves a note, and wakes it.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from enum import Enum

from gateway.engine.batch import FULL, Poisoned, SpoiledCache
from gateway.engine.follower import Follower
from gateway.engine.forwarded import Forwarded
from gateway.engine.listener import Listener
from gateway.engine.loading import load
from gateway.engine.mail import News
from gateway.engine.metrics import ClassMetrics, Status
from gateway.engine.owner import Owner
from gateway.engine.pending import GATEWAY, Pending, Request, refuse_unavailable
from gateway.engine.relay import Relay, Stopped
from gateway.engine.services import Services
from gateway.market import Caller, Install
from gateway.store.class_store import ClassStore, View
from gateway.store.errors import Deposed, HistoryGap, MasterChanged, OutOfMemory, Unavailable
from protocol.answers import Ok, Reject
from protocol.commands import Command

logger = logging.getLogger(__name__)

_PATIENCE_SECONDS = 1.0
"""How long commands wait out an outage, so that a blip costs the clients nothing."""
_LONGEST_WAIT_SECONDS = 10.0
_RETRY_SECONDS = 0.01
_AFTER_BUG_SECONDS = 1.0


class State(Enum):
    """What a runner is to its class."""

    OPENING = "opening"
    LOADING = "loading"
    OWNING = "owning"
    FOLLOWING = "following"
    STOPPED = "stopped"


class Runner:
    """Takes a class's commands, and sees each answered whichever gateway owns the class."""

    def __init__(
        self,
        services: Services,
        store: ClassStore,
        listener: Listener,
        on_waiting: Callable[["Runner"], None],
        on_loaded: Callable[["Runner"], None],
    ) -> None:
        self.name = store.name
        self.state = State.OPENING
        self.trouble: str | None = None
        """Why the class cannot trade here."""
        self._trouble_since = 0.0
        self._services = services
        self._store = store
        self._on_loaded = on_loaded
        self._pending = Pending(lambda: on_waiting(self), self._wake)
        self._relay = Relay(services.gateway, store, self._pending, listener)
        self._inbox: list[Forwarded] = []
        self._poisoned: Poisoned = {}
        self._install: Install | None = None
        self._owner: Owner | None = None
        self._follower: Follower | None = None
        self._sleeper: asyncio.Future[None] | None = None
        self._is_woken = self._must_look = True
        self._is_wanted = self._is_committing = False
        self._heard_seq = 0
        ClassMetrics(services.metrics, self.name, self._status)

    @property
    def is_attached(self) -> bool:
        """Whether the class's listener knows where its log stands."""
        return self._relay.is_attached

    @property
    def seq(self) -> int:
        """That of the last event published here."""
        return self._relay.seq

    @property
    def owner(self) -> str | None:
        """The gateway, as far as is known."""
        if self._follower is not None:
            return self._follower.owner
        return self._services.gateway if self.state in (State.LOADING, State.OWNING) else None

    @property
    def is_asleep(self) -> bool:
        return self._sleeper is not None

    @property
    def is_waited_for(self) -> bool:
        return bool(self._pending.requests)

    def why_not_trading(self) -> str | None:
        return self.trouble or (FULL if self._store.is_full else None)

    def submit(self, requests: list[Request]) -> None:
        """Clients' commands. After a second of trouble they are refused at once."""
        if self.trouble is not None and self._is_out_of_patience():
            for request in requests:
                refuse_unavailable(request, self.trouble)
        else:
            self._pending.add(requests)

    def submit_own(self, caller: Caller, command: Command) -> None:
        """A command of the gateway's own, which waits out any trouble."""
        self._pending.add([Request(caller, command)])

    def ask(self, caller: Caller, command: Command) -> asyncio.Future[Ok | Reject]:
        """The same, with its answer. That may come before its events have been published here."""
        return self._pending.ask(caller, command)

    def install(self, install: Install) -> asyncio.Future[Ok | Reject] | None:
        """Give the class what the venue's file says of it. None if that has not changed."""
        if install == self._install:
            return None
        self._install = install
        return self.ask(GATEWAY, install)

    def span(self) -> asyncio.Future[list[bytes | None]]:
        return self._store.span()

    def reach(self, oldest: int, seq: int) -> None:
        """Publish as far as the store has been seen to go."""
        self._relay.note_oldest(oldest)
        if seq > self.seq:
            self.check()

    def check(self) -> None:
        """Compare what is known of the class with the store."""
        self._must_look = True
        self._wake()

    def doubt(self) -> None:
        """The same, before the next command. A class that nobody waits for can wait for its turn."""
        self._must_look = True
        if self._pending.requests:
            self._wake()

    def want(self) -> None:
        """At the next check, take the class though its owner is alive."""
        self._is_wanted = True

    def hear(self, news: News) -> None:
        follower, self._heard_seq = self._follower, news.seq
        is_usual = follower is not None and follower.epoch == news.epoch and not follower.gets_news_at_once
        self._is_wanted |= news.is_stuck and follower is not None and follower.epoch == news.epoch
        if news.is_stuck or not (is_usual and self.is_asleep and self._relay.skip(news)):
            self.check()

    def receive(self, forwarded: Forwarded) -> None:
        self._inbox.append(forwarded)
        self._wake()
        # In a Cluster, a gateway can be cut off from one class's server and still keep its lease.
        if self._is_out_of_patience():
            news = self._relay.news(forwarded.epoch)
            news.is_stuck = True
            self._services.mail.announce(news, [forwarded.gateway])

    def announce(self) -> None:
        if self._owner is not None:
            self._owner.announce()

    def sessions_and_gateways(self) -> tuple[list[str], set[str]]:
        """If it is owned here: its sessions with `cancel_on_disconnect`, and who has a ticket stored."""
        return (self._owner.market.sessions(), self._owner.gateways()) if self._owner else ([], set())

    def forget(self, gateways: set[str]) -> None:
        if self._owner is not None:
            self._owner.forget(gateways)

    def check_patience(self) -> None:
        """Called often while commands wait, so that none waits for long on a store or owner that has gone."""
        pending, now = self._pending, time.monotonic()
        if self._is_committing:
            return
        if self.trouble is not None and self._is_out_of_patience():
            pending.give_up(self.trouble)
        elif now - pending.moved_at > _LONGEST_WAIT_SECONDS:
            pending.give_up(self.trouble or f"the owner of {self.name} does not answer")
        elif self.trouble is not None and pending.requests[-1].asker is not None:
            self.check()
        if self._follower is not None and self._follower.rewind_if_stalled():
            self.check()

    async def run(self) -> None:
        create_future = asyncio.get_running_loop().create_future
        try:
            while True:
                sleeper = self._sleeper = create_future()
                if self._is_woken:
                    self._wake()
                await sleeper
                self._is_woken = False
                try:
                    await self._serve()
                except Exception as failure:
                    await self._recover(failure)
        finally:
            self._become(State.OPENING)

    def _is_out_of_patience(self) -> bool:
        return self.trouble is not None and time.monotonic() - self._trouble_since > _PATIENCE_SECONDS

    def _wake(self) -> None:
        self._is_woken = True
        if self._sleeper is not None:
            sleeper, self._sleeper = self._sleeper, None
            self._services.turns.wake(sleeper)

    async def _serve(self) -> None:
        if self._must_look or (self._owner or self._follower) is None:
            self._must_look = False
            await self._look()
        if (owner := self._owner) is not None:
            self._is_committing = True
            await owner.trade(is_first=self.state is State.LOADING)
            self._is_committing, self._is_woken = False, self._must_look or owner.has_work()
            self.state = State.OWNING
        elif (follower := self._follower) is not None:
            self._inbox.clear()
            if await follower.forward(self._relay.is_read):
                self._is_woken = True
        if self.trouble is not None:
            self._services.log.note(self.name, None)
            self.trouble = None

    async def _look(self) -> None:
        """Find out who owns the class, take it if it is free, and pass on what has been committed."""
        services, relay = self._services, self._relay
        peers, follower = services.peers, self._follower
        if self._owner is not None and peers.clock_fault is None and await self._is_still_owner(self._owner):
            return
        if follower is None:
            self._become(State.OPENING if self.state is State.OWNING else self.state)
        view = await relay.look("" if peers.clock_fault else services.gateway, follower is not None)
        meta, is_wanted, self._is_wanted = view.meta, self._is_wanted, False
        is_new_term = follower is None or (follower.owner, follower.epoch) != (meta.owner, meta.epoch)
        await relay.refuse_if_unsafe(meta, is_new_term)
        is_anothers = meta.owner not in ("", services.gateway)
        if is_anothers and ((is_wanted and not is_new_term) or await peers.may_take_from(meta.owner)):
            view = await relay.look(take_from=meta.owner)
            await relay.refuse_if_unsafe(view.meta, is_new_term=True)
            if not view.is_taken:
                raise Deposed(self.name)
            services.metrics.takeovers += peers.is_silent(meta.owner)
        if view.is_taken:
            await self._load(view)
            return
        if meta.owner not in peers.with_lease and (cause := peers.clock_fault or peers.trouble):
            raise _NoOwner(cause)
        if self.trouble is not None or (self._store.can_fail_over and not view.entries):
            await self._store.replicated()
        await relay.catch_up(view)
        if is_new_term:
            self._become(State.FOLLOWING)
            self._follower = Follower(services.gateway, self.name, meta, self._pending, services.mail)

    async def _is_still_owner(self, owner: Owner) -> bool:
        meta = (await self._relay.look()).meta
        if self.trouble is not None or self._store.can_fail_over:
            await self._store.replicated()
        return owner.check(meta)

    async def _load(self, view: View) -> None:
        self._become(State.LOADING)
        meta, store, pending = view.meta, self._store, self._pending
        market, tables = await load(store, meta, self._services.threads)
        await self._relay.catch_up(view, tables)
        if (
            self._install
            and not tables["class"]
            and self._install not in (r.command for r in pending.requests)
        ):
            self.submit_own(GATEWAY, self._install)
        self._owner = Owner(
            self._services, store, meta, market, pending, self._inbox, self._relay, self._poisoned, self._wake
        )
        self._on_loaded(self)

    async def _recover(self, failure: Exception) -> None:
        # A look that fails leaves an owner's cache good, and thousands may fail at once.
        if self._is_committing or self._owner is None or not isinstance(failure, Unavailable):
            self._become(State.STOPPED if isinstance(failure, Stopped) else State.OPENING)
        self._is_committing, self._must_look, self._is_woken = False, True, False
        if isinstance(failure, Deposed | SpoiledCache | HistoryGap | MasterChanged | OutOfMemory):
            await asyncio.sleep(_RETRY_SECONDS)
            self._is_woken = True
        elif isinstance(failure, Unavailable):
            # The first failure is often a connection that was cut long ago.
            self._is_woken = self.trouble is None
            self._in_trouble(f"Redis is unavailable ({failure})", failure.waited_seconds)
        elif isinstance(failure, Stopped | _NoOwner):
            self._in_trouble(str(failure), _LONGEST_WAIT_SECONDS if self.state is State.STOPPED else 0)
        else:
            logger.error("%s met a bug; it will be loaded again", self.name, exc_info=failure)
            self._in_trouble("the gateway met a bug")
            await asyncio.sleep(_AFTER_BUG_SECONDS)
            self._is_woken = True

    def _in_trouble(self, cause: str, waited_seconds: float = 0) -> None:
        since = time.monotonic() - waited_seconds
        if self.trouble is None or (self.state is State.STOPPED and cause != self.trouble):
            self._services.log.note(self.name, cause)
            self._trouble_since = since
        self.trouble = cause
        self._inbox.clear()

    def _become(self, state: State) -> None:
        if self._owner is not None:
            self._owner.close()
        self.state, self._owner, self._follower = state, None, None

    def _status(self) -> Status:
        owner, lag = self._owner, max(0, self._heard_seq - self.seq) if self._follower else 0
        return Status(owner.market.depths() if owner else None, lag, self.state is State.STOPPED)


class _NoOwner(Exception):
    """No other gateway holds the class, and this one may not take it."""
