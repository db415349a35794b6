"""Passes a class's committed answers and events to its listener, from memory or from the store."""

import asyncio
from collections.abc import Mapping

import msgspec

from gateway.engine.listener import Listener
from gateway.engine.mail import News
from gateway.engine.pending import Pending, Replies
from gateway.engine.transcript import Labels, read_labels
from gateway.store.class_store import ClassStore, Meta, View
from gateway.store.errors import HistoryGap
from gateway.store.keys import FORMAT
from gateway.store.log import Entry

Tables = Mapping[str, Mapping[str, bytes]]

_decode_replies = msgspec.msgpack.Decoder(Replies).decode


class Stopped(Exception):
    """The class must not trade until a person has dealt with the cause."""


class Relay:
    """How far a class's listener has been told. Events that no client here would read are skipped."""

    def __init__(self, gateway: str, store: ClassStore, pending: Pending, listener: Listener) -> None:
        self.is_attached = False
        """Whether the listener has been given a starting point."""
        self._gateway = gateway
        self._store = store
        self._pending = pending
        self._listener = listener
        self._has_quotes = False
        self._last_entry: tuple[int, int, int] | None = None
        """The last seq, version and time of the latest entry published."""

    @property
    def seq(self) -> int:
        return self._listener.seq

    @property
    def is_read(self) -> bool:
        return self._listener.is_read

    def news(self, epoch: int) -> News:
        listener = self._listener
        return News(self._store.name, epoch, listener.seq, listener.oldest, listener.class_seq)

    def note_oldest(self, oldest: int) -> None:
        self._listener.oldest = max(self._listener.oldest, oldest)

    def answer(self, replies: Replies) -> None:
        if self._pending.in_doubt is replies:
            self._pending.in_doubt = None
        self._listener.answer(*self._pending.settle(replies))

    def publish(self, entry: Entry, labels: Labels) -> None:
        # An entry with no events counts too: its commands were acknowledged.
        self._last_entry = entry.last, entry.version, entry.time_us
        if entry.events:
            self._listener.publish(entry, labels)

    def skip(self, news: News) -> bool:
        """Move past a commit without reading it. False if something here needs what it holds."""
        listener = self._listener
        if self._pending.requests or news.class_seq > listener.class_seq or listener.is_read:
            return False
        if news.seq > listener.seq:
            self._start_at(news.seq)
            listener.oldest = news.oldest
        return True

    async def look(self, take_from: str = "", with_events: bool = False) -> View:
        after_seq = self.seq if with_events and self.is_read else None
        return await self._store.look(self._gateway, take_from, self._pending.first, after_seq)

    async def refuse_if_unsafe(self, meta: Meta, is_new_term: bool) -> None:
        """Raises `Stopped` if the class's data is of a later format, or lacks what has been published."""
        store, seen, name = self._store, self.seq, self._store.name
        if meta.format > FORMAT:
            raise Stopped(f"a later release has upgraded {name}'s data to format {meta.format}: upgrade raes")
        is_lost = meta.stopped or meta.seq < seen
        if is_new_term and not is_lost and self._last_entry is not None and seen > meta.oldest:
            # The day may have closed since, and trimmed it.
            is_lost = not await store.log.holds(*self._last_entry) and seen > (await store.meta()).oldest
        if is_lost:
            await store.stop(seen)
            raise Stopped(
                f"Redis has lost commits of {name}: restore them, or run `raes accept-loss {name}` to go on"
            )

    async def catch_up(self, view: View, tables: Tables | None = None) -> None:
        """Settle every command that `view` shows as dealt with, and publish the log up to there.

        `tables` has the class's latest event and quotes, if they have been read already.
        """
        meta, listener = view.meta, self._listener
        has_gap = not self.is_attached or listener.seq < meta.oldest
        is_skipping = has_gap or (listener.seq < meta.seq and not listener.is_read)
        if tables is None and (is_skipping or not self._has_quotes):
            names = ("class", "quotes") if listener.is_read else ("class",) if is_skipping else ()
            tables = await self._store.tables(names)
        if tables or view.replies or listener.seq < meta.seq or self._pending.in_doubt:
            await self._store.replicated()
        # A client may have come meanwhile.
        if has_gap or (is_skipping and not listener.is_read):
            self._start_at(meta.seq)
        if tables:
            listener.load(tables["class"].get("event"), None if self._has_quotes else tables.get("quotes"))
            self._has_quotes |= "quotes" in tables
        self._settle(view)
        try:
            await self._publish_stored(view)
        except HistoryGap:
            self.is_attached = False
            raise
        listener.oldest = meta.oldest

    def _start_at(self, seq: int) -> None:
        self._last_entry, self._has_quotes, self.is_attached = None, False, True
        self._listener.start_at(seq)

    def _settle(self, view: View) -> None:
        pending = self._pending
        done, own = view.meta.tickets.get(self._gateway, 0), pending.in_doubt
        replies = [_decode_replies(text) for text in view.replies]
        # If another owner dealt with those tickets, then it was the one that moved the mark.
        if own is not None and own.last <= done and not (replies and replies[0].first <= own.last):
            replies.insert(0, own)
        pending.in_doubt = None
        for answers in replies:
            self.answer(answers)
        if pending.first <= done:
            pending.give_up_through(done, "the answer was lost")

    async def _publish_stored(self, view: View) -> None:
        for entry in view.entries:
            if entry.first == self.seq + 1:
                await self._publish_in_turn(entry, view.meta)
        async for entry in self._store.log.between(self.seq, view.meta.seq):
            await self._publish_in_turn(entry, view.meta)

    async def _publish_in_turn(self, entry: Entry, meta: Meta) -> None:
        self.publish(entry, read_labels(entry.events))
        if entry.last < meta.seq:
            await asyncio.sleep(0)
