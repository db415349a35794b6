"""Applies waiting commands to a market, and turns their whole effect into one commit's writes."""

import logging
from collections.abc import Iterable
from typing import NoReturn

import msgspec

from gateway.engine.pending import Answer, Answered, Replies, Request
from gateway.engine.transcript import Chunk, Labels, Transcript
from gateway.market import Changes, EndSession, Install, Market, OpenSession
from gateway.store.class_store import Writes
from gateway.store.log import EVENTS_PER_ENTRY, Entry
from protocol.answers import Reject, SubscribeOk
from protocol.commands import CloseDay, Command, Endorse, Order, Void
from protocol.errors import Rejected
from protocol.events import Report

logger = logging.getLogger(__name__)

_EVENTS_PER_COMMAND = 10
"""More than orders make. Only a sweep, such as the day's close, goes far beyond it."""
_EVENTS_AT_A_TIME = 64
_OUR_FAULT = "the gateway failed on this command, and did not carry it out; its log says why"

FULL = "Redis is unavailable (it is out of memory)"
_WHEN_FULL = (CloseDay, Endorse, Void, Install, OpenSession, EndSession)
"""A close frees memory, and open Trigger items would hold it up. A gateway's own commands cannot wait."""

_BY_REPORT = Answered.BY_REPORT
_json = msgspec.json.Encoder()
_encode = _json.encode

Poisoned = dict[tuple[str, int], str]
"""By (gateway, ticket), why each command that we cannot carry out is to be refused."""


class SpoiledCache(Exception):
    """A bug may have left the market half changed. The command is now among the poisoned."""


class Batch:
    """The commands and timers of one commit, as they are applied."""

    def __init__(self, market: Market, now_us: int, poisoned: Poisoned, is_full: bool = False) -> None:
        market.advance(now_us)
        self._market = market
        self._recorded_seq = market.seq
        self._poisoned = poisoned
        self._is_full = is_full
        self._transcript = Transcript()
        self._steps: list[tuple[int, str, Command]] = []
        self._subscriptions: list[tuple[Replies, int]] = []
        self.replies: dict[str, Replies] = {}
        """By gateway."""
        self.command_count = self.rejected_orders = 0
        self.entries: list[tuple[Entry, Labels]] = []

    def apply(self, gateway: str, first: int, requests: Iterable[Request]) -> None:
        """A gateway's commands from ticket `first`, which follows on from its others in this batch."""
        replies = self.replies.setdefault(gateway, Replies(first, [], []))
        market, poisoned, is_full = self._market, self._poisoned, self._is_full
        seqs, answers = replies.seqs, replies.answers
        before = len(seqs)
        for request in requests:
            caller, command = request.caller, request.command
            text: Answer = _BY_REPORT
            follows = 0
            try:
                if poisoned and (why := poisoned.get((gateway, replies.last + 1))):
                    raise Rejected("unavailable", why)
                if is_full and command.changes and not isinstance(command, _WHEN_FULL):
                    raise Rejected("unavailable", f"{FULL}: it was not carried out; try again")
                answer = market.apply(caller, command)
                if command.changes and not answer.duplicate:
                    # An order's first report says all that the order did.
                    if type(command) is not Order:
                        self._steps.append((market.seq_before, caller.user, command))
                    if type(answer) is Report:
                        follows = answer.seq
                    else:
                        answer.reply_to = command.id
                        text = _encode(answer)
                elif type(answer) is SubscribeOk:
                    self._subscriptions.append((replies, len(replies.seqs)))
                    text = Answered.BY_SESSION
                else:
                    answer.reply_to = command.id
                    text = _encode(answer)
            except Rejected as refusal:
                self.rejected_orders += type(command) is Order
                text = _encode(Reject(refusal.code, refusal.message, command.id))
            except Exception as bug:
                logger.exception("%s: refusing %r, which met a bug", market.name, command)
                poisoned[gateway, replies.last + 1] = _OUR_FAULT
                raise SpoiledCache from bug
            seqs.append(seq := follows or market.seq)
            answers.append(text)
            if seq - self._recorded_seq >= _EVENTS_AT_A_TIME:
                self._recorded_seq = seq
                try:
                    self._transcript.record(market.take_events())
                except Exception as bug:
                    self._refuse_all(bug)
        self.command_count += len(seqs) - before

    def finish(self, version: int, writes: Writes) -> Changes:
        """Add the log's entries, the changed records and the quotes to `writes`."""
        try:
            changes = self._market.take_changes()
            self._write(changes, version, writes)
        except Exception as bug:
            self._refuse_all(bug)
        # A subscription begins between two commits, never among the events of one.
        for replies, index in self._subscriptions:
            replies.seqs[index] = self._market.seq
        return changes

    def _refuse_all(self, bug: Exception) -> NoReturn:
        tickets = {(name, t) for name, r in self.replies.items() for t in range(r.first, r.last + 1)}
        # With no command left to blame, refusing commands cannot cure it.
        if tickets <= self._poisoned.keys():
            raise bug
        logger.exception("%s: refusing a whole batch, which met a bug", self._market.name)
        self._poisoned.update(dict.fromkeys(tickets, _OUR_FAULT))
        raise SpoiledCache from bug

    def _write(self, changes: Changes, version: int, writes: Writes) -> None:
        market, transcript = self._market, self._transcript
        transcript.record(changes.events)
        commands = _json.encode_lines(self._steps) if self._steps else b""
        is_bulk = transcript.count > EVENTS_PER_ENTRY + self.command_count * _EVENTS_PER_COMMAND
        if commands and not transcript.count:
            transcript.chunks.append(Chunk(market.seq + 1, Labels([], []), []))
        for chunk in transcript.chunks:
            first, labels, events = chunk.first, chunk.labels, b"".join(chunk.pieces)
            chunk.pieces.clear()
            last = first + len(labels.kinds) - 1
            entry = Entry(first, last, version, market.now_us, events, commands, is_bulk)
            writes.append(entry)
            self.entries.append((entry, labels))
            commands = b""
        for table, records in changes.records.items():
            writes.put(table, records)
        quotes = transcript.quotes
        writes.put("quotes", quotes | dict.fromkeys(changes.delisted) if changes.delisted else quotes)
        if transcript.class_update is not None:
            writes.put("class", {"event": transcript.class_update})
