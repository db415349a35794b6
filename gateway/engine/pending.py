"""A class's commands that this gateway has taken and not yet answered.

Each has a ticket, one higher than the last. A commit stores the last ticket dealt with, so after any failure
the store itself says which commands were carried out.
"""

import asyncio
import time
from collections.abc import Awaitable
from enum import IntEnum
from typing import Protocol

from msgspec import Struct

from gateway.market import Caller
from gateway.store.errors import Deposed, Unavailable
from protocol.commands import Command

GATEWAY = Caller("", "admin")
"""The caller of a gateway's own commands."""


class Asker(Protocol):
    def refuse(self, command: Command, code: str, message: str) -> None: ...


class Request(Struct, gc=False):
    caller: Caller
    command: Command
    asker: Asker | None = None
    """None for the gateway's own commands. They are safe to repeat, and are never given up."""


class Answered(IntEnum):
    """How a command is answered when the owner sends no text for it."""

    BY_REPORT = 1
    """The event that the answer follows is itself the answer."""
    BY_SESSION = 2
    """A subscription, whose `seq` only the session knows."""


Answer = bytes | Answered


class Replies(Struct, array_like=True):
    """The answers for tickets from `first` on."""

    first: int
    seqs: list[int]
    """Each follows the event with this `seq`."""
    answers: list[Answer]

    @property
    def last(self) -> int:
        return self.first + len(self.seqs) - 1


class Pending:
    def __init__(self) -> None:
        self.requests: list[Request] = []
        self.first = 1
        """The ticket of `requests[0]`."""
        self.exposed = 0
        """The last ticket that has left this process, and so may take effect."""
        self.moved_at = time.monotonic()
        """When one was last answered, or there was last none."""
        self.refusal: str | None = None
        """While there is one, clients' commands are refused at once, for this cause."""
        self._sleeper: asyncio.Future[None] | None = None

    @property
    def is_asleep(self) -> bool:
        return self._sleeper is not None

    def add_own(self, caller: Caller, command: Command) -> None:
        """A command of the gateway's own, which is never refused."""
        self._add([Request(caller, command)])

    def add(self, requests: list[Request]) -> None:
        """Clients' commands."""
        if self.refusal is None:
            self._add(requests)
        else:
            for request in requests:
                _refuse_unavailable(request, self.refusal)

    def sleep(self) -> asyncio.Future[None]:
        """Done at the next `add` or `wake`. Only the owner or the follower sleeps, never both."""
        self._sleeper = asyncio.get_running_loop().create_future()
        return self._sleeper

    def wake(self) -> None:
        sleeper, self._sleeper = self._sleeper, None
        if sleeper is not None and not sleeper.done():
            sleeper.set_result(None)

    async def expose(self, last: int, call: Awaitable[None]) -> None:
        """Await a call that carries tickets through `last`. If it surely failed, they never left."""
        before, self.exposed = self.exposed, max(self.exposed, last)
        try:
            await call
        except (Deposed, Unavailable) as failure:
            if isinstance(failure, Deposed) or not failure.in_doubt:
                self.exposed = before
            raise

    def settle(self, replies: Replies) -> tuple[list[Request], Replies]:
        """The requests that these replies answer, and their part of them. Some may have been given up."""
        if replies.first > self.first:
            self.give_up_through(replies.first - 1, "the answer was lost")
        skip = self.first - replies.first
        if skip:
            replies = Replies(self.first, replies.seqs[skip:], replies.answers[skip:])
        return self._take(len(replies.seqs)), replies

    def give_up(self, cause: str) -> None:
        if any(request.asker for request in self.requests):
            self.give_up_through(self.first + len(self.requests) - 1, cause)

    def give_up_through(self, last: int, cause: str) -> None:
        for ticket, request in enumerate(self.requests[: last - self.first + 1], self.first):
            if request.asker is None:
                self._add([request])
            elif ticket <= self.exposed and request.command.changes:
                message = f"{cause}: send the same command again to learn whether it was carried out"
                request.asker.refuse(request.command, "outcome_unknown", message)
            else:
                _refuse_unavailable(request, cause)
        self._take(last - self.first + 1)

    def _add(self, requests: list[Request]) -> None:
        if not self.requests:
            self.moved_at = time.monotonic()
        self.requests += requests
        if self._sleeper is not None:
            self.wake()

    def _take(self, count: int) -> list[Request]:
        taken, self.requests = self.requests[:count], self.requests[count:]
        self.first += len(taken)
        self.moved_at = time.monotonic()
        return taken


def _refuse_unavailable(request: Request, cause: str) -> None:
    assert request.asker is not None
    request.asker.refuse(request.command, "unavailable", f"{cause}: it was not carried out; try again")
