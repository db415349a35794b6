"""Reads a client's frames. Whatever the bytes, the result is commands and rejections, never an exception."""

import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from itertools import islice
from typing import Annotated, Any, get_args

import msgspec

from protocol._text import quoted
from protocol.answers import Reject
from protocol.commands import AnyCommand, Command
from protocol.limits import MAX_FRAME_MESSAGES, MAX_ID_LENGTH

_PRICE_FIELDS = ("price", "stop", "bid", "ask")
_FIELDS = {
    str(kind.__struct_config__.tag): {field.encode_name: field.type for field in msgspec.structs.fields(kind)}
    for kind in get_args(AnyCommand)
}
# Only at the very end: what comes before it can repeat the client's own text.
_WHERE = re.compile(r" - at `\$\.(\w+)([^`]*)`\Z")
_MARK = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[\[{]+|[\]}]+|,', re.DOTALL)
_MOST_MARKS = 32 * MAX_FRAME_MESSAGES
_LONGEST_REPLY_TO = 1_024
_MOST_DIGITS = 40
# Deep nesting overflows the stack, and bad UTF-8 and huge integers are ValueErrors.
_UNREADABLE = (msgspec.DecodeError, RecursionError, ValueError)


class _Head(msgspec.Struct):
    id: Annotated[str, msgspec.Meta(max_length=_LONGEST_REPLY_TO)]


_decode_frame = msgspec.json.Decoder(AnyCommand | list[AnyCommand]).decode
_decode_command = msgspec.json.Decoder(AnyCommand).decode
_decode_array = msgspec.json.Decoder(list[msgspec.Raw]).decode
_decode_head = msgspec.json.Decoder(_Head).decode


def _exact(text: str) -> int | msgspec.Raw:
    """JSON Schema counts 5.0 as an integer. Any other number keeps its digits, which a float may not hold."""
    with suppress(InvalidOperation):
        number = Decimal(text)
        if not number or (0 <= number.adjusted() < _MOST_DIGITS and number == int(number)):
            return int(number or 0)
    return msgspec.Raw(text)


_decode_exact = msgspec.json.Decoder(float_hook=_exact).decode


def decode_frame(frame: bytes) -> list[Command | Reject]:
    """A frame's messages in order. One bad message does not stop the others."""
    try:
        decoded = _decode_frame(frame)
    except _UNREADABLE:
        return _decode_one_by_one(frame)
    if type(decoded) is not list:
        return [decoded if decoded.id else _no_id()]
    if len(decoded) > MAX_FRAME_MESSAGES:
        return [_too_many(len(decoded))]
    return [command if command.id else _no_id() for command in decoded]


def decode_frames(frames: list[bytes]) -> list[Command | Reject]:
    """The same for several, and quicker if each is one sound command."""
    if len(frames) == 1:
        return decode_frame(frames[0])
    with suppress(*_UNREADABLE):
        commands: list[Any] = list(map(_decode_command, frames))
        if all([command.id for command in commands]):  # noqa: C419
            return commands
    return [message for frame in frames for message in decode_frame(frame)]


def _decode_one_by_one(frame: bytes) -> list[Command | Reject]:
    if not frame.lstrip().startswith(b"["):
        return [_decode_message(frame)]
    try:
        messages = _split(frame)
    except ValueError as error:
        return [_not_json(error, None)]
    if len(messages) > MAX_FRAME_MESSAGES:
        return [_too_many(len(messages))]
    return [_decode_message(message) for message in messages]


def _split(frame: bytes) -> list[msgspec.Raw] | list[bytes]:
    try:
        return _decode_array(frame)
    except _UNREADABLE:
        return list(_members(frame))


def _decode_message(message: bytes | msgspec.Raw) -> Command | Reject:
    """The slow way, which also takes prices sent as JSON numbers, and integers written like 5.0."""
    try:
        fields = _decode_exact(message)
    except _UNREADABLE as error:
        return _not_json(error, _make_out_id(bytes(message)))
    if not isinstance(fields, dict):
        return Reject("bad_message", "a message must be a JSON object, with `type` and `id`")
    sent_id = fields.get("id")
    reply_to = sent_id if isinstance(sent_id, str) and len(sent_id) <= _LONGEST_REPLY_TO else None
    if not isinstance(fields.get("type"), str) or fields["type"] not in _FIELDS:
        return Reject("bad_message", f"`type` must be one of: {', '.join(_FIELDS)}", reply_to)
    if not reply_to or len(reply_to) > MAX_ID_LENGTH:
        return _no_id(reply_to)
    for name in _PRICE_FIELDS:
        if type(fields.get(name)) in (int, msgspec.Raw):
            fields[name] = _as_text(fields[name])
    try:
        command: Command = _decode_command(msgspec.json.encode(fields))
    except msgspec.ValidationError as error:
        return Reject(*_explain(str(error), fields), reply_to)
    except _UNREADABLE as error:
        return _not_json(error, reply_to)
    return command


def _as_text(number: int | msgspec.Raw) -> str:
    """Plain digits. A number too wild to write out stays as it came, and is refused as a price."""
    if isinstance(number, int):
        return str(number)
    text = bytes(number).decode()
    try:
        exact = Decimal(text)
    except InvalidOperation:
        return text
    return f"{exact:f}" if abs(exact.adjusted()) < _MOST_DIGITS else text


def _explain(error: str, fields: dict[str, Any]) -> tuple[str, str]:
    hints = _FIELDS[fields["type"]]
    if unknown := [name for name in fields if name != "type" and name not in hints]:
        return (
            "bad_message",
            f"{fields['type']} has no field {quoted(unknown[0])}; it takes {', '.join(hints)}",
        )
    where = _WHERE.search(error)
    if where is None:
        return "bad_message", f"{fields['type']}: {error.removeprefix('Object ')[:160]}"
    name, inside = where.groups()
    if name in _PRICE_FIELDS:
        without = "a market order" if name == "price" else "an order without one"
        fix = f"; for {without}, leave it out" if fields["type"] == "order" else ""
        return "bad_price", f'`{name}` must be a price such as "1.05"{fix}'
    if name.endswith(("qty", "_size")) or (name == "contra" and inside):
        least = 0 if name.endswith("_size") or fields["type"] == "volume" else 1
        return "bad_qty", f"`{name}` takes whole numbers from {least} to 1,000,000"
    if name == "settings" and inside:
        return (
            "bad_setting",
            "a setting's value must be a number, text, true or false, or a list or table of them",
        )
    if name == "limits" and inside:
        wrong = (quoted(key) for key, value in fields[name].items() if isinstance(value, bool | list | dict))
        return "bad_limit", f"in `limits`, {next(wrong, 'each')} must be a number, a price or null"
    if name == "token":
        return "bad_message", "`token` must be a string"
    if error.startswith("Invalid enum value"):
        return "bad_message", f"`{name}` must be {_choices(hints[name])}, not {quoted(fields[name])}"
    return "bad_message", f"`{name}` is wrong: {error[: where.start()][:160]}"


def _choices(hint: object) -> str:
    words = (word for part in get_args(hint) for word in get_args(part) or [part])
    return " or ".join(word for word in words if isinstance(word, str))


def _members(text: bytes) -> Iterator[bytes]:
    """The parts of an array or object that the decoder will not read, found by its brackets and commas.

    JSON libraries do write NaN, lone surrogates and any depth, and these must not take the rest with them.
    """
    text, depth, start = text.strip(), 0, 1
    for mark in islice(_MARK.finditer(text), _MOST_MARKS):
        if mark[0][0] in b"[{":
            depth += len(mark[0])
        elif mark[0][0] in b"]}":
            depth -= len(mark[0])
        elif mark[0] == b"," and depth == 1:
            yield text[start : mark.start()]
            start = mark.end()
        if depth <= 0:
            if depth or mark.end() < len(text) or text[:1] + text[-1:] not in (b"[]", b"{}"):
                break
            yield text[start:-1]
            return
    raise ValueError("its messages cannot be told apart; check the brackets and quotes")


def _make_out_id(message: bytes) -> str | None:
    with suppress(*_UNREADABLE):
        for member in _members(message):
            if member.lstrip().startswith(b'"id"'):
                return _decode_head(b"{%b}" % member).id
    return None


def _not_json(error: Exception, reply_to: str | None) -> Reject:
    cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:160]
    return Reject("bad_message", f"this is not JSON that can be read: {cause}", reply_to)


def _no_id(reply_to: str | None = None) -> Reject:
    return Reject(
        "bad_message", f"every command needs an `id`: a string of 1 to {MAX_ID_LENGTH} characters", reply_to
    )


def _too_many(count: int) -> Reject:
    return Reject(
        "bad_message",
        f"a frame holds at most {MAX_FRAME_MESSAGES:,} messages, not {count:,}; none was carried out",
    )
