"""One connection's part of one class: its streams, and its answers in their place among the events.

A feed is live, taking events from the hub, or it is behind, reading them from the log at its reader's pace.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from io import BytesIO

import msgspec
from aiohttp import WSCloseCode

from gateway.engine.pending import Request
from gateway.server.hub import Hub
from gateway.server.outlet import Outlet
from gateway.store.errors import HistoryGap, Unavailable
from gateway.store.log import Entry
from gateway.venue import User
from protocol.answers import Reject, SubscribeOk
from protocol.commands import Command, Subscribe, Unsubscribe

logger = logging.getLogger(__name__)

_RETRY_SECONDS = 0.2
_BYTES_PER_TURN = 128 * 1024
_LAST_STRETCH_EVENTS = 4_000
_CHANNELS = {"trade": ("trades",), "bust": ("trades",), "class": ("quotes", "floor"), "quote": ()}


class _Head(msgspec.Struct, gc=False):
    type: str
    seq: int
    firm: str = ""
    maker: str = ""


_encode = msgspec.json.Encoder().encode
_decode_heads = msgspec.json.Decoder(_Head).decode_lines


class Feed:
    def __init__(self, hub: Hub, submit: Callable[[list[Request]], None], outlet: Outlet, user: User) -> None:
        self.outlet = outlet
        self.firm = user.id if user.role == "firm" else None
        self.maker_names = {user.id, user.unit or user.id} if user.role in ("maker", "dpm") else set()
        self.streams = {"own": hub.seq}
        """Each stream wants the events after this seq. While the feed is live, that is all of them."""
        self.held: deque[tuple[int, bytes | None, Command]] = deque()
        """Answers that wait for the events before them, as in `Replies`."""
        self.submit = submit
        self.is_live = True
        self.is_closed = False
        self._hub = hub
        self._to_engine = submit
        self._parked: deque[Request] = deque()
        self._cursor = 0
        """While behind: the seq that it has been through."""
        self._catching_up: asyncio.Task[None] | None = None
        hub.add(self)

    def close(self) -> None:
        self.is_closed, self.is_live = True, False
        self._hub.remove(self)
        self._hub.board.unsubscribe(self.outlet)
        self._parked.clear()
        if self._catching_up is not None:
            self._catching_up.cancel()

    def submit_subscription(self, request: Request) -> None:
        """Later commands wait for it, so that it takes effect in the order sent."""
        if self.submit is self._to_engine:
            self.submit = self._parked.extend
            self._to_engine([request])
        else:
            self._parked.append(request)

    def resume(self, stream: str, since: int) -> None:
        """Send the stream's events after `since`."""
        self.rewind(since)
        self.streams[stream] = since

    def rewind(self, seq: int) -> None:
        """Take the events after `seq` from the log. The streams that have had them do not get them again."""
        position = self._hub.seq if self.is_live else self._cursor
        self.streams = {stream: max(after, position) for stream, after in self.streams.items()}
        self._cursor = min(seq, position)
        if self.is_live:
            self.is_live = False
            self._hub.feeds_changed()
            self._catching_up = asyncio.create_task(self._catch_up())

    def send(self, seq: int, line: bytes) -> None:
        """An event, as a line of the log."""
        held = self.held
        while held:
            follows, text, command = held[0]
            if follows < seq:
                self._send_answer(*held.popleft())
            elif follows == seq and text is None:
                del held[0]
                self.outlet.unanswered -= 1
                self.outlet.send(b"".join((line[:-2], b',"reply_to":', _encode(command.id), b"}")))
                return
            else:
                break
        self.outlet.send(line[:-1])

    def release(self, seq: int) -> None:
        """Send the answers that follow the events up to `seq`."""
        held, outlet = self.held, self.outlet
        while held and held[0][0] <= seq:
            _, text, command = held.popleft()
            if text and command.changes:
                outlet.unanswered -= 1
                outlet.send(text)
            else:
                self._send_answer(seq, text, command)

    def refuse(self, command: Command, code: str, message: str) -> None:
        self._send_answer(0, _encode(Reject(code, message, command.id)), command)

    def _send_answer(self, seq: int, text: bytes | None, command: Command) -> None:
        if text is None:
            text = _encode(
                Reject("outcome_unknown", "the answer was lost: send the command again", command.id)
            )
        self.outlet.unanswered -= 1
        self.outlet.send(text or _encode(SubscribeOk(seq, reply_to=command.id)))
        if (type(command) is Subscribe or type(command) is Unsubscribe) and not self.is_closed:
            if not text:
                self._change_subscription(command, seq)
            # Not from here: the engine may be in the middle of answering.
            asyncio.get_running_loop().call_soon(self._unpark)

    def _change_subscription(self, command: Subscribe | Unsubscribe, seq: int) -> None:
        hub, channel, since = self._hub, command.channel, command.since
        hub.feeds_changed()
        if isinstance(command, Unsubscribe):
            self.streams.pop(channel, None)
            if channel == "quotes":
                hub.board.unsubscribe(self.outlet)
        elif channel == "quotes":
            self.streams[channel] = seq
            hub.board.subscribe(self.outlet)
            # The quotes start afresh, so only `class` events can have been missed.
            if since is not None and since < min(seq, hub.class_seq):
                self.resume(channel, max(since, hub.oldest))
        elif since is not None and since < seq:
            self.resume(channel, since)
        else:
            self.streams.setdefault(channel, seq)

    def _unpark(self) -> None:
        self.submit = self._to_engine
        while self._parked and self.submit is self._to_engine:
            request = self._parked.popleft()
            if isinstance(request.command, Subscribe | Unsubscribe):
                self.submit_subscription(request)
            else:
                self._to_engine([request])

    async def _catch_up(self) -> None:
        hub = self._hub
        try:
            while self._cursor < hub.seq or (self.held and self.held[0][0] <= self._cursor):
                try:
                    await self._replay()
                except Unavailable:
                    await asyncio.sleep(_RETRY_SECONDS)
        except HistoryGap:
            message = f"{hub.name}'s events after seq {self._cursor} were trimmed before they could be sent"
            self.outlet.send(_encode(Reject("history_gone", message)))
            self.outlet.say_goodbye(WSCloseCode.POLICY_VIOLATION, "history gone")
        except Exception:
            logger.exception("%s: dropping a connection whose replay met a bug", hub.name)
            self.outlet.drop()
        else:
            self.is_live = True
            hub.feeds_changed()

    async def _replay(self) -> None:
        """Up to where the hub is now, unless a subscription on the way rewinds the feed."""
        hub, scanned = self._hub, _BYTES_PER_TURN
        self.release(self._cursor)
        async for entry in hub.entries_after(self._cursor):
            if scanned >= _BYTES_PER_TURN:
                scanned = 0
                # The last stretch goes in one turn, or the feed would never draw level.
                if hub.seq - self._cursor > _LAST_STRETCH_EVENTS or self.outlet.is_backed_up():
                    await hub.replays.take(self.outlet)
            scanned += len(entry.events)
            started = time.thread_time()
            self._send_wanted(entry)
            hub.replays.worked(time.thread_time() - started)
            self._cursor = entry.last
            self.release(entry.last)
            if self._cursor != entry.last:
                return

    def _send_wanted(self, entry: Entry) -> None:
        streams, cursor = self.streams, self._cursor
        for head, line in zip(_decode_heads(entry.events), BytesIO(entry.events), strict=True):
            if head.seq <= cursor:
                continue
            is_own = head.firm == self.firm or head.maker in self.maker_names
            if is_own or (head.type == "trigger" and self.maker_names):
                candidates: tuple[str, ...] = ("own", "floor")
            else:
                candidates = _CHANNELS.get(head.type, ("floor",))
            for stream in candidates:
                if streams.get(stream, head.seq) < head.seq:
                    self.send(head.seq, line)
                    break
