"""Keeps a client connected: it reconnects, resumes its streams and resends what was unanswered."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec

from protocol._connection import Connection, decode_message
from protocol._cursors import Cursors
from protocol._gateways import Gateways
from protocol._requests import Request, Requests
from protocol.answers import ClassOk, LoginOk, Ok, Reject, SubscribeOk, answer_type
from protocol.commands import ClassCommand, Command, GetClass, GetQuote, SeriesCommand, Subscribe, Unsubscribe
from protocol.errors import Disconnected, RaesError
from protocol.events import AnyEvent, Report

_RETRY_PAUSE_SECONDS = 0.1
_CHECKPOINT_SECONDS = 60
_BACKLOG_EVENTS = 50_000
_PROBE_SECONDS = 3
"""How often to check a silent gateway, and how often at most to look for a better one."""


class Link:
    def __init__(self, gateways: Gateways, cursors: Cursors, retry_seconds: float, keep_events: bool) -> None:
        self._gateways = gateways
        self._cursors = cursors
        self._retry_seconds = retry_seconds
        self._keep_events = keep_events
        self._events: deque[AnyEvent] = deque()
        self._arrived = asyncio.Event()
        self._may_read = asyncio.Event()
        self.paces_reading = False
        """Whether to stop reading while the caller is far behind with its events."""
        self.requests = Requests(retry_seconds)
        self.login: LoginOk | None = None
        self.is_connected = False
        self.on_reconnect: Callable[[], object] | None = None
        self.failure: RaesError | None = None
        self._may_move = len(gateways) > 1 and retry_seconds > 0
        self._unserved: Command | None = None
        """A command that this gateway could not serve, and that another might."""
        self._stay_until = 0.0
        self._is_silent = False
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        connection = self._logged_in(*await self._gateways.connect(self._cursors.since()))
        self._task = asyncio.create_task(self._run(connection))
        # A task that is cancelled before it starts would leave the connection open.
        await asyncio.sleep(0)

    async def ended(self) -> None:
        if self._task is not None:
            await asyncio.wait([self._task])

    def fail(self, error: RaesError) -> None:
        if self.failure is None:
            self.failure, self.is_connected = error, False
            self.requests.fail_all(error)
            self._arrived.set()
            if self._task is not None:
                self._task.cancel()

    async def next_event(self) -> AnyEvent | None:
        """None once the link has failed and every event has been handed over."""
        while not self._events:
            if self.failure is not None:
                return None
            self._may_read.set()
            self._arrived.clear()
            await self._arrived.wait()
        return self._events.popleft()

    def _logged_in(self, connection: Connection, login: LoginOk) -> Connection:
        self.login = login
        self._cursors.logged_in(login)
        resubscriptions: list[Command] = [*self._cursors.resubscriptions()]
        for request in self.requests.start_again(resubscriptions, self._gateways.has_session):
            request.answer.add_done_callback(self._fail_if_refused)
        self._unserved = None
        return connection

    async def _run(self, connection: Connection) -> None:
        try:
            while True:
                await self._serve(connection)
                again = await self._gateways.reconnect(self._cursors.since(), self._retry_seconds)
                connection = self._logged_in(*again)
                if self.on_reconnect is not None:
                    asyncio.get_running_loop().call_soon(self.on_reconnect)
        except RaesError as error:
            self.fail(error)
        except Exception as error:
            # Whatever it was, nobody may be left waiting.
            failure = Disconnected(f"the gateway sent a message that this client cannot read: {error}")
            failure.__cause__ = error
            self.fail(failure)

    async def _serve(self, connection: Connection) -> None:
        chores = self._write(connection), self._checkpoint(), self._probe()
        helpers = [asyncio.create_task(chore) for chore in chores]
        try:
            self.is_connected = self.failure is None
            while self.failure is None and (messages := await connection.read()) is not None:
                for raw in messages:
                    self._receive(raw)
                self._is_silent = False
                self._arrived.set()
                # A backlog of frames is read without a pause, and would keep the caller from running.
                await asyncio.sleep(0)
                while self.paces_reading and len(self._events) > _BACKLOG_EVENTS and not self.requests:
                    self._may_read.clear()
                    await self._may_read.wait()
        finally:
            self.is_connected = False
            for helper in helpers:
                helper.cancel()
            await connection.close()
        if self.failure is not None:
            raise self.failure

    def _fail_if_refused(self, answer: asyncio.Future[Any]) -> None:
        """A stream that cannot be resumed has a gap, which must not pass unseen."""
        if isinstance(error := answer.exception(), RaesError):
            self.fail(error)

    async def _write(self, connection: Connection) -> None:
        requests = self.requests
        while await requests.wanted.wait():
            requests.wanted.clear()
            self._may_read.set()
            if requests.is_retry_due():
                if await self._is_time_to_move():
                    await connection.close()
                    return
                await asyncio.sleep(_RETRY_PAUSE_SECONDS if requests.is_delayed else 0)
                requests.retry()
            while (frame := requests.next_frame()) is not None:
                await connection.write(frame)

    async def _is_time_to_move(self) -> bool:
        match self._unserved:
            case SeriesCommand(series=series):
                is_better = await self._gateways.find_better(GetQuote(series, id="probe"))
            case ClassCommand(class_=name):
                is_better = await self._gateways.find_better(GetClass(name, id="probe"))
            case _:
                return False
        self._unserved, self._stay_until = None, 0 if is_better else time.monotonic() + _PROBE_SECONDS
        return is_better

    async def _probe(self) -> None:
        """To a client that only listens, a gateway that has lost its store looks like a quiet market."""
        while self._may_move and self.login is not None and self.login.classes:
            self._is_silent = True
            await asyncio.sleep(_PROBE_SECONDS)
            if self._is_silent and not self.requests:
                self._ask_class(self.login.classes[0])

    async def _checkpoint(self) -> None:
        """A stream with no news must not keep a cursor that falls out of history. A refusal does no harm."""
        while True:
            names = self._cursors.classes()
            # One at a time, since they count towards the caller's rate limit.
            pause = _CHECKPOINT_SECONDS / (len(names) + 1)
            await asyncio.sleep(pause)
            for name in names:
                await asyncio.sleep(pause)
                self._ask_class(name)

    def _ask_class(self, name: str) -> None:
        self.requests.add(GetClass(name), is_own=True).answer.add_done_callback(asyncio.Future.exception)

    def _receive(self, raw: msgspec.Raw) -> None:
        message = decode_message(raw)
        if isinstance(message, Ok | Reject | Report) and message.reply_to is not None:
            request = self.requests.answered(message.reply_to)
            if request is None:
                return
            if isinstance(message, Reject):
                self._refused(request, message)
                return
            self._answer(request, message, raw)
            if message.duplicate or not request.command.changes:
                return
        elif isinstance(message, Ok):
            # The login's answer again, because the user has been given more classes.
            with suppress(msgspec.ValidationError):
                self.login = msgspec.json.decode(raw, type=LoginOk)
                self._cursors.add_classes(self.login)
        if message is None or isinstance(message, Ok | Reject):
            return
        if self._cursors.is_new(message):
            if isinstance(message, Report):
                self.requests.note(message)
            if self._keep_events:
                self._events.append(message)

    def _refused(self, request: Request, reject: Reject) -> None:
        is_unserved = reject.code in ("unavailable", "outcome_unknown")
        if is_unserved and self._may_move and time.monotonic() > self._stay_until:
            self._unserved = request.command
            if reject.code == "unavailable" and request.delayed_since is None:
                self.requests.put_back(request)
                return
        self.requests.refused(request, reject)

    def _answer(self, request: Request, answer: Ok | Report, raw: msgspec.Raw) -> None:
        command = request.command
        if (kind := answer_type(type(command))) is not type(answer):
            answer = msgspec.json.decode(raw, type=kind)
        if isinstance(command, Subscribe) and isinstance(answer, SubscribeOk):
            self._cursors.subscribed(command, answer.seq)
        elif isinstance(command, Unsubscribe):
            self._cursors.unsubscribed(command.class_, command.channel)
        elif isinstance(command, GetClass) and isinstance(answer, ClassOk):
            self._cursors.passed(command.class_, answer.seq)
        self.requests.done(request, answer)
