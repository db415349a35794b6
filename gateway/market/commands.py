"""Who sends a command, and the commands that only a gateway sends."""

from datetime import date

from msgspec import Struct

from protocol.commands import AnyCommand, Command, Cost, Role
from protocol.settings import SettingValue

FIX_PREFIX = "fix:"
"""Before a SenderCompID, it makes the name of that FIX session."""


class Chain(Struct, frozen=True, array_like=True, gc=False):
    """How a FIX message names its order."""

    cl_ord_id: str
    orig_cl_ord_id: str = ""
    terms: dict[str, str] | None = None
    """Fields of the order that a cancel or replace repeats, and cannot change."""
    qty: int = 0
    """A replace's OrderQty, which leaves out busted contracts."""


class Caller(Struct, frozen=True, array_like=True, gc=False):
    user: str
    role: Role
    wants_bart: bool = False
    session: str | None = None
    """Set only for a connection with `cancel_on_disconnect`."""
    name: str | None = None
    """The session that the client named at login, which outlasts its connections."""
    epoch: int = 0
    """Which of that session's connections this is."""
    chain: Chain | None = None

    @property
    def fix_session(self) -> str | None:
        return self.name.removeprefix(FIX_PREFIX) if self.name and self.chain else None

    @property
    def is_staff(self) -> bool:
        return self.role in ("dpm", "admin")


class Install(Command, tag="install"):
    """What venue.toml says of the class. A gateway sends it when it starts, and when the file changes."""

    cost = Cost.SWEEP
    uses_id = False
    trading_date: date
    settings: dict[str, SettingValue]
    makers: dict[str, str | None]
    """Each maker's DPM unit, if he has one."""
    firms: list[str]
    history_days: int = 5


class OpenSession(Command, tag="open_session"):
    """The caller logged in with `cancel_on_disconnect`."""

    cost = Cost.LIGHT
    uses_id = False


class EndSession(Command, tag="end_session"):
    """That connection dropped, or its gateway died. With no `session`: the caller's earlier connections."""

    cost = Cost.SWEEP
    uses_id = False
    session: str = ""


Instruction = AnyCommand | Install | OpenSession | EndSession
