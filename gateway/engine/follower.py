"""Serves a class that another gateway owns: forwards commands to it, and follows the log."""

import time

from gateway.engine.desk import LEASE_SECONDS, POLL_SECONDS, Desk, decode_replies
from gateway.engine.forwarded import Forwarded, encode_forwarded
from gateway.engine.tasks import first_of
from gateway.store.class_store import Meta

_CHUNK_COMMANDS = 512
_RESEND_SECONDS = 2.0


class Follower:
    def __init__(self, desk: Desk, meta: Meta) -> None:
        self._desk = desk
        self._term = meta.epoch, meta.owner
        self._sent = 0
        """The last ticket forwarded. It starts at 0, because the owner drops what he has already had."""
        self._resent_at = time.monotonic()

    async def run(self) -> tuple[bool, Meta]:
        """Until the class changes hands or stops. Returns what `acquire` then said."""
        return await first_of(self._follow(), self._forward())

    async def _follow(self) -> tuple[bool, Meta]:
        desk, look_at = self._desk, time.monotonic() + POLL_SECONDS
        while True:
            await self._read_news()
            if time.monotonic() < look_at - 0.01:
                continue
            taken, meta = await desk.store.acquire(desk.gateway, LEASE_SECONDS)
            if (
                taken
                or meta.stopped
                or (meta.epoch, meta.owner) != self._term
                or meta.seq < desk.listener.seq
            ):
                return taken, meta
            desk.listener.oldest = meta.oldest
            desk.out_of_trouble()
            self._resend_if_stalled()
            look_at = time.monotonic() + POLL_SECONDS

    async def _read_news(self) -> None:
        desk, mail = self._desk, self._desk.store.mail
        settled = desk.pending.first - 1
        entries, replies = await mail.news(desk.gateway, desk.listener.seq, settled, POLL_SECONDS)
        decoded = [decode_replies(text) for text in replies]
        settled, reached = (decoded[-1].last, decoded[-1].seqs[-1]) if decoded else (settled, 0)
        # An event may be an answer, so it cannot go out until all the replies up to it have been read.
        if entries and settled < desk.pending.exposed and reached < entries[-1].last:
            decoded += map(decode_replies, await mail.replies(desk.gateway, settled))
        if entries or decoded:
            await desk.store.replicated()
            for answers in decoded:
                desk.settle(answers)
            desk.publish_stored(entries)

    def _resend_if_stalled(self) -> None:
        """A failover can lose a part of the inbox without a word."""
        pending, now = self._desk.pending, time.monotonic()
        if pending.requests and now - max(pending.moved_at, self._resent_at) > _RESEND_SECONDS:
            self._sent, self._resent_at = 0, now
            pending.wake()

    async def _forward(self) -> None:
        desk, pending = self._desk, self._desk.pending
        while True:
            start = max(0, self._sent + 1 - pending.first)
            requests = pending.requests[start : start + _CHUNK_COMMANDS]
            if not requests:
                await pending.sleep()
                continue
            first = pending.first + start
            self._sent = first + len(requests) - 1
            callers, commands = [r.caller for r in requests], [r.command for r in requests]
            forwarded = Forwarded(desk.gateway, pending.first, first, callers, commands)  # type: ignore[arg-type]
            await pending.expose(self._sent, desk.store.mail.forward(encode_forwarded(forwarded)))
