"""A logged-in connection: what its user may do, and which class's runner each command goes to."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import count, repeat
from operator import attrgetter
from typing import Any, get_args

import msgspec

from gateway.engine.engine import Engine
from gateway.engine.pending import Request
from gateway.engine.runner import GATEWAY
from gateway.market import Caller, EndSession, OpenSession
from gateway.market.queries import check_since
from gateway.server.directory import Directory
from gateway.server.feed import Feed
from gateway.server.hub import Hub
from gateway.server.outlet import Outlet
from gateway.store.errors import Unavailable
from gateway.venue import User
from protocol._text import quoted
from protocol.answers import LoginOk
from protocol.commands import (
    AnyCommand,
    ClassCommand,
    Command,
    Configure,
    Login,
    SeriesCommand,
    Subscribe,
    Unsubscribe,
)
from protocol.errors import Rejected

_numbers = count(1)
_series = attrgetter("series")


class Session:
    def __init__(
        self, user: User, outlet: Outlet, engine: Engine, hubs: Mapping[str, Hub], directory: Directory
    ) -> None:
        self.user = user
        self.allowance = directory.allowances[user.id]
        self.caller = Caller(user.id, user.role, user.wants_bart)
        self._outlet = outlet
        self._engine = engine
        self._hubs = hubs
        self._directory = directory
        self._feeds: dict[str, Feed] = {}
        allowed = [kind for kind in get_args(AnyCommand) if user.role in kind.roles]
        self._series_commands = {kind for kind in allowed if issubclass(kind, SeriesCommand)}

    async def open(self, login: Login) -> None:
        """Answer the login and start the user's own streams, or raise `Rejected` having started nothing."""
        user, since = self.user, login.since or {}
        for name in since:
            self._check_class(name)
        await self._check_history(since)

        seqs = {name: self._hubs[name].seq for name in user.classes}
        answer = LoginOk(user.id, user.role, list(user.classes), seqs, user.unit, reply_to=login.id)
        self._outlet.send(msgspec.json.encode(answer))
        if login.cancel_on_disconnect:
            self.caller = Caller(
                user.id, user.role, user.wants_bart, f"{self._engine.gateway}:{next(_numbers)}"
            )
        for name in user.classes:
            runner = self._engine.runners[name]
            feed = self._feeds[name] = Feed(self._hubs[name], runner.submit, self._outlet, user)
            if since.get(name, seqs[name]) < seqs[name] and (feed.firm or feed.maker_names):
                feed.resume("own", since[name])
            # A firm's session opens with its first order. A maker may have logged on elsewhere.
            if login.cancel_on_disconnect and feed.maker_names:
                runner.submit_own(self.caller, OpenSession())

    def close(self) -> None:
        while self._feeds:
            name, feed = self._feeds.popitem()
            feed.close()
            if self.caller.session is not None:
                self._engine.runners[name].submit_own(GATEWAY, EndSession(self.caller.session))

    def submit(self, command: Command) -> None:
        """Pass a command to its class, or raise `Rejected`."""
        if type(command) in self._series_commands:
            assert isinstance(command, SeriesCommand)
            name = self._directory.class_of_series.get(command.series)
            if name is None:
                command.series, name = self._directory.find_series(command.series)
        else:
            name = self._check_other(command)
        feed = self._feeds.get(name)
        if feed is None:
            raise self._no_such_class(name)
        self._outlet.unanswered += 1
        if type(command) is Subscribe or type(command) is Unsubscribe:
            feed.submit_subscription(Request(self.caller, command, feed))
        else:
            feed.submit([Request(self.caller, command, feed)])

    def submit_together(self, messages: list[Any]) -> bool:
        """The usual array, of commands for known series of one class, in one step. False for any other."""
        if not self._series_commands.issuperset(map(type, messages)):
            return False
        names = set(map(self._directory.class_of_series.get, map(_series, messages)))
        if len(names) != 1 or (feed := self._feeds.get(names.pop() or "")) is None:
            return False
        self._outlet.unanswered += len(messages)
        feed.submit(list(map(Request, repeat(self.caller), messages, repeat(feed))))
        return True

    def _check_other(self, command: Command) -> str:
        if isinstance(command, Login):
            raise Rejected("bad_message", f"this connection is already logged in, as {self.user.id}")
        if self.user.role not in command.roles or not isinstance(command, ClassCommand):
            kind, roles = command.__struct_config__.tag, " or ".join(sorted(command.roles))
            raise Rejected("forbidden", f"{kind} is for role {roles}, and {self.user.id} is {self.user.role}")
        self._check_class(command.class_)
        if isinstance(command, Subscribe) and command.channel == "floor" and not self.caller.is_staff:
            raise Rejected("forbidden", "channel floor is for role admin or dpm")
        if isinstance(command, Configure):
            if command.series is not None:
                command.series = self._directory.find_series(command.series)[0]
            if self.user.role == "admin":
                self._directory.check_roots_are_free(command.class_, command.settings.get("roots"))
        return command.class_

    def _check_class(self, name: str) -> None:
        if name not in self.user.classes:
            raise self._no_such_class(name)

    def _no_such_class(self, name: str) -> Rejected:
        yours = ", ".join(self.user.classes[:12]) or "none"
        if name in self._directory.classes:
            return Rejected("forbidden", f"{self.user.id} may not use class {name}; his classes are: {yours}")
        return Rejected("unknown_class", f"there is no class {quoted(name)}; yours are: {yours}")

    async def _check_history(self, since: Mapping[str, int]) -> None:
        """With Redis down a user can still log in, and is told the seq last seen here."""
        is_current = True
        for name in self.user.classes:
            is_current = is_current and await self._engine.runners[name].sync()
        for name, seq in since.items():
            hub, runner = self._hubs[name], self._engine.runners[name]
            if not (runner.is_attached and (is_current or seq <= hub.seq)):
                raise Rejected("unavailable", f"{name}'s history cannot be read just now: try again")
            oldest = hub.oldest
            # A follower learns of trimming only at its next look at the lease.
            if is_current and runner.owner is None:
                with suppress(Unavailable):
                    oldest = (await runner.desk.store.meta()).oldest
            check_since(name, seq, oldest, hub.seq)
