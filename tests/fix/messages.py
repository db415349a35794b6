"""FIX messages for tests, written with `|` for the delimiter. Nothing here uses the gateway's codec."""

import re
import time
from datetime import UTC, datetime

FIX42, FIX44 = "FIX.4.2", "FIX.4.4"
VERSIONS = (FIX42, FIX44)

_HEADER = (35, 34, 43, 49, 52, 56, 97, 122)
_FRAME = re.compile(rb"8=[^\x01]+\x019=([0-9]+)\x01")


def stamp(seconds=None):
    return datetime.fromtimestamp(time.time() if seconds is None else seconds, UTC).strftime(
        "%Y%m%d-%H:%M:%S.%f"
    )[:-3]


def pairs(text):
    return [
        (int(tag), value) for tag, _, value in (field.partition("=") for field in text.split("|") if field)
    ]


def framed(text, version=FIX44, length=None, checksum=None):
    """`text` is all that lies between 9 and 10."""
    body = (text.rstrip("|") + "|").replace("|", "\x01").encode("latin-1")
    data = f"8={version}\x019={len(body) if length is None else length}\x01".encode() + body
    return data + b"10=%03d\x01" % (sum(data) % 256 if checksum is None else checksum)


def with_header(text, header):
    """Puts header fields first. `text` overrides `header`, and leaves a field out by giving it `-`."""
    given = pairs(text)
    header = header | {tag: value for tag, value in given if tag in _HEADER}
    fields = [(tag, header[tag]) for tag in _HEADER if tag in header] + [
        p for p in given if p[0] not in _HEADER
    ]
    return "|".join(f"{tag}={value}" for tag, value in fields if value != "-")


class Received(dict):
    """A message by tag. `all(tag)` gives every value of one that repeats."""

    def __init__(self, text):
        self.text = text.replace("\x01", "|")
        self.pairs = [
            (int(tag), value) for tag, _, value in (f.partition("=") for f in text.split("\x01")[:-1])
        ]
        super().__init__(reversed(self.pairs))

    def all(self, wanted):
        return [value for tag, value in self.pairs if tag == wanted]

    def __repr__(self):
        return self.text

    def check(self, expected):
        """`-` is a field that must be absent, and a value that ends in `*` need only begin so."""
        for tag, value in pairs(expected):
            found = self.get(tag, "-")
            is_right = tag in self and found.startswith(value[:-1]) if value.endswith("*") else found == value
            assert is_right, f"expected {tag}={value} in {self}"
        return self


def cut(buffer):
    """Takes the whole messages off the front of a bytearray, and checks their lengths and checksums."""
    messages, at = [], 0
    while (head := _FRAME.match(buffer, at)) and len(buffer) >= (end := head.end() + int(head[1])) + 7:
        assert buffer[end : end + 7] == b"10=%03d\x01" % (sum(buffer[at:end]) % 256), buffer[at : end + 7]
        messages.append(Received(buffer[at : end + 7].decode("latin-1")))
        at = end + 7
    assert head or len(buffer) - at < 30, buffer[at:]
    del buffer[:at]
    return messages
