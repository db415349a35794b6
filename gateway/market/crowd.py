"""The class's market makers: who is logged on, and who takes the other side of an execution (W1, W7, W8)."""

from bisect import bisect_right
from collections.abc import Mapping
from fractions import Fraction

from msgspec import Struct, field

from gateway.market.layout import whole_spokes
from gateway.market.participation import Volumes, percentages
from gateway.market.tracking import Part
from gateway.market.wheel import Plan, Wheel
from protocol.settings import Settings


class Position(Struct, array_like=True, gc=False):
    """The part of a crowd that every trade moves."""

    turn: int
    left: int
    last_maker: str
    last_name: str
    received: dict[str, int]
    assigned_since: int
    run: int = 0


class Crowd(Part):
    """A *name* is what appears on the wheel: a maker's DPM unit if he has one, otherwise his id."""

    makers: dict[str, str | None] = {}
    """Each maker's unit."""
    logged_on: dict[str, int] = {}
    """Each one's `max_qty`."""
    percent: dict[str, float] = {}
    """By name, for display: spokes are worked out in exact fractions."""
    method: str = "spoke_wheel"
    wheel: Wheel = field(default_factory=Wheel)
    last_name: str = ""
    """W8: who had the last turn under an older method."""
    received: dict[str, int] = {}
    entitled_before: dict[str, float] = {}
    """Today's entitlement up to the last change of spokes."""
    assigned_since: int = 0
    """The contracts since then. Its rise tells that the position must be stored."""

    @property
    def spokes(self) -> dict[str, int]:
        return self.wheel.next_plan.spokes

    def name_of(self, maker: str) -> str:
        return self.makers.get(maker) or maker

    def assign(self, qty: int) -> dict[str, int]:
        """Share an execution out among names. Somebody must be logged on."""
        parts = self.wheel.spin(qty) if self.method == "spoke_wheel" else self._pass_round(qty)
        self.assigned_since += qty
        received = self.received
        for name in parts:
            received[name] = received.get(name, 0) + parts[name]
        return parts

    def is_settled(self) -> bool:
        """Whether `assign` can change nothing but the position."""
        return self.method != "spoke_wheel" or self.wheel.is_settled

    def position(self) -> Position:
        wheel = self.wheel
        return Position(
            wheel.turn,
            wheel.left,
            wheel.last_maker,
            self.last_name,
            self.received,
            self.assigned_since,
            wheel.run,
        )

    def move_to(self, at: Position) -> None:
        wheel = self.wheel
        wheel.turn, wheel.left, wheel.last_maker, wheel.run = at.turn, at.left, at.last_maker, at.run
        self.last_name, self.received, self.assigned_since = at.last_name, at.received, at.assigned_since

    def owed(self) -> dict[str, float]:
        """W9, without a float's last digits."""
        return {name: round(owed, 6) + 0.0 for name, owed in self.wheel.owed().items()}

    def due(self) -> str | None:
        return self.wheel.due() if self.method == "spoke_wheel" else next(iter(self._in_turn()), None)

    def entitled(self) -> dict[str, float]:
        """Today's contracts, had each been split exactly by the spokes of those then logged on."""
        entitled = dict(self.entitled_before)
        if self.assigned_since:
            total = sum(self.spokes.values())
            for name, spokes in self.spokes.items():
                entitled[name] = entitled.get(name, 0.0) + self.assigned_since * spokes / total
        return entitled

    def rearrange(self, settings: Settings, review: Volumes) -> None:
        """Call after any change of logons, units, shares or settings."""
        self.entitled_before, self.assigned_since = self.entitled(), 0
        fixed = {maker: Fraction(str(share)) for maker, share in settings.shares.items()}
        percent = self._by_name(fixed or percentages(review))
        self.percent = {name: float(share) for name, share in percent.items()}
        held = whole_spokes(percent)
        spokes = {name: max(1, held.get(name, 0)) for name in sorted(map(self.name_of, self.logged_on))}
        self.wheel.replan(Plan(spokes, settings.spoke_size, settings.wedge))
        if settings.allocation != self.method:
            self.method = settings.allocation
            self.wheel.abandon()
        self.note_change()

    def start_day(self, settings: Settings, review: Volumes) -> None:
        """D1."""
        spokes = self.spokes
        self.rearrange(settings, review)
        if self.spokes != spokes:
            self.wheel.cut_short()
        self.received, self.entitled_before = {}, {}

    def _by_name(self, percent: Mapping[str, Fraction]) -> dict[str, Fraction]:
        """W7: a unit's percentages are added before rounding."""
        added: dict[str, Fraction] = {}
        for maker, share in percent.items():
            name = self.name_of(maker)
            added[name] = added.get(name, Fraction(0)) + share
        return dict(sorted(added.items()))

    def _in_turn(self) -> list[str]:
        names = list(self.spokes)
        start = bisect_right(names, self.last_name)
        return names[start:] + names[:start]

    def _pass_round(self, qty: int) -> dict[str, int]:
        """W8. Rotation is Variable RAES with no `max_qty`."""
        limits = dict.fromkeys(self._in_turn(), qty if self.method == "rotation" else 0)
        for maker, max_qty in self.logged_on.items():
            limits[self.name_of(maker)] = max(limits[self.name_of(maker)], max_qty)
        rounds, rest = divmod(qty - 1, sum(limits.values()))
        rest += 1
        parts = {}
        for name, limit in limits.items():
            extra = min(limit, rest)
            rest -= extra
            if extra:
                self.last_name = name
            if rounds or extra:
                parts[name] = rounds * limit + extra
        return parts
