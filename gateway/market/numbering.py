"""Named sessions: their commands take effect at most once and in order, over any number of connections.

A class remembers three things of a session: its highest epoch, which shuts out earlier connections; the last
number carried out, below which nothing is carried out any more; and the answers that its client may lack.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import msgspec

from gateway.compression import compress, decompress
from gateway.market.commands import Caller
from protocol._text import quoted
from protocol.answers import Ok, Reject, answer_type
from protocol.commands import Command
from protocol.errors import Rejected
from protocol.events import Report
from protocol.limits import SESSION_WINDOW

_FIRST_EPOCH = 1
_WORTH_COMPRESSING_BYTES = 1_024

_encode = msgspec.msgpack.Encoder().encode
_NO_ANSWERS = _encode({})


class _Page(msgspec.Struct, array_like=True, gc=False):
    """What one commit stores of a session: where it then stood, and the answers that the commit gave."""

    user: str
    name: str
    epoch: int
    last: int
    oldest: int
    seq: int
    day: int
    is_compressed: bool
    answers: bytes


@dataclass(slots=True)
class _Session:
    epoch: int = _FIRST_EPOCH
    last: int = 0
    oldest: int = 0
    """The answers below this number may be gone."""
    unsaved: dict[int, tuple[str, object, Ok | Report | Reject]] = field(default_factory=dict)
    """By number: the command's id, its type and its answer."""
    pages: deque[tuple[int, _Page]] = field(default_factory=deque)
    """Oldest first, each with the name of its record."""


class Numbering:
    def __init__(self) -> None:
        self._sessions: dict[tuple[str, str], _Session] = {}
        self._changed: dict[tuple[str, str], _Session] = {}
        self._page_count = 0
        self._swept = (0, 0)

    def apply(
        self, caller: Caller, command: Command, carry_out: Callable[[Caller, Command], Ok | Report]
    ) -> Ok | Report:
        """Answer a command of a named session, calling `carry_out` if it is its turn."""
        if caller.name is None:
            raise Rejected("bad_message", "`number` needs a `session` at login")
        key, number = (caller.user, caller.name), command.number
        session = self._sessions.get(key) or _Session()
        if caller.epoch != session.epoch:
            if caller.epoch < session.epoch:
                raise Rejected(
                    "superseded", f"the session has gone on in epoch {session.epoch}: log in again"
                )
            session.epoch = caller.epoch
            self._sessions[key] = self._changed[key] = session
        if not (number and command.changes):
            return carry_out(caller, command)
        if number <= session.last:
            return _first_answer(session, command)
        self._sessions[key] = self._changed[key] = session
        session.last = number
        if command.oldest > session.oldest:
            session.oldest = min(command.oldest, number)
        tag = command.__struct_config__.tag
        try:
            answer = carry_out(caller, command)
        except Rejected as refusal:
            session.unsaved[number] = command.id, tag, Reject(refusal.code, refusal.message)
            raise
        session.unsaved[number] = command.id, tag, answer
        return answer

    def take_changes(self, seq: int, day: int, history_start: int) -> dict[str, bytes | None]:
        """A session is forgotten with the history that its client would need in order to resume.

        A class with no orders keeps all its history, so one with only queries goes at the second close.
        """
        changes: dict[str, bytes | None] = {}
        for key, session in self._changed.items():
            self._save(key, session, seq, day, changes)
        self._changed.clear()
        if (day, history_start) != self._swept:
            self._swept = day, history_start
            for key, session in list(self._sessions.items()):
                page = session.pages[-1][1]
                if page.seq < history_start or (not page.last and page.day < day - 1):
                    changes.update((str(record), None) for record, _ in self._sessions.pop(key).pages)
        return changes

    def restore(self, stored: Mapping[str, bytes]) -> None:
        pages = [(int(record), msgspec.msgpack.decode(data, type=_Page)) for record, data in stored.items()]
        for record, page in sorted(pages, key=lambda pair: (pair[1].epoch, pair[1].last)):
            session = self._sessions.setdefault((page.user, page.name), _Session())
            session.epoch, session.last, session.oldest = page.epoch, page.last, page.oldest
            session.pages.append((record, page))
            self._page_count = max(self._page_count, record)

    def _save(
        self, key: tuple[str, str], session: _Session, seq: int, day: int, changes: dict[str, bytes | None]
    ) -> None:
        """The new page overwrites one that is no longer needed, if there is one, which saves deleting it."""
        pages, record = session.pages, 0
        session.oldest = max(session.oldest, session.last + 1 - SESSION_WINDOW)
        while pages and pages[0][1].last < session.oldest:
            record = pages.popleft()[0]
            changes[str(record)] = None
        # However often a session logs in, it has at most one page with no answers.
        if not record and pages and pages[-1][1].answers == _NO_ANSWERS:
            record = pages.pop()[0]
        if not record:
            record = self._page_count = self._page_count + 1
        answers, session.unsaved = _encode(session.unsaved), {}
        if is_compressed := len(answers) > _WORTH_COMPRESSING_BYTES:
            answers = compress(answers)
        page = _Page(*key, session.epoch, session.last, session.oldest, seq, day, is_compressed, answers)
        pages.append((record, page))
        changes[str(record)] = _encode(page)


def _first_answer(session: _Session, command: Command) -> Ok | Report:
    if (found := _find(session, command.number)) is None:
        if command.number < session.oldest:
            raise Rejected("answer_gone", f"the session's answers below number {session.oldest} are not kept")
        raise Rejected("overtaken", "it was not carried out, and cannot be now that a later command has been")
    first_id, tag, data = found
    if (first_id, tag) != (command.id, command.__struct_config__.tag):
        advice = "use a new session's name when the numbers start again"
        raise Rejected("duplicate_id", f"number {command.number} was {tag} {quoted(first_id)}: {advice}")
    answer: Ok | Report | Reject = msgspec.msgpack.decode(data, type=answer_type(type(command)) | Reject)
    if isinstance(answer, Reject):
        raise Rejected(answer.code, answer.message)
    answer.duplicate = True
    return answer


def _find(session: _Session, number: int) -> tuple[str, object, bytes | msgspec.Raw] | None:
    if number in session.unsaved:
        first_id, tag, answer = session.unsaved[number]
        return first_id, tag, _encode(answer)
    index = bisect_left(session.pages, number, key=lambda pair: pair[1].last)
    if index == len(session.pages):
        return None
    page = session.pages[index][1]
    return _unpacked(page.answers, page.is_compressed).get(number)


@lru_cache(maxsize=16)
def _unpacked(answers: bytes, is_compressed: bool) -> dict[int, tuple[str, str, msgspec.Raw]]:
    """Resends come in order, so many in a row want the same page."""
    data = decompress(answers) if is_compressed else answers
    return msgspec.msgpack.decode(data, type=dict[int, tuple[str, str, msgspec.Raw]])
