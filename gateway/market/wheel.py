"""The 100 Spoke Wheel (W2-W4, W9): whose turn it is, how much of it is left, and what each maker is owed."""

from dataclasses import dataclass, field

from msgspec import Struct

from gateway.market.dues import Dues, Turns
from gateway.market.layout import close_gaps, lay_out, not_led_by


class Plan(Struct, frozen=True):
    """All that a revolution's layout depends on."""

    spokes: dict[str, int] = {}
    spoke_size: int = 1
    wedge: int = 10


@dataclass(slots=True)
class Wheel:
    """A revolution is laid out when its first contract is assigned, so until then it follows `next_plan`."""

    next_plan: Plan = field(default_factory=Plan)
    plan: Plan = field(default_factory=Plan)
    turns: Turns = field(default_factory=list)
    """Made from `plan`."""
    turn: int = 0
    left: int = 0
    """Contracts left of that turn."""
    gone: list[str] = field(default_factory=list)
    """Makers who have logged off during this revolution."""
    whole_turns: Turns = field(default_factory=list)
    """`turns` before a logoff changed them. Used again, they keep a maker from gaining by it (W4)."""
    last_maker: str = ""
    run: int = 0
    """The contracts that he has had in a row."""
    is_settled: bool = False
    """Whether every revolution from now on is laid out as this one is."""
    was_cut_short: bool = False
    """Whether the next revolution opens with the maker who is owed most."""
    owed_at_end: dict[str, float] = field(default_factory=dict)
    """W9, as it will be once `turns` run out. A whole revolution leaves that alone, so no trade moves it."""
    bands: dict[str, int] = field(default_factory=dict)
    """The most contracts that a revolution has held for each maker."""
    largest_spoke: int = 0

    def spin(self, qty: int) -> dict[str, int]:
        parts: dict[str, int] = {}
        while qty:
            if self.left:
                maker, left = self.turns[self.turn][0], self.left
            elif self.turn + 1 < len(self.turns):
                self.turn += 1
                maker, left = self.turns[self.turn]
            else:
                qty, self.turn = self._begin_revolution(qty, parts), 0
                maker, left = self.turns[0]
            part = qty if qty < left else left
            parts[maker] = parts[maker] + part if maker in parts else part
            self.run = self.run + part if maker == self.last_maker else part
            self.last_maker, self.left = maker, left - part
            qty -= part
        return parts

    def replan(self, plan: Plan) -> None:
        """W4: whoever is missing from the plan loses his turns now. All else waits a revolution."""
        if plan != self.next_plan:
            self._follow(plan, self.owed())

    def open_accounts(self) -> None:
        """A wheel stored in format 1 or 2 knows nothing of what is owed. Everyone starts level."""
        if not self.bands:
            self.run = self.turns[self.turn][1] - self.left if self.turn < len(self.turns) else 0
            self.largest_spoke = self.plan.spoke_size if self.turns else 0
            self._follow(self.next_plan, {})

    def abandon(self) -> None:
        self.owed_at_end = self.owed()
        self.turn, self.left, self.is_settled = len(self.turns), 0, False

    def cut_short(self) -> None:
        self.abandon()
        self.was_cut_short = True

    def progress(self) -> list[tuple[str, int, int]]:
        """(maker, contracts, contracts left) for each turn of the revolution under way, or else the next."""
        return self._under_way() or [(maker, qty, qty) for maker, qty in self._next_turns()]

    def remaining(self) -> dict[str, int]:
        parts: dict[str, int] = {}
        for maker, left in self._rest():
            parts[maker] = parts.get(maker, 0) + left
        return parts

    def due(self) -> str | None:
        return next((maker for maker, _, left in self.progress() if left), None)

    def owed(self) -> dict[str, float]:
        """W9: each maker's due less what he has received, over all days."""
        return self._moved(self.owed_at_end, -1)

    def owed_limit(self) -> dict[str, int]:
        """W9: how far from 0 that can ever be."""
        margin = 2 * (len(self.bands) - 1) * self.largest_spoke
        return {maker: band + margin for maker, band in self.bands.items()}

    def _follow(self, plan: Plan, owed: dict[str, float]) -> None:
        self.next_plan, self.is_settled = plan, False
        self._widen_bands(plan)
        leaving = [maker for maker in self.plan.spokes if maker not in plan.spokes and maker not in self.gone]
        if leaving:
            self.gone += leaving
            self._drop_turns()
        if self._rest():
            self._mend(self._dues(owed))
        self.owed_at_end = self._moved(owed, +1)

    def _mend(self, dues: Dues) -> None:
        """W9: the rest of a revolution stands if it can, or else is reordered, or else is given up."""
        spoke_size, parts = self.plan.spoke_size, self.remaining()
        if dues.allow(self._rest(), spoke_size):
            return
        if not dues.allow_in_all(parts, spoke_size):
            self.cut_short()
            return
        maker, qty = self.turns[self.turn]
        rest = dues.deal(parts, spoke_size, self.plan.wedge, self.last_maker, self.run)
        self.whole_turns = self.whole_turns or self.turns
        self.turns, self.left = [*self.turns[: self.turn], (maker, qty - self.left), *rest], 0

    def _widen_bands(self, plan: Plan) -> None:
        wider = {name: max(self.bands.get(name, 0), n * plan.spoke_size) for name, n in plan.spokes.items()}
        self.bands = dict(sorted((self.bands | wider).items()))
        if wider:
            self.largest_spoke = max(self.largest_spoke, plan.spoke_size)

    def _dues(self, owed: dict[str, float]) -> Dues:
        return Dues(self.next_plan.spokes, owed, self.bands)

    def _moved(self, owed: dict[str, float], way: int) -> dict[str, float]:
        """`owed`, taken on (+1) or back (-1) over the rest of this revolution."""
        dues, remaining = self._dues(owed), self.remaining()
        total = way * sum(remaining.values())
        return {maker: dues.after(maker, total, way * remaining.get(maker, 0)) for maker in self.bands}

    def _drop_turns(self) -> None:
        if self.left and self.turns[self.turn][0] in self.gone:
            self.left = 0
        self.whole_turns = self.whole_turns or self.turns
        later = [turn for turn in self.turns[self.turn + 1 :] if turn[0] not in self.gone]
        later = close_gaps(self.last_maker, later, self.plan.spoke_size, self.plan.wedge)
        self.turns = self.turns[: self.turn + 1] + later

    def _rest(self) -> Turns:
        return [(maker, left) for maker, _, left in self._under_way() if left]

    def _under_way(self) -> list[tuple[str, int, int]]:
        turns = [
            (maker, qty, self.left if turn == self.turn else qty * (turn > self.turn))
            for turn, (maker, qty) in enumerate(self.turns)
            if maker not in self.gone
        ]
        return turns if any(left for _, _, left in turns) else []

    def _begin_revolution(self, qty: int, parts: dict[str, int]) -> int:
        """Returns what is left of `qty` after any whole revolutions: never 0."""
        self.turns = self._next_turns()
        plan = self.plan = self.next_plan
        self.gone, self.whole_turns, self.is_settled, self.was_cut_short = [], [], True, False
        # Counted, not turned: a huge order on a small wheel must not stall the class.
        whole, rest = divmod(qty - 1, sum(plan.spokes.values()) * plan.spoke_size)
        if whole:
            self.last_maker, self.run = self.turns[-1]
            for maker, contracts in self.turns:
                parts[maker] = parts.get(maker, 0) + whole * contracts
        return rest + 1

    def _next_turns(self) -> Turns:
        """W3's layout, unless that would take a maker out of his band."""
        plan = self.next_plan
        if self.is_settled or not plan.spokes:
            return self.turns if plan.spokes else []
        dues = self._dues(self.owed_at_end)
        turns = self._usual_turns(dues)
        # A spoke of grace keeps a logon or logoff from reordering a wheel that is all but level.
        if turns and dues.allow(turns, 0 if self.was_cut_short else plan.spoke_size):
            return turns
        parts = {maker: spokes * plan.spoke_size for maker, spokes in plan.spokes.items()}
        return dues.deal(parts, plan.spoke_size, plan.wedge, self.last_maker, self.run)

    def _usual_turns(self, dues: Dues) -> Turns | None:
        plan = self.next_plan
        if plan == self.plan and not self.was_cut_short:
            return self.whole_turns or self.turns
        turns = [(maker, spokes * plan.spoke_size) for maker, spokes in lay_out(plan.spokes, plan.wedge)]
        if not self.was_cut_short:
            # W3 holds across a change of layout too.
            return not_led_by(self.last_maker, turns)
        if (opener := dues.most_owed()) == self.last_maker:
            return None  # A whole turn on top of his run could pass the wedge.
        start = [maker for maker, _ in turns].index(opener)
        return turns[start:] + turns[:start]
