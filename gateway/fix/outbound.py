"""Numbers the messages that a session sends, and makes them again for a ResendRequest."""

import re
from collections.abc import Sequence

from msgspec import Struct

from gateway.fix.codec import frame, frames

_STORED = re.compile(
    r"8=([^\x01]+)\x019=[0-9]+\x0135=([^\x01]+)\x0134=([0-9]+)\x0149=[^\x01]+\x0152=([^\x01]+)\x0156=[^\x01]+"
    r"(\x01.*?)10=[0-9]{3}\x01(?=8=FIX|\Z)",
    re.DOTALL,
)


class Resend(Struct):
    """A request for the stored messages from `first` to `last`, which is served as the client reads."""

    generation: int
    first: int
    last: int


class Output(Struct):
    """What a session has to say. None of it may be written until `kept` and the numbers are stored."""

    wire: list[bytes | Resend] = []
    kept: list[bytes] = []
    """The messages that a ResendRequest would bring again."""
    was_reset: bool = False
    size: int = 0

    def __bool__(self) -> bool:
        return bool(self.size or self.wire)


class Outbound:
    def __init__(self, version: str, us: str, them: str, generation: int, next_out: int) -> None:
        self.version = version
        self.generation = generation
        """How many times the numbers have started from 1."""
        self.next_out = next_out
        self.output = Output()
        self.is_muted = False
        """Once it is, messages are still numbered and kept, for the client to ask for next time."""
        self._us, self._them = us, them
        self._stamp = self._header = ""

    def set_time(self, stamp: str) -> None:
        self._stamp = stamp
        self._header = f"\x0149={self._us}\x0152={stamp}\x0156={self._them}\x01"

    def send(self, kind: str, body: str, keep: bool = True) -> None:
        self.send_all(kind, (body,), keep)

    def send_all(self, kind: str, bodies: Sequence[str], keep: bool = True) -> None:
        messages = frames(self.version, kind, self.next_out, self._header, bodies)
        self.next_out += len(messages)
        output = self.output
        output.size += sum(map(len, messages))
        if keep:
            output.kept += messages
        if not self.is_muted:
            output.wire += messages

    def reset(self) -> None:
        self.generation += 1
        self.next_out = 1
        self.output.kept, self.output.was_reset = [], True

    def take_output(self) -> Output:
        output, self.output = self.output, Output()
        return output

    def again(self, resend: Resend, stored: bytes) -> list[bytes]:
        """Those of some stored messages that `resend` still wants, which then moves past them."""
        messages = []
        for version, kind, digits, sent_at, body in _STORED.findall(stored.decode("latin-1")):
            number = int(digits)
            # The client could not read what was sent to it in the other version.
            if resend.first <= number <= resend.last and version == self.version:
                if number > resend.first:
                    messages.append(self.gap_fill(resend.first, number))
                messages.append(self._duplicate(kind, number, sent_at, body[1:]))
                resend.first = number + 1
        return messages

    def gap_fill(self, first: int, following: int) -> bytes:
        return self._duplicate("4", first, self._stamp, f"36={following}\x01123=Y\x01")

    def _duplicate(self, kind: str, number: int, sent_at: str, body: str) -> bytes:
        # Another gateway's clock may be ahead, and a client refuses an OrigSendingTime after SendingTime.
        times = f"\x01122={min(sent_at, self._stamp)}\x01"
        return frame(self.version, f"35={kind}\x0134={number}\x0143=Y{self._header[:-1]}{times}{body}")
