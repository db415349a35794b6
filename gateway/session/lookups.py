"""Queries that any gateway answers from the store, without troubling the class's owner."""

import asyncio
import re
import time
from collections.abc import Awaitable, Callable, Collection, Iterator, Sequence
from typing import Any

import msgspec

from gateway.market import Caller, story
from gateway.market.queries import check_since
from gateway.market.records import log_index
from gateway.session.hub import Hub
from gateway.session.wire import Wire
from gateway.store.class_store import work_waiting
from gateway.store.errors import HistoryGap, Unavailable
from gateway.store.redis import Redis
from protocol.answers import AttentionOk, HistoryOk, Ok, StoryOk
from protocol.commands import Command, GetHistory, GetStory
from protocol.errors import Rejected
from protocol.events import AnyEvent, Bust, Quote, Report, Trade
from protocol.limits import PAGE_ENTRIES

# A page is a few milliseconds of reading, since the connection's next command waits for it.
_PAGE_BYTES = 4 * 2**20
_ENTRY_BYTES = 8 * 2**10
"""What an entry costs beyond its events."""
_CLASSES_AT_ONCE = 250
"""So that a commit never waits behind thousands of reads."""
_PUBLIC = (b'{"type":"quote"', b'{"type":"trade"', b'{"type":"bust"')
_REF, _TRADE_ID = re.compile(rb'"ref":"([^"]+)"'), re.compile(rb'"trade_id":"([^"]+)"')

_decode_event: Callable[[bytes], AnyEvent] = msgspec.json.Decoder(AnyEvent).decode
_decode_public: Callable[[bytes], Quote | Trade | Bust] = msgspec.json.Decoder(Quote | Trade | Bust).decode


async def look_up(hub: Hub, caller: Caller, command: Command, wire: Wire) -> None:
    """Send the answer, or raise `Rejected`. It shares the time that the gateway gives to replays."""
    await hub.replays.wait_turn(wire)
    try:
        answer = await LOOKUPS[type(command)](hub, caller, command)
    except HistoryGap:
        raise Rejected("history_gone", f"that part of {hub.name}'s history is no longer kept") from None
    except Unavailable:
        raise unreadable(hub.name) from None
    answer.reply_to = command.id
    wire.send_answer(msgspec.json.encode(answer), command)


def unreadable(name: str) -> Rejected:
    return Rejected("unavailable", f"{name}'s history cannot be read just now: try again")


async def attention(redis: Redis, names: Sequence[str], reply_to: str) -> AttentionOk:
    """Which classes need staff, from the count that each stores with its commits."""
    counts = []
    try:
        for start in range(0, len(names), _CLASSES_AT_ONCE):
            some = names[start : start + _CLASSES_AT_ONCE]
            counts += await asyncio.gather(*(work_waiting(redis, name) for name in some))
    except Unavailable:
        raise Rejected("unavailable", "the store cannot be read just now: try again") from None
    waiting = {name: int(count) for name, count in zip(names, counts, strict=True) if int(count or 0)}
    return AttentionOk(waiting, reply_to=reply_to)


async def _history(hub: Hub, _: Caller, command: GetHistory) -> HistoryOk:
    since, last = hub.oldest if command.since is None else command.since, hub.seq
    check_since(hub.name, since, hub.oldest, last)
    found: list[Quote | Trade | Bust] = []
    budget, reached = _PAGE_BYTES, last
    async for entry in hub.log.between(since, last):
        started = time.thread_time()
        found += (event for event in _of_series(entry.events, command.series) if event.seq > since)
        hub.replays.worked(time.thread_time() - started)
        budget -= len(entry.events) + _ENTRY_BYTES
        if budget <= 0 or len(found) >= PAGE_ENTRIES:
            reached = found[PAGE_ENTRIES - 1].seq if len(found) > PAGE_ENTRIES else entry.last
            break
    return HistoryOk(found[:PAGE_ENTRIES], reached if reached < last else None)


def _of_series(lines: bytes, symbol: str) -> Iterator[Quote | Trade | Bust]:
    """Only the lines that name it are decoded. Within a user's text, the quotation marks would be escaped."""
    wanted, end = f'"series":"{symbol}"'.encode(), 0
    while (at := lines.find(wanted, end)) >= 0:
        start, end = lines.rfind(b"\n", 0, at) + 1, lines.index(b"\n", at)
        if lines.startswith(_PUBLIC, start):
            yield _decode_public(lines[start:end])


async def _story(hub: Hub, caller: Caller, command: GetStory) -> StoryOk:
    latest, record = hub.seq, await hub.log.indexed(log_index.field_for(hub.name, command.ref))
    spans = log_index.spans_within(record, hub.oldest, latest)
    found = await _naming(hub, spans, _REF, {command.ref.encode()})
    reports = [event for event in found.values() if isinstance(event, Report)]
    first_cause = None
    # Only a gtc order can be older than the history, which is trimmed by whole days.
    if reports and (first := reports[0]).cause is None and first.tif == "gtc":
        async for entry in hub.log.between(first.seq - 1, first.seq):
            first_cause = story.earlier_arrival(first, entry.events, entry.commands)
    if caller.is_staff and (trades := {fill.trade_id.encode() for one in reports for fill in one.fills}):
        found |= await _naming(hub, spans, _TRADE_ID, trades)
    events = (found[seq] for seq in sorted(found))
    return story.tell(caller, command.ref, events, command.after or 0, first_cause)


async def _naming(
    hub: Hub, spans: log_index.Spans, field: re.Pattern[bytes], names: Collection[bytes]
) -> dict[int, AnyEvent]:
    """By `seq`, the events in those spans that have one of the names in that field."""
    found: dict[int, AnyEvent] = {}
    for after, last in spans:
        async for entry in hub.log.between(after, last):
            started, lines, end = time.thread_time(), entry.events, 0
            for match in field.finditer(lines):
                if match[1] in names and match.start() > end:
                    start, end = lines.rfind(b"\n", 0, match.start()) + 1, lines.index(b"\n", match.end())
                    if after < (event := _decode_event(lines[start:end])).seq <= last:
                        found[event.seq] = event
            hub.replays.worked(time.thread_time() - started)
    return found


LOOKUPS: dict[type[Command], Callable[[Hub, Caller, Any], Awaitable[Ok]]] = {
    GetHistory: _history,
    GetStory: _story,
}
"""Each has the cost `SCAN`, so nothing of its connection is unanswered and its answer is in its place."""
