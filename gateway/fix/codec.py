"""FIX's bytes: cutting a stream into frames, and making frames. Text is Latin-1, so any byte comes back."""

import calendar
import re
import time
from collections.abc import Iterable, Mapping
from functools import lru_cache
from zlib import adler32

from msgspec import Struct

from protocol.limits import MAX_FRAME_BYTES

FIX42, FIX44 = "FIX.4.2", "FIX.4.4"
SOH = "\x01"

_START = b"8=FIX"
_HEAD = re.compile(rb"8=FIX[^\x01]{0,8}\x019=([0-9]{1,12})\x01")
_LONGEST_HEAD = 29
_MOST_ASCII_TO_SUM = 515
_TRAILERS = [b"10=%03d\x01" % value for value in range(256)]
_ENDINGS = [b"\x01" + trailer for trailer in _TRAILERS]
_UNSAFE = re.compile(r"[^ -~]")
# What follows a password is hidden too, if it is not a field: RawData may hold the delimiter.
_SECRET = re.compile(r"(\x01(?:554|925|96|91)=).*?(?=\x01[0-9]+=|\x01?\Z)", re.DOTALL)


class Garbled(Struct):
    """Bytes that are not a message."""

    cause: str
    size: int

    def __str__(self) -> str:
        return f"ignored {self.size:,} bytes that are not a message: {self.cause}"


def checksum(data: bytes | bytearray) -> int:
    # Half of Adler-32 is the sum modulo 65,521, and it is ten times as fast as `sum`.
    if len(data) <= 256 or (len(data) <= _MOST_ASCII_TO_SUM and data.isascii()):
        return adler32(data, 0) & 255
    return sum(data) & 255


def frame(version: str, text: str) -> bytes:
    """A whole message, from its fields between BodyLength and CheckSum."""
    data = f"8={version}\x019={len(text)}\x01{text}".encode("latin-1")
    return data + _TRAILERS[checksum(data)]


def frames(version: str, kind: str, first: int, header: str, bodies: Iterable[str]) -> list[bytes]:
    """The same for many, numbered from `first`. It is most of the work of sending."""
    start, type_field, messages = f"8={version}\x019=", f"\x0135={kind}\x0134=", []
    fixed_length = len(type_field) - 1 + len(header)
    for number, body in enumerate(bodies, first):
        digits = f"{number}"
        text = f"{start}{fixed_length + len(digits) + len(body)}{type_field}{digits}{header}{body}"
        if text.isascii() and len(text) <= _MOST_ASCII_TO_SUM:
            messages.append((data := text.encode()) + _TRAILERS[adler32(data, 0) & 255])
        else:
            messages.append((data := text.encode("latin-1")) + _TRAILERS[checksum(data)])
    return messages


def number_of(message: bytes) -> int:
    """The MsgSeqNum of a message of ours."""
    return int(message.split(b"\x01", 4)[3][3:])


def fields(values: Mapping[int, object]) -> str:
    """A field whose value is None or empty is left out."""
    return "".join(f"{tag}={value}\x01" for tag, value in values.items() if value is not None and value != "")


def escaped(text: str) -> str:
    """Text from outside FIX, as printable ASCII that cannot end a field."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def readable(message: str) -> str:
    """A message for a log or a terminal, without its passwords."""
    return escaped(_SECRET.sub(r"\1***", message).replace(SOH, "|"))


def timestamp(seconds: float) -> str:
    whole, millis = divmod(int(seconds * 1000), 1000)
    return f"{_second_text(whole)}.{millis:03d}"


@lru_cache(maxsize=4)
def _second_text(seconds: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds))


@lru_cache(maxsize=256)
def seconds_at(text: str) -> int:
    """`20261221-15:00:00` as seconds since 1970."""
    parts = text[:4], text[4:6], text[6:8], text[9:11], text[12:14], text[15:17]
    return calendar.timegm(tuple(map(int, parts)))


class Framer:
    """Cuts a stream into frames whose length and checksum are right. It holds at most one frame's bytes."""

    def __init__(self, most_bytes: int = MAX_FRAME_BYTES) -> None:
        self._most_bytes = most_bytes
        self._buffer = bytearray()

    def split(self, data: bytes) -> list[str | Garbled]:
        buffer, at = self._buffer, 0
        buffer += data
        found: list[str | Garbled] = []
        size, match_head, most_bytes = len(buffer), _HEAD.match, self._most_bytes
        while at < size:
            head = match_head(buffer, at)
            if head is not None and (length := int(head[1])) <= most_bytes:
                end = head.end() + length
                if buffer[end - 1 : end + 7] == _ENDINGS[checksum(buffer[at:end])]:
                    found.append(buffer[at : end + 7].decode("latin-1"))
                    at = end + 7
                    continue
                garbled = self._through_next_checksum(at, end)
            else:
                garbled = self._up_to_next_start(at, is_too_long=head is not None)
            if garbled is None:
                break
            found.append(garbled)
            at += garbled.size
        del buffer[:at]
        return found

    def _through_next_checksum(self, at: int, end: int) -> Garbled | None:
        """As in other engines, a BodyLength that is too great takes the next message with it."""
        buffer = self._buffer
        trailer = buffer.find(b"\x0110=", end - 1)
        last = buffer.find(b"\x01", trailer + 1) if trailer >= 0 else -1
        if last < 0:
            is_hopeless = len(buffer) - end > self._most_bytes
            return Garbled("it has no CheckSum (10)", len(buffer) - at) if is_hopeless else None
        wrong = "CheckSum (10)" if trailer == end - 1 else "BodyLength (9)"
        return Garbled(f"its {wrong} is wrong", last + 1 - at)

    def _up_to_next_start(self, at: int, is_too_long: bool) -> Garbled | None:
        buffer = self._buffer
        start = buffer.find(_START, at + 1)
        if start < 0:
            rest = bytes(buffer[at : at + _LONGEST_HEAD])
            may_be_a_head = _START.startswith(rest[:5]) and len(rest) < _LONGEST_HEAD and rest.count(1) < 2
            if may_be_a_head:
                return None
            start = len(buffer) - next((n for n in (4, 3, 2, 1) if buffer.endswith(_START[:n], at + 1)), 0)
        if is_too_long:
            return Garbled(f"its BodyLength (9) is over {self._most_bytes:,}", start - at)
        return Garbled("it does not begin with BeginString (8) and BodyLength (9)", start - at)
