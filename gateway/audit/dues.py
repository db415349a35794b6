"""What the wheel owes each maker over many days, and the bound on that (W9)."""

from gateway.audit.findings import Findings
from protocol.events import Trade, WheelUpdate

_BLUR = 1e-3
"""`owed` is published to six decimals."""


class Dues:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.is_known = True
        """False until a wheel event says where the makers stand."""
        self.assigned = 0
        """Since the last wheel event."""
        self.shares: dict[str, float] = {}
        self.base: dict[str, float] = {}
        """What each is owed, less his share of `assigned`."""
        self.limits: dict[str, float] = {}
        self._bands: dict[str, int] = {}
        self._largest_spoke = 0
        self._saw_all = True
        """Whether the bands are known, and not only their least values."""

    def lose_track(self) -> None:
        self.is_known = self._saw_all = False

    def start_level(self, spokes: dict[str, int], spoke_size: int) -> None:
        """Where the history passes from format 2 to 3."""
        self._widen(spokes, spoke_size)
        self._follow(spokes, dict.fromkeys(spokes, 0), {name: self._least_limit(name) for name in spokes})

    def owed(self) -> dict[str, float]:
        return {maker: base + self.assigned * self.shares.get(maker, 0) for maker, base in self.base.items()}

    def update(self, update: WheelUpdate, spoke_size: int) -> None:
        said, limits = update.owed, update.owed_limit
        if said is None or limits is None or not said.keys() == limits.keys() >= update.spokes.keys():
            self._findings.add("wheel", "W9", update, "the wheel does not say what each maker is owed")
            self.lose_track()
            return
        self._widen(update.spokes, spoke_size)
        if fault := self._fault_in(said, limits):
            self._findings.add("wheel", "W9", update, fault)
        self._follow(update.spokes, said, limits)

    def assign(self, trade: Trade, parts: dict[str, int]) -> None:
        """A maker is furthest ahead just after a trade of his, and furthest behind just before one."""
        before, self.assigned = self.assigned, self.assigned + sum(parts.values())
        for maker, qty in parts.items():
            base, share, limit = self.base[maker], self.shares[maker], self.limits[maker]
            self.base[maker] = base - qty
            for owed in (base + before * share, base - qty + self.assigned * share):
                if not -limit <= owed <= limit:
                    self._findings.add("wheel", "W9", trade, _past_limit(maker, owed, limit))
                    self.is_known = False
                    return

    def may_end_early(self, rest: dict[str, int]) -> bool:
        """Whether finishing the revolution would leave a maker outside his band."""
        owed, total = self.owed(), sum(rest.values())
        return self.is_known and any(
            abs(owed[maker] + total * share - rest.get(maker, 0)) > self._bands[maker]
            for maker, share in self.shares.items()
        )

    def finish(self, seq: int) -> None:
        """For a maker whose turn never came."""
        for maker, owed in self.owed().items() if self.is_known else ():
            if abs(owed) > self.limits[maker]:
                self._findings.add("wheel", "W9", seq, _past_limit(maker, owed, self.limits[maker]))

    def _follow(self, spokes: dict[str, int], owed: dict[str, float], limits: dict[str, int]) -> None:
        total = sum(spokes.values())
        self.shares = {maker: held / total for maker, held in spokes.items()}
        self.base, self.limits = dict(owed), {maker: limit + _BLUR for maker, limit in limits.items()}
        self.assigned, self.is_known = 0, True

    def _least_limit(self, maker: str) -> int:
        return self._bands.get(maker, 0) + 2 * (len(self._bands) - 1) * self._largest_spoke

    def _widen(self, spokes: dict[str, int], spoke_size: int) -> None:
        for maker, held in spokes.items():
            self._bands[maker] = max(self._bands.get(maker, 0), held * spoke_size)
            self._largest_spoke = max(self._largest_spoke, spoke_size)

    def _fault_in(self, said: dict[str, float], limits: dict[str, int]) -> str | None:
        owed = self.owed() if self.is_known else said
        for maker in sorted({*owed, *said, *self._bands}):
            if abs(said.get(maker, 0) - owed.get(maker, 0)) > _BLUR:
                return (
                    f"{maker} is said to be owed {said.get(maker, 0):g}, and is owed {owed.get(maker, 0):g}"
                )
            limit, least = limits.get(maker, 0), self._least_limit(maker)
            if limit < least or (self._saw_all and limit > least):
                return f"{maker}'s limit is said to be {limit}, and is {least}"
            if abs(said[maker]) > limit + _BLUR:
                return _past_limit(maker, said[maker], limit)
        return "what the makers are owed does not add up to 0" if abs(sum(said.values())) > _BLUR else None


def _past_limit(maker: str, owed: float, limit: float) -> str:
    way = "behind" if owed > 0 else "ahead of"
    return f"{maker} is {abs(owed):.1f} contracts {way} his due, and his limit is {limit:.0f}"
