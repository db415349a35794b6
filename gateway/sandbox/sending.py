"""Commands sent over HTTP, through a session that lasts for one call."""

from typing import Any

import msgspec

from gateway.sandbox.gateway import SandboxGateway
from gateway.session.session import Message
from gateway.session.wire import Quotes
from gateway.venue import User
from protocol._codec import decode_frame
from protocol.answers import Reject
from protocol.commands import Command

_encode = msgspec.json.encode


class _Answers:
    """A `Wire` that keeps the answers and lets the events go."""

    def __init__(self) -> None:
        self._texts: dict[int, bytes] = {}

    def to(self, message: Message) -> bytes:
        return _encode(message) if isinstance(message, Reject) else self._texts[id(message)]

    def send_report(self, line: bytes, command: Command) -> None:
        self.send_answer(b'%b,"reply_to":%b}' % (line[:-2], _encode(command.id)), command)

    def send_answer(self, text: bytes, command: Command) -> None:
        self._texts[id(command)] = text

    def is_backed_up(self) -> bool:
        return False

    async def room(self) -> None: ...
    def send_event(self, line: bytes) -> None: ...
    def send_quotes(self, quotes: Quotes) -> None: ...
    def send_error(self, error: Reject) -> None: ...
    def flush(self) -> None: ...
    def end(self, cause: Reject) -> None: ...
    def drop(self) -> None: ...


async def send(gateway: SandboxGateway, user: User, commands: list[Any]) -> list[bytes]:
    """The answers, in the order of the commands."""
    messages: list[Message] = []
    for command in commands:
        if isinstance(command, dict) and "id" not in command:
            command["id"] = f"sandbox-{next(gateway.ids)}"
        messages += decode_frame(_encode([command]))
    session = await gateway.log_in_plainly(user, answers := _Answers())
    try:
        for message in messages:
            await session.submit([message])
            await session.unanswered.at_most(0)
    finally:
        gateway.log_out(session)
    return list(map(answers.to, messages))
