"""A client's unanswered commands: what to write next, and what to write again.

Each is numbered when it is called, and they are written in that order. When one must be sent again, nothing
more is written until all that were written have their answers; then those to retry go first. The venue does
the rest: see "Sessions" in docs/protocol.md.
"""

import asyncio
import secrets
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

import msgspec

from protocol.answers import Ok, Reject
from protocol.commands import Command, Order
from protocol.errors import RaesError, Rejected
from protocol.events import Report
from protocol.limits import MAX_FRAME_BYTES, MAX_FRAME_MESSAGES, MAX_ID_LENGTH, SESSION_WINDOW

# These say nothing of an earlier try that may have been carried out.
_NOT_FINAL = ("outcome_unknown", "unavailable", "rate_limited")
_NUMBERS = b',"number":%d,"oldest":%d}'
_NUMBERS_BYTES = len(_NUMBERS % (2**53, 2**53))
_LONGEST_COMMAND_BYTES = MAX_FRAME_BYTES - 2 - _NUMBERS_BYTES
_WINDOW_WHEN_LIMITED = 32
_REFILL_SECONDS = 1.5
"""A rate limit has forgotten a burst after this long."""
_encode = msgspec.json.Encoder().encode


@dataclass(slots=True)
class Request:
    number: int
    """0 for one that the client sends for its own purposes, and makes afresh on each connection."""
    command: Command
    text: bytes
    answer: asyncio.Future[Any]
    delayed_since: float | None = None
    """When an outage first held it up. From then on, a refusal that is not final is not the caller's."""
    is_in_doubt: bool = False
    """An earlier try may have been carried out."""


class Requests:
    def __init__(self, retry_seconds: float) -> None:
        self._retry_seconds = retry_seconds
        self._prefix = secrets.token_hex(6)
        self._count = 0
        self._is_numbering = False
        self._unwritten: deque[Request] = deque()
        self._written: dict[str, Request] = {}
        self._to_retry: list[Request] = []
        self._window = SESSION_WINDOW
        """How many may be written and unanswered."""
        self._burst_until = 0.0
        """Until then, the rate limit may be refusing a backlog and not the caller's own pace."""
        self._progress_at = 0.0
        """When a delayed command was last carried out."""
        self._reports_in_doubt: dict[str, list[Report]] = {}
        """Where there is no session: for each order in doubt, the reports that have come as events."""
        self.is_delayed = False
        """Whether a delayed command waits to be retried."""
        self.wanted = asyncio.Event()
        """Set when there may be something to write."""

    def __bool__(self) -> bool:
        return bool(self._unwritten or self._written or self._to_retry)

    def add(self, command: Command, is_own: bool = False) -> Request:
        self._count += 1
        if command.id == "":
            command = msgspec.structs.replace(command, id=f"{self._prefix}-{self._count}")
        answer = asyncio.get_running_loop().create_future()
        request = Request(0 if is_own else self._count, command, _text_of(command), answer)
        self._unwritten.append(request)
        self.wanted.set()
        return request

    def next_frame(self) -> bytes | None:
        if self._to_retry or not self._unwritten:
            return None
        texts: list[bytes] = []
        unwritten, written = self._unwritten, self._written
        size, room = 1, min(MAX_FRAME_MESSAGES, self._window - len(written))
        oldest = next((request.number for request in written.values() if request.number), 0)
        while unwritten and len(texts) < room:
            request = unwritten[0]
            if request.answer.cancelled():
                self._reports_in_doubt.pop(unwritten.popleft().command.id, None)
                continue
            text, number, oldest = request.text, request.number, oldest or request.number
            size += len(text) + _NUMBERS_BYTES + 1
            # Answers come in any order, so two under one id could not be told apart.
            if size > MAX_FRAME_BYTES or request.command.id in written or number - oldest >= SESSION_WINDOW:
                break
            written[request.command.id] = unwritten.popleft()
            texts.append(text[:-1] + _NUMBERS % (number, oldest) if number and self._is_numbering else text)
        return b"[" + b",".join(texts) + b"]" if texts else None

    def answered(self, reply_to: str) -> Request | None:
        if self._to_retry or self._unwritten:
            self.wanted.set()
        return self._written.pop(reply_to, None)

    def note(self, report: Report) -> None:
        if self._reports_in_doubt and report.order_id in self._reports_in_doubt:
            self._reports_in_doubt[report.order_id].append(report)

    def done(self, request: Request, answer: Ok | Report) -> None:
        self._window += self._window < SESSION_WINDOW
        if request.delayed_since is not None:
            self._progress_at = time.monotonic()
            # With no session, the answer to a resent order has no fills.
            reports = self._reports_in_doubt.pop(request.command.id, [])
            if isinstance(answer, Report) and answer.duplicate and not answer.fills:
                answer.fills = [
                    fill for report in reports if report.ref == answer.ref for fill in report.fills
                ]
        if not request.answer.done():
            request.answer.set_result(answer)

    def refused(self, request: Request, reject: Reject) -> None:
        code, message = reject.code, reject.message
        if code == "out_of_turn" or (code in _NOT_FINAL and self._is_worth_retrying(request, code)):
            self.put_back(request)
            return
        if code in _NOT_FINAL and code != "outcome_unknown" and request.is_in_doubt:
            code = "outcome_unknown"
            message = f"it may have been carried out, and sending it again got `{reject.code}`"
        self._reports_in_doubt.pop(request.command.id, None)
        if not request.answer.done():
            request.answer.set_exception(Rejected(code, message))

    def put_back(self, request: Request) -> None:
        self._to_retry.append(request)
        self.is_delayed |= request.delayed_since is not None
        self.wanted.set()

    def is_retry_due(self) -> bool:
        return bool(self._to_retry) and not self._written

    def retry(self) -> None:
        self._unwritten = deque(sorted([*self._to_retry, *self._unwritten], key=lambda r: r.number))
        if self.is_delayed:
            now = time.monotonic()
            for request in self._unwritten:
                request.delayed_since = request.delayed_since or now
            if len(self._unwritten) > 1:
                self._burst_until = now + _REFILL_SECONDS
        self._to_retry, self.is_delayed = [], False

    def start_again(self, first: list[Command], is_numbering: bool) -> list[Request]:
        """On a new connection: write `first`, then all that was unanswered, in the order of the calls."""
        for request in self._written.values():
            self._doubt(request)
        waiting = [*self._written.values(), *self._to_retry, *self._unwritten]
        self._written, self._unwritten = {}, deque()
        self._to_retry, self.is_delayed = [request for request in waiting if request.number], True
        self._is_numbering = is_numbering
        own = [self.add(command, is_own=True) for command in first]
        self.retry()
        self.wanted.set()
        return own

    def fail_all(self, error: RaesError) -> None:
        self.start_again([], self._is_numbering)
        while self._unwritten:
            if not (answer := self._unwritten.popleft().answer).done():
                answer.set_exception(error)
                # One failure, not a warning from asyncio for each command that nobody awaits.
                answer.exception()

    def _is_worth_retrying(self, request: Request, code: str) -> bool:
        now = time.monotonic()
        if code == "outcome_unknown":
            self._doubt(request)
        # One that follows a delayed command is retried too: it may be that order's cancel.
        if self.is_delayed or (code == "rate_limited" and now < self._burst_until):
            request.delayed_since = request.delayed_since or now
        if request.delayed_since is None:
            return False
        if code != "rate_limited":
            return now - request.delayed_since < self._retry_seconds
        self._window = _WINDOW_WHEN_LIMITED
        # A long backlog may take any time, as long as it moves.
        return now - max(request.delayed_since, self._progress_at) < self._retry_seconds

    def _doubt(self, request: Request) -> None:
        request.delayed_since = request.delayed_since or time.monotonic()
        request.is_in_doubt = request.command.changes
        if isinstance(request.command, Order) and not self._is_numbering:
            self._reports_in_doubt.setdefault(request.command.id, [])


def _text_of(command: Command) -> bytes:
    """Refuses what the gateway could not answer under the command's id."""
    if not isinstance(command.id, str) or len(command.id) > MAX_ID_LENGTH:
        raise Rejected("bad_message", f"an id is a string of 1 to {MAX_ID_LENGTH} characters")
    if command.number or command.oldest:
        raise Rejected("bad_message", "leave out `number` and `oldest`: the client numbers its commands")
    try:
        text = _encode(command)
    except (TypeError, ValueError) as error:
        raise Rejected("bad_message", f"the command cannot be written as JSON: {error}") from None
    if len(text) > _LONGEST_COMMAND_BYTES:
        raise Rejected("bad_message", f"a command can be at most {_LONGEST_COMMAND_BYTES:,} bytes")
    return text
