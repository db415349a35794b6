"""Who took the other side: the spokes (W1, W5, W7), the older methods (W8) and claims (T5)."""

from collections import defaultdict
from collections.abc import Collection
from fractions import Fraction

from gateway.audit.findings import Findings
from gateway.audit.revolutions import Parts, Revolutions, listed
from gateway.audit.volumes import Volumes
from protocol.events import Trade, Trigger, WheelUpdate
from protocol.settings import Settings

_BLUR = 1e-9
"""Percentages are published as floats, so closer ones than this cannot be told apart."""


class Shares:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self.wheel = Revolutions(findings)
        self.volumes = Volumes(findings)
        self.latest: WheelUpdate | None = None
        self.spokes: dict[str, int] = {}
        self.max_qty: Parts = {}
        """From each maker's last `logon`."""
        self.units: dict[str, str | None] = {}
        """By maker. Known once a gateway has started within the history."""
        self._settings = Settings()
        self._last_maker: str | None = ""
        """W8. None if it is not known."""

    def lose_track(self) -> None:
        self._last_maker, self.max_qty, self.units = None, {}, {}
        self.wheel.lose_track()
        self.volumes.lose_track()

    def name_of(self, maker: str) -> str | None:
        """On the wheel, if that is known."""
        return (self.units[maker] or maker) if maker in self.units else None

    def update(self, update: WheelUpdate, settings: Settings, is_new_day: bool, has_dues: bool) -> None:
        self._check_spokes(update, settings)
        self.wheel.update(update, settings, is_new_day, has_dues)
        self.spokes, self._settings = update.spokes, settings

    def assigned(self, trade: Trade, parts: Parts) -> None:
        """The wheel, or an older method, shared these contracts out."""
        if self.wheel.repeats(trade.qty, parts) or (place := self.wheel.place) is None or not parts:
            return
        if not parts.keys() <= self.spokes.keys():
            absent = min(parts.keys() - self.spokes.keys())
            self._fault("W1", trade, f"gives {parts[absent]} to {absent}, who is not on the wheel")
            self.wheel.place = None
        elif self._settings.allocation == "spoke_wheel":
            self.wheel.turn(trade, parts, place)
        else:
            self._pass_round(trade, parts)

    def endorsed(self, trade: Trade, item: Trigger, parts: Parts, dpm: str | None, dpm_share: float) -> Parts:
        """T5. `dpm` is who has the DPM's share, if anyone has. Returns what did not come from the wheel."""
        by_hand = {dpm: int(trade.qty * Fraction(str(dpm_share)) / 100)} if dpm and item.claims else {}
        for maker, qty in _round_claimants(trade.qty - sum(by_hand.values()), item.claims).items():
            by_hand[maker] = by_hand.get(maker, 0) + qty
        if self.wheel.place is None:
            return by_hand
        if any(parts.get(maker, 0) < qty for maker, qty in by_hand.items()):
            self._fault("T5", trade, f"gives {listed(parts)}, and {listed(by_hand)} come before the wheel")
            self.wheel.place = None
        rest = {maker: qty - by_hand.get(maker, 0) for maker, qty in parts.items()}
        self.assigned(trade, {maker: qty for maker, qty in rest.items() if qty})
        return by_hand

    def _check_spokes(self, update: WheelUpdate, settings: Settings) -> None:
        """W1, W5, W7."""
        percent = settings.shares or self.volumes.percentages()
        if percent is not None:
            pooled = defaultdict[str, float](float)
            for maker, share in percent.items():
                pooled[self.name_of(maker) or maker] += share
            names = {*pooled, *update.percent}
            if not self.units and pooled.keys() != update.percent.keys():
                names = set()  # Some are pooled, and the history does not say how.
            if any(abs(pooled[name] - update.percent.get(name, 0)) > _BLUR for name in names):
                rule, source = ("W7", "`shares` sets") if settings.shares else ("W5", "the review gives")
                self._findings.add("wheel", rule, update, f"the percentages are not those that {source}")
        for maker, count in update.spokes.items():
            share = update.percent.get(maker, 0)
            if count not in _fair_spokes(share, update.percent.values()):
                self._findings.add("wheel", "W1", update, f"{maker} has {count} spokes for {share:g}%")

    def _pass_round(self, trade: Trade, parts: Parts) -> None:
        """W8."""
        names, qty, last = sorted(self.spokes), sum(parts.values()), self._last_maker
        if self._settings.allocation == "rotation":
            limits = dict.fromkeys(names, qty)
        else:
            # A unit's limit depends on which designees are logged on, and a disconnection does not say.
            alone = self.max_qty.keys() & self.units.keys() - set(self.units.values())
            limits = {name: self.max_qty[name] for name in names if name in alone}
        if last is None:
            # Whoever gets contracts, when the maker before him gets none, must have been first.
            firsts = [name for at, name in enumerate(names) if name in parts and names[at - 1] not in parts]
            first = firsts[0] if firsts else names[0] if len(names) == 1 else None
        else:
            first = next((name for name in names if name > last), names[0])
        if first is None:
            return
        in_turn = names[names.index(first) :] + names[: names.index(first)]
        if len(limits) == len(names):
            due, self._last_maker = _deal_in_turn(qty, in_turn, limits)
            if due != parts:
                self._fault("W8", trade, f"gives {listed(parts)}, and should give {listed(due)}")
                self._last_maker = None
            return
        if parts.keys() != set(in_turn[: len(parts)]):
            self._fault("W8", trade, f"gives {listed(parts)}, and it is {first}'s turn")
        self._last_maker = in_turn[len(parts) - 1] if len(parts) < len(names) else None

    def _fault(self, rule: str, trade: Trade, text: str) -> None:
        self._findings.add("wheel", rule, trade, f"{trade.trade_id} {text}")


def _fair_spokes(percent: float, everyone: Collection[float]) -> set[int]:
    """W1, by largest remainder. A near tie may go either way."""
    remainders = [share % 1 for share in everyone]
    spare, own, counts = sum(remainders), percent % 1, set[int]()
    if sum(remainder > own + _BLUR for remainder in remainders) < int(spare + _BLUR):
        counts.add(int(percent) + 1)
    if sum(remainder >= own - _BLUR for remainder in remainders) > int(spare - _BLUR) or not counts:
        counts.add(max(1, int(percent)))
    return counts


def _deal_in_turn(qty: int, in_turn: list[str], limits: Parts) -> tuple[Parts, str]:
    """Each in turn gets up to his limit, round and round. Returns the parts, and who came last."""
    rounds = (qty - 1) // sum(limits.values())
    parts = {name: rounds * limits[name] for name in in_turn if rounds}
    qty -= sum(parts.values())
    for name in in_turn:
        parts[name] = parts.get(name, 0) + min(qty, limits[name])
        if (qty := qty - limits[name]) <= 0:
            break
    return parts, name


def _round_claimants(qty: int, claims: Parts) -> Parts:
    """One contract each in turn fills the claims to one level, and the earliest get the odd ones."""
    level, top = 0, qty
    while level < top:
        middle = (level + top + 1) // 2
        if sum(min(claim, middle) for claim in claims.values()) <= qty:
            level = middle
        else:
            top = middle - 1
    parts = {maker: min(claim, level) for maker, claim in claims.items()}
    for maker in [maker for maker in claims if claims[maker] > level][: qty - sum(parts.values())]:
        parts[maker] += 1
    return parts
