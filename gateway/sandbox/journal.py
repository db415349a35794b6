"""The last things that were said to the sandbox, and by it."""

import re
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import msgspec

from gateway.engine.clock import Clock
from protocol.times import format_time

MOST_MESSAGES = 10_000
MOST_BYTES = 16 * 2**20
_LONGEST_LINE = 600
_HIDDEN = b"(token)"
_SHORTEST_TOKEN = 8
"""A shorter one could be an ordinary word of a message, so it is taken out only as a `token`."""

decode_exactly = msgspec.json.Decoder(float_hook=msgspec.Raw).decode
"""A price sent as a number keeps its digits."""


@dataclass(slots=True)
class _Said:
    number: int
    time_us: int
    user: str | None
    """None before a login that names somebody."""
    arrow: str
    text: bytes
    """JSON."""


class _Recent:
    def __init__(self) -> None:
        self.said: deque[_Said] = deque()
        self._bytes = 0

    def add(self, said: _Said) -> None:
        self.said.append(said)
        self._bytes += len(said.text)
        while len(self.said) > MOST_MESSAGES or self._bytes > MOST_BYTES:
            self._bytes -= len(self.said.popleft().text)

    def of(self, user: str | None) -> list[_Said]:
        return [said for said in self.said if user in (None, said.user)]


class Journal:
    """What clients sent is kept apart, so that the venue's own messages cannot push it out."""

    def __init__(self, clock: Clock, tokens: Collection[str]) -> None:
        self._clock = clock
        texts = (
            re.escape(msgspec.json.encode(token)[1:-1]) for token in tokens if len(token) >= _SHORTEST_TOKEN
        )
        self._token = re.compile(b"|".join(sorted(texts, reverse=True)) or b"(?!)")
        self.clear()

    def clear(self) -> None:
        self._received, self._rest, self._count = _Recent(), _Recent(), 0

    def text_of(self, message: Any) -> bytes:
        """Without its token, which may stand anywhere in a message that is badly made."""
        if isinstance(message, dict):
            message = {key: value for key, value in message.items() if key != "token"}
        return self._token.sub(_HIDDEN, msgspec.json.encode(message))

    def receive(self, user: str | None, message: Any) -> None:
        """A message as JSON's objects, or as text where it is not JSON."""
        self._add(self._received, user, "→", self.text_of(message))

    def send(self, user: str | None, text: bytes) -> None:
        self._add(self._rest, user, "←", text)

    def note(self, user: str | None, text: str) -> None:
        """Something that the test did, or a fault."""
        self._add(self._rest, user, "*", text.encode(errors="replace"))

    def received(self, user: str | None) -> list[msgspec.Raw]:
        return [msgspec.Raw(said.text) for said in self._received.of(user)]

    def transcript(self, user: str | None) -> list[str]:
        both = sorted(self._received.of(user) + self._rest.of(user), key=lambda said: said.number)
        return list(map(_line, both))

    def _add(self, recent: _Recent, user: str | None, arrow: str, text: bytes) -> None:
        self._count += 1
        recent.add(_Said(self._count, self._clock.now_us(), user, arrow, text))


def _line(said: _Said) -> str:
    text = said.text[:_LONGEST_LINE].decode(errors="replace") + "…" * (len(said.text) > _LONGEST_LINE)
    return f"{format_time(said.time_us)} {said.user or '-'} {said.arrow} {text}"
