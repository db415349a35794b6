"""Which class each of a session's ClOrdIDs is in use in."""

from collections.abc import Callable, Mapping

from gateway.store.fix_store import FixWrites
from protocol.events import Report

_Use = tuple[str, str, bool]
"""The class, its trading date when the id was used, and whether the id is an open GTC order's."""


class ClientIds:
    """A class keeps ClOrdIDs unique only among its own orders, so a session with several has this too."""

    def __init__(self, stored: Mapping[str, bytes], date_of: Callable[[str], str]) -> None:
        self._date_of = date_of
        self._uses: dict[str, _Use] = {}
        for client_id, text in stored.items():
            name, date, is_open = text.decode().rsplit(" ", 2)
            self._uses[client_id] = name, date, is_open == "1"
        self._claims: dict[str, _Use] = {}
        """Those on their way to a class."""
        self._days = {use[:2] for use in self._uses.values()}
        self._changes: dict[str, str | None] = {}

    def class_of(self, client_id: str) -> str | None:
        use = self._claims.get(client_id) or self._uses.get(client_id)
        return use[0] if use and (use[2] or use[1] == self._date_of(use[0])) else None

    def is_claimed(self, client_id: str) -> bool:
        return client_id in self._claims

    def claim(self, client_id: str, name: str) -> None:
        self._claims[client_id] = name, self._date_of(name), False

    def release(self, client_id: str) -> None:
        """The class has answered. If it took the id, its report has said so."""
        self._claims.pop(client_id, None)

    def note(self, report: Report) -> None:
        client_id, previous, name = report.cl_ord_id, report.orig_cl_ord_id, report.class_
        assert client_id is not None
        is_open = report.tif == "gtc" and report.leaves > 0
        if report.cause == "accepted" or previous is not None:
            claim = self._claims.get(client_id)
            self._put(client_id, (name, claim[1] if claim else self._date_of(name), is_open))
        if report.tif == "gtc":
            for ended in (previous, None if is_open else client_id):
                if ended is not None and (use := self._uses.get(ended)) and use[0] == name and use[2]:
                    self._put(ended, (name, use[1], False))

    def forget_closed_days(self) -> None:
        if closed := {(name, date) for name, date in self._days if self._date_of(name) != date}:
            self._days -= closed
            for client_id in [key for key, use in self._uses.items() if use[:2] in closed and not use[2]]:
                del self._uses[client_id]
                self._changes[client_id] = None

    def write(self, writes: FixWrites) -> None:
        writes.client_ids(self._changes)
        self._changes = {}

    def _put(self, client_id: str, use: _Use) -> None:
        name, date, is_open = self._uses[client_id] = use
        self._days.add((name, date))
        self._changes[client_id] = f"{name} {date} {is_open:d}"
