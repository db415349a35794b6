"""A class's commands that this gateway has taken and not yet answered.

Each has a ticket, one higher than the last. A commit stores the last ticket dealt with, so after any failure
the store itself says which commands were carried out.
"""

import asyncio
import time
from collections.abc import Callable
from enum import IntEnum
from typing import Protocol

import msgspec
from msgspec import Struct

from gateway.market import Caller
from protocol.answers import Ok, Reject
from protocol.commands import Command

GATEWAY = Caller("", "admin")
"""The caller of a gateway's own commands."""


class Asker(Protocol):
    """Whoever waits for a command's answer."""

    def refuse(self, command: Command, code: str, message: str) -> None: ...


class Request(Struct, gc=False):
    """A command, with who sent it."""

    caller: Caller
    command: Command
    asker: Asker | None = None
    """None for the gateway's own commands. They are safe to repeat, and are never given up."""


_decode_answer = msgspec.json.Decoder(Ok | Reject).decode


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
    """The queue of them. `on_first` is called when it stops being empty, and `on_added` at each addition."""

    def __init__(self, on_first: Callable[[], None], on_added: Callable[[], None]) -> None:
        self.requests: list[Request] = []
        self.first = 1
        """The ticket of `requests[0]`."""
        self.exposed = 0
        """The last ticket that has left this process, and so may take effect."""
        self.in_doubt: Replies | None = None
        """The answers from a commit of our own that may or may not have landed."""
        self.moved_at = time.monotonic()
        """When one was last answered, or there was last none."""
        self._on_first = on_first
        self._on_added = on_added
        self._asked: dict[int, asyncio.Future[Ok | Reject]] = {}

    def add(self, requests: list[Request]) -> None:
        if not self.requests:
            self.moved_at = time.monotonic()
            self._on_first()
        self.requests += requests
        self._on_added()

    def ask(self, caller: Caller, command: Command) -> asyncio.Future[Ok | Reject]:
        request, answer = Request(caller, command), asyncio.get_running_loop().create_future()
        self._asked[id(request)] = answer
        self.add([request])
        return answer

    def settle(self, replies: Replies) -> tuple[list[Request], Replies]:
        """The requests that these replies answer, and their part of them. Some may have been given up."""
        if replies.first > self.first:
            self.give_up_through(replies.first - 1, "the answer was lost")
        skip = self.first - replies.first
        if skip:
            replies = Replies(self.first, replies.seqs[skip:], replies.answers[skip:])
        requests = self._take(len(replies.seqs))
        if self._asked:
            for request, text in zip(requests, replies.answers, strict=True):
                if (answer := self._asked.pop(id(request), None)) and not answer.done():
                    answer.set_result(_decode_answer(text) if isinstance(text, bytes) else Ok())
        return requests, replies

    def give_up(self, cause: str) -> None:
        if any(request.asker for request in self.requests):
            self.give_up_through(self.first + len(self.requests) - 1, cause)

    def give_up_through(self, last: int, cause: str) -> None:
        for ticket, request in enumerate(self.requests[: last - self.first + 1], self.first):
            if request.asker is None:
                self.add([request])
            elif ticket <= self.exposed and request.command.changes:
                message = f"{cause}: send the same command again to learn whether it was carried out"
                request.asker.refuse(request.command, "outcome_unknown", message)
            else:
                refuse_unavailable(request, cause)
        self._take(last - self.first + 1)

    def _take(self, count: int) -> list[Request]:
        taken, self.requests = self.requests[:count], self.requests[count:]
        self.first += len(taken)
        self.moved_at = time.monotonic()
        return taken


def refuse_unavailable(request: Request, cause: str) -> None:
    assert request.asker is not None
    request.asker.refuse(request.command, "unavailable", f"{cause}: it was not carried out; try again")
