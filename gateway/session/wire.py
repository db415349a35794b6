"""What a session needs of its client's connection."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Protocol

from protocol.answers import Reject
from protocol.commands import Command


@dataclass(slots=True)
class Quotes:
    """Quote events in JSON, which many connections may be sent at once."""

    texts: list[bytes]
    encoded: dict[Hashable, bytes] = field(default_factory=dict)
    """Where a wire can leave the bytes that it made of them, for the next connection of its kind."""


class Wire(Protocol):
    """The sending side of a connection. An event is encoded once, and `line` is its JSON and a newline."""

    def send_event(self, line: bytes) -> None: ...

    def send_report(self, line: bytes, command: Command) -> None:
        """An event that is also the answer to `command`."""

    def send_answer(self, text: bytes, command: Command) -> None:
        """Any other answer, refusals included, in JSON with its `reply_to`."""

    def send_quotes(self, quotes: Quotes) -> None: ...

    def send_error(self, error: Reject) -> None:
        """A refusal of something that could not be read as a command."""

    def flush(self) -> None:
        """The client is waiting for what has been sent so far."""

    def is_backed_up(self) -> bool:
        """Whether the client has so much unread that whatever can wait should."""

    async def room(self) -> None:
        """Let other tasks run, and return once it is not backed up."""

    def end(self, cause: Reject) -> None:
        """Tell the client why its session cannot go on, and close."""

    def drop(self) -> None:
        """Cut the connection."""
