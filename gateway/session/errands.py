"""Commands that the gateway sends for itself, when it must know how they ended."""

import asyncio
from collections import deque

import msgspec

from gateway.engine.pending import Answer, Request
from gateway.engine.runner import Runner
from gateway.market import Caller
from protocol.answers import Ok, Reject
from protocol.commands import Command


class _Errand:
    """Takes one answer from a hub, as a `Subscription` does."""

    def __init__(self) -> None:
        self.held: deque[tuple[int, Answer, Command]] = deque()
        self.answer: asyncio.Future[Ok | Reject] = asyncio.get_running_loop().create_future()
        self.is_live = True

    def release(self, seq: int) -> None:
        _, text, _ = self.held.popleft()
        assert isinstance(text, bytes)
        self._end(msgspec.json.decode(text, type=Ok | Reject))

    def refuse(self, command: Command, code: str, message: str) -> None:
        self._end(Reject(code, message))

    def _end(self, answer: Ok | Reject) -> None:
        if not self.answer.cancelled():
            self.answer.set_result(answer)


def run_errand(runner: Runner, caller: Caller, command: Command) -> asyncio.Future[Ok | Reject]:
    """Unlike `Runner.ask`, it is refused if the class is in trouble."""
    errand = _Errand()
    runner.submit([Request(caller, command, errand)])
    return errand.answer
