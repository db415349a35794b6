"""What the gateway's log and `/metrics` say of FIX sessions."""

import logging
import time
from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from gateway.fix.codec import escaped, readable
from gateway.fix.parser import Message
from gateway.venue import FixSession

logger = logging.getLogger("gateway.fix")

_NOTES_PER_SECOND = 100
_LONGEST_NOTE = 1_000


class Counts(Collector):
    def __init__(self) -> None:
        self.sessions = 0
        self.messages: Counter[tuple[str, str]] = Counter()
        self.refused_logons = 0
        self._second = 0
        self._notes: Counter[str | None] = Counter()

    def take_note(self, user: str | None) -> int:
        """How many more of this user's may be logged this second."""
        if (second := int(time.monotonic())) != self._second:
            self._second = second
            self._notes.clear()
        self._notes[user] += 1
        return _NOTES_PER_SECOND - self._notes[user]

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("raes_fix_sessions", "FIX sessions logged on here.", self.sessions)
        yield CounterMetricFamily("raes_fix_refused_logons", "FIX logons refused.", self.refused_logons)
        messages = CounterMetricFamily("raes_fix_messages", "FIX messages.", labels=["session", "direction"])
        for labels, count in self.messages.items():
            messages.add_metric(labels, count)
        yield messages


class Monitor:
    """One connection's part of them."""

    def __init__(self, peer: str, counts: Counts) -> None:
        self.peer = peer
        self.config: FixSession | None = None
        """The session that its first message names, if there is one."""
        self.count = 0
        """How many notes there have been."""
        self._counts = counts
        self._is_logged_on = False

    @property
    def user(self) -> str | None:
        return self.config.user if self.config else None

    def logged_on(self, logon: Message, next_out: int) -> None:
        self._is_logged_on = True
        self._counts.sessions += 1
        values = logon.fields
        numbers = f"its Logon is number {values[34]}, and our next is {next_out}"
        self.log(logging.INFO, f"logged on from {self.peer} in {values[8]}; {numbers}")

    def ended(self, cause: str) -> None:
        if self._is_logged_on:
            self._counts.sessions -= 1
            self.log(logging.INFO, f"disconnected: {cause}")
        else:
            self._counts.refused_logons += 1
            self.note(f"refused a logon from {self.peer}: {cause}")

    def note(self, text: str) -> None:
        """A client cannot flood the log."""
        self.count += 1
        if (left := self._counts.take_note(self.user)) >= 0:
            self.log(logging.WARNING, text if left else f"{text} (no more is logged this second)")

    def log(self, level: int, text: str) -> None:
        name = f"FIX {self.config.sender}" if self.config else "FIX"
        logger.log(level, "%s: %s", name, escaped(text[:_LONGEST_NOTE]))

    def received(self, frames: list[str]) -> None:
        if (config := self.config) is not None:
            self._counts.messages[config.sender, "in"] += len(frames)
            for frame in frames if config.log_messages else ():
                logger.info("FIX %s: in  %s", config.sender, readable(frame))

    def sent(self, messages: list[bytes]) -> None:
        if (config := self.config) is not None:
            self._counts.messages[config.sender, "out"] += len(messages)
            for message in messages if config.log_messages else ():
                logger.info("FIX %s: out %s", config.sender, readable(message.decode("latin-1")))
