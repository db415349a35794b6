"""What a session must do when either side has been silent."""

from enum import Enum, auto

_TEST_AFTER, _GIVE_UP_AFTER = 1.2, 2.4
"""The client's silence, in heartbeat intervals."""


class Due(Enum):
    HEARTBEAT = auto()
    TEST_REQUEST = auto()
    DISCONNECT = auto()


class Heartbeats:
    def __init__(self) -> None:
        self.interval = 0
        """In seconds. 0 is none."""
        self._heard_at = self._spoke_at = 0.0
        self._next_out = 0
        self._is_testing = False

    def heard(self, now: float) -> None:
        self._heard_at, self._is_testing = now, False

    def due(self, now: float, next_out: int) -> Due | None:
        """`next_out` shows whether we have spoken since the last call."""
        if next_out != self._next_out:
            self._next_out, self._spoke_at = next_out, now
        silence = now - self._heard_at
        if not self.interval:
            return None
        if silence >= self.interval * _GIVE_UP_AFTER:
            return Due.DISCONNECT
        if self._is_testing:
            return None
        self._is_testing = silence >= self.interval * _TEST_AFTER
        if not self._is_testing and now - self._spoke_at < self.interval:
            return None
        self._next_out, self._spoke_at = next_out + 1, now
        return Due.TEST_REQUEST if self._is_testing else Due.HEARTBEAT
