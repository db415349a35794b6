"""Logging in, and following a class's events."""

from protocol._fields import Channel
from protocol.answers import LoginOk, SubscribeOk
from protocol.commands._base import (
    EVERYONE,
    ClassCommand,
    Command,
    Cost,
    Seq,
)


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
