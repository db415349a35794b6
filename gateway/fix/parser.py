"""Reads a frame's fields, and checks them against the standard dictionary."""

import re
from collections import deque
from enum import IntEnum

from msgspec import Struct

from gateway.fix.codec import FIX42, FIX44, SOH, Garbled
from gateway.fix.dictionary import UNKNOWN, Dictionary, Layout, dictionary_of

Fields = dict[int, str]

_FIELD = re.compile(r"(-?[0-9]{1,9})=([^\x01]*)\x01")
_DATA_AFTER = {90: 91, 93: 89, 95: 96, 212: 213, **{tag: tag + 1 for tag in range(348, 366, 2)}}
"""Each length, and the field that it measures. Such a field may hold the delimiter."""
_STRICT = frozenset("012345")
"""Session messages take no tags but their own. Other messages, and a Logon, may have any."""
_CONSTANT = (8, 35, 49, 56)
_MOST_SHAPES = 24
_LONGEST_SHAPE = 80
_NO_BODY = Layout()


class Reason(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG_NUMBER = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE = 2
    TAG_SPECIFIED_WITHOUT_A_VALUE = 4
    VALUE_IS_INCORRECT = 5
    INCORRECT_DATA_FORMAT_FOR_VALUE = 6
    COMPID_PROBLEM = 9
    SENDINGTIME_ACCURACY_PROBLEM = 10
    INVALID_MSGTYPE = 11
    TAG_APPEARS_MORE_THAN_ONCE = 13
    TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER = 14
    INCORRECT_NUMINGROUP_COUNT_FOR_REPEATING_GROUP = 16


class Fault(Struct):
    """Why a message gets a Reject."""

    reason: Reason
    tag: int | None
    """For 371. As in QuickFIX, there is none where the fault is in the session's names, times or numbers."""
    detail: str

    def __str__(self) -> str:
        """It begins with the standard's words for the reason."""
        words = self.reason.name.replace("_", " ").capitalize()
        for name in ("CompID", "SendingTime", "MsgType", "NumInGroup"):
            words = re.sub(name, name, words, flags=re.IGNORECASE)
        more = " (out of range) for this tag" if self.reason is Reason.VALUE_IS_INCORRECT else ""
        return f"{words}{more}: {self.detail}"


class Message(Struct, gc=False):
    type: str
    text: str
    fields: Fields
    """Those outside repeating groups. One that is empty, or is not as the dictionary says, is left out."""
    groups: dict[int, list[Fields]] | None = None
    """The entries of each outer group, by the tag that counts them."""
    fault: Fault | None = None


class Parser:
    """A client sends the same few sequences of tags all day.

    Each sequence that passes the full check becomes one regular expression, which then reads and checks
    others like it ten times as fast.
    """

    def __init__(self) -> None:
        self._shapes: list[tuple[re.Pattern[str], Fields, list[int]]] = []
        """Each with the message that it was learned from, and the tags that it captures."""
        self.surplus_fields = 0

    def parse(self, text: str) -> Message | Garbled:
        for pattern, model, tags in self._shapes:
            if found := pattern.fullmatch(text):
                # A copy has its full size from the start, which saves growing it twice.
                values = model.copy()
                values.update(zip(tags, found.groups()))  # noqa: B905
                return Message(values[35], text, values)
        pairs = _split(text)
        if pairs is None:
            return Garbled("one of its fields is not a tag, an equals sign and a value", len(text))
        self.surplus_fields += max(0, len(pairs) - _LONGEST_SHAPE)
        if [tag for tag, _ in pairs[:3]] != [8, 9, 35]:
            return Garbled("its first fields are not 8, 9 and 35", len(text))
        dictionary = dictionary_of(FIX42 if pairs[0][1] == FIX42 else FIX44)
        check = _Check(dictionary, text, pairs)
        message = check.message
        if message.fault is None and message.type != "A" and len(self._shapes) < _MOST_SHAPES:
            self._learn(dictionary, pairs, check)
        return message

    def _learn(self, dictionary: Dictionary, pairs: list[tuple[int, str]], check: "_Check") -> None:
        kind = check.message.type
        if kind == "V" or len(pairs) > _LONGEST_SHAPE or any(tag in _DATA_AFTER for tag, _ in pairs):
            return
        parts, tags = [], []
        for index, (tag, value) in enumerate(pairs):
            is_fixed = tag in _CONSTANT or index in check.counts
            values = re.escape(value) if is_fixed else dictionary.fields.get(tag, UNKNOWN).values.pattern
            if index in check.outer and not is_fixed:
                tags.append(tag)
                values = f"({values})"
            parts.append(f"{tag}={values}{SOH}")
        pattern = re.compile("".join(parts))
        if all(pattern != known for known, _, _ in self._shapes):
            self._shapes.insert(
                0 if kind == "D" else len(self._shapes), (pattern, check.message.fields, tags)
            )


def _split(text: str) -> list[tuple[int, str]] | None:
    pairs: list[tuple[int, str]] = []
    at = 0
    while at < len(text):
        found = _FIELD.match(text, at)
        if found is None:
            return None
        tag, value, at = int(found[1]), found[2], found.end()
        if pairs and _DATA_AFTER.get(pairs[-1][0]) == tag and re.fullmatch("[0-9]{1,6}", pairs[-1][1]):
            end = found.start(2) + int(pairs[-1][1])
            if end < len(text) - 1 and text[end] == SOH:
                value, at = text[found.start(2) : end], end + 1
        pairs.append((tag, value))
    return pairs


class _Check:
    """One message's full check. It reads on after a fault, since the Reject needs the header."""

    def __init__(self, dictionary: Dictionary, text: str, pairs: list[tuple[int, str]]) -> None:
        self.message = message = Message(pairs[2][1], text, {})
        self.outer: set[int] = set()
        """The positions of the fields outside groups."""
        self.counts: set[int] = set()
        """The positions of the fields that count a group."""
        self._dictionary = dictionary
        self._rest = deque(enumerate(pairs))
        if message.type not in dictionary.types:
            self._fail(Reason.INVALID_MSGTYPE, 35)
        body = dictionary.bodies.get(message.type, _NO_BODY)
        self._read(body)
        for tag in dictionary.header.required + body.required:
            if tag not in message.fields:
                self._fail(Reason.REQUIRED_TAG_MISSING, tag)

    def _read(self, body: Layout) -> None:
        dictionary, message = self._dictionary, self.message
        sections, reached = (dictionary.header, body, dictionary.trailer), 0
        while self._rest:
            index, (tag, value) = self._rest.popleft()
            section = 0 if tag in sections[0].tags else 2 if tag in sections[2].tags else 1
            is_known = tag in sections[section].tags
            if tag <= 0 or (message.type in _STRICT and tag not in dictionary.defined):
                self._fail(Reason.INVALID_TAG_NUMBER, tag)
            elif message.type in _STRICT and not is_known:
                self._fail(Reason.TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE, tag)
            elif is_known and tag in message.fields:
                self._fail(Reason.TAG_APPEARS_MORE_THAN_ONCE, tag)
                continue
            elif section < reached:
                self._fail(Reason.TAG_SPECIFIED_OUT_OF_REQUIRED_ORDER, tag)
            # A firm's own tags may be anywhere, its header included.
            if tag in dictionary.defined:
                reached = max(reached, section)
            if self._is_sound(tag, value):
                message.fields[tag] = value
                self.outer.add(index)
                if (group := sections[section].tags.get(tag)) is not None:
                    message.groups = (message.groups or {}) | {tag: self._group(index, tag, value, group)}

    def _group(self, position: int, count_tag: int, count: str, layout: Layout) -> list[Fields]:
        self.counts.add(position)
        first = next(iter(layout.tags))
        entries: list[Fields] = []
        while self._rest:
            index, (tag, value) = self._rest[0]
            is_foreign = tag > 0 and tag not in self._dictionary.defined
            if tag == first:
                entries.append({})
            elif not entries or not (is_foreign or tag in layout.tags):
                break
            self._rest.popleft()
            if tag in entries[-1] and not is_foreign:
                self._fail(Reason.TAG_APPEARS_MORE_THAN_ONCE, tag)
            if self._is_sound(tag, value):
                entries[-1][tag] = value
                if (inner := layout.tags.get(tag)) is not None:
                    self._group(index, tag, value, inner)
        if len(entries) != int(count):
            self._fail(Reason.INCORRECT_NUMINGROUP_COUNT_FOR_REPEATING_GROUP, count_tag)
        return entries

    def _is_sound(self, tag: int, value: str) -> bool:
        field = self._dictionary.fields.get(tag, UNKNOWN)
        if field.values.fullmatch(value):
            return True
        if not value:
            self._fail(Reason.TAG_SPECIFIED_WITHOUT_A_VALUE, tag)
        elif field.format.fullmatch(value):
            self._fail(Reason.VALUE_IS_INCORRECT, tag)
        else:
            self._fail(Reason.INCORRECT_DATA_FORMAT_FOR_VALUE, tag)
        return False

    def _fail(self, reason: Reason, tag: int) -> None:
        if self.message.fault is None:
            self.message.fault = Fault(reason, tag, self._dictionary.name(tag))
