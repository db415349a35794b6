"""Each maker's share of the agency business, over his own review period (W5, W6)."""

from datetime import date, timedelta
from fractions import Fraction

from gateway.market.tracking import Part

LOOK_BACK = timedelta(days=29)

Volumes = dict[str, dict[date, int]]
"""Contracts by maker and day. A day that is present is a day of activity, even at 0."""


class Participation(Part):
    traded: Volumes = {}
    """By hand, on this floor."""
    reported: Volumes = {}
    """By the `volume` command."""
    review: Volumes = {}
    """The days that counted at the last close."""

    def add_traded(self, maker: str, day: date, qty: int) -> None:
        """A bust takes contracts away, and a day that is left with none was not a day of activity."""
        days = self.traded.setdefault(maker, {})
        if total := days.pop(day, 0) + qty:
            days[day] = total
        self.note_change()

    def report(self, maker: str, day: date, qty: int) -> None:
        self.reported.setdefault(maker, {})[day] = qty
        self.note_change()

    def review_at(self, closing: date, review_days: int) -> Volumes:
        """Counting back over his own days of activity is what removes the vacation penalty."""
        review: Volumes = {}
        for maker in sorted(self.traded.keys() | self.reported.keys()):
            traded, reported = self.traded.get(maker, {}), self.reported.get(maker, {})
            active = sorted(day for day in {*traded, *reported} if closing - LOOK_BACK <= day <= closing)
            if active:
                review[maker] = {
                    day: traded.get(day, 0) + reported.get(day, 0) for day in active[-review_days:]
                }
        return review

    def close(self, closing: date, review_days: int) -> None:
        self.review = self.review_at(closing, review_days)
        self.traded = _since(self.traded, closing - LOOK_BACK)
        self.reported = _since(self.reported, closing - LOOK_BACK)
        self.note_change()


def percentages(review: Volumes) -> dict[str, Fraction]:
    volumes = {maker: sum(days.values()) for maker, days in review.items()}
    total = sum(volumes.values())
    return {maker: Fraction(100 * volume, total) for maker, volume in volumes.items()} if total else {}


def _since(volumes: Volumes, first: date) -> Volumes:
    kept = {maker: {day: qty for day, qty in days.items() if day >= first} for maker, days in volumes.items()}
    return {maker: days for maker, days in kept.items() if days}
