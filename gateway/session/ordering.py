"""Keeps a session's commands for a class in the order sent."""

from collections.abc import Callable

from sortedcontainers import SortedSet

from gateway.engine.pending import Request
from protocol.commands import Command, Subscribe, Unsubscribe
from protocol.limits import SESSION_WINDOW

NOT_FINAL = ("unavailable", "outcome_unknown", "rate_limited", "out_of_turn")
OUT_OF_TURN = (
    "an earlier command was refused for now: send that again or raise `oldest`, and then resend this"
)


class CommandQueue:
    """A session's input to one class.

    Commands wait behind a `subscribe` until it has taken effect. A numbered command that was refused for now
    keeps its place: later ones are refused until it has been sent again or given up.
    """

    def __init__(self, to_runner: Callable[[list[Request]], None]) -> None:
        self._to_runner = to_runner
        self._waiting: list[Request] = []
        self._is_held = False
        self._awaited: SortedSet[int] | None = None
        """The numbers to be sent again, if there are any."""

    def put(self, requests: list[Request]) -> None:
        """A `subscribe` or `unsubscribe` must come last."""
        if self._is_held:
            self._waiting += requests
            return
        kind = type(requests[-1].command)
        self._is_held = kind is Subscribe or kind is Unsubscribe
        if self._awaited is None:
            self._to_runner(requests)
            return
        for request in requests:
            if self.is_in_turn(request.command):
                self._to_runner([request])
            elif request.asker is not None:
                request.asker.refuse(request.command, "out_of_turn", OUT_OF_TURN)

    def resume(self) -> None:
        waiting, self._waiting, self._is_held = self._waiting, [], False
        for request in waiting:
            self.put([request])

    def clear(self) -> None:
        self._waiting.clear()

    def note_refusal(self, command: Command, code: str) -> None:
        if code in NOT_FINAL and command.number and command.oldest:
            self._awaited = self._others_awaited(command)
            self._awaited.add(command.number)

    def is_in_turn(self, command: Command) -> bool:
        if self._awaited is not None and command.number and command.oldest:
            self._awaited = self._others_awaited(command) or None
            return self._awaited is None or command.number < self._awaited[0]
        return True

    def _others_awaited(self, command: Command) -> "SortedSet[int]":
        """Without this command, and without those that it gives up."""
        numbers = self._awaited or SortedSet()
        del numbers[: numbers.bisect_left(max(command.oldest, command.number + 1 - SESSION_WINDOW))]
        numbers.discard(command.number)
        return numbers
