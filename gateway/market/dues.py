"""Keeping each maker close to his due (W9). docs/rules.md has the bound, and why it holds."""

from collections.abc import Mapping

Turns = list[tuple[str, int]]
"""(maker, contracts)."""

_BLUR = 1e-6
"""More than a float's rounding, and far less than a contract."""
_HEAD_START = 0.25
"""Of his band, for the maker whose turn is running. Without it every turn would be one spoke."""


class Dues:
    """Where the makers stand as some turns are about to be given. `spokes` are for those logged on."""

    def __init__(
        self, spokes: Mapping[str, int], owed: Mapping[str, float], bands: Mapping[str, int]
    ) -> None:
        self.spokes, self.owed, self.bands = spokes, owed, bands
        self._total = sum(spokes.values()) or 1

    def after(self, maker: str, assigned: int, received: int) -> float:
        """What he is owed once `assigned` more contracts have gone out, `received` of them to him."""
        return self.owed.get(maker, 0) + assigned * self.spokes.get(maker, 0) / self._total - received

    def most_owed(self) -> str:
        return max(self.spokes, key=lambda maker: self.owed.get(maker, 0) / self.bands[maker])

    def allow(self, turns: Turns, grace: int) -> bool:
        """Whether all stay within `grace` of their bands. Each is furthest out at an end of some turn."""
        assigned, received = 0, dict.fromkeys(self.spokes, 0)
        for maker, qty in turns:
            before = self.after(maker, assigned, received[maker])
            assigned += qty
            received[maker] += qty
            if (
                max(abs(before), abs(self.after(maker, assigned, received[maker])))
                > self._edge(maker) + grace
            ):
                return False
        return self.allow_in_all({}, grace) and self.allow_in_all(received, grace)

    def allow_in_all(self, parts: Mapping[str, int], grace: int) -> bool:
        """The same, once these contracts have all been given, in whatever order."""
        assigned = sum(parts.values())
        return all(
            abs(self.after(maker, assigned, parts.get(maker, 0))) <= self._edge(maker) + grace
            for maker in self.spokes
        )

    def deal(self, parts: Mapping[str, int], spoke_size: int, wedge: int, last_maker: str, run: int) -> Turns:
        """Give out `parts` a spoke at a time: the bands come first, then W3, then who is owed most.

        `last_maker` has just had `run` contracts in a row.
        """
        spokes = {maker: -(-qty // spoke_size) for maker, qty in parts.items()}
        runs = _Runs(spokes, wedge, last_maker, -(-run // spoke_size))
        turns: Turns = []
        assigned, received = 0, dict.fromkeys(parts, 0)

        def claim(maker: str) -> tuple[float, int, float]:
            owed, edge = self.after(maker, assigned, received[maker]), self._edge(maker)
            head_start = _HEAD_START if turns and turns[-1][0] == maker else 0
            return owed - max(-edge, min(edge, owed)), runs.urgency(maker), owed / edge + head_start

        while runs.left:
            runs.give(maker := max(runs.left, key=claim))
            qty = min(spoke_size, parts[maker] - received[maker])
            assigned += qty
            received[maker] += qty
            turns.append((maker, qty + turns.pop()[1] if turns and turns[-1][0] == maker else qty))
        return turns

    def _edge(self, maker: str) -> float:
        return self.bands[maker] + _BLUR


class _Runs:
    """W3 while spokes are being dealt. A revolution repeats, so its two ends count as touching."""

    def __init__(self, spokes: Mapping[str, int], wedge: int, last_maker: str, run: int) -> None:
        self.left = dict(spokes)
        self.dealt: list[str] = []
        self._total = total = sum(spokes.values())
        self._longest = {name: max(wedge, -(-held // max(1, total - held))) for name, held in spokes.items()}
        self._last_maker, self._run = last_maker, run
        self._first_run = 0

    def urgency(self, maker: str) -> int:
        """-1 if his run must end here, and 1 if the others' spokes could not break up the rest of his."""
        longest, left = self._longest[maker], self.left[maker]
        if maker == self._last_maker and self._run >= longest:
            return -1
        others = self._total - len(self.dealt) - left
        return left > longest * others - (self._first_run if self.dealt[:1] == [maker] else 0)

    def give(self, maker: str) -> None:
        self._run = self._run + 1 if maker == self._last_maker else 1
        self._last_maker = maker
        self.dealt.append(maker)
        if maker == self.dealt[0] and self._first_run == len(self.dealt) - 1:
            self._first_run += 1
        self.left[maker] -= 1
        if not self.left[maker]:
            del self.left[maker]
