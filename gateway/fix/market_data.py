"""Top of book, by series: V is answered by W, X or Y. A client that reads slowly gets only the latest."""

from collections import Counter
from collections.abc import Collection
from functools import partial

import msgspec

from gateway.fix import refusals
from gateway.fix.calls import Answer, Call
from gateway.fix.codec import fields
from gateway.fix.context import Context
from gateway.fix.instruments import instrument, series_in
from gateway.fix.parser import Message
from protocol._text import quoted
from protocol.answers import QuoteOk, Reject
from protocol.commands import GetQuote
from protocol.errors import Rejected
from protocol.events import Quote
from protocol.limits import MAX_FRAME_MESSAGES, MAX_ID_LENGTH

_MOST_WATCHED = 20_000
_SUBSCRIBE, _UNSUBSCRIBE = "1", "2"
_BID, _OFFER = "0", "1"
_NEW, _CHANGE, _DELETE = 0, 1, 2
_REASONS = {
    "unknown_series": 0,
    "duplicate_id": 1,
    "rate_limited": 2,
    "too_many_series": 2,
    "forbidden": 3,
    "bad_depth": 5,
    "bad_entry_type": 8,
}
"""MDReqRejReason (281)."""

_Level = tuple[str, int, bool]
"""Price, size, and whether the class is halted."""


class _Watch(msgspec.Struct):
    """One request's interest in one series."""

    request_id: str
    sides: frozenset[str]
    is_incremental: bool
    seq: int
    levels: dict[str, _Level]


_decode_quote = msgspec.json.Decoder(Quote).decode


class MarketData:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._requests: dict[str, dict[str, str]] = {}
        """For each subscription, its series and their classes."""
        self._watches: dict[str, dict[str, _Watch]] = {}
        """By series and request."""
        self._watched: Counter[str] = Counter()
        """By class."""

    def take(self, number: int, message: Message) -> bool:
        context, entries = self._context, (message.groups or {})[146]
        try:
            if (len(entries) > 1 and not context.calls.is_idle) or not context.admit(number, message):
                return False
            if message.fields[263] == _UNSUBSCRIBE:
                context.session.answer_in_turn(number, partial(self._unsubscribe, message))
                return True
            _check(message)
            queries = [GetQuote(series) for series in dict.fromkeys(map(series_in, entries))]
            names = [context.login.class_for(query) for query in queries]
        except Rejected as refusal:
            context.reply_in_turn(number, _refusal(message, refusal.code, refusal.message))
            return True
        gather = partial(self._gather, message, len(queries), [])
        for index, (name, query) in enumerate(zip(names, queries, strict=True)):
            query.id = f"{index}{context.suffix(number)}"
            context.calls.submit(Call(number, message.text, name, query, None, gather))
        return True

    def post(self, texts: list[bytes]) -> None:
        for quote in map(_decode_quote, texts):
            for watch in self._watches[quote.series].values() if quote.series in self._watches else ():
                if quote.seq > watch.seq and (levels := _levels(quote, watch.sides)) != watch.levels:
                    if watch.is_incremental:
                        self._send_changes(watch, quote.series, levels)
                    else:
                        self._send_snapshot(watch.request_id, quote.series, levels)
                    watch.seq, watch.levels = quote.seq, levels

    def close(self) -> None:
        for request_id in list(self._requests):
            self._forget(request_id)

    def _gather(
        self, message: Message, count: int, answers: list[Answer], call: Call, answer: Answer
    ) -> None:
        """A request is served whole, or refused whole."""
        answers.append(answer)
        if len(answers) < count:
            return
        try:
            for refusal in (one for one in answers if isinstance(one, Reject)):
                raise Rejected(refusal.code, refusal.message)
            self._serve(message, [one.quote for one in answers if isinstance(one, QuoteOk)])
        except Rejected as refusal:
            self._context.reply(call.number, _refusal(message, refusal.code, refusal.message))
        else:
            self._context.reply(call.number, None)

    def _serve(self, message: Message, quotes: list[Quote]) -> None:
        values, request_id, sides = message.fields, message.fields[262], _sides(message)
        if request_id in self._requests:
            raise Rejected("duplicate_id", f"MDReqID {quoted(request_id)} is subscribed: use a new one")
        is_subscription = values[263] == _SUBSCRIBE
        if is_subscription and self._watched.total() + len(quotes) > _MOST_WATCHED:
            raise Rejected("too_many_series", f"a session may follow {_MOST_WATCHED:,} series")
        for quote in quotes:
            levels = _levels(quote, sides)
            self._send_snapshot(request_id, quote.series, levels)
            if is_subscription:
                watch = _Watch(request_id, sides, values.get(265) == "1", quote.seq, levels)
                self._watch(quote.class_, quote.series, watch)

    def _watch(self, name: str, series: str, watch: _Watch) -> None:
        self._requests.setdefault(watch.request_id, {})[series] = name
        self._watches.setdefault(series, {})[watch.request_id] = watch
        self._watched[name] += 1
        quotes = self._context.gateway.hubs[name].quotes
        if self._watched[name] == 1:
            quotes.subscribe(self._context.login.wire)
        elif (latest := quotes.latest(series)) is not None:
            # It may have changed while another class was answering.
            self.post([latest])

    def _unsubscribe(self, message: Message) -> None:
        if (request_id := message.fields[262]) in self._requests:
            self._forget(request_id)
        else:
            refusal = _refusal(message, "unknown_request", f"there is no subscription {quoted(request_id)}")
            self._context.session.outbound.send(*refusal)

    def _forget(self, request_id: str) -> None:
        for series, name in self._requests.pop(request_id).items():
            del self._watches[series][request_id]
            if not self._watches[series]:
                del self._watches[series]
            self._watched[name] -= 1
            if not self._watched[name]:
                self._context.gateway.hubs[name].quotes.unsubscribe(self._context.login.wire)

    def _send_snapshot(self, request_id: str, series: str, levels: dict[str, _Level]) -> None:
        entries = "".join(f"269={side}\x01{_level(level)}" for side, level in levels.items())
        self._send(
            "W",
            f"262={request_id}\x01{instrument(self._context.version, series)}268={len(levels)}\x01{entries}",
        )

    def _send_changes(self, watch: _Watch, series: str, levels: dict[str, _Level]) -> None:
        entries = []
        for side in (_BID, _OFFER):
            if (new := levels.get(side)) != (old := watch.levels.get(side)):
                action = _NEW if old is None else _DELETE if new is None else _CHANGE
                head = f"279={action}\x01269={side}\x01{instrument(self._context.version, series)}"
                entries.append(head + _level(new) if new else head)
        self._send("X", f"262={watch.request_id}\x01268={len(entries)}\x01{''.join(entries)}")

    def _send(self, kind: str, body: str) -> None:
        """An old quote would only mislead, so a ResendRequest gets a gap fill in its place."""
        self._context.session.outbound.send(kind, body, keep=False)


def _level(level: _Level) -> str:
    price, size, is_halted = level
    return f"270={price}\x01271={size}\x01" + "276=B\x01" * is_halted


def _levels(quote: Quote, sides: Collection[str]) -> dict[str, _Level]:
    both = {_BID: (quote.bid, quote.bid_size), _OFFER: (quote.ask, quote.ask_size)}
    is_halted = quote.state == "halted"
    return {side: (price, size, is_halted) for side, (price, size) in both.items() if price and side in sides}


def _sides(message: Message) -> frozenset[str]:
    return frozenset(entry[269] for entry in (message.groups or {})[267])


def _check(message: Message) -> None:
    if int(message.fields[264]) != 1:
        raise Rejected("bad_depth", "only the top of the book is sent: MarketDepth (264) must be 1")
    if not _sides(message) or not _sides(message) <= {_BID, _OFFER}:
        raise Rejected("bad_entry_type", "MDEntryType (269) must be 0 (bid) or 1 (offer)")
    if not 1 <= int(message.fields[146]) <= MAX_FRAME_MESSAGES:
        raise Rejected("bad_message", f"a request names 1 to {MAX_FRAME_MESSAGES:,} series")
    if len(message.fields[262]) > MAX_ID_LENGTH:
        raise Rejected("bad_message", f"MDReqID (262) may have at most {MAX_ID_LENGTH} characters")


def _refusal(message: Message, code: str, advice: str) -> refusals.Reply:
    text = refusals.words(Reject(code, advice))
    return "Y", fields({262: message.fields[262], 281: _REASONS.get(code), 58: text})
