"""Forwards a class's commands to the gateway that owns it."""

import time

from gateway.engine.forwarded import Forwarded, encode_forwarded
from gateway.engine.mail import Mail
from gateway.engine.pending import Pending
from gateway.store.class_store import Meta
from gateway.store.errors import Unavailable

_CHUNK_COMMANDS = 512
_RESEND_SECONDS = 2.0


class Follower:
    """This gateway's dealings with one owner of a class, during one epoch."""

    def __init__(self, gateway: str, name: str, meta: Meta, pending: Pending, mail: Mail) -> None:
        self.owner, self.epoch = meta.owner, meta.epoch
        self.gets_news_at_once = False
        """Whether the owner has been told that a client here reads the class."""
        self._gateway = gateway
        self._name = name
        self._pending = pending
        self._mail = mail
        self._sent = 0
        """The last ticket forwarded. It starts at 0, because the owner drops what it has already had."""
        self._resent_at = time.monotonic()

    def rewind_if_stalled(self) -> bool:
        """A failover can lose a letter without a word."""
        now = time.monotonic()
        is_stalled = now - max(self._pending.moved_at, self._resent_at) > _RESEND_SECONDS
        if is_stalled:
            self._sent, self._resent_at = 0, now
        return is_stalled

    async def forward(self, is_read: bool) -> bool:
        """Send the next commands, or else a change in `is_read`. False if there was nothing to send."""
        pending = self._pending
        start = max(0, self._sent + 1 - pending.first)
        requests, first = pending.requests[start : start + _CHUNK_COMMANDS], pending.first + start
        if not requests and is_read == self.gets_news_at_once:
            return False
        self._sent, self.gets_news_at_once = first + len(requests) - 1, is_read
        callers, commands = [r.caller for r in requests], [r.command for r in requests]
        head = self._gateway, self._name, self.epoch, is_read, pending.first, first
        text = encode_forwarded(Forwarded(*head, callers, commands))  # type: ignore[arg-type]
        before, pending.exposed = pending.exposed, max(pending.exposed, self._sent)
        try:
            await self._mail.forward(self.owner, text)
        except Unavailable as failure:
            if not failure.in_doubt:
                pending.exposed = before
            raise
        return True
