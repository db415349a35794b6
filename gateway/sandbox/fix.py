"""The FIX port, with its messages in the journal and the faults that only FIX can have."""

from gateway.fix.acceptor import Acceptor
from gateway.fix.application import Application
from gateway.fix.codec import readable
from gateway.fix.live import LiveSession
from gateway.fix.monitor import Monitor
from gateway.fix.outbound import Resend
from gateway.fix.wire import News
from gateway.sandbox.journal import Journal
from gateway.sandbox.session import FaultyWire


class _NotingMonitor(Monitor):
    journal: Journal

    def received(self, frames: list[str]) -> None:
        super().received(frames)
        for frame in frames:
            self.journal.receive(self.user, readable(frame))

    def sent(self, messages: list[bytes]) -> None:
        super().sent(messages)
        for message in messages:
            self.journal.send(self.user, readable(message.decode("latin-1")).encode())

    def log(self, level: int, text: str) -> None:
        super().log(level, text)
        self.journal.note(self.user, f"FIX: {text}")


class _FaultyLiveSession(LiveSession):
    def digest(self, app: Application, news: list[News], now: float) -> None:
        wire, outbound = app.context.login.wire, self.session.outbound
        assert isinstance(wire, FaultyWire)
        for item in news:
            first, at, command = outbound.next_out, len(outbound.output.wire), item[1]
            super().digest(app, [item], now)
            sent = outbound.output.wire
            if command is None or len(sent) == at:
                continue
            fault = wire.fix_faults.pop(command.id, None)
            if fault == "gap":
                del sent[at]
                if len(sent) == at:
                    # Only a later message shows the gap, and the next could be a whole interval away.
                    outbound.send("0", "", keep=False)
            elif fault == "duplicate":
                sent.append(Resend(outbound.generation, first, outbound.next_out - 1))


class SandboxAcceptor(Acceptor):
    live_type = _FaultyLiveSession
    journal: Journal

    def new_monitor(self, peer: str) -> Monitor:
        monitor = _NotingMonitor(peer, self.counts)
        monitor.journal = self.journal
        return monitor
