"""One class's committed events, passed to the sessions that may see them."""

from collections import deque
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from io import BytesIO
from typing import Any, Protocol

import msgspec

from gateway.engine.pending import Answer, Replies, Request
from gateway.engine.transcript import Labels
from gateway.session.quotes import QuoteCache
from gateway.session.throttle import SharedThrottle
from gateway.session.visibility import streams_with
from gateway.session.wire import Wire
from gateway.store.log import Entry, Log
from gateway.venue import User
from protocol.commands import Command
from protocol.events import AnyEvent, ClassUpdate, Quote

_RECENT_EVENTS = 10_000

_decode_class = msgspec.json.Decoder(ClassUpdate).decode


class Subscriber(Protocol):
    """What a hub uses of a `Subscription`."""

    user: User
    wire: Wire
    streams: dict[str, int]
    held: deque[tuple[int, Answer, Command]]
    is_live: bool

    def send(self, seq: int, line: bytes) -> None: ...
    def release(self, seq: int) -> None: ...
    def rewind(self, seq: int) -> None: ...


class Roster:
    """The sessions with streams of their own. Each subscribes to a class only when that has an event."""

    def __init__(self) -> None:
        self.members: dict[Callable[[str], object], Collection[str]] = {}
        """What subscribes each to a class, and its classes."""
        self.joins = 0


class Hub:
    """The engine's `Listener` for a class."""

    def __init__(
        self,
        name: str,
        log: Log,
        quotes: QuoteCache,
        replays: SharedThrottle,
        roster: Roster,
        on_roots: Callable[[str, Sequence[str]], None],
    ) -> None:
        self.name = name
        self.log = log
        self.quotes = quotes
        self.replays = replays
        self.seq = 0
        self.oldest = 0
        self.class_seq = 0
        """That of the latest `class` event."""
        self.trading_date = ""
        self._roster = roster
        self._joins_seen = 0
        self._on_roots = on_roots
        self._recent: deque[Entry] = deque()
        """Kept while anyone is behind. In a busy class, the log is a commit short by the time it is read."""
        self._subscribers: dict[Subscriber, None] = {}
        self._readers: dict[type[AnyEvent], dict[str, list[Subscriber]]] = {}
        """By kind and subject, the live subscribers that get such an event. Filled in as events come."""
        self._may_be_behind = False
        self._answering: dict[Subscriber, None] = {}

    @property
    def is_read(self) -> bool:
        return bool(self._subscribers) or any(self.name in names for names in self._roster.members.values())

    def add(self, subscriber: Subscriber) -> None:
        self._subscribers[subscriber] = None
        self.subscribers_changed()

    def remove(self, subscriber: Subscriber) -> None:
        del self._subscribers[subscriber]
        self.subscribers_changed()

    def subscribers_changed(self) -> None:
        self._readers = {}
        self._may_be_behind = True

    def start_at(self, seq: int) -> None:
        self._call_roster()
        # Each would have a gap. On resuming, it is told whether its history is still there.
        for subscriber in list(self._subscribers):
            subscriber.wire.drop()
        self.seq = seq
        self._recent.clear()

    def load(self, class_event: bytes | None, quotes: Mapping[str, bytes] | None) -> None:
        if quotes is not None:
            self.quotes.load(quotes)
        if class_event is not None:
            self._note_class(_decode_class(class_event))

    def answer(self, requests: list[Request], replies: Replies) -> None:
        for request, seq, answer in zip(requests, replies.seqs, replies.answers, strict=True):
            subscriber: Any = request.asker
            if subscriber is not None:
                subscriber.held.append((seq, answer, request.command))
                self._answering[subscriber] = None
        self._release_answers()

    def publish(self, entry: Entry, labels: Labels) -> None:
        if self._joins_seen != self._roster.joins:
            self._call_roster()
        if entry.is_bulk:
            # It is no fault of a client's that it cannot take all this at once.
            for subscriber in self._subscribers:
                if subscriber.is_live and subscriber.wire.is_backed_up():
                    subscriber.rewind(self.seq)
        if self._may_be_behind:
            self._remember(entry)
        readers, post = self._readers, self.quotes.post
        seqs, lines = range(entry.first, entry.last + 1), BytesIO(entry.events)
        for seq, kind, subject, line in zip(seqs, labels.kinds, labels.subjects, lines, strict=True):
            if kind is Quote:
                post(seq, subject, line[:-1])
                continue
            if kind is ClassUpdate:
                # So that seq goes on rising within channel `quotes`.
                self.quotes.send_now()
                self.quotes.delist((update := _decode_class(line)).delisted)
                self._note_class(update)
            try:
                subscribers = readers[kind][subject]
            except KeyError:
                subscribers = readers.setdefault(kind, {})[subject] = self._find_readers(kind, subject)
            for subscriber in subscribers:
                subscriber.send(seq, line)
        self.seq = entry.last
        self._release_answers()
        self.quotes.send_soon()

    async def entries_after(self, seq: int) -> AsyncIterator[Entry]:
        """Up to the latest published now."""
        if self._recent and self._recent[0].first <= seq + 1:
            for entry in [entry for entry in self._recent if entry.last > seq]:
                yield entry
        else:
            async for entry in self.log.between(seq, self.seq):
                yield entry

    def _call_roster(self) -> None:
        self._joins_seen = self._roster.joins
        for subscribe, names in self._roster.members.items():
            if self.name in names:
                subscribe(self.name)

    def _find_readers(self, kind: type[AnyEvent], subject: str) -> list[Subscriber]:
        live = (subscriber for subscriber in self._subscribers if subscriber.is_live)
        return [
            one for one in live if not one.streams.keys().isdisjoint(streams_with(kind, subject, one.user))
        ]

    def _remember(self, entry: Entry) -> None:
        self._recent.append(entry)
        while entry.last - self._recent[0].last > _RECENT_EVENTS:
            self._recent.popleft()
        if all(subscriber.is_live for subscriber in self._subscribers):
            self._may_be_behind = False
            self._recent.clear()

    def _release_answers(self) -> None:
        for subscriber in list(self._answering):
            if subscriber.is_live and (not subscriber.held or subscriber.held[0][0] <= self.seq):
                subscriber.release(self.seq)
            if not subscriber.held or subscriber not in self._subscribers:
                del self._answering[subscriber]

    def _note_class(self, event: ClassUpdate) -> None:
        if event.seq > self.class_seq:
            self.class_seq, self.trading_date = event.seq, str(event.trading_date)
            self._on_roots(self.name, event.settings.roots)
