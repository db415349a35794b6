"""A firm's risk limits and its lockout."""

from protocol.answers import Ok, RiskOk
from protocol.commands._base import FIRMS, STAFF, ClassCommand, Cost, Id


class SetRisk(ClassCommand, tag="set_risk"):
    """Set a firm's risk limits in a class. A firm cannot loosen a limit that staff set."""

    answer = Ok
    cost = Cost.LIGHT
    roles = FIRMS | STAFF
    limits: dict[str, int | float | str | None]
    """The new values, by the names in `Limits`. `null` clears one, and those left out stay as they are."""
    firm: Id | None = None
    """The firm. Staff must give it; a firm must not."""


class GetRisk(ClassCommand, tag="get_risk"):
    """A firm's risk limits in a class, and whether it is locked out."""

    answer = RiskOk
    cost = Cost.LIGHT
    roles = FIRMS | STAFF
    uses_id = changes = False
    firm: Id | None = None
    """The firm. Staff must give it; a firm must not."""


class ResetRisk(ClassCommand, tag="reset_risk"):
    """End a firm's lockout. Its limits stay. Only staff end a lockout that staff began."""

    answer = Ok
    cost = Cost.LIGHT
    roles = FIRMS | STAFF
    firm: Id | None = None
    """The firm. Staff must give it; a firm must not."""
