"""The 100 Spoke Wheel (W2-W4): whose turn it is, and how much of it is left."""

from msgspec import Struct

from gateway.market.layout import close_gaps, lay_out, not_led_by


class Plan(Struct, frozen=True):
    """All that a revolution's layout depends on."""

    spokes: dict[str, int] = {}
    spoke_size: int = 1
    wedge: int = 10


class Wheel(Struct, gc=False):
    """A revolution is laid out when its first contract is assigned, so until then it follows `next_plan`."""

    next_plan: Plan = Plan()
    plan: Plan = Plan()
    turns: list[tuple[str, int]] = []
    """(maker, contracts), made from `plan`."""
    turn: int = 0
    left: int = 0
    """Contracts left of that turn."""
    gone: list[str] = []
    """Makers who have logged off during this revolution."""
    whole_turns: list[tuple[str, int]] = []
    """`turns` as they were before anyone logged off. Used again, they keep him from gaining by it (W4)."""
    last_maker: str = ""
    opener: str = ""
    """D1: who must open the next revolution."""
    opener_run: int = 0
    """The contracts he had just been given in a row."""

    def spin(self, qty: int) -> dict[str, int]:
        parts: dict[str, int] = {}
        turns, turn, left, maker = self.turns, self.turn, self.left, self.last_maker
        while qty:
            if left:
                maker = turns[turn][0]
            elif turn + 1 < len(turns):
                turn += 1
                maker, left = turns[turn]
            else:
                self.last_maker = maker
                qty = self._begin_revolution(qty, parts)
                turns, turn = self.turns, 0
                maker, left = turns[0]
            part = qty if qty < left else left
            parts[maker] = parts[maker] + part if maker in parts else part
            qty -= part
            left -= part
        self.turn, self.left, self.last_maker = turn, left, maker
        return parts

    def is_settled(self) -> bool:
        """Whether every revolution from now on is laid out as this one is."""
        return self.plan == self.next_plan and not (self.gone or self.whole_turns or self.opener)

    def replan(self, plan: Plan) -> None:
        """W4: whoever is missing from the plan loses his turns now. All else waits a revolution."""
        self.next_plan = plan
        leaving = [maker for maker in self.plan.spokes if maker not in plan.spokes and maker not in self.gone]
        if leaving:
            self.gone += leaving
            self._drop_turns()

    def abandon(self) -> None:
        self.turn, self.left = len(self.turns), 0

    def restart_with(self, maker: str) -> None:
        """D1: end this revolution, and let `maker` open the next."""
        if self.left and self.turns[self.turn][0] == maker:
            self.opener_run = self.turns[self.turn][1] - self.left
            if self.turn == 0 and len(self.turns) > 1 and self.turns[-1][0] == maker:
                self.opener_run += self.turns[-1][1]
        elif maker != self.opener:
            self.opener_run = self.turns[-1][1] if self.turns and maker == self.last_maker else 0
        self.opener = maker
        self.abandon()

    def progress(self) -> list[tuple[str, int, int]]:
        """(maker, contracts, contracts left) for each turn of the revolution under way, or else the next."""
        return self._under_way() or [(maker, qty, qty) for maker, qty in self._next_turns()]

    def remaining(self) -> dict[str, int]:
        owed: dict[str, int] = {}
        for maker, _, left in self._under_way():
            if left:
                owed[maker] = owed.get(maker, 0) + left
        return owed

    def due(self) -> str | None:
        return next((maker for maker, _, left in self.progress() if left), None)

    def _drop_turns(self) -> None:
        if self.left and self.turns[self.turn][0] in self.gone:
            self.left = 0
        self.whole_turns = self.whole_turns or self.turns
        later = [turn for turn in self.turns[self.turn + 1 :] if turn[0] not in self.gone]
        later = close_gaps(self.last_maker, later, self.plan.spoke_size, self.plan.wedge)
        self.turns = self.turns[: self.turn + 1] + later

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
        self.gone, self.whole_turns, self.opener, self.opener_run = [], [], "", 0
        # Counted, not turned: a huge order on a small wheel must not stall the class.
        whole, rest = divmod(qty - 1, sum(plan.spokes.values()) * plan.spoke_size)
        if whole:
            for maker, contracts in self.turns:
                parts[maker] = parts.get(maker, 0) + whole * contracts
        return rest + 1

    def _next_turns(self) -> list[tuple[str, int]]:
        plan = self.next_plan
        if plan == self.plan and not self.opener:
            return self.whole_turns or self.turns
        turns = [(maker, spokes * plan.spoke_size) for maker, spokes in lay_out(plan.spokes, plan.wedge)]
        if self.opener in plan.spokes:
            return self._from_opener(turns, plan.wedge * plan.spoke_size)
        # W3 holds across a change of layout too.
        return not_led_by(self.last_maker, turns)

    def _from_opener(self, turns: list[tuple[str, int]], wedge_contracts: int) -> list[tuple[str, int]]:
        """Start at the opener's turn. What would take his run past the wedge moves to the end."""
        start = [maker for maker, _ in turns].index(self.opener)
        qty = turns[start][1]
        put_off = max(0, min(qty - 1, self.opener_run + qty - max(qty, wedge_contracts)))
        tail = [(self.opener, put_off)] if put_off else []
        return [(self.opener, qty - put_off), *turns[start + 1 :], *turns[:start], *tail]
