"""FIX's session protocol, as an acceptor. The caller supplies the time, and stores and writes the output.

    OPEN --we send Logout--> LOGGING_OUT --its Logout, or 2 seconds--> CLOSED
    OPEN --its Logout, a number too low, silence, a lost connection--> CLOSED

A message is taken when its number is the one expected, and waits if it is early. An application message then
stays unsettled until the application has answered it. The session's own answers take their *turn*: they
follow the answers to all earlier messages.
"""

from collections import deque
from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import Protocol

from gateway.fix import header
from gateway.fix.codec import FIX42, Garbled, escaped, fields, timestamp
from gateway.fix.heartbeats import Due, Heartbeats
from gateway.fix.numbers import EarlyMessages, InboundNumbers
from gateway.fix.outbound import Outbound, Resend
from gateway.fix.parser import Fault, Fields, Message, Parser, Reason

_MOST_UNANSWERED = 4_096
_LOGOUT_SECONDS = 2
_TEST_ANSWER_SECONDS = 1
_ASK_AGAIN_SECONDS = 10
_SESSION_TYPES = frozenset("012345A")
_DEALT_WITH = Message("0", "", {})
"""Holds the place of an early message that could not wait."""


class State(Enum):
    OPEN = "open"
    LOGGING_OUT = "logging out"
    CLOSED = "closed"


# Looking up an enum's member is slow.
_OPEN, _CLOSED = State.OPEN, State.CLOSED


class Application(Protocol):
    def take(self, number: int, message: Message) -> bool:
        """Start on a message, and `settle` it in the end. False to be offered it again later."""

    def note(self, text: str) -> None:
        """Something that an operator would want to know."""


class Session:
    def __init__(self, logon: Message, inbound: InboundNumbers, outbound: Outbound, app: Application) -> None:
        self.inbound = inbound
        self.outbound = outbound
        self.state = State.OPEN
        self.cause = ""
        """Why it is no longer open."""
        self.inbox: deque[str] = deque()
        """Frames. Each is parsed only in its turn, which keeps its fields in the processor's cache."""
        self.parser = Parser()
        self.logon_number = 0
        """Messages below it were first sent on another connection."""
        self._app = app
        self._names = logon.fields[8], logon.fields[49], logon.fields[56]
        self._early = EarlyMessages()
        self._asked_through = 0
        self._stuck_at, self._stuck_since = 0, 0.0
        self._turns: deque[int | Callable[[], None]] = deque()
        self._is_paused = False
        self._tests: deque[tuple[float, str]] = deque()
        self._heartbeats = Heartbeats()
        self._wall = self._now = self._logout_at = 0.0
        self._sound_time: str | None = None
        """The latest SendingTime to have been checked. The next is often the same."""

    def set_time(self, wall: float, steady: float) -> None:
        """`wall` is seconds since 1970. `steady` is from a clock that is never set."""
        self._wall, self._now, self._sound_time = wall, steady, None
        self.outbound.set_time(timestamp(wall))

    def log_on(self, logon: Message, reset: bool = False) -> None:
        """Answer a sound Logon."""
        self._is_paused, is_asked = False, logon.fields.get(141) == "Y"
        if reset or is_asked:
            self.outbound.reset()
            self.inbound, self._early, self._asked_through = InboundNumbers(), EarlyMessages(), 0
        number = self.logon_number = int(logon.fields[34])
        if number < self.inbound.lowest_unused:
            self._refuse_low_number(number, self.inbound.lowest_unused)
            return
        self._heartbeats.interval = int(logon.fields[108])
        self.heard(self._now)
        self._say("A", {98: 0, 108: self._heartbeats.interval, 141: "Y" if is_asked else None})
        self._count(number)

    def heard(self, now: float) -> None:
        self._heartbeats.heard(now)

    def work(self, most: int) -> bool:
        """Go on with the inbox. True if `most` messages were not enough."""
        for _ in range(most):
            if self._is_paused or self.state is _CLOSED or len(self._turns) >= _MOST_UNANSWERED:
                return False
            if self._early.messages and (message := self._early.pop(self.inbound.expected)) is not None:
                if not self._take(self.inbound.expected, message):
                    return False
            elif not self.inbox or not self._receive(self.parser.parse(self.inbox.popleft())):
                return False
        return True

    def settle(self, number: int) -> None:
        unsettled, turns = self.inbound.unsettled, self._turns
        del unsettled[number]
        while turns and turns[0] not in unsettled:
            if not isinstance(turn := turns.popleft(), int):
                turn()

    def in_turn(self, action: Callable[[], None]) -> None:
        """Do this once every earlier message is settled."""
        if self._turns:
            self._turns.append(action)
        else:
            action()

    def answer_in_turn(self, number: int, answer: Callable[[], None]) -> None:
        """For the message being taken, if its answer needs no class."""

        def finish() -> None:
            answer()
            del self.inbound.unsettled[number]

        self.in_turn(finish)

    def tick(self) -> None:
        """Call after any work, and a few times a second."""
        now = self._now
        while self._tests and self._tests[0][0] <= now:
            self._answer_test(self._tests[0])
        if self.state is State.LOGGING_OUT and now - self._logout_at >= _LOGOUT_SECONDS:
            self.close("")
        due = self._heartbeats.due(now, self.outbound.next_out)
        if due is Due.DISCONNECT:
            self.close("it fell silent, and did not answer a TestRequest")
        elif due is Due.TEST_REQUEST:
            self._say("1", {112: "TEST"})
        elif due is Due.HEARTBEAT:
            self._say("0", {})

    def log_out(self, cause: str) -> None:
        """At once. The client has a moment to answer."""
        if self.state is State.OPEN:
            self._say("5", {58: escaped(cause)})
            self.state, self.cause, self._logout_at = State.LOGGING_OUT, cause, self._now
            self.outbound.is_muted, self._is_paused = True, False

    def log_out_in_turn(self, cause: str) -> None:
        self._is_paused = True
        self.in_turn(partial(self.log_out, cause))

    def close(self, cause: str) -> None:
        self.state, self.cause = State.CLOSED, self.cause or cause
        self.outbound.is_muted = True

    def _receive(self, message: Message | Garbled) -> bool:
        """False if the application is not ready for it."""
        if isinstance(message, Garbled):
            self._app.note(str(message))
            return True
        values, kind, expected = message.fields, message.type, self.inbound.expected
        number = int(values.get(34, -1))
        if self.state is not _OPEN:
            self._receive_last(number, message)
        elif not self._has_sound_header(number, message) or (
            kind in _SESSION_TYPES and message.fault is None and self._take_at_any_number(number, message)
        ):
            pass
        elif number == expected:
            return self._take(number, message)
        elif number > expected:
            self._keep_for_later(number, message)
        elif values.get(43) == "Y":
            self._is_sound_duplicate(number, message)
        elif kind == "4" and message.fault is not None and values.get(123) != "Y":
            self._reject(number, message, message.fault)
        else:
            self._is_paused = True
            self.in_turn(partial(self._refuse_low_number, number, expected))
        return True

    def _receive_last(self, number: int, message: Message) -> None:
        """After our Logout. Anything else is left uncounted, to be asked for next time."""
        if message.type == "5":
            self._count_if_expected(number)
            self.close("")
        elif message.type == "2" and message.fault is None:
            self._count_if_expected(number)
            self._resend(message.fields)

    def _has_sound_header(self, number: int, message: Message) -> bool:
        values, (version, them, us) = message.fields, self._names
        if values.get(8) != version:
            self._count_if_expected(number)
            self.log_out_in_turn("Incorrect BeginString")
            return False
        if number < 0:
            self.log_out_in_turn("MsgSeqNum (34) is missing, or is not a number")
            return False
        fault: Fault | None
        if values.get(49, them) != them or values.get(56, us) != us:
            fault = header.wrong_party(them, us)
        elif (sent := values.get(52)) == self._sound_time or sent is None:
            return True
        elif (fault := header.time_fault(sent, self._wall)) is None:
            self._sound_time = sent
            return True
        self._reject(number, message, fault)
        self.log_out_in_turn(str(fault))
        return False

    def _take_at_any_number(self, number: int, message: Message) -> bool:
        values, kind = message.fields, message.type
        if kind == "4" and values.get(123) != "Y":
            self._move_on(number, message)
        elif values.get(43) == "Y" and number < self.inbound.expected:
            return False
        elif kind == "5":
            self._count_if_expected(number)
            self._is_paused = True
            self.in_turn(partial(self._answer_logout, values.get(58)))
        elif kind == "2":
            # Each side may be waiting for the other's resend.
            self.in_turn(partial(self._resend, values))
            self._count(number)
        elif kind == "A" and values.get(141) == "Y" and int(values[108]) >= 0:
            self._is_paused = True
            self.in_turn(lambda: self.log_on(message) if self.state is State.OPEN else None)
        else:
            return False
        return True

    def _take(self, number: int, message: Message) -> bool:
        """The message with the number expected."""
        inbound, kind = self.inbound, message.type
        was_settled = inbound.was_settled(number)
        if message.fault is not None and not was_settled:
            self._reject(number, message, message.fault)
        elif message.fields.get(43) == "Y" and not self._is_sound_duplicate(number, message):
            pass
        elif kind == "4" and message.fault is None:
            self._move_on(number, message)
        elif was_settled:
            inbound.expected += 1
        elif kind in _SESSION_TYPES:
            inbound.expected += 1
            self._take_session_message(message)
        else:
            inbound.unsettled[number] = None
            waiting = len(self._turns)
            if not self._app.take(number, message):
                del inbound.unsettled[number]
                self._early.put(number, message, must=True)
                return False
            inbound.expected += 1
            if number in inbound.unsettled and len(self._turns) == waiting:
                self._turns.append(number)
        return True

    def _take_session_message(self, message: Message) -> None:
        values = message.fields
        if message.type == "1":
            # Clients use it to learn that their orders have been answered, but it cannot wait for long.
            self._tests.append(test := (self._now + _TEST_ANSWER_SECONDS, values[112]))
            self.in_turn(partial(self._answer_test, test))
        elif message.type == "3":
            self._app.note(f"it rejected our message {values[45]}: {values.get(58, 'it gave no cause')}")
        elif message.type == "A":
            self.log_out_in_turn("this session is already logged on")

    def _answer_test(self, test: tuple[float, str]) -> None:
        if self._tests and self._tests[0] is test:
            self._say("0", {112: self._tests.popleft()[1]})

    def _answer_logout(self, text: str | None) -> None:
        self._say("5", {})
        self.close(f"it logged out, saying: {text}" if text else "it logged out")

    def _is_sound_duplicate(self, number: int, message: Message) -> bool:
        if (fault := header.duplicate_fault(message)) is not None:
            self._reject(number, message, fault)
            if fault.reason is Reason.SENDINGTIME_ACCURACY_PROBLEM:
                self.log_out_in_turn(str(fault))
        return fault is None

    def _move_on(self, number: int, message: Message) -> None:
        """A SequenceReset."""
        following, expected = int(message.fields[36]), self.inbound.expected
        if following >= expected:
            self.inbound.expected = following
            self._early.drop_below(following)
        else:
            detail = f"NewSeqNo (36) cannot go back from {expected} to {following}"
            self._reject(number, message, Fault(Reason.VALUE_IS_INCORRECT, None, detail))

    def _resend(self, request: Fields) -> None:
        first, last, latest = max(1, int(request[7])), int(request[16]), self.outbound.next_out - 1
        is_to_the_end = last == 0 or (last == 999_999 and self._names[0] == FIX42)
        last = latest if is_to_the_end else min(last, latest)
        if first <= last and self.state is not State.CLOSED:
            self._app.note(f"it asked for messages {first} to {last} again")
            self.outbound.output.wire.append(Resend(self.outbound.generation, first, last))

    def _count(self, number: int) -> None:
        """For a message that has been acted on, whatever its number."""
        if number > self.inbound.expected:
            self._keep_for_later(number, _DEALT_WITH)
        self._count_if_expected(number)

    def _count_if_expected(self, number: int) -> None:
        if number == self.inbound.expected:
            self.inbound.expected += 1

    def _keep_for_later(self, number: int, message: Message) -> None:
        self._early.put(number, message)
        expected = self.inbound.expected
        if expected != self._stuck_at:
            self._stuck_at, self._stuck_since = expected, self._now
        # A resent message can be garbled too, and the session would then wait for it for ever.
        if expected > self._asked_through or self._now - self._stuck_since >= _ASK_AGAIN_SECONDS:
            self._asked_through, self._stuck_since = number - 1, self._now
            self._app.note(f"expected message {expected} and got {number}, so asking for the gap")
            self.in_turn(partial(self._say, "2", {7: expected, 16: 0}))

    def _refuse_low_number(self, number: int, expected: int) -> None:
        self.log_out(f"MsgSeqNum too low, expecting {expected} but received {number}")
        self.close("")

    def _reject(self, number: int, message: Message, fault: Fault) -> None:
        self._app.note(f"rejected its message {number}: {fault}")
        answer = partial(self.outbound.send, "3", header.reject(self._names[0], number, message, fault))
        # A SequenceReset's own number counts for nothing, unless it is one that we would ask for for ever.
        is_uncounted = message.type == "4" and (message.fault is None or message.fields.get(123) != "Y")
        if number == self.inbound.expected and not is_uncounted:
            self.inbound.unsettled[number] = None
            self.inbound.expected += 1
            self.answer_in_turn(number, answer)
        else:
            self.in_turn(answer)

    def _say(self, kind: str, body: dict[int, object]) -> None:
        if self.state is State.OPEN:
            self.outbound.send(kind, fields(body), keep=False)
