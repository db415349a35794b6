"""A firm's risk limits and its lockout (R1, R2)."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Literal

from msgspec.structs import replace

from gateway.market import publish
from gateway.market.commands import Caller
from gateway.market.pit import Pit
from gateway.market.series import Series
from gateway.market.state import Risk
from protocol._text import quoted
from protocol.answers import RiskOk
from protocol.commands import GetRisk, ResetRisk, SetRisk, Side
from protocol.errors import Rejected
from protocol.events import Limits
from protocol.limits import MAX_BOOKED_ORDERS, MAX_PRICE_CENTS, MAX_QTY
from protocol.prices import format_price, parse_price

_WHOLE_NUMBERS = {
    "max_qty": (1, MAX_QTY),
    "max_notional": (1, MAX_QTY * MAX_PRICE_CENTS),
    "max_open_orders": (0, MAX_BOOKED_ORDERS),
}


def check_order(pit: Pit, firm: str, series: Series, side: Side, qty: int, price: int | None) -> None:
    """R1, for a new order or a replace that loses its place."""
    risk = pit.risk[firm]
    if risk.locked_by is not None:
        who = "staff must send" if risk.locked_by == "staff" else "send"
        raise Rejected("locked_out", f"{firm} is locked out of {pit.name}: {who} reset_risk")
    limits, taken = risk.limits, series.taken_by(side)
    if limits.max_qty is not None and qty > limits.max_qty:
        raise Rejected("over_max_qty", f"qty {qty:,} is over max_qty, which is {limits.max_qty:,}")
    best = taken.best_of(series.shown(taken)[0], taken.away)
    # A contract is for 100 shares, so each cent of its price is a dollar.
    if limits.max_notional is not None and (notional := qty * (price or best)) > limits.max_notional:
        raise Rejected(
            "over_max_notional",
            f"the order is worth {notional:,}, over max_notional, which is {limits.max_notional:,}",
        )
    if limits.price_band and price and best and taken.sign * (price - best) > parse_price(limits.price_band):
        raise Rejected(
            "price_band",
            f"price {format_price(price)} is further than price_band, {limits.price_band}, "
            f"through the best {'ask' if side == 'buy' else 'bid'} of {format_price(best)}",
        )


def check_room(pit: Pit, firm: str) -> None:
    """R1, for a new order."""
    most, orders = pit.risk[firm].limits.max_open_orders, pit.orders_by_firm.get(firm, ())
    if most is not None and len(orders) >= most:
        # An order that has finished is kept among them while it has an open Trigger item.
        waiting = (pit.orders[item.ref] for item in pit.items.values())
        if len(orders) - len({one.ref for one in waiting if one.firm == firm and not one.leaves}) >= most:
            raise Rejected("too_many_orders", f"{firm} has reached max_open_orders, which is {most:,}")


def set_risk(pit: Pit, caller: Caller, command: SetRisk) -> None:
    firm = acting_firm(pit, caller, command.firm)
    risk, changes = pit.risk.get(firm, Risk()), checked(command.limits)
    if caller.is_staff:
        risk = replace(risk, staff_limits=replace(risk.staff_limits, **changes))
    for name, value in changes.items():
        ceiling = getattr(risk.staff_limits, name)
        if ceiling is not None and (value is None or Decimal(value) > Decimal(ceiling)):
            raise Rejected("forbidden", f"staff set {name} to {ceiling}, and only they can loosen it")
    _change(pit, firm, replace(risk, limits=replace(risk.limits, **changes)))


def get_risk(pit: Pit, caller: Caller, command: GetRisk) -> RiskOk:
    firm = acting_firm(pit, caller, command.firm)
    risk = pit.risk.get(firm, Risk())
    return RiskOk(
        seq=pit.seq,
        firm=firm,
        limits=risk.limits,
        staff_limits=risk.staff_limits,
        locked_out=risk.locked_by is not None,
        locked_by=risk.locked_by,
    )


def lock_out(pit: Pit, caller: Caller, firm: str) -> None:
    risk = pit.risk.get(firm, Risk())
    by: Literal["firm", "staff"] = "staff" if caller.is_staff else risk.locked_by or "firm"
    _change(pit, firm, replace(risk, locked_by=by))


def reset_risk(pit: Pit, caller: Caller, command: ResetRisk) -> None:
    firm = acting_firm(pit, caller, command.firm)
    risk = pit.risk.get(firm, Risk())
    if risk.locked_by == "staff" and not caller.is_staff:
        raise Rejected("forbidden", f"staff locked {firm} out of {pit.name}, and only they can end it")
    _change(pit, firm, replace(risk, locked_by=None))


def acting_firm(pit: Pit, caller: Caller, named: str | None) -> str:
    """The caller, or the firm that staff act on."""
    if not caller.is_staff:
        if named is not None:
            raise Rejected("forbidden", "only staff may name a firm: leave `firm` out")
        return caller.user
    if named is None:
        raise Rejected("bad_message", "staff must say which firm they mean: add `firm`")
    # A firm that has left venue.toml may still have orders or limits.
    if named not in pit.setup.firms and named not in pit.risk and not pit.orders_by_firm.get(named):
        raise Rejected("bad_message", f"`firm` {quoted(named)} is not a firm that trades {pit.name}")
    return named


def _change(pit: Pit, firm: str, risk: Risk) -> None:
    if risk != pit.risk.get(firm, Risk()):
        pit.risk[firm] = risk
        publish.risk_update(pit, firm, risk)
        if risk == Risk():
            del pit.risk[firm]


def checked(changes: Mapping[str, object]) -> dict[str, int | str | None]:
    """Each limit in its one spelling."""
    names = Limits.__struct_fields__
    for name in changes:
        if name not in names:
            raise Rejected("bad_limit", f"{quoted(name)} is not a limit: the limits are {', '.join(names)}")
    return {name: None if value is None else _limit(name, value) for name, value in changes.items()}


def _limit(name: str, value: object) -> int | str:
    if name == "price_band":
        with suppress(Rejected):
            return format_price(parse_price(str(value)))
        raise Rejected("bad_limit", f'price_band must be a price such as "0.50", not {quoted(value)}')
    least, most = _WHOLE_NUMBERS[name]
    # Money may be written as prices are.
    if type(value) in (int, float) or name == "max_notional":
        whole, _, fraction = str(value).partition(".")
        is_whole = whole.isascii() and whole.isdigit() and len(whole) < 20 and not fraction.strip("0")
        if is_whole and least <= int(whole) <= most:
            return int(whole)
    raise Rejected(
        "bad_limit", f"{name} must be a whole number from {least} to {most:,}, not {quoted(value)}"
    )
