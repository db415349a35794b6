"""Logging in, and following a class's events."""

from typing import Annotated

from msgspec import Meta, Struct

from protocol._fields import Channel
from protocol.answers import LoginOk, SubscribeOk
from protocol.commands._base import (
    EVERYONE,
    ClassCommand,
    Command,
    Cost,
    Id,
    Seq,
)


class Session(Struct, frozen=True, forbid_unknown_fields=True):
    """A series of connections, across which numbered commands take effect at most once and in order."""

    name: Id
    """Your name for it. Use a new one whenever the numbers start again."""
    epoch: Annotated[int, Meta(ge=1, le=2**53)]
    """Higher at each login than at the last. Commands from earlier connections then take no effect."""


class Login(Command, tag="login"):
    """Must come first. `since` resumes the user's own events; `batch` asks for arrays."""

    answer = LoginOk
    cost = Cost.LIGHT
    roles = EVERYONE
    uses_id = changes = False
    token: str
    """The user's secret token."""
    batch: bool = False
    """Whether the gateway sends arrays of messages, which is much cheaper under load."""
    since: dict[str, Seq] | None = None
    """By class, the last `seq` handled. The user's own later events are sent first."""
    cancel_on_disconnect: bool = False
    """Whether the end of this connection cancels the orders placed on it and logs its maker off."""
    session: Session | None = None
    """The session that this connection begins or continues."""

    def __repr__(self) -> str:
        return f"Login(id={self.id!r}, token=...)"


class Subscribe(ClassCommand, tag="subscribe"):
    """Follow a channel, from now or from after `since`. `floor` is for staff."""

    answer = SubscribeOk
    cost = Cost.LIGHT
    roles = EVERYONE
    uses_id = changes = False
    channel: Channel
    since: Seq | None = None
    """The last `seq` handled. The channel's later events are sent first."""


class Unsubscribe(ClassCommand, tag="unsubscribe"):
    """Stop following a channel."""

    answer = SubscribeOk
    cost = Cost.LIGHT
    roles = EVERYONE
    uses_id = changes = False
    channel: Channel
    since: Seq | None = None
    """Ignored."""
