"""A logged-on session: joins its protocol and its application to the socket, the classes and the store."""

import asyncio
import logging
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gateway.fix.application import Application
from gateway.fix.codec import Garbled
from gateway.fix.committer import Committer
from gateway.fix.context import Context
from gateway.fix.logon import LEASE_SECONDS, RENEWAL_SECONDS, session_named
from gateway.fix.monitor import Monitor
from gateway.fix.numbers import InboundNumbers
from gateway.fix.outbound import Outbound
from gateway.fix.parser import Message
from gateway.fix.reader import Reader
from gateway.fix.session import Session, State
from gateway.fix.wire import FixWire, News
from gateway.fix.writer import Writer
from gateway.market import FIX_PREFIX
from gateway.session.gateway import Gateway
from gateway.session.throttle import Throttle
from gateway.store.errors import Deposed, Unavailable
from gateway.store.fix_store import FixState, FixStore, FixWrites
from gateway.venue import FixSession, User, Venue
from protocol import commands
from protocol.answers import Reject
from protocol.errors import Rejected

logger = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_TIDY_SECONDS = 5.0
_MESSAGES_PER_TURN = 1_024
_LAST_ANSWERS_SECONDS = 2.0
_MOST_GARBLED_BYTES = 1024 * 1024
_SHORTEST_REST_SECONDS = 0.01
_NOTE_SECONDS, _FIELD_SECONDS = 100e-6, 3e-6


class LiveSession:
    """All its work is done in `_turn`, which never waits. `run` stores what the turns make, and writes it."""

    def __init__(
        self,
        config: FixSession,
        logon: Message,
        transport: asyncio.Transport,
        reader: Reader,
        store: FixStore,
        state: FixState,
        monitor: Monitor,
    ) -> None:
        self.config = config
        outbound = Outbound(logon.fields[8], config.target, config.sender, state.generation, state.next_out)
        self.session = Session(logon, InboundNumbers(state.next_in, state.settled), outbound, self)
        self.writer = Writer(transport, outbound, store, monitor.sent, self.drop)
        self.note = monitor.note
        self._logon = logon
        self._transport = transport
        self._reader = reader
        self._store, self._state = store, state
        self._monitor = monitor
        self._wire = FixWire(self.writer, self.wake, self._end)
        self._app: Application | None = None
        self._loop = asyncio.get_running_loop()
        self._is_due = False
        self._has_output = asyncio.Event()
        self._renew_at = self._tidy_at = 0.0
        self._ready_generation = 0
        self._stored_basis: tuple[int, int] | None = None
        self._give_up_at: float | None = None
        self._venue: Venue | None = None
        self._garbled_bytes = 0
        self._waste = Throttle(share=0.1)

    async def run(self, gateway: Gateway, user: User, pipelined: list[str | Garbled]) -> None:
        """Until the session has ended."""
        ticking = None
        try:
            await self._open(gateway, user)
            self._receive(pipelined)
            ticking = asyncio.create_task(self._tick())
            await self._store_and_write()
        except Deposed:
            self.drop("it has logged on at another gateway, or has been reset")
        except Unavailable as error:
            self.drop(f"its numbers could not be stored: {error}")
            # The client need then not wait for the lease to run out, and the commit can no longer land.
            with suppress(Deposed, Unavailable):
                await self._store.commit(self._state, 0, FixWrites())
        finally:
            self.session.close("the gateway is stopping")
            if ticking is not None:
                ticking.cancel()
            if (app := self._app) is not None:
                self._app = None
                app.close()
                gateway.log_out(app.context.login)
            self._monitor.ended(self.session.cause)

    def take(self, number: int, message: Message) -> bool:
        if self._app is None or self.session.outbound.generation != self._ready_generation:
            return False
        return self._app.take(number, message)

    def digest(self, app: Application, news: list[News], now: float) -> None:
        app.digest(news, now, self.writer.is_full)

    def hear(self) -> None:
        """Something has come from the client, or it has read something that it was slow to."""
        self.session.heard(time.monotonic())
        self._turn()

    def wake(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._loop.call_soon(self._turn)

    def log_out(self, cause: str) -> None:
        self._set_time()
        self.session.log_out_in_turn(cause)
        self._give_up_at = self._give_up_at or time.monotonic() + _LAST_ANSWERS_SECONDS
        self.wake()

    def drop(self, cause: str, waits: bool = True) -> None:
        """It `waits` a moment for the answers to the orders that are on their way."""
        if not waits:
            self._give_up_at = time.monotonic()
        self.session.close(cause)
        self._transport.abort()
        self._has_output.set()

    async def _open(self, gateway: Gateway, user: User) -> None:
        config, state = self.config, self._state
        stored_ids = await self._store.client_ids() if len(user.classes) > 1 else {}
        names = user.classes if user.role == "firm" else ()
        since = {name: state.cursors[name] for name in names if name in state.cursors}
        if config.drop_copy and since:
            # The firm may have traded in a class that was added while this session was away.
            since |= {name: gateway.hubs[name].oldest for name in names if name not in since}
        named = commands.Session(FIX_PREFIX + config.sender, state.epoch)
        request = commands.Login(
            "", since=since, cancel_on_disconnect=config.cancel_on_disconnect, session=named
        )
        try:
            login = await gateway.log_in(user, self._wire, request)
        except Rejected as refusal:
            self._end(Reject(refusal.code, refusal.message))
            self.session.close("")
            return
        self._app = Application(Context(config, self.session, gateway, login), since, stored_ids, self.note)
        login.on_more_classes = self._take_up_classes
        self._set_time()
        self.session.log_on(self._logon, config.reset_on_logon)
        if self.session.state is State.OPEN:
            self._monitor.logged_on(self._logon, self.session.outbound.next_out)

    def _take_up_classes(self) -> None:
        if self._app is not None:
            self._app.take_up_classes({})
            self._has_output.set()

    def _follow_settings(self, venue: Venue) -> None:
        old, new = self.config, session_named(self._logon, venue)
        # Those that matter only at a logon can change, if they shut out nobody.
        if new and {*old.allow_from} <= {*new.allow_from} and old == replace(new, **_harmless(old)):
            self.config = self._monitor.config = new
        else:
            self.log_out("this session's settings have changed")

    def _end(self, cause: Reject | None) -> None:
        """The gateway's session cannot go on."""
        if self._app is not None:
            self._app.cursors.stop_all()
        if cause is None:
            self.drop("the gateway cut it off: it may have lost touch with the store", waits=False)
            return
        advice = f"; an operator must run `raes fix reset {self.config.sender}`" * (
            cause.code == "history_gone"
        )
        self._set_time()
        self.session.log_out(f"{cause.code}: {cause.message}{advice}")
        self.wake()

    async def _store_and_write(self) -> None:
        committer, session, is_last = Committer(self._store, self._state), self.session, False
        while not is_last:
            self._turn()
            await self._has_output.wait()
            self._has_output.clear()
            is_last = self._is_over()
            self._renew_at = time.monotonic() + RENEWAL_SECONDS
            if is_last and self._app is not None and not self._wire.news:
                self._app.tidy()
            basis = self._basis()
            output = await committer.commit(session, self._app, 0 if is_last else LEASE_SECONDS)
            self._stored_basis = basis
            self.writer.put(output.wire)

    def _basis(self) -> tuple[int, int]:
        """An order must not outlive the generation in its id, or the cursor that finds its report."""
        return self.session.outbound.generation, len(self._app.context.classes) if self._app else 0

    def _is_over(self) -> bool:
        """Orders on their way are waited for, so that the client need not send them again."""
        if self.session.state is not State.CLOSED:
            return False
        now = time.monotonic()
        self._give_up_at = self._give_up_at or now + _LAST_ANSWERS_SECONDS
        return self._app is None or self._app.context.calls.is_idle or now >= self._give_up_at

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            self._turn()

    def _set_time(self) -> float:
        now = time.monotonic()
        self.session.set_time(time.time(), now)
        return now

    def _turn(self) -> None:
        self._is_due = False
        session, now = self.session, self._set_time()
        try:
            if self._app is not None:
                self._work(self._app, now)
            session.tick()
        except Exception:
            # What it has in memory may be half changed, so none of that is stored.
            logger.exception("FIX %s: dropping a connection that met a bug", self.config.sender)
            self._state.epoch = -1
            self.drop("the gateway met a bug")
        if session.outbound.output or now >= self._renew_at or self._is_over():
            self._has_output.set()

    def _work(self, app: Application, now: float) -> None:
        session, reader, wire = self.session, self._reader, self._wire
        if wire.news:
            news, wire.news = wire.news, []
            self.digest(app, news, now)
            self.writer.note_progress()
        if now >= self._tidy_at and not wire.news:
            self._tidy_at = now + _TIDY_SECONDS
            app.tidy()
        if (venue := app.context.gateway.venue) is not self._venue:
            self._venue = venue
            self._follow_settings(venue)
        if (doubt := app.context.calls.retry(now)) is not None:
            session.log_out(f"outcome_unknown: {doubt}")
            self._give_up_at = now
        is_resting = self.writer.is_full or self._waste.rest_seconds >= _SHORTEST_REST_SECONDS
        if session.state is not State.CLOSED and not is_resting:
            app.go_on()
            noted = self._monitor.count
            self._ready_generation = session.outbound.generation if self._stored_basis == self._basis() else 0
            if reader.unread and not session.inbox:
                session.heard(now)
                self._receive(reader.take())
            if session.work(_MESSAGES_PER_TURN) or (reader.unread and not session.inbox):
                self.wake()
            # What is worth a note, or has very many fields, costs far more than an order does.
            fields, session.parser.surplus_fields = session.parser.surplus_fields, 0
            if waste := (self._monitor.count - noted) * _NOTE_SECONDS + fields * _FIELD_SECONDS:
                self._waste.worked(min(time.monotonic() - now, waste))
        if reader.has_ended:
            self._give_up_at = self._give_up_at or now + _LAST_ANSWERS_SECONDS
            if not (reader.unread or session.inbox or session.inbound.unsettled):
                session.close("it closed the connection without a Logout")
        if self._give_up_at is not None and now >= self._give_up_at:
            session.close(
                "it closed the connection without a Logout" if reader.has_ended else "it was cut off"
            )

    def _receive(self, frames: list[str | Garbled]) -> None:
        self._monitor.received(sound := [frame for frame in frames if isinstance(frame, str)])
        self.session.inbox += sound
        if sound:
            self._garbled_bytes = 0
        for garbled in frames if len(sound) < len(frames) else ():
            if isinstance(garbled, Garbled):
                self.note(str(garbled))
                self._garbled_bytes += garbled.size
        if self._garbled_bytes > _MOST_GARBLED_BYTES:
            self.session.log_out(f"over {_MOST_GARBLED_BYTES:,} bytes in a row were not FIX messages")
            self.session.close("")


def _harmless(config: FixSession) -> dict[str, Any]:
    return {name: getattr(config, name) for name in ("allow_from", "reset_on_logon", "log_messages")}
