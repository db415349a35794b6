"""A session's output from one class: its streams, and its answers in their place among the events."""

import asyncio
import time
from collections import deque
from io import BytesIO

import msgspec

from gateway.engine.pending import Answer, Answered
from gateway.engine.transcript import read_labels
from gateway.session.hub import Hub
from gateway.session.ordering import CommandQueue
from gateway.session.pacing import Unanswered
from gateway.session.visibility import OWN, streams_with
from gateway.session.wire import Wire
from gateway.store.errors import HistoryGap, Unavailable
from gateway.store.log import Entry
from gateway.store.tasks import start
from gateway.venue import User
from protocol.answers import Reject, SubscribeOk
from protocol.commands import Command, Subscribe, Unsubscribe

_RETRY_SECONDS = 0.2
_BYTES_PER_TURN = 128 * 1024
_LAST_EVENTS = 4_000

_BY_REPORT = Answered.BY_REPORT
_encode = msgspec.json.Encoder().encode


class Subscription:
    """It is live, taking events from the hub, or behind, reading them from the log at its client's pace."""

    def __init__(self, hub: Hub, user: User, wire: Wire, unanswered: Unanswered, queue: CommandQueue) -> None:
        self.user = user
        self.wire = wire
        self.streams = {OWN: hub.seq}
        """Each stream wants the events after this seq. While it is live, that is all of them."""
        self.held: deque[tuple[int, Answer, Command]] = deque()
        """Answers that wait for the event with that seq, and those before it."""
        self.is_live = True
        self._is_closed = False
        self._hub = hub
        self._unanswered = unanswered
        self._queue = queue
        self._cursor = 0
        self._catching_up: asyncio.Task[None] | None = None
        hub.add(self)

    @property
    def position(self) -> int:
        """The wire has been sent all that it wants up to this seq."""
        return self._hub.seq if self.is_live else self._cursor

    def close(self) -> None:
        self._is_closed, self.is_live = True, False
        self._hub.remove(self)
        self._hub.quotes.unsubscribe(self.wire)
        if self._catching_up is not None:
            self._catching_up.cancel()

    def resume(self, stream: str, since: int) -> None:
        """Send the stream's events after `since`."""
        self.rewind(since)
        self.streams[stream] = since

    def rewind(self, seq: int) -> None:
        """Take the events after `seq` from the log. The streams that have had them do not get them again."""
        position = self.position
        self.streams = {stream: max(after, position) for stream, after in self.streams.items()}
        self._cursor = min(seq, position)
        if self.is_live:
            self.is_live = False
            self._hub.subscribers_changed()
            self._catching_up = start(self._catch_up(), on_failure=self.wire.drop)

    def send(self, seq: int, line: bytes) -> None:
        """An event, after the answers that come before it."""
        held = self.held
        while held:
            follows, answer, command = held[0]
            if follows < seq:
                self._answer(*held.popleft())
            elif follows == seq and answer is _BY_REPORT:
                del held[0]
                self._unanswered.count -= 1
                self.wire.send_report(line, command)
                return
            else:
                break
        self.wire.send_event(line)

    def release(self, seq: int) -> None:
        """Send the answers that follow the events up to `seq`."""
        held = self.held
        while held and held[0][0] <= seq:
            _, answer, command = held.popleft()
            self._answer(seq, answer, command)
        self._unanswered.notify()
        if not self._unanswered.count:
            # Its client is waiting, and need not wait for the rest of the loop's turn.
            self.wire.flush()

    def refuse(self, command: Command, code: str, message: str) -> None:
        self._queue.note_refusal(command, code)
        self._answer(0, _encode(Reject(code, message, command.id)), command)
        self._unanswered.notify()

    def _answer(self, seq: int, answer: Answer, command: Command) -> None:
        if isinstance(answer, bytes):
            text = answer
        elif answer is Answered.BY_SESSION:
            text = _encode(SubscribeOk(seq, reply_to=command.id))
        else:
            text = _encode(
                Reject("outcome_unknown", "the answer was lost: send the command again", command.id)
            )
        self._unanswered.count -= 1
        self.wire.send_answer(text, command)
        if (type(command) is Subscribe or type(command) is Unsubscribe) and not self._is_closed:
            if answer is Answered.BY_SESSION:
                self._change(command, seq)
            # Not from here: the engine may be in the middle of answering.
            asyncio.get_running_loop().call_soon(self._queue.resume)

    def _change(self, command: Subscribe | Unsubscribe, seq: int) -> None:
        hub, channel, since = self._hub, command.channel, command.since
        hub.subscribers_changed()
        if isinstance(command, Unsubscribe):
            self.streams.pop(channel, None)
            if channel == "quotes":
                hub.quotes.unsubscribe(self.wire)
        elif channel == "quotes":
            self.streams[channel] = seq
            hub.quotes.subscribe(self.wire)
            # The quotes start afresh, so only `class` events can have been missed.
            if since is not None and since < min(seq, hub.class_seq):
                self.resume(channel, max(since, hub.oldest))
        elif since is not None and since < seq:
            self.resume(channel, since)
        else:
            self.streams.setdefault(channel, seq)

    async def _catch_up(self) -> None:
        """It goes live at the instant that its cursor meets the hub's, so there is no gap and no repeat."""
        hub = self._hub
        while self._cursor < hub.seq or (self.held and self.held[0][0] <= self._cursor):
            try:
                await self._replay()
            except Unavailable:
                await asyncio.sleep(_RETRY_SECONDS)
            except HistoryGap:
                cause = f"{hub.name}'s events after seq {self._cursor} were trimmed before they could be sent"
                self.wire.end(Reject("history_gone", cause))
                return
        self.is_live = True
        hub.subscribers_changed()

    async def _replay(self) -> None:
        """Up to where the hub is now, unless a `subscribe` on the way rewinds it."""
        hub, scanned = self._hub, _BYTES_PER_TURN
        self.release(self._cursor)
        async for entry in hub.entries_after(self._cursor):
            if scanned >= _BYTES_PER_TURN:
                scanned = 0
                # The last events go in one turn, or it would never draw level.
                if hub.seq - self._cursor > _LAST_EVENTS or self.wire.is_backed_up():
                    await hub.replays.wait_turn(self.wire)
            scanned += len(entry.events)
            started = time.thread_time()
            self._send_wanted(entry)
            hub.replays.worked(time.thread_time() - started)
            self._cursor = entry.last
            self.release(entry.last)
            if self._cursor != entry.last:
                return

    def _send_wanted(self, entry: Entry) -> None:
        streams, cursor, labels = self.streams, self._cursor, read_labels(entry.events)
        seqs, lines = range(entry.first, entry.last + 1), BytesIO(entry.events)
        for seq, kind, subject, line in zip(seqs, labels.kinds, labels.subjects, lines, strict=True):
            for stream in streams_with(kind, subject, self.user) if seq > cursor else ():
                if streams.get(stream, seq) < seq:
                    self.send(seq, line)
                    break
