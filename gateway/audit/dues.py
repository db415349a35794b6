"""What the wheel owes each maker over many days, and the bound on that (W9)."""

from protocol.events import WheelUpdate

Owed = dict[str, float]

_BLUR = 1e-3
"""`owed` is published to six decimals."""


class Dues:
    def __init__(self) -> None:
        self.saw_all = True
        """Whether the bands are known, and not only their least values."""
        self._shares: dict[str, float] = {}
        self._limits: dict[str, int] = {}
        self._bands: dict[str, int] = {}
        self._largest_spoke = 0

    def follow(self, spokes: dict[str, int], spoke_size: int, limits: dict[str, int] | None = None) -> None:
        total = sum(spokes.values())
        self._shares = {maker: held / total for maker, held in spokes.items()}
        for maker, held in spokes.items():
            self._bands[maker] = max(self._bands.get(maker, 0), held * spoke_size)
            self._largest_spoke = max(self._largest_spoke, spoke_size)
        self._limits = limits or {maker: self._least_limit(maker) for maker in self._bands}

    def after(self, owed: Owed, parts: dict[str, int]) -> Owed:
        total, shares = sum(parts.values()), self._shares
        return {name: was + total * shares.get(name, 0) - parts.get(name, 0) for name, was in owed.items()}

    def may_end_early(self, owed: Owed, rest: dict[str, int]) -> bool:
        """Whether finishing the revolution would leave a maker outside his band."""
        at_end = self.after(owed, rest)
        return any(abs(at_end.get(maker, 0)) > self._bands[maker] for maker in self._shares)

    def past_limit(self, owed: Owed) -> str | None:
        for maker, amount in owed.items():
            if abs(amount) > (limit := self._limits[maker]) + _BLUR:
                way = "behind" if amount > 0 else "ahead of"
                return f"{maker} is {abs(amount):.1f} contracts {way} his due, and his limit is {limit}"
        return None

    def fault_in(self, said: Owed, owed: Owed) -> str | None:
        for maker in sorted({*owed, *said, *self._bands}):
            theirs, ours = said.get(maker, 0), owed.get(maker, 0)
            if abs(theirs - ours) > _BLUR:
                return f"{maker} is said to be owed {theirs:g}, and is owed {ours:g}"
            limit, least = self._limits.get(maker, 0), self._least_limit(maker)
            if limit < least or (self.saw_all and limit > least):
                return f"{maker}'s limit is said to be {limit}, and is {least}"
        if abs(sum(said.values())) > _BLUR:
            return "what the makers are owed does not add up to 0"
        return self.past_limit(said)

    def _least_limit(self, maker: str) -> int:
        return self._bands.get(maker, 0) + 2 * (len(self._bands) - 1) * self._largest_spoke


def says_all(update: WheelUpdate) -> bool:
    said, limits = update.owed, update.owed_limit
    return said is not None and limits is not None and said.keys() == limits.keys() >= update.spokes.keys()
