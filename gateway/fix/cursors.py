"""How far each class's events have been turned into a session's messages."""

from collections.abc import Iterable, Mapping

from gateway.session.session import Session
from gateway.store.fix_store import FixWrites


class Cursors:
    def __init__(self, login: Session, names: Iterable[str], stored: Mapping[str, int]) -> None:
        """A class with no stored cursor starts at the present."""
        self._login = login
        self._moved = {name: login.position(name) for name in names if name not in stored}
        self._seqs = {**stored, **self._moved}
        """Without those that have been stopped."""

    def move(self, name: str, seq: int) -> None:
        self._seqs[name] = self._moved[name] = seq

    def stop_before(self, name: str, seq: int) -> None:
        """That event and the later ones are left in the log, for the next logon."""
        if self._seqs.pop(name, None) is not None:
            self._moved[name] = seq - 1

    def stop_all(self) -> None:
        """Some events may have gone astray."""
        self._seqs.clear()

    def pass_over_others(self) -> None:
        """Move over the events that are not this session's. Call only with none of its own waiting."""
        position_in = self._login.position
        for name, seq in self._seqs.items():
            if (position := position_in(name)) > seq:
                self.move(name, position)

    def write(self, writes: FixWrites) -> None:
        writes.cursors(self._moved)
        self._moved = {}
