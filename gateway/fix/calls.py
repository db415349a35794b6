"""A session's commands that their classes have not yet answered for certain."""

from collections.abc import Callable
from functools import cache

import msgspec
from msgspec.structs import replace

from gateway.market import Chain, Declined
from gateway.session.session import Session
from protocol.answers import Ok, Reject, answer_type
from protocol.commands import Command
from protocol.events import Report

Answer = Ok | Report | Reject

DOUBT_SECONDS = 5.0
_RETRY_SECONDS = 0.2
_NOT_NOW = ("unavailable", "rate_limited")


class Call(msgspec.Struct, gc=False):
    number: int
    text: str
    """The message. Most are never looked at again, and its fields would take ten times the memory."""
    class_: str
    command: Command
    chain: Chain | None
    then: Callable[["Call", Answer], None]
    """Takes any answer but a report that is also an event."""
    may_have_landed: bool = False


class _Doubt(msgspec.Struct):
    """A class that has left a command's outcome unknown."""

    since: float
    retry_at: float
    cause: str
    again: list[Call] = []
    later: list[Call] = []


class Calls:
    """Doubt is never a refusal. The command goes again under its id, and the class's later ones wait."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._calls: dict[str, Call] = {}
        self._doubts: dict[str, _Doubt] = {}

    @property
    def is_idle(self) -> bool:
        return not (self._calls or self._doubts)

    def submit(self, call: Call) -> None:
        if call.class_ in self._doubts:
            self._doubts[call.class_].later.append(call)
        else:
            self._send(call)

    def finish(self, command: Command) -> Call:
        return self._calls.pop(command.id)

    def answer(self, command: Command, text: bytes, now: float) -> tuple[Call, Answer] | None:
        """None if the command must go again."""
        call = self.finish(command)
        answer = _decoder(type(command))(text)
        if isinstance(answer, Reject):
            is_in_doubt = call.may_have_landed or call.class_ in self._doubts
            if answer.code == "outcome_unknown" or (is_in_doubt and answer.code in _NOT_NOW):
                call.may_have_landed = True
                cause = f"{call.class_} has not said what became of message {call.number}: {answer.message}"
                self._doubts.setdefault(call.class_, _Doubt(now, now, cause)).again.append(call)
                return None
        return call, answer

    def retry(self, now: float) -> str | None:
        """The cause, if some doubt has lasted too long."""
        in_flight = {call.class_ for call in self._calls.values()} if self._doubts else ()
        for name, doubt in list(self._doubts.items()):
            if name in in_flight or (doubt.again and now < doubt.retry_at):
                continue
            if doubt.again and now - doubt.since > DOUBT_SECONDS:
                return doubt.cause
            if not doubt.again:
                del self._doubts[name]
            calls, doubt.again, doubt.retry_at = doubt.again or doubt.later, [], now + _RETRY_SECONDS
            for call in calls:
                self._send(call)
        return None

    def _send(self, call: Call) -> None:
        self._calls[call.command.id] = call
        self._session.send_to(call.class_, (call.command,), replace(self._session.caller, chain=call.chain))


@cache
def _decoder(kind: type[Command]) -> Callable[[bytes], Answer]:
    answer = answer_type(kind)
    answers = Reject | Report | Ok | Declined if answer is Report else Reject | answer
    return msgspec.json.Decoder(answers).decode
