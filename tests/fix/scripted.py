"""Runs a script against the session logic, with no socket and no clock. A script's lines are:

    > 35=0|34=2     the client sends this, with the rest of a good header
    >> 35=0|...     it sends exactly these fields between 9 and 10
    < 35=0|112=A    the next message to the client has these fields
    wait 3          seconds pass
    answer 2        the application answers message 2, whose ClOrdID was SLOW
    closed          the connection has been closed
    reconnect       the gateway dies, and another takes what was stored

Nothing may be sent that the script does not expect.
"""

from collections import deque

from gateway.fix.codec import Framer
from gateway.fix.numbers import InboundNumbers
from gateway.fix.outbound import Outbound, Resend
from gateway.fix.parser import Parser
from gateway.fix.session import Session, State
from tests.fix.messages import cut, framed, stamp, with_header

START = 1_798_000_000


class Script:
    def __init__(self, version):
        self.version = version
        self.now = START
        self.session = None
        self.taken, self.notes, self.stored, self.unread = [], [], [], deque()
        self.numbers = 1, 1, 1, []
        self._framer = Framer()

    def run(self, text):
        for line in filter(None, map(str.strip, text.splitlines())):
            verb, _, rest = line.partition(" ")
            if verb == "<":
                assert self.unread, f"nothing was sent, in place of {rest}"
                self.unread.popleft().check(rest)
                continue
            assert not self.unread, f"before `{line}`, it sent {self.unread[0]}"
            if verb == ">":
                self.feed(self.message(rest))
            elif verb == ">>":
                self.feed(framed(self._with_times(rest), self.version))
            elif verb == "wait":
                self.wait(float(rest))
            elif verb == "answer":
                self._answer(int(rest))
                self.feed(b"")
            elif verb == "reconnect":
                self.session = None
            else:
                assert (verb, self.session.state) == ("closed", State.CLOSED)
        assert not self.unread, f"it also sent {self.unread[0]}"
        return self

    def message(self, text, **spoiled):
        header = {49: "FIRM1", 52: stamp(self.now), 56: "RAES"}
        return framed(with_header(self._with_times(text), header), **{"version": self.version} | spoiled)

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now = round(self.now + 0.1, 1)
            self.feed(b"")

    def feed(self, data):
        for frame in self._framer.split(data):
            if isinstance(frame, str) and self.session is None:
                self._log_on(Parser().parse(frame))
            elif isinstance(frame, str):
                self.session.inbox.append(frame)
        self.session.set_time(self.now, round(self.now - START, 1))
        if data:
            self.session.heard(round(self.now - START, 1))
        self.session.work(1_000_000)
        self.session.tick()
        self._commit()

    def take(self, number, message):
        self.taken.append(number)
        if message.fields.get(11) != "SLOW":
            self.session.answer_in_turn(number, lambda: self.session.outbound.send("8", f"37={number}\x01"))
        return True

    def note(self, text):
        self.notes.append(text)

    def _with_times(self, text):
        for offset in (-121, -120, 120, 121, -1, 1):
            text = text.replace(f"NOW{offset:+}", stamp(self.now + offset))
        order = f"21=1|55=XYZ|54=1|60={stamp(self.now)}|40=1"
        return text.replace("NOW", stamp(self.now)).replace("ORDER", order)

    def _answer(self, number):
        self.session.outbound.send("8", f"37={number}\x01")
        self.session.settle(number)

    def _log_on(self, logon):
        generation, next_out, next_in, settled = self.numbers
        outbound = Outbound(self.version, "RAES", "FIRM1", generation, next_out)
        self.session = Session(logon, InboundNumbers(next_in, settled), outbound, self)
        self.session.set_time(self.now, round(self.now - START, 1))
        self.session.log_on(logon)

    def _commit(self):
        outbound = self.session.outbound
        output = outbound.take_output()
        self.stored = ([] if output.was_reset else self.stored) + output.kept
        self.numbers = outbound.generation, outbound.next_out, *self.session.inbound.to_store()
        written = bytearray()
        for item in output.wire:
            if isinstance(item, Resend):
                written += b"".join(outbound.again(item, b"".join(self.stored)))
                written += outbound.gap_fill(item.first, item.last + 1) if item.first <= item.last else b""
            else:
                written += item
        self.unread += cut(written)
