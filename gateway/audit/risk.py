"""Each firm's limits and lockout are as commanded, and no order gets past them (R1, R2)."""

from decimal import Decimal

from msgspec import Struct
from msgspec.structs import asdict, replace

from gateway.audit.findings import Findings
from gateway.audit.orders import Orders
from gateway.audit.series import Series, cents
from protocol.commands import CancelAll, ResetRisk, SetRisk
from protocol.events import Limits, Report, RiskUpdate

Numbers = dict[str, Decimal]
"""The limits that are set, by name."""


class Standing(Struct):
    limits: Numbers = {}
    staff_limits: Numbers = {}
    locked_by: str | None = None

    @classmethod
    def of(cls, limits: Limits, staff_limits: Limits, locked_by: str | None) -> "Standing":
        return cls(_revised({}, asdict(limits)), _revised({}, asdict(staff_limits)), locked_by)


class Risk:
    def __init__(self, findings: Findings, orders: Orders) -> None:
        self._findings = findings
        self._orders = orders
        self.firms: dict[str, Standing] = {}
        """Those with a limit or a lockout."""
        self._knows_all = True
        """If not, it does once a day's opening has been read."""
        self._is_opening = False
        self._untold: dict[str, int] = {}
        """The firms whose `risk` event is due, and from what `seq`."""

    def lose_track(self) -> None:
        self.firms.clear()
        self._untold.clear()
        self._knows_all = self._is_opening = False

    def start_day(self, seq: int) -> None:
        self._untold, self._is_opening = dict.fromkeys(self.firms, seq), True

    def command(self, command: SetRisk | ResetRisk | CancelAll, user: str, seq: int) -> None:
        """Only staff name a firm."""
        firm, is_staff = command.firm or user, command.firm is not None
        if not (self._knows_all or firm in self.firms):
            return
        was = now = self.firms.get(firm, Standing())
        if isinstance(command, SetRisk):
            staff_limits = _revised(was.staff_limits, command.limits) if is_staff else was.staff_limits
            now = Standing(_revised(was.limits, command.limits), staff_limits, was.locked_by)
            for name in command.limits.keys() & staff_limits.keys():
                if name not in now.limits or now.limits[name] > staff_limits[name]:
                    self._findings.add("risk", "R1", seq, f"{firm} loosens the {name} that staff set")
        elif isinstance(command, ResetRisk):
            now = replace(was, locked_by=None)
            if was.locked_by == "staff" and not is_staff:
                self._findings.add("risk", "R2", seq, f"{firm} ends a lockout that staff began")
        elif command.lockout:
            now = replace(was, locked_by="staff" if is_staff else was.locked_by or "firm")
        if now != was:
            self._set(firm, now)
            self._untold[firm] = seq

    def update(self, update: RiskUpdate) -> None:
        firm, said = update.firm, Standing.of(update.limits, update.staff_limits, update.locked_by)
        is_known = self._knows_all or firm in self.firms
        if (is_known and said != self.firms.get(firm, Standing())) or update.locked_out != bool(
            said.locked_by
        ):
            self._findings.add("risk", "R1", update, f"{firm}'s limits or lockout are not those commanded")
        self._set(firm, said)
        self._untold.pop(firm, None)

    def end_command(self) -> None:
        if self._is_opening:
            self._knows_all, self._is_opening = True, False
        while self._untold:
            firm, seq = self._untold.popitem()
            self._findings.add("risk", "R1", seq, f"no `risk` event gives {firm}'s limits and lockout")

    def check(self, series: Series | None, order: Report, is_new: bool) -> None:
        """For an order of one of `firms`, as it enters or a `replace` starts it again."""
        standing = self.firms[order.firm]
        if standing.locked_by is not None:
            self._findings.add("risk", "R2", order, f"{order.ref} is taken while {order.firm} is locked out")
        price = cents(order.price)
        # A contract is for 100 shares, so each cent of its price is a dollar.
        figures: dict[str, int | Decimal] = {"max_qty": order.qty, "max_notional": order.qty * price}
        if series is not None and series.is_sure and series.has_whole_book:
            half = series.taken_by(order)
            best = half.away if half.beats(half.away, half.best_price()) else half.best_price()
            if not price:
                figures["max_notional"] = order.qty * best
            elif best:
                figures["price_band"] = Decimal(half.sign * (price - best)).scaleb(-2)
        if is_new and (most := standing.limits.get("max_open_orders")) is not None:
            figures["max_open_orders"] = self._orders.count_open(order.firm, int(most)) + 1
        for name, figure in figures.items():
            if figure > (limit := standing.limits.get(name, figure)):
                self._findings.add(
                    "risk", "R1", order, f"{order.ref} is taken at {figure}, past {name} of {limit}"
                )

    def _set(self, firm: str, standing: Standing) -> None:
        self.firms[firm] = standing
        if standing == Standing():
            del self.firms[firm]


def _revised(numbers: Numbers, changes: dict[str, int | float | str | None]) -> Numbers:
    return {name: Decimal(str(value)) for name, value in (numbers | changes).items() if value is not None}
