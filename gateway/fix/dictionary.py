"""What the standard says of each message that a gateway reads, from dictionary.json.

There a layout is a list of tags. `!` marks one that is required, and `[ ]` holds the repeating group that the
tag before it counts. A field is its name, its type and any list of values.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

_ANY = r"[^\x01]++"
_WHOLE = r"[0-9]{1,18}"
_DECIMAL = r"-?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_MONTH = r"[1-9][0-9]{3}(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12][0-9]|3[01])"
_FORMATS = {
    "INT": f"-?{_WHOLE}",
    "CHAR": r"[^\x01]",
    "BOOLEAN": "[YN]",
    "UTCTIMESTAMP": _MONTH + _DAY + r"-(?:[01][0-9]|2[0-3]):[0-5][0-9]:(?:[0-5][0-9]|60)(?:\.[0-9]{1,12})?",
    "LOCALMKTDATE": "[0-9]{8}",
    "MONTHYEAR": "[0-9]{6}(?:[0-9]{2}|w[1-5])?",
    "DAYOFMONTH": "[0-9]{1,2}",
    "DATA": "(?s:.+)",
    **dict.fromkeys(("SEQNUM", "LENGTH", "NUMINGROUP"), _WHOLE),
    **dict.fromkeys(("PRICE", "QTY", "AMT", "FLOAT", "PRICEOFFSET", "PERCENTAGE"), _DECIMAL),
}


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    format: re.Pattern[str]
    values: re.Pattern[str]
    """The format again, unless the standard lists the values."""


UNKNOWN = Field("", re.compile(_ANY), re.compile(_ANY))


@dataclass(slots=True)
class Layout:
    """The fields of a header, a body or one entry of a group."""

    tags: dict[int, "Layout | None"] = field(default_factory=dict)
    """In order, each with the group that it counts."""
    required: list[int] = field(default_factory=list)


class Dictionary:
    def __init__(self, version: str) -> None:
        facts = json.loads((files("gateway.fix") / "dictionary.json").read_bytes())[version]
        self.types = frozenset(facts["types"].split())
        self.defined = frozenset(range(1, facts["last_tag"] + 1)) - {*map(int, facts["unused_tags"].split())}
        self.header = _layout(iter(facts["header"].split()))
        self.trailer = _layout(iter(facts["trailer"].split()))
        self.bodies = {kind: _layout(iter(text.split())) for kind, text in facts["bodies"].items()}
        self.fields = {int(tag): _field(*text.split()) for tag, text in facts["fields"].items()}
        # FIX 4.4 requires an order's instrument, and its Symbol in a note that a list of tags cannot hold.
        if 55 not in self.bodies["D"].required:
            self.bodies["D"].required.append(55)

    def name(self, tag: int) -> str:
        return f"{self.fields[tag].name} ({tag})" if tag in self.fields else f"tag {tag}"


dictionary_of = cache(Dictionary)


def _layout(words: Iterator[str]) -> Layout:
    layout, tag = Layout(), 0
    for word in words:
        if word == "]":
            break
        if word == "[":
            layout.tags[tag] = _layout(words)
            continue
        tag = int(word.rstrip("!"))
        layout.tags[tag] = None
        if word.endswith("!"):
            layout.required.append(tag)
    return layout


def _field(name: str, kind: str, *values: str) -> Field:
    form = _FORMATS.get(kind, _ANY)
    words = list(map(re.escape, values))
    allowed = form
    if values:
        allowed = f"[{''.join(words)}]" if max(map(len, values)) == 1 else f"(?:{'|'.join(words)})"
    if values and kind == "MULTIPLEVALUESTRING":
        allowed = f"{allowed}(?: {allowed})*"
    return Field(name, re.compile(form), re.compile(allowed))
