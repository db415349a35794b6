"""A client's gateways: which one to use, and how to log in there."""

import asyncio
import random
import secrets
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

import msgspec
from yarl import URL

from protocol._connection import Connection
from protocol.answers import LoginOk
from protocol.commands import Command, Login, Session
from protocol.errors import Disconnected, RaesError, Rejected

_FIRST_PAUSE_SECONDS = 0.05
# Gateways learn of a new class one at a time.
_WORTH_TRYING_ELSEWHERE = ("unavailable", "rate_limited", "unknown_class")

Opener = Callable[[URL, Login], Awaitable[tuple[Connection, LoginOk]]]


class Gateways:
    def __init__(self, urls: Sequence[URL], opener: Opener, login: Login) -> None:
        self._urls = deque(urls)
        """The one in use comes first."""
        self._open = opener
        self._login = login
        self._session_name = secrets.token_hex(8)
        self._epoch = 0
        self.has_session = False
        """Whether the gateway in use took the session. One of the first release does not."""

    def __len__(self) -> int:
        return len(self._urls)

    async def connect(self, since: dict[str, int] | None) -> tuple[Connection, LoginOk]:
        """Try each gateway once."""
        errors: list[RaesError] = []
        for _ in range(len(self._urls)):
            try:
                return await self._log_in(since)
            except RaesError as error:
                if isinstance(error, Rejected) and error.code not in _WORTH_TRYING_ELSEWHERE:
                    raise
                errors.append(error)
                self._urls.rotate(-1)
        if all(isinstance(error, Rejected) and error.code == "unknown_class" for error in errors):
            raise errors[0]
        raise Disconnected("; ".join(map(str, errors)))

    async def reconnect(self, since: dict[str, int] | None, seconds: float) -> tuple[Connection, LoginOk]:
        """Go round the gateways, from the next one, for so many seconds."""
        give_up, pause, cause = time.monotonic() + seconds, _FIRST_PAUSE_SECONDS, ""
        self._urls.rotate(-1)
        while time.monotonic() < give_up:
            # So that a gateway's clients do not all come back in the same instant.
            await asyncio.sleep(pause * random.uniform(0.5, 1))
            try:
                return await self.connect(since)
            except Disconnected as error:
                cause, pause = f", and {error}", min(1.0, pause * 1.5)
        raise Disconnected(f"the connection to the gateway was lost{cause}")

    async def find_better(self, query: Command) -> bool:
        """Whether another gateway can answer this and the one in use cannot. If so, that one is next.

        Leaving a gateway may cancel orders, so a class that is down everywhere is no reason to.
        """
        in_use, *others = self._urls
        for url in others:
            if await self._can_answer(url, query):
                if await self._can_answer(in_use, query):
                    return False
                self._urls.remove(url)
                self._urls.insert(1, url)
                return True
        return False

    async def _log_in(self, since: dict[str, int] | None) -> tuple[Connection, LoginOk]:
        self._epoch += 1
        login = msgspec.structs.replace(self._login, since=since)
        with_session = msgspec.structs.replace(login, session=Session(self._session_name, self._epoch))
        try:
            self.has_session = True
            return await self._open(self._urls[0], with_session)
        except Rejected as refusal:
            if refusal.code != "bad_message" or "no field 'session'" not in refusal.message:
                raise
        self.has_session = False
        return await self._open(self._urls[0], login)

    async def _can_answer(self, url: URL, query: Command) -> bool:
        with suppress(RaesError):
            connection, _ = await self._open(url, Login(self._login.token, id=self._login.id))
            try:
                return await connection.can_answer(query)
            finally:
                await connection.close()
        return False
