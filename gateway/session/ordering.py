"""Keeps a session's commands in the order sent."""

from collections.abc import Callable

from sortedcontainers import SortedSet

from gateway.engine.pending import Request
from protocol.commands import Command, Subscribe, Unsubscribe
from protocol.limits import SESSION_WINDOW

_NOT_FINAL = ("unavailable", "outcome_unknown", "rate_limited", "out_of_turn")
_OUT_OF_TURN = (
    "an earlier command was refused for now: send that again or raise `oldest`, and then resend this"
)


class Resends:
    """The numbered commands that a session was told to send again, and that later ones must not overtake."""

    def __init__(self) -> None:
        self.are_awaited = False
        self._numbers: SortedSet[int] = SortedSet()

    def note_refusal(self, command: Command, code: str) -> None:
        if code in _NOT_FINAL and command.number and command.oldest:
            self._forget_given_up(command)
            self._numbers.add(command.number)
            self.are_awaited = True

    def is_in_turn(self, command: Command) -> bool:
        if not (command.number and command.oldest):
            return True
        self._forget_given_up(command)
        self._numbers.discard(command.number)
        self.are_awaited = bool(self._numbers)
        return not self._numbers or command.number < self._numbers[0]

    def _forget_given_up(self, command: Command) -> None:
        oldest = max(command.oldest, command.number + 1 - SESSION_WINDOW)
        while self._numbers and self._numbers[0] < oldest:
            self._numbers.pop(0)


class CommandQueue:
    """A session's input to one class. Commands wait here behind a `subscribe` until it has taken effect."""

    def __init__(self, to_runner: Callable[[list[Request]], None], resends: Resends) -> None:
        self._to_runner = to_runner
        self._resends = resends
        self._waiting: list[Request] = []
        self._is_held = False

    def put(self, requests: list[Request]) -> None:
        """A `subscribe` or `unsubscribe` must come last."""
        if self._is_held:
            self._waiting += requests
            return
        kind = type(requests[-1].command)
        self._is_held = kind is Subscribe or kind is Unsubscribe
        if not self._resends.are_awaited:
            self._to_runner(requests)
            return
        for request in requests:
            if self._resends.is_in_turn(request.command):
                self._to_runner([request])
            elif request.asker is not None:
                request.asker.refuse(request.command, "out_of_turn", _OUT_OF_TURN)

    def resume(self) -> None:
        waiting, self._waiting, self._is_held = self._waiting, [], False
        for request in waiting:
            self.put([request])

    def clear(self) -> None:
        self._waiting.clear()
