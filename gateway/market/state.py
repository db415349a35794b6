"""The small records of a class's state. Their fields are part of the stored format."""

from datetime import date

from msgspec import Struct, field

from gateway.market.tracking import Part
from protocol._fields import LockedBy
from protocol.commands import ClassState, Side
from protocol.events import Limits, TriggerState
from protocol.settings import Settings, SettingValue


class Setup(Part):
    """What seldom changes. Replace a field: a change within one would not be noted."""

    settings: Settings = Settings()
    filed: dict[str, SettingValue] | None = None
    """The settings as venue.toml last gave them; None until the class is installed."""
    firms: list[str] = []
    state: ClassState = "open"
    trading_date: date = date.min
    day: int = 0
    """How many days have been closed."""
    day_starts: list[int] = field(default_factory=lambda: [0])
    """The last `seq` before each day whose history is kept. A day without trading joins the next."""
    history_days: int = 5
    opening_counts: tuple[int, int] = (0, 0)
    """The orders and trades that there had been when this day opened."""
    close_due_us: int = 0
    close_waiting: bool = False
    counted_since: dict[str, date] = {}
    """P1: for each series that may have had trades that were gone at an upgrade, the first date counted."""

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        self.note_change()


class Sessions(Part):
    """The connections with `cancel_on_disconnect`."""

    users: dict[str, str] = {}
    logons: dict[str, str] = {}
    """The session on which a maker last logged on."""
    names: dict[str, str] = {}
    """The named session that a connection belongs to, if it has one."""

    def open(self, session: str, user: str, name: str | None) -> None:
        self.users[session] = user
        if name is not None:
            self.names[session] = name
        self.note_change()

    def log_on(self, maker: str, session: str) -> None:
        self.logons[maker] = session
        self.note_change()

    def end(self, session: str) -> bool:
        """Returns False if its user has logged on again, and so is in the care of a newer session."""
        user = self.users.pop(session)
        self.names.pop(session, None)
        if is_last := self.logons.get(user) not in self.users:
            self.logons.pop(user, None)
        self.note_change()
        return is_last


class TriggerItem(Struct):
    trigger: str
    ref: str
    trade_id: str
    series: str
    side: Side
    qty: int
    price: int
    state: TriggerState = "pending"
    claims: dict[str, int] = {}
    seq: int = 0
    ts: str = ""


class Risk(Struct, frozen=True):
    """R1, R2: one firm's. A firm with neither limits nor a lockout has no record."""

    limits: Limits = Limits()
    staff_limits: Limits = Limits()
    locked_by: LockedBy = None
