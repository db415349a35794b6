"""Checks that a class's log is whole, and hands what can be read of it to the auditor."""

from collections.abc import Collection, Iterator
from typing import Any

import msgspec

from gateway.audit.auditor import Auditor
from gateway.audit.findings import ClassResult, Findings
from gateway.audit.state import State
from gateway.audit.steps import PUBLISH_THE_CLASS, Step, decode_steps
from gateway.store.class_store import Meta
from gateway.store.log import Entry
from protocol.errors import Rejected
from protocol.events import AnyEvent, ClassUpdate, Trade
from protocol.times import format_time

_decode_events = msgspec.json.Decoder(AnyEvent).decode_lines

_TRADE = '{"type":"trade"'
_LOST = "Redis lost commits, and `raes accept-loss` went on from {:,}"


class Sequence:
    """Give it every entry up to `meta`, oldest first, and then call `finish`."""

    def __init__(
        self, name: str, meta: Meta, most_findings: int, to_be_busted: Collection[str], state: State | None
    ) -> None:
        self._meta, self._state = meta, state
        self._result = ClassResult(name)
        self._findings = Findings(self._result, most_findings)
        self._auditor = Auditor(self._findings, to_be_busted)
        self.seq: int | None = None
        """That of the last event dealt with."""
        self._version: int | None = None
        self._ts = ""
        self._now = ""
        """The time of the entry under way."""
        self._is_numbered = True
        """False once that entry has had a finding for its numbers."""
        self._has_lost_track = False

    def take(self, stored: list[Any], last: int, version: int) -> None:
        """An entry as Redis holds it, and the two numbers in its id."""
        try:
            entry = Entry.read(stored)
            steps = decode_steps(entry.commands)
        except Exception as error:  # Damaged bytes can fail in any way, down to MemoryError.
            self._skip(last, version, error)
            return
        try:
            self._take(entry, steps)
        except (Rejected, ValueError, TypeError, ArithmeticError, RecursionError) as error:
            self._skip(last, version, error)  # Not an event, a price, a time or a ref.

    def fault(self, seq: int, text: str) -> None:
        self._findings.add("sequence", None, seq, text)

    def finish(self) -> ClassResult:
        meta = self._meta
        self._end_commit()
        seq = meta.oldest if self.seq is None else self.seq
        if meta.seq == meta.oldest > (self.seq or 0):
            self.fault((self.seq or 0) + 1, f"the history breaks off: {_LOST.format(meta.oldest)}")
        elif seq < meta.seq:
            self.fault(seq + 1, f"{_span(seq + 1, meta.seq)} missing from the end of the log")
        if meta.stopped:
            self.fault(
                seq + 1, "the class is stopped, because Redis has lost commits that a gateway had seen"
            )
        self._auditor.finish()
        if self._state is not None and "sequence" not in self._result.broken:
            self._state.compare(self._auditor, meta, self._findings)
        return self._result

    def _take(self, entry: Entry, steps: list[Step]) -> None:
        if self._state is not None and entry.version > self._state.version:
            self._state.leave_out(_decode_events(entry.events))
        first, self._now, self._is_numbered = entry.first, format_time(entry.time_us), True
        runs = self._less_routine(entry)
        if self.seq is None:
            events = _decode_events(entry.events)
            self._check_numbers(events, first)
            self._check_count(entry, first + len(events))
            events, steps = self._begin(entry, events, steps)
            first, runs = events[0].seq if events else entry.last + 1, iter([events])
        elif entry.first != self.seq + 1:
            self._break(self.seq, entry)
        if entry.version != self._version:
            self._end_commit()
            # A commit's commands are all in its first entry, which may be what is missing.
            are_lost = self._has_lost_track and not entry.commands
            self._auditor.begin_commit(entry.time_us, entry.format, None if are_lost else steps)
            self._version, self._has_lost_track = entry.version, False
        elif steps:
            self.fault(entry.first, "an entry holds commands, and is not the first of its commit")
        for events in runs:
            self._check_times(events)
            self._auditor.take(events)
        self.seq, result = entry.last, self._result
        if first <= entry.last:
            result.first_seq, result.last_seq = result.first_seq or first, entry.last
            result.events += entry.last + 1 - first

    def _less_routine(self, entry: Entry) -> Iterator[list[AnyEvent]]:
        """The entry's events in runs. Routine orders between the runs are dealt with on the way."""
        text, at, seq, now = entry.events.decode(), 0, entry.first, self._now
        while at < len(text):
            if text.startswith(_TRADE, at) and self._ts <= now:
                (at, seq), start = self._auditor.take_routine(text, at, seq, entry.last, now), at
                self._ts = now if at > start else self._ts
            end = text.find("\n" + _TRADE, at) + 1 or len(text)
            events = _decode_events(text[at:end])
            self._check_numbers(events, seq)
            at, seq = end, seq + len(events)
            yield events
        self._check_count(entry, seq)

    def _begin(
        self, entry: Entry, events: list[AnyEvent], steps: list[Step]
    ) -> tuple[list[AnyEvent], list[Step]]:
        """The first entry may begin in a day that has been trimmed. Returns what is left of it."""
        oldest = self._meta.oldest
        if entry.first == 1 and not 0 < oldest < entry.last:
            return events, steps
        kept = [event for event in events if event.seq > oldest]
        if kept and kept[0].seq == oldest + 1 and _opens_a_day(kept[0], steps):
            self._findings.note(
                f"Days up to seq {oldest:,} have been trimmed: what they left is taken on trust."
            )
            self._auditor.lose_track(before_opening=True)
            self._has_lost_track = True
            return kept, [step for step in steps if step.before > oldest]
        if entry.first > oldest + 1:
            self.fault(oldest + 1, f"{_span(oldest + 1, entry.first - 1)} missing from the start of the log")
        elif entry.last > oldest or entry.first > oldest:
            self.fault(oldest + 1, f"the history begins in the middle of a day: {_LOST.format(oldest)}")
        self._lose_track()
        return events, steps

    def _break(self, seq: int, entry: Entry) -> None:
        if entry.first <= seq:
            self.fault(entry.first, f"{_span(entry.first, seq)} in the log twice")
        elif entry.first - 1 == self._meta.oldest:
            # The market went back with its log, so all that is known still holds.
            self.fault(seq + 1, f"the history has a gap after {seq:,}: {_LOST.format(entry.first - 1)}")
            return
        else:
            self.fault(seq + 1, f"{_span(seq + 1, entry.first - 1)} missing")
        self._lose_track()

    def _skip(self, last: int, version: int, error: Exception) -> None:
        first = (self._meta.oldest if self.seq is None else self.seq) + 1
        self.fault(
            min(first, last), f"entry {last}-{version} cannot be read: {str(error)[:200] or repr(error)}"
        )
        self.seq = last
        self._lose_track()

    def _lose_track(self) -> None:
        self._auditor.lose_track()
        self._version, self._has_lost_track = None, True
        self._findings.note(
            "After a break, sizes, reroute periods, routing and the wheel wait for the next day."
        )

    def _end_commit(self) -> None:
        if self._version is not None:
            self._auditor.end_commit(self.seq or 0)

    def _check_numbers(self, events: list[AnyEvent], first: int) -> None:
        name = self._result.class_
        for seq, event in enumerate(events, first):
            if (event.seq != seq or event.class_ != name) and self._is_numbered:
                text = f"{event.class_}'s event {event.seq:,} stands where {name}'s {seq:,} belongs"
                self._findings.add("sequence", None, event, text)
                self._is_numbered = False

    def _check_count(self, entry: Entry, end: int) -> None:
        if end != entry.last + 1 and self._is_numbered:
            text = f"the entry for {entry.first:,} to {entry.last:,} holds {end - entry.first:,} events"
            self.fault(end, text)

    def _check_times(self, events: list[AnyEvent]) -> None:
        """Only a timer's events are earlier than their commit, and a timer makes no trade."""
        now = self._now
        for event in events:
            if event.ts == now == self._ts:
                continue
            if not self._ts <= event.ts <= now or (event.ts != now and isinstance(event, Trade)):
                text = f"its time is not that of its commit, {now}, or runs backwards"
                self._findings.add("sequence", None, event, text)
                self._ts = ""
                return
            self._ts = event.ts


def _opens_a_day(event: AnyEvent, steps: list[Step]) -> bool:
    """Other things than a close publish the class."""
    causes = [step.command for step in steps if step.before == event.seq - 1]
    return isinstance(event, ClassUpdate) and not (causes and isinstance(causes[-1], PUBLISH_THE_CLASS))


def _span(first: int, last: int) -> str:
    return f"event {first:,} is" if first == last else f"events {first:,} to {last:,} are"
