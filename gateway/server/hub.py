"""One class's committed events, passed to the connections that may see them."""

from collections import deque
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from io import BytesIO
from itertools import groupby, islice
from operator import attrgetter
from typing import TYPE_CHECKING

import msgspec

from gateway.engine.pending import Replies, Request
from gateway.engine.transcript import Labels
from gateway.server.board import Board
from gateway.server.throttle import Turns
from gateway.store.log import Entry, Log
from protocol.events import (
    Alert,
    Allocation,
    AnyEvent,
    Bust,
    ClassUpdate,
    Quote,
    Report,
    Trade,
    Trigger,
    WheelUpdate,
)

if TYPE_CHECKING:
    from gateway.server.feed import Feed

_RECENT_EVENTS = 10_000

_asker, _command = attrgetter("asker"), attrgetter("command")
_decode_class = msgspec.json.Decoder(ClassUpdate).decode


class _Readers:
    """Who gets each kind of event live. Each feed is in a list once, whatever streams it has."""

    def __init__(self, all_feeds: Collection["Feed"]) -> None:
        feeds = [feed for feed in all_feeds if feed.is_live]
        self.is_anyone_behind = len(feeds) < len(all_feeds)
        self.floor = [feed for feed in feeds if "floor" in feed.streams]
        others = [feed for feed in feeds if "floor" not in feed.streams]
        makers = [feed for feed in others if feed.maker_names]
        self.firms: dict[str, list[Feed]] = {}
        self.makers: dict[str, list[Feed]] = {}
        for feed in others:
            if feed.firm is not None:
                self.firms.setdefault(feed.firm, self.floor.copy()).append(feed)
            for name in feed.maker_names:
                self.makers.setdefault(name, self.floor.copy()).append(feed)
        trades = [feed for feed in feeds if "trades" in feed.streams]
        self.by_kind: dict[type[AnyEvent], list[Feed]] = {
            Trade: trades,
            Bust: trades,
            Trigger: self.floor + makers,
            ClassUpdate: self.floor + [feed for feed in others if "quotes" in feed.streams],
            WheelUpdate: self.floor,
            Alert: self.floor,
        }
        self.kinds = {Quote, ClassUpdate, Report, *(kind for kind in self.by_kind if self.by_kind[kind])}
        """Those worth a look. The hub itself wants the first two."""
        if self.floor or self.makers:
            self.kinds.add(Allocation)


class Hub:
    def __init__(
        self,
        name: str,
        log: Log,
        board: Board,
        replays: Turns,
        on_roots: Callable[[str, Sequence[str]], None],
    ) -> None:
        self.name = name
        self.replays = replays
        self.seq = 0
        self.oldest = 0
        self.board = board
        self.class_seq = 0
        """That of the latest `class` event."""
        self._log = log
        self._recent: deque[Entry] = deque()
        """Kept while a feed is behind. In a busy class, the log is a commit short by the time it is read."""
        self._on_roots = on_roots
        self._feeds: dict[Feed, None] = {}
        self._readers: _Readers | None = None
        self._answering: set[Feed] = set()

    def add(self, feed: "Feed") -> None:
        self._feeds[feed] = None
        self.feeds_changed()

    def remove(self, feed: "Feed") -> None:
        del self._feeds[feed]
        self._answering.discard(feed)
        self.feeds_changed()

    def feeds_changed(self) -> None:
        self._readers = None

    def start_at(self, seq: int, class_event: bytes | None, quotes: Mapping[str, bytes]) -> None:
        # Each would have a gap. On resuming, it is told whether its history is still there.
        for feed in self._feeds:
            feed.outlet.drop()
        self.seq = seq
        self._recent.clear()
        self.board.load(quotes)
        if class_event is not None:
            self._note_class(_decode_class(class_event))

    def answer(self, requests: list[Request], replies: Replies) -> None:
        answers = zip(replies.seqs, replies.texts, map(_command, requests), strict=True)
        for feed, run in groupby(map(_asker, requests)):
            theirs = list(islice(answers, len(list(run))))
            if feed is not None:
                feed.held += theirs
                self._answering.add(feed)
        self._release_answers()

    def publish(self, entry: Entry, labels: Labels) -> None:
        if entry.is_bulk:
            # It is no fault of a reader's that he cannot take all this at once.
            for feed in self._feeds:
                if feed.is_live and feed.outlet.is_backed_up():
                    feed.rewind(self.seq)
        readers = self._readers = self._readers or _Readers(self._feeds)
        if readers.is_anyone_behind:
            self._remember(entry)
        else:
            self._recent.clear()
        floor, firms, makers, by_kind = readers.floor, readers.firms, readers.makers, readers.by_kind
        post = self.board.post
        seqs = range(entry.first, entry.last + 1)
        wanted, lines = readers.kinds, BytesIO(entry.events)
        for seq, kind, subject, line in zip(seqs, labels.kinds, labels.subjects, lines, strict=True):
            if kind not in wanted:
                continue
            if kind is Report:
                feeds = firms.get(subject, floor)
            elif kind is Quote:
                post(seq, subject, line[:-1])
                continue
            elif kind is Allocation:
                feeds = makers.get(subject, floor)
            else:
                feeds = by_kind[kind]
                if kind is ClassUpdate:
                    # So that seq goes on rising within channel `quotes`.
                    self.board.send_now()
                    self.board.delist((update := _decode_class(line)).delisted)
                    self._note_class(update)
            for feed in feeds:
                feed.send(seq, line)
        self.seq = entry.last
        self._release_answers()
        self.board.send_soon()

    async def entries_after(self, seq: int) -> AsyncIterator[Entry]:
        """Up to the latest published now."""
        if self._recent and self._recent[0].first <= seq + 1:
            for entry in [entry for entry in self._recent if entry.last > seq]:
                yield entry
        else:
            async for entry in self._log.between(seq, self.seq):
                yield entry

    def _remember(self, entry: Entry) -> None:
        self._recent.append(entry)
        while entry.last - self._recent[0].last > _RECENT_EVENTS:
            self._recent.popleft()

    def _release_answers(self) -> None:
        for feed in list(self._answering):
            if feed.is_live:
                feed.release(self.seq)
            if not feed.held or feed.is_closed:
                self._answering.discard(feed)
                # Its client is waiting, and need not wait for the rest of the loop's turn.
                feed.outlet.flush()

    def _note_class(self, event: ClassUpdate) -> None:
        if event.seq > self.class_seq:
            self.class_seq = event.seq
            self._on_roots(self.name, event.settings.roots)
