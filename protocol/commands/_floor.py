"""The work of makers and staff."""

import datetime
from typing import Literal

from protocol._fields import ClassState
from protocol.answers import CountOk, FillOk, Ok
from protocol.commands._base import (
    COMMITTEE,
    FIRMS,
    MAKERS,
    STAFF,
    ClassCommand,
    Cost,
    Id,
    Price,
    Qty,
    Size,
)
from protocol.settings import SettingValue


class Logon(ClassCommand, tag="logon"):
    """Join the wheel. `max_qty` matters under Variable RAES; staff may name the `maker`."""

    answer = Ok
    cost = Cost.LIGHT
    roles = MAKERS
    max_qty: Qty = 100
    """Under Variable RAES, the most contracts that the maker takes in a turn."""
    maker: Id | None = None
    """The maker, if not the sender. Only staff may give it."""


class Logoff(ClassCommand, tag="logoff"):
    """Leave the wheel."""

    answer = Ok
    cost = Cost.LIGHT
    roles = MAKERS
    maker: Id | None = None
    """The maker, if not the sender. Only staff may give it."""


class ManualFill(ClassCommand, tag="manual_fill"):
    """Fill a queued or booked order by hand, against the makers in `contra`."""

    answer = FillOk
    cost = Cost.LIGHT
    ref: Id
    """The venue's name for the order."""
    price: Price
    """The price of the trade, within the order's limit."""
    contra: dict[Id, Qty]
    """The contracts that each maker takes. Their sum is the size of the fill."""


class Move(ClassCommand, tag="move"):
    """Move a queued order to another queue or to the book."""

    answer = Ok
    cost = Cost.LIGHT
    roles = FIRMS | STAFF
    ref: Id
    """The venue's name for the order."""
    to: Literal["par", "bart", "live_ammo", "book"]
    """Where it goes. A firm may move its own orders between `par` and `bart`."""


class LiveAmmoToRaes(ClassCommand, tag="live_ammo_to_raes"):
    """Execute the orders on Live Ammo in full, even past the size shown."""

    answer = CountOk
    cost = Cost.SWEEP


class Claim(ClassCommand, tag="claim"):
    """A maker's verbal bid or offer for a Trigger item, before it is announced."""

    answer = Ok
    cost = Cost.LIGHT
    roles = MAKERS
    trigger: Id
    """The Trigger item's id."""
    qty: Qty
    """The contracts claimed. A later claim replaces this one and keeps its turn."""
    maker: Id | None = None
    """The maker, if not the sender. Only staff may give it."""


class Announce(ClassCommand, tag="announce"):
    """Announce a Trigger item, which closes it to claims."""

    answer = Ok
    cost = Cost.LIGHT
    trigger: Id
    """The Trigger item's id."""


class Endorse(ClassCommand, tag="endorse"):
    """Give a Trigger item to its claimants and the wheel. `maker` gets the DPM's share."""

    answer = Ok
    cost = Cost.LIGHT
    trigger: Id
    """The Trigger item's id."""
    dpm_at_price: bool = False
    """Whether the DPM was already quoting that price, which earns `dpm_share` percent."""
    maker: Id | None = None
    """Who gets the DPM's share, if not the sender or the sender's unit."""


class Void(ClassCommand, tag="void"):
    """Bust a Trigger item's trade."""

    answer = Ok
    cost = Cost.LIGHT
    trigger: Id
    """The Trigger item's id."""


class BustTrade(ClassCommand, tag="bust"):
    """Take back a trade of the open day, for both sides. Its contracts do not go back into the orders."""

    answer = Ok
    cost = Cost.LIGHT
    trade_id: Id
    """The venue's name for the trade, such as XYZ-T1."""


class SetState(ClassCommand, tag="set_state"):
    """Open or halt a class, or turn RAES off."""

    answer = Ok
    cost = Cost.SWEEP
    state: ClassState


class Configure(ClassCommand, tag="configure"):
    """Change settings of the class or of one series. For a series, `null` goes back to the class's value."""

    answer = Ok
    cost = Cost.SWEEP
    settings: dict[str, SettingValue]
    """The new values, by the names in `Settings`. Settings left out stay as they are."""
    series: str | None = None
    """The series to change. Leave it out to change the class."""

    def __post_init__(self) -> None:
        # JSON Schema counts 50.0 as an integer, but the decoder cannot know which settings take one.
        if isinstance(self.settings, dict):
            self.settings = {
                key: int(value)
                if type(value) is float and value.is_integer() and abs(value) < 2**53
                else value
                for key, value in self.settings.items()
            }


class Volume(ClassCommand, tag="volume"):
    """A maker's agency volume for one day, from elsewhere."""

    answer = Ok
    cost = Cost.LIGHT
    roles = COMMITTEE
    maker: Id
    """The maker who traded it."""
    date: datetime.date
    """The day on which it was traded."""
    qty: Size
    """The contracts. This replaces what was sent before for that maker and day."""


class CloseDay(ClassCommand, tag="close_day"):
    """End the trading day, and open `next_date` or the next day that the US markets are open."""

    answer = Ok
    cost = Cost.SWEEP
    roles = COMMITTEE
    next_date: datetime.date | None = None
    """The next trading date. Series that expire before it are delisted for good."""
