"""What all commands share."""

import enum
from typing import Annotated, ClassVar

from msgspec import Meta, Struct

from protocol._fields import ClassName, Series
from protocol.limits import MAX_ACCOUNT_LENGTH, MAX_ID_LENGTH, MAX_QTY

Id = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)]
Account = Annotated[str, Meta(min_length=1, max_length=MAX_ACCOUNT_LENGTH)]
Qty = Annotated[int, Meta(ge=1, le=MAX_QTY)]
Size = Annotated[int, Meta(ge=0, le=MAX_QTY)]
Seq = Annotated[int, Meta(ge=0, le=2**53)]
Price = str

STAFF = frozenset({"dpm", "admin"})
FIRMS = frozenset({"firm"})
FEEDS = STAFF | {"feed"}
MAKERS = STAFF | {"maker"}
COMMITTEE = frozenset({"admin"})
EVERYONE = FIRMS | FEEDS | MAKERS | {"viewer"}


class Cost(enum.Enum):
    """How much work a command can be, which decides how the gateway paces it."""

    LIGHT = enum.auto()
    """It touches one order or series, or little more."""
    SUMMARY = enum.auto()
    """Its answer can be long, so a connection has only a few under way."""
    SCAN = enum.auto()
    """It reads a page of entries, so it waits for the connection's earlier answers."""
    SWEEP = enum.auto()
    """It can change every order and series of a class, which may take longer than a lease lasts."""


class Command(
    Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, gc=False, rename={"class_": "class"}
):
    """The base of every command. Leave `id` out and `Client` chooses one.

    Each command sets `cost`, and `answer`: the type that answers it when it is not refused. `answer` is not
    declared here, so that type checkers keep each command's own.
    """

    cost: ClassVar[Cost]
    roles: ClassVar[frozenset[str]] = STAFF
    """Who may send it."""
    uses_id: ClassVar[bool] = True
    """Whether carrying it out takes its id, so that a resend is answered as a duplicate."""
    changes: ClassVar[bool] = True
    """False for a query or a subscription."""

    id: Id = ""
    """Your name for the command, which its answer repeats as `reply_to`. Resend it under the same id."""
    number: Seq = 0
    """In a session: its place in the order of sending, from 1. A resend keeps it."""
    oldest: Seq = 0
    """In a session: the lowest `number` whose answer you still await, counting this one."""


class SeriesCommand(Command):
    """A command that finds its class by the root of a series."""

    series: Series


class ClassCommand(Command):
    """A command that names its class."""

    class_: ClassName
