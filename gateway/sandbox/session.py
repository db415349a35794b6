"""A session whose commands can be spoiled on their way in, and whose answers on their way out."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import Any

import msgspec

from gateway.engine.clock import Clock
from gateway.fix.wire import FixWire
from gateway.market import Caller
from gateway.sandbox.faults import Fault, Faults
from gateway.sandbox.journal import Journal
from gateway.session.lookups import LOOKUPS
from gateway.session.session import Message, Session
from gateway.session.wire import Wire
from gateway.store.tasks import start
from protocol.answers import Reject
from protocol.commands import Command, Configure

_LONGEST_WAIT_SECONDS = 5
"""Answers can be held up by a client that does not read."""
_IN_DOUBT = "the sandbox lost the answer: send the same command again to learn whether it was carried out"


class FaultyWire:
    """A `Wire` that notes what it sends, and spoils the answers that it is told to."""

    def __init__(self, wire: Wire, user: str, journal: Journal, faults: Faults, clock: Clock) -> None:
        self._wire, self._user = wire, user
        self.journal, self.faults, self.clock = journal, faults, clock
        self.spoiled: list[tuple[Command, Fault]] = []
        self.is_cut = False
        self.is_fix = isinstance(wire, FixWire)
        self.fix_faults: dict[str, str] = {}
        """By the command's id, those that FIX has yet to stage."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._wire, name)

    def send_event(self, line: bytes) -> None:
        if not self.is_cut:
            self._note(line[:-1])
            self._wire.send_event(line)

    def send_report(self, line: bytes, command: Command) -> None:
        if self._spoil(command):
            # It is still an event of the firm's own stream.
            self.send_event(line)
        elif not self.is_cut:
            self._note(line[:-1])
            self._wire.send_report(line, command)

    def send_answer(self, text: bytes, command: Command) -> None:
        if not self._spoil(command) and not self.is_cut:
            self._note(text)
            self._wire.send_answer(text, command)

    def send_error(self, error: Reject) -> None:
        self._note(msgspec.json.encode(error))
        self._wire.send_error(error)

    def cut(self) -> None:
        self.is_cut = True
        self._wire.flush()
        self._wire.drop()

    def _note(self, text: bytes) -> None:
        """A FIX session notes its messages itself."""
        if not self.is_fix:
            self.journal.send(self._user, text)

    def _spoil(self, command: Command) -> bool:
        place = next((at for at, (spoiled, _) in enumerate(self.spoiled) if spoiled is command), None)
        if place is None:
            return False
        if self.spoiled.pop(place)[1].fault == "drop_answer":
            self.cut()
        else:
            self.send_answer(msgspec.json.encode(Reject("outcome_unknown", _IN_DOUBT, command.id)), command)
        return True


class FaultySession(Session):
    """On any other wire than a `FaultyWire`, as for the control's own `send`, it is a plain session."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._waiting: deque[tuple[str, Command, Caller | None]] = deque()
        self._is_held = False
        self._moved_on = asyncio.Event()
        self._class = ""
        self.changing_class: asyncio.Task[None] | None = None

    def send_to(self, name: str, commands: Sequence[Command], caller: Caller | None = None) -> None:
        if not isinstance(self.wire, FaultyWire):
            super().send_to(name, commands, caller)
            return
        self._waiting += ((name, command, caller) for command in commands)
        self._send_waiting(self.wire)

    def close(self) -> None:
        # A real gateway would have taken these already. Only a fault loses commands.
        while self.changing_class and self._waiting:
            self._send_next()
        self._waiting.clear()
        self._moved_on.set()
        super().close()

    async def _submit_one(self, message: Message) -> None:
        # These do not pass through `send_to`, or wait for their own answer.
        while self._waiting and (type(message) in LOOKUPS or type(message) is Configure):
            self._moved_on.clear()
            await self._moved_on.wait()
        await super()._submit_one(message)

    async def _change_class(self, wire: FaultyWire) -> None:
        """Two classes at work at once would finish in either order."""
        await self.unanswered.at_most(0, _LONGEST_WAIT_SECONDS)
        self._is_held, self.changing_class = False, None
        self._send_waiting(wire)

    def _send_waiting(self, wire: FaultyWire) -> None:
        self._moved_on.set()
        while self._waiting and not self._is_held:
            before, self._class = self._class, self._waiting[0][0]
            if self._class != before and self.unanswered.count:
                self._is_held, self.changing_class = (
                    True,
                    start(self._change_class(wire), on_failure=wire.cut),
                )
                return
            fault = wire.faults.take(self.user.id, self._waiting[0][1], wire.is_fix)
            if fault is None:
                self._send_next()
            else:
                self._stage(wire, fault)

    def _send_next(self) -> None:
        name, command, caller = self._waiting.popleft()
        super().send_to(name, (command,), caller)

    def _stage(self, wire: FaultyWire, fault: Fault) -> None:
        command = self._waiting[0][1]
        wire.journal.note(self.user.id, f"fault {fault.fault} on {command.id!r}")
        # Nothing follows a cut, however much the client had already sent.
        self._is_held = fault.fault in ("drop_command", "drop_answer", "delay")
        match fault.fault:
            case "reject":
                self._waiting.popleft()
                self.refuse(command, fault.code or "", "the sandbox was asked to refuse this command")
            case "drop_command":
                wire.cut()
            case "drop_answer" | "outcome_unknown":
                wire.spoiled.append((command, fault))
                self._send_next()
            case "gap" | "duplicate":
                wire.fix_faults[command.id] = fault.fault
                self._send_next()
            case "delay":
                wire.clock.call_later(round((fault.seconds or 0) * 1e6), lambda: self._end_delay(wire))

    def _end_delay(self, wire: FaultyWire) -> None:
        if self._waiting:
            self._is_held = False
            self._send_next()
            self._send_waiting(wire)
