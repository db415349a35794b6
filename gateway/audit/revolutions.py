"""Follows the wheel from trade to trade: its revolutions, wedges and dues (W2-W4, W9).

The order of a revolution's turns is left open by the rules, so it is not checked; what each maker gets is.
"""

from msgspec import Struct

from gateway.audit.dues import Dues, Owed, says_all
from gateway.audit.findings import Findings
from protocol.events import Trade, WheelUpdate
from protocol.settings import Settings

Parts = dict[str, int]
"""Contracts by maker."""

_NO_RUN = ("", 0)
_MOST_MOVES = 20_000


class Place(Struct):
    """Where the wheel stands. Each revolution passes the same places, so a move is checked only once."""

    left: Parts
    """What the revolution under way has still to give."""
    owed: Owed | None
    """W9, if it applies."""
    is_regular: bool = False
    """Whether the wedge binds this revolution: its start was seen, and no logoff has closed it up."""
    run: tuple[str, int] = _NO_RUN
    moves: dict[int, tuple[Parts, "Place", int]] = {}
    """By its size, a trade that has passed here: its parts, where it leads, and the revolutions it begins."""


class Revolutions:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._dues = Dues()
        self.place: Place | None = Place({}, {})
        """None until a wheel event says where the wheel stands."""
        self._spokes: dict[str, int] = {}
        self._settings = Settings()
        self._longest: Parts = {}
        self._places: dict[object, Place] = {}
        self._parts: dict[object, Parts] = {}
        """One of each, so that the moves stay in the processor's cache."""
        self._moves = 0

    def lose_track(self) -> None:
        self.place, self._dues.saw_all = None, False

    def upgrade(self) -> None:
        """W9 begins here. It may end or reorder a revolution for which a change was waiting."""
        if (place := self.place) is not None:
            self._dues.follow(self._spokes, self._settings.spoke_size)
            self._start_at(Place(place.left, dict.fromkeys(self._spokes, 0), place.is_regular, place.run))
            if not place.is_regular and any(place.left.values()):
                self.place = None

    def update(self, update: WheelUpdate, settings: Settings, is_new_day: bool, has_dues: bool) -> None:
        spokes, was, place = update.spokes, self._settings, self.place
        owed = self._owed_at(update, settings) if has_dues else None
        if owed is None:
            self._dues.saw_all = False
        ends = settings.allocation != was.allocation or (is_new_day and spokes != self._spokes)
        if place is not None:
            left = {maker: qty for maker, qty in place.left.items() if qty and maker in spokes and not ends}
            may_end = owed is not None and not update.remaining and self._dues.may_end_early(owed, left)
            if left != update.remaining and not may_end:
                text = f"the revolution is said to owe {listed(update.remaining)}, and owes {listed(left)}"
                self._findings.add("wheel", "W4", update, text)
        is_same = (spokes, settings.spoke_size, settings.wedge) == (self._spokes, was.spoke_size, was.wedge)
        if place is not None and is_same and not ends:
            self._start_at(Place(update.remaining, owed, place.is_regular, place.run))
        else:
            self._start_at(Place(update.remaining, owed))
        self._spokes, self._settings, self._longest = spokes, settings, _longest_runs(spokes, settings)

    def repeats(self, qty: int, parts: Parts) -> bool:
        """Make the move, if it has passed before."""
        if self.place is None or (known := self.place.moves.get(qty)) is None:
            return False
        if known[0] is not parts and known[0] != parts:
            return False
        _, self.place, begun = known
        if begun:
            self._findings.result.revolutions += begun
        return True

    def turn(self, trade: Trade, parts: Parts, place: Place) -> None:
        """W2."""
        qty, left, is_regular, run = sum(parts.values()), dict(place.left), place.is_regular, place.run
        beyond, size = qty - sum(left.values()), self._settings.spoke_size
        begun = max(0, -(-beyond // max(1, size * sum(self._spokes.values()))))
        self._findings.result.revolutions += begun
        for maker, held in self._spokes.items():
            left[maker] = left.get(maker, 0) + begun * held * size - parts.get(maker, 0)
        owes_from_earlier = begun and any(left[maker] > held * size for maker, held in self._spokes.items())
        if min(left.values()) < 0 or owes_from_earlier:
            due = listed({maker: rest + parts.get(maker, 0) for maker, rest in left.items()})
            self._fault("W2", trade, f"gives {listed(parts)}, which does not fit what is owed: {due}")
            self.place = None
            return
        faults = self._findings.count
        run = self._run_after(trade, parts, run) if is_regular or (begun and beyond == qty) else _NO_RUN
        owed = None if place.owed is None else self._dues.after(place.owed, parts)
        if owed is not None and (text := self._dues.past_limit(owed)):
            self._findings.add("wheel", "W9", trade, text)
            owed = None
        after = Place(left, owed, is_regular or begun > 0, run)
        if self._findings.count > faults or self._moves == _MOST_MOVES:
            self._start_at(after)
            return
        # A whole revolution leaves `owed` as it was, so between two wheel events `left` decides it.
        self.place = self._places.setdefault((*left.values(), after.is_regular, run), after)
        place.moves[qty] = self._parts.setdefault(tuple(parts.items()), parts), self.place, begun
        self._moves += 1

    def _start_at(self, place: Place) -> None:
        self.place, self._places, self._parts, self._moves = place, {}, {}, 0

    def _owed_at(self, update: WheelUpdate, settings: Settings) -> Owed | None:
        if (said := update.owed) is None or not says_all(update):
            self._findings.add("wheel", "W9", update, "the wheel does not say what each maker is owed")
            return None
        self._dues.follow(update.spokes, settings.spoke_size, update.owed_limit)
        owed = said if self.place is None or self.place.owed is None else self.place.owed
        if text := self._dues.fault_in(said, owed):
            self._findings.add("wheel", "W9", update, text)
        return said

    def _run_after(self, trade: Trade, parts: Parts, run: tuple[str, int]) -> tuple[str, int]:
        """W3. A maker's turns within one trade are one allocation, so only runs that are certain count."""
        qty = sum(parts.values())
        for maker, part in parts.items():
            if part == qty:
                length = part + run[1] if run[0] == maker else part
                run = maker, length
            else:
                length, run = -(-part // (qty - part + 1)), _NO_RUN
            if length > (most := self._longest.get(maker, length)):
                self._fault("W3", trade, f"gives {maker} {length} in a row, and the wedge allows him {most}")
        # A maker who is alone has no limit, and his run would make every place a new one.
        return run if self._longest else _NO_RUN

    def _fault(self, rule: str, trade: Trade, text: str) -> None:
        self._findings.add("wheel", rule, trade, f"{trade.trade_id} {text}")


def _longest_runs(spokes: dict[str, int], settings: Settings) -> Parts:
    """W3: a wedge, unless the others have too few spokes to break a maker's up."""
    total = sum(spokes.values())
    return {
        maker: max(settings.wedge, -(-count // (total - count))) * settings.spoke_size
        for maker, count in spokes.items()
        if count < total
    }


def listed(parts: Parts) -> str:
    return ", ".join(f"{maker} {qty}" for maker, qty in parts.items() if qty) or "nothing"
