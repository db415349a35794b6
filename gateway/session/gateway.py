"""A gateway without its sockets: the engine, and the sessions that every wire opens on it."""

import asyncio
from collections.abc import Mapping
from itertools import count

import msgspec
from prometheus_client import CollectorRegistry, ProcessCollector

from gateway.engine.clock import Clock
from gateway.engine.engine import BATCH_COMMANDS, Engine
from gateway.market import Caller, EndSession
from gateway.market.queries import check_since
from gateway.session.directory import Directory
from gateway.session.edits import install_edits
from gateway.session.hub import Hub, Roster
from gateway.session.lookups import unreadable
from gateway.session.metrics import Refusals, StoreMemory
from gateway.session.pacing import Pacer
from gateway.session.quotes import QuoteCache
from gateway.session.session import Session
from gateway.session.throttle import SharedThrottle
from gateway.session.visibility import has_own_stream
from gateway.session.wire import Wire
from gateway.store.log import Log
from gateway.store.redis import Redis
from gateway.store.tasks import keep_running
from gateway.venue import User, Venue
from protocol.answers import LoginOk, Reject
from protocol.commands import Login
from protocol.errors import Rejected


class Gateway:
    """Serves a venue from a store. After `stop`, `start` begins again from what the store then holds."""

    session_type = Session
    hub_type = Hub

    def __init__(
        self, venue: Venue, redis: Redis, clock: Clock, batch_commands: int = BATCH_COMMANDS
    ) -> None:
        self.venue = venue
        self.redis = redis
        self.clock = clock
        self.sessions: dict[Session, None] = {}
        self.registry = CollectorRegistry()
        """What `/metrics` shows."""
        ProcessCollector(registry=self.registry)
        self.refusals, self._memory = Refusals(), StoreMemory(redis)
        self.registry.register(self.refusals)
        self.registry.register(self._memory)
        self._batch_commands = batch_commands
        self._quote_work, self._replay_work = SharedThrottle(share=0.1), SharedThrottle(share=0.5)
        self._pacer = Pacer()
        self._numbers = count(1)
        self._reloading = asyncio.Lock()

    async def start(self) -> None:
        """Call `stop` even if this fails."""
        venue = self.venue
        self._memory_task = keep_running("reading the store's memory", self._memory.watch)
        self.directory, self._roster = Directory(venue), Roster()
        self.hubs: dict[str, Hub] = {}
        self.engine = Engine(self.redis, self.clock, self._drop_sessions_that_cancel, self._batch_commands)
        self.registry.register(self.engine.metrics)
        await self.engine.start(venue, self._with_hubs(venue))

    async def stop(self) -> None:
        """Cut any connection that is left, finish the commands taken, and free the classes."""
        for session in list(self.sessions):
            session.wire.drop()
            self.log_out(session)
        self._memory_task.cancel()
        await self.engine.stop()
        self.registry.unregister(self.engine.metrics)

    async def reload(self, venue: Venue) -> None:
        """Take up an edited venue, or raise `Problem` having changed nothing.

        Only the sessions of a user that has lost its token or some of its rights are ended.
        """
        async with self._reloading:
            await install_edits(self.venue, venue, self.directory, self.engine, self._with_hubs)
            self.venue = venue
            self.directory.revise(venue)
            for session in list(self.sessions):
                try:
                    session.revise(self.directory.revised(session.user))
                    self._enrol(session)
                except Rejected as refusal:
                    session.wire.end(Reject(refusal.code, refusal.message))
                    self.log_out(session)

    async def log_in(self, user: User, wire: Wire, login: Login) -> Session:
        """Answer the login and start the user's own streams, or raise `Rejected` having started nothing.

        The wire has checked the token. With Redis down it still works, and gives the seqs last seen.
        """
        since, venue = login.since or {}, self.venue
        for name in since:
            self.directory.check_class(user, name)
        caller = self._caller(user, login)
        if login.cancel_on_disconnect and caller.epoch > 1:
            await self._end_earlier_connections(user, caller)
        self._check_history(since, is_current=await self.engine.sync(user.classes))
        if self.venue is not venue:
            # A reload came while it waited.
            user = self.directory.revised(user)
            caller = msgspec.structs.replace(caller, wants_bart=user.wants_bart)
        wire.send_answer(self.login_answer(user, login.id), login)
        session = self.session_type(user, caller, wire, self.engine, self.hubs, self.directory, self._pacer)
        self.sessions[session] = None
        self._enrol(session)
        session.open(since)
        return session

    def login_answer(self, user: User, reply_to: str | None = None) -> bytes:
        seqs = {name: self.hubs[name].seq for name in user.classes}
        return msgspec.json.encode(LoginOk(user.id, user.role, [*seqs], seqs, user.unit, reply_to=reply_to))

    def log_out(self, session: Session) -> None:
        """The wire calls this when its connection has ended. A second call does nothing."""
        self.sessions.pop(session, None)
        self._roster.members.pop(session.subscription, None)
        session.close()

    def _enrol(self, session: Session) -> None:
        if has_own_stream(session.user):
            self._roster.members[session.subscription] = self.directory.classes_of[session.user.id]
            self._roster.joins += 1

    def _caller(self, user: User, login: Login) -> Caller:
        session_id = f"{self.engine.name}:{next(self._numbers)}" if login.cancel_on_disconnect else None
        name, epoch = (login.session.name, login.session.epoch) if login.session else (None, 0)
        return Caller(user.id, user.role, user.wants_bart, session_id, name, epoch)

    async def _end_earlier_connections(self, user: User, caller: Caller) -> None:
        """Their gateways may not know yet that they are dead.

        A class that is down will do this when it is back, before it takes the new connection's commands.
        """
        runners = [self.engine.runners[name] for name in user.classes]
        if not all(runner.trouble for runner in runners):
            asked = {runner.ask(caller, EndSession()): runner for runner in runners}
            while not all(answer.done() or runner.trouble for answer, runner in asked.items()):
                await asyncio.wait(asked, timeout=0.1)
        if runners and all(runner.trouble for runner in runners):
            raise Rejected(
                "unavailable", "the last connection's orders cannot be cancelled just now: try again"
            )

    def _with_hubs(self, venue: Venue) -> dict[str, Hub]:
        self.hubs.update((name, self._new_hub(name)) for name in venue.classes if name not in self.hubs)
        return self.hubs

    def _new_hub(self, name: str) -> Hub:
        log, quotes = Log(self.redis, name), QuoteCache(self._quote_work)
        return self.hub_type(name, log, quotes, self._replay_work, self._roster, self.directory.set_roots)

    def _check_history(self, since: Mapping[str, int], is_current: bool) -> None:
        for name, seq in since.items():
            hub = self.hubs[name]
            if not (self.engine.runners[name].is_attached and (is_current or seq <= hub.seq)):
                raise unreadable(name)
            check_since(name, seq, hub.oldest, hub.seq)

    def _drop_sessions_that_cancel(self) -> None:
        """Other gateways have taken this one for dead, and may have ended them."""
        for session in list(self.sessions):
            if session.caller.session is not None:
                session.wire.drop()
