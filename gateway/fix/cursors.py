"""How far each class's events have been turned into a session's messages."""

from collections.abc import Iterable, Mapping

from gateway.session.session import Session
from gateway.store.fix_store import FixWrites


class Cursors:
    def __init__(self, login: Session, stored: Mapping[str, int]) -> None:
        self._login = login
        self._seqs = dict(stored)
        """Without those that have been stopped."""
        self._moved: dict[str, int] = {}
        self._names = set(stored)

    def add_new(self, names: Iterable[str]) -> None:
        """A class that has no cursor yet starts at the present."""
        for name in set(names) - self._names:
            self._names.add(name)
            self.move(name, self._login.position(name))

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
        for name in self._login.joined_classes():
            if (position := self._login.position(name)) > self._seqs.get(name, position):
                self.move(name, position)

    def write(self, writes: FixWrites) -> None:
        writes.cursors(self._moved)
        self._moved = {}
