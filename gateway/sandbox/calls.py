"""The control's calls, with their bodies and answers, for the routes and the OpenAPI document."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Any, get_args

from msgspec import Meta, Raw, Struct

from gateway.sandbox.faults import Fault, Kind, Seconds
from gateway.sandbox.journal import MOST_MESSAGES
from protocol.commands import Role

BASE = "/v1/sandbox/"

Messages = dict[str, Any] | list[dict[str, Any]]


class Advance(Struct, forbid_unknown_fields=True):
    """How far to move the market's time: give one of the two."""

    seconds: Seconds | None = None
    to: Annotated[datetime, Meta(tz=True)] | None = None

    def __post_init__(self) -> None:
        if (self.seconds is None) == (self.to is None):
            raise ValueError("advance takes either `seconds` or `to`")


class Now(Struct):
    """The market's time, in UTC."""

    now: str


class Venue(Now):
    """The market's time, the classes, and each user's role."""

    classes: list[str]
    users: dict[str, Role]


class Received(Struct):
    """Messages, oldest first. One that was not JSON is a string."""

    messages: list[Raw]


class Transcript(Struct):
    """Lines for a person to read, oldest first."""

    lines: list[str]


class Orders(Struct):
    """The latest `report` of each order, oldest order first."""

    orders: list[Raw]


class Error(Struct):
    """What was wrong with the call, in a sentence."""

    error: str


EXPECTED: dict[type, str] = {
    Advance: 'Send {"seconds": 30} or {"to": "2026-12-21T10:00:00-06:00"}, and never go backwards',
    Fault: f'Send {{"user": "FIRM1", "fault": "drop_answer"}}; the faults are: {", ".join(get_args(Kind))}',
}
"""What to say after a body that does not fit."""


@dataclass(frozen=True)
class Call:
    method: str
    name: str
    summary: str
    answer: Any
    body: Any = None
    query: dict[str, str] = field(default_factory=dict)
    """What each parameter means."""


_USER = {"user": "Only this user's. Default: everyone's."}
_CALLS = (
    Call(
        "POST",
        "send",
        "Send any command of the protocol, or an array of them, and get what the websocket would answer. "
        "`id` may be left out. Faults do not spoil it.",
        Messages,
        Messages,
        {"as": "The user who sends it."},
    ),
    Call("POST", "advance", "Move the market's time on, firing each timer at its own instant.", Now, Advance),
    Call("POST", "reset", "Close every connection, and put all back as it was at the start.", Now),
    Call("POST", "faults", "Spoil a user's next orders, cancels or replaces.", Fault, Fault),
    Call(
        "GET",
        "received",
        f"What connections have sent, without tokens. The last {MOST_MESSAGES:,} messages are kept.",
        Received,
        query=_USER,
    ),
    Call(
        "GET",
        "transcript",
        "What was said in both directions, and the control's calls.",
        Transcript,
        query=_USER,
    ),
    Call("GET", "orders", "Every order as it stands.", Orders, query=_USER | {"ref": "Only this order."}),
    Call("GET", "venue", "The time, the classes and the users.", Venue),
)
CALLS = {call.name: call for call in _CALLS}
