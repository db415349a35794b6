"""Each maker's agency volume, and the percentages that it earns at a close (W5, W6)."""

from collections import Counter
from datetime import date, timedelta

from gateway.audit.findings import Findings
from protocol.commands import Volume
from protocol.events import WheelUpdate

Review = dict[str, dict[date, int]]

_LOOK_BACK = timedelta(days=29)


class Volumes:
    """A review reaches further back than a trimmed log. What the log lacks is learnt from the first review
    that is published, and must then stay the same."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._traded = Counter[tuple[str, date]]()
        self._elsewhere: dict[tuple[str, date], int] = {}
        """Reported by `volume`, or learnt."""
        self._saw_all = True
        self._first_day: date | None = None
        """Otherwise, the first day that was seen from its opening."""
        self.review: Review | None = {}
        """That of the last close, if it is known."""

    def lose_track(self) -> None:
        self._traded.clear()
        self._elsewhere.clear()
        self._saw_all, self._first_day, self.review = False, None, None

    def traded(self, parts: dict[str, int], day: date, sign: int = 1) -> None:
        """A bust has -1. A day that it leaves with nothing was not a day of activity."""
        for maker, qty in parts.items():
            self._traded[maker, day] += sign * qty
            if self._traded[maker, day] <= 0:
                del self._traded[maker, day]

    def reported(self, command: Volume) -> None:
        key = command.maker, command.date
        if self._saw_all or (self._first_day is not None and command.date >= self._first_day):
            self._elsewhere[key] = command.qty
        else:
            # It replaces an unknown part of that day's volume.
            self._elsewhere.pop(key, None)
            self._traded[key] += 0

    def close(self, closing: date | None, opening: date, review_days: int, update: WheelUpdate) -> None:
        said = update.review
        if not self._saw_all:
            self._first_day = self._first_day or opening
            for maker, days in (said or {}).items():
                for day, qty in days.items():
                    self._elsewhere.setdefault((maker, day), max(0, qty - self._traded.get((maker, day), 0)))
        if closing is None or not (self._saw_all or said is not None):
            self.review = said
            return
        due = self._review_at(closing, review_days)
        if said is not None and said != due:
            maker = min(name for name in {*said, *due} if said.get(name) != due.get(name))
            text = f"{maker}'s review is said to be {_text(said.get(maker))}, and is {_text(due.get(maker))}"
            self._findings.add("wheel", "W5", update, text)
        self.review = due if said is None else said

    def percentages(self) -> dict[str, float] | None:
        if self.review is None:
            return None
        volumes = {maker: sum(days.values()) for maker, days in self.review.items()}
        total = sum(volumes.values())
        return {maker: 100 * volume / total for maker, volume in volumes.items()} if total else {}

    def _review_at(self, closing: date, review_days: int) -> Review:
        review: Review = {}
        for key in sorted({*self._traded, *self._elsewhere}, reverse=True):
            maker, day = key
            if day < closing - _LOOK_BACK:
                self._traded.pop(key, None)
                self._elsewhere.pop(key, None)
            elif day <= closing and len(days := review.setdefault(maker, {})) < review_days:
                days[day] = self._traded.get(key, 0) + self._elsewhere.get(key, 0)
        return review


def _text(days: dict[date, int] | None) -> str:
    return ", ".join(f"{qty} on {day}" for day, qty in sorted((days or {}).items())) or "empty"
