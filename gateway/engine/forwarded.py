"""Commands on their way from a follower to the owner, which may be of an earlier release."""

import logging
from typing import cast

import msgspec
from msgspec import Raw, Struct

from gateway.market import Caller, Instruction
from protocol.commands import Command

logger = logging.getLogger(__name__)

UNREADABLE = (
    "the gateway that owns this class cannot read this command, and did not carry it out: "
    "upgrade every gateway to the same release"
)


class Forwarded(Struct, array_like=True):
    """Their tickets start at `first`. A later release may add fields at the end."""

    gateway: str
    name: str
    """The class's."""
    epoch: int
    """That of the owner that they are meant for."""
    is_read: bool
    """Whether a client of the gateway is waiting for the class's events."""
    oldest: int
    """The gateway no longer waits for any ticket below this."""
    first: int
    callers: list[Caller]
    commands: list[Instruction]
    unreadable: list[int] = []
    """The tickets of those that the owner could not read, and holds a stand-in for."""


class _Envelope(Struct, array_like=True):
    gateway: str
    name: str
    epoch: int
    is_read: bool
    oldest: int
    first: int
    callers: list[Raw]
    commands: list[Raw]


class _Named(Struct):
    id: str = ""


encode_forwarded = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Forwarded).decode
_decode_caller = msgspec.json.Decoder(Caller).decode
_decode_command = msgspec.json.Decoder(Instruction).decode


def decode_forwarded(text: bytes) -> Forwarded | None:
    try:
        return _decode(text)
    except msgspec.DecodeError:
        pass
    try:
        return _decode_one_by_one(text)
    except ValueError as error:
        logger.warning("skipping forwarded commands that cannot be read: %s", error)
        return None


def _decode_one_by_one(text: bytes) -> Forwarded:
    envelope = msgspec.json.decode(text, type=_Envelope)
    head = envelope.gateway, envelope.name, envelope.epoch, envelope.is_read, envelope.oldest, envelope.first
    forwarded = Forwarded(*head, [], [])
    for ticket, texts in enumerate(zip(envelope.callers, envelope.commands, strict=True), envelope.first):
        try:
            caller, command = _decode_caller(texts[0]), _decode_command(texts[1])
        except msgspec.ValidationError:
            stand_in = Command(id=msgspec.json.decode(texts[1], type=_Named).id)
            caller, command = Caller("", "viewer"), cast(Instruction, stand_in)
            forwarded.unreadable.append(ticket)
        forwarded.callers.append(caller)
        forwarded.commands.append(command)
    return forwarded
