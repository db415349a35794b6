"""A logged-in client's input: what its user may send, how fast, and which class each command goes to."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from itertools import repeat
from operator import attrgetter
from typing import Any, get_args

import msgspec

from gateway.engine.engine import Engine
from gateway.engine.pending import GATEWAY, Request
from gateway.market import Caller, EndSession, OpenSession
from gateway.session.directory import Directory
from gateway.session.hub import Hub
from gateway.session.lookups import LOOKUPS, attention, look_up, unreadable
from gateway.session.ordering import NOT_FINAL, OUT_OF_TURN, CommandQueue
from gateway.session.pacing import FEW, Pacer, Unanswered
from gateway.session.subscription import Subscription
from gateway.session.visibility import OWN, check_channel, has_own_stream, is_maker
from gateway.session.wire import Wire
from gateway.store.errors import Unavailable
from gateway.store.roots_lock import RootsLock
from gateway.venue import User
from protocol.answers import Reject
from protocol.commands import (
    AnyCommand,
    CancelAll,
    ClassCommand,
    Command,
    Configure,
    Cost,
    GetAttention,
    Login,
    SeriesCommand,
    Subscribe,
)
from protocol.errors import Rejected

Message = Command | Reject
"""A `Reject` stands for something that could not be read."""

_MOST_UNANSWERED = 4_096
_UNANSWERED_BEFORE = {Cost.SCAN: 0, Cost.SUMMARY: 4}
"""How many may be unanswered before a costly query, so that a batch holds few of them."""

_series = attrgetter("series")
_encode = msgspec.json.Encoder().encode


class Session:
    """One login. `Gateway.log_in` makes it, and `Gateway.log_out` ends it."""

    def __init__(
        self,
        user: User,
        caller: Caller,
        wire: Wire,
        engine: Engine,
        hubs: Mapping[str, Hub],
        directory: Directory,
        pacer: Pacer,
    ) -> None:
        self.user = user
        self.caller = caller
        self.wire = wire
        self.unanswered = Unanswered(pacer)
        self.rate_limit = directory.rate_limits[user.id]
        self.on_more_classes: Callable[[], None] = lambda: None
        self._pacer = pacer
        self._engine = engine
        self._hubs = hubs
        self._directory = directory
        self._classes = directory.classes_of[user.id]
        self._joined: dict[str, tuple[CommandQueue, Subscription]] = {}
        """The input and the output of each class that it has sent to or heard from."""
        self._is_taking = True
        allowed = [kind for kind in get_args(AnyCommand) if user.role in kind.roles]
        self._series_commands = {kind for kind in allowed if issubclass(kind, SeriesCommand)}
        self._quick_commands = {kind for kind in self._series_commands if kind.cost not in _UNANSWERED_BEFORE}

    def open(self, since: Mapping[str, int]) -> None:
        for name, seq in since.items():
            if seq < self._hubs[name].seq and has_own_stream(self.user):
                self.subscription(name).resume(OWN, seq)
        # A firm's session opens with its first order. A maker may have logged on elsewhere.
        if self.caller.session is not None and is_maker(self.user):
            for name in self.user.classes:
                self.subscription(name)
                self._engine.runners[name].submit_own(self.caller, OpenSession())

    def revise(self, user: User) -> None:
        """The same user, who may have more classes or another standing route."""
        has_more = len(user.classes) > len(self._classes)
        self.user, self._classes = user, self._directory.classes_of[user.id]
        self.caller = msgspec.structs.replace(self.caller, wants_bart=user.wants_bart)
        if has_more:
            self.on_more_classes()

    async def finish(self) -> None:
        """Take no more commands, and wait for the answers to those taken."""
        self._is_taking = False
        await self.unanswered.at_most(0)

    def close(self) -> None:
        self._is_taking = False
        self.unanswered.close()
        while self._joined:
            name, (queue, subscription) = self._joined.popitem()
            queue.clear()
            subscription.close()
            if self.caller.session is not None:
                self._engine.runners[name].submit_own(GATEWAY, EndSession(self.caller.session))

    def subscription(self, name: str) -> Subscription:
        return (self._joined.get(name) or self._join(name))[1]

    def joined_classes(self) -> Collection[str]:
        """The others have had no event since it logged in."""
        return self._joined.keys()

    def position(self, name: str) -> int:
        """The wire has been sent all that it wants of this class up to this seq."""
        return self._joined[name][1].position if name in self._joined else self._hubs[name].seq

    async def submit(self, messages: Sequence[Message]) -> int:
        """Take these in order. Each gets one answer on the wire. Returns how many were refused at once.

        It waits while too many are unanswered, and the next call must wait for it.
        """
        if self.unanswered.count > _MOST_UNANSWERED:
            await self.unanswered.at_most(_MOST_UNANSWERED)
        allowed = self.rate_limit.take(len(messages))
        if allowed == len(messages) and not self._pacer.is_on and self._submit_together(messages):
            return 0
        refused, start = len(messages) - allowed, 0
        while start < allowed:
            count = (
                await self.unanswered.next_slice(allowed - start) if self._pacer.is_on else allowed - start
            )
            some, start = messages[start : start + count], start + count
            for message in () if self._submit_together(some) else some:
                try:
                    if not self._submit_together((message,)):
                        await self._submit_one(message)
                except Rejected as refusal:
                    refused += 1
                    self.refuse(message, refusal.code, refusal.message)
        advice = f"a user may send {self.rate_limit.per_second:,} commands a second: slow down"
        for message in messages[allowed:]:
            self.refuse(message, "rate_limited", advice)
        return refused

    def send_to(self, name: str, commands: Sequence[Command], caller: Caller | None = None) -> None:
        """Hand commands that have passed `class_for` to their class. Every command goes through here."""
        queue, subscription = self._joined.get(name) or self._join(name)
        unanswered = self.unanswered
        unanswered.count += len(commands)
        if unanswered.count > FEW:
            unanswered.is_flooding = True
        if len(commands) == 1:
            queue.put([Request(caller or self.caller, commands[0], subscription)])
        else:
            queue.put(list(map(Request, repeat(caller or self.caller), commands, repeat(subscription))))

    def refuse(self, message: Message, code: str, advice: str) -> None:
        if code in NOT_FINAL and not isinstance(message, Reject) and message.oldest:
            with suppress(Rejected):
                self._queue(self.class_for(message)).note_refusal(message, code)
        refuse(self.wire, message, code, advice)

    def class_for(self, command: Command) -> str:
        """Check that the user may send it, and put its series in the canonical form. Raises `Rejected`."""
        if type(command) in self._series_commands:
            assert isinstance(command, SeriesCommand)
            command.series, name = self._directory.find_series(command.series)
            self._directory.check_class(self.user, name)
            return name
        if isinstance(command, Login):
            raise Rejected("bad_message", f"this connection is already logged in, as {self.user.id}")
        if self.user.role not in command.roles or not isinstance(command, ClassCommand):
            kind, roles = command.__struct_config__.tag, " or ".join(sorted(command.roles))
            raise Rejected("forbidden", f"{kind} is for role {roles}, and {self.user.id} is {self.user.role}")
        self._directory.check_class(self.user, command.class_)
        if isinstance(command, Subscribe):
            check_channel(self.user, command.channel)
        if isinstance(command, Configure | CancelAll) and command.series is not None:
            command.series = self._directory.find_series(command.series)[0]
        return command.class_

    def _submit_together(self, messages: Sequence[Any]) -> bool:
        """The usual frame, of commands for known series of one class, in one step. False for any other."""
        class_of = self._directory.class_of_series.get
        if len(messages) == 1:
            name = class_of(messages[0].series) if type(messages[0]) in self._quick_commands else None
        elif self._quick_commands.issuperset(map(type, messages)):
            names = set(map(class_of, map(_series, messages)))
            name = names.pop() if len(names) == 1 else None
        else:
            return False
        if name is None or name not in self._classes or not self._is_taking:
            return False
        self.send_to(name, messages)
        return True

    async def _submit_one(self, message: Message) -> None:
        if isinstance(message, Reject):
            raise Rejected(message.code, message.message)
        if message.cost in _UNANSWERED_BEFORE:
            await self.unanswered.at_most(_UNANSWERED_BEFORE[message.cost])
        if not self._is_taking:
            raise Rejected("unavailable", "this gateway is stopping: it was not carried out")
        if type(message) is GetAttention and self.caller.is_staff:
            answer = await attention(self._engine.redis, self.user.classes, message.id)
            self.wire.send_answer(_encode(answer), message)
            return
        name = self.class_for(message)
        has_roots = (
            isinstance(message, Configure) and "roots" in message.settings and self.user.role == "admin"
        )
        if not (has_roots or type(message) in LOOKUPS):
            self.send_to(name, (message,))
        elif not self._queue(name).is_in_turn(message):
            raise Rejected("out_of_turn", OUT_OF_TURN)
        elif isinstance(message, Configure):
            await self._change_roots(name, message)
        elif await self._engine.sync([name]):
            await look_up(self._hubs[name], self.caller, message, self.wire)
        else:
            raise unreadable(name)

    async def _change_roots(self, name: str, command: Configure) -> None:
        """One change at a time in the whole venue. The next commands wait, since it changes where they go."""
        await self.unanswered.at_most(0)
        try:
            await (lock := RootsLock(self._engine.redis)).acquire()
        except Unavailable as error:
            raise Rejected("unavailable", f"roots cannot be changed just now ({error}): try again") from None
        try:
            await self._engine.sync(self._hubs)
            self._directory.check_roots_are_free(name, command.settings["roots"])
            if not self._is_taking:
                raise Rejected("unavailable", "the connection is closing: it was not carried out")
            self.send_to(name, (command,))
            await self.unanswered.at_most(0)
        finally:
            # If the session has closed, the command may still be on its way.
            if not self.unanswered.count:
                await lock.release()

    def _queue(self, name: str) -> CommandQueue:
        return (self._joined.get(name) or self._join(name))[0]

    def _join(self, name: str) -> tuple[CommandQueue, Subscription]:
        queue = CommandQueue(self._engine.runners[name].submit)
        subscription = Subscription(self._hubs[name], self.user, self.wire, self.unanswered, queue)
        self._joined[name] = queue, subscription
        return queue, subscription


def refuse(wire: Wire, message: Message, code: str, advice: str) -> None:
    """A message that could not be read keeps its own refusal."""
    if isinstance(message, Reject):
        wire.send_error(message)
    else:
        wire.send_answer(_encode(Reject(code, advice, message.id)), message)
