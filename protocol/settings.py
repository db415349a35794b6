"""A class's settings, as `venue.toml` and `configure` give them and as `class` events announce them."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from protocol.limits import MAX_QTY
from protocol.prices import Ticks

_Contracts = Annotated[int, Meta(ge=1, le=MAX_QTY)]
_RerouteSeconds = Annotated[int, Meta(ge=0, le=30)] | Annotated[float, Meta(ge=0, le=30)]
_ReplenishSeconds = Annotated[int, Meta(ge=0, le=86_400)] | Annotated[float, Meta(ge=0, le=86_400)]
_Percent = Annotated[int, Meta(ge=0, le=100)] | Annotated[float, Meta(ge=0, le=100)]
_TimeOfDay = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$(?!\n)")]

SettingValue = bool | int | float | str | list[str] | dict[str, int | float] | None

SERIES_SETTINGS = ("raes", "quotes_with_size", "raes_size", "trigger", "trigger_volume")
"""The settings that can also be set for one series."""
DPM_SETTINGS = ("reroute_seconds", "replenish_seconds")
"""The settings that the DPM may change. The rest are the committee's."""


class Settings(Struct, frozen=True, kw_only=True):
    """Every setting of a class, with its default."""

    roots: tuple[Annotated[str, Meta(pattern=r"^[A-Z0-9]{1,6}$(?!\n)")], ...] = ()
    """The roots of the class's symbols. Each belongs to one class only."""
    ticks: Ticks = "nickel"
    """Price steps below and from 3.00: `nickel` 0.05 and 0.10, `penny` 0.01 and 0.05, `penny_all` 0.01."""
    raes: bool = True
    """Whether orders execute automatically."""
    quotes_with_size: bool = True
    """Whether executions count the quote's size down. If not, there is no reroute period."""
    raes_size: _Contracts | Literal["displayed"] = 100
    """The largest order that executes automatically, or `displayed` for the quote's size."""
    reroute_seconds: _RerouteSeconds = 15
    """How long orders are routed after a quote's size is used up."""
    reroute_max_seconds: _RerouteSeconds = 30
    """The committee's cap on `reroute_seconds`."""
    reroute_to: Literal["par", "live_ammo"] = "par"
    """The queue for orders beyond the size shown, and for those in a reroute period."""
    replenish_seconds: _ReplenishSeconds = 240
    """Sizes refill this long after the last automatic execution. 0 is never."""
    book_min_size: _Contracts = 1
    """The least size shown where the book alone makes the quote."""
    broker_dealer_size: _Contracts = 1
    """The size for which the crowd is firm to a broker-dealer."""
    trigger: bool = False
    """Whether a new quote executes the booked orders that it reaches."""
    trigger_volume: _Contracts | None = None
    """The most contracts that one Trigger takes; null for `raes_size`."""
    dpm_share: _Percent = 30
    """The DPM's percentage of a Trigger item at a price that the DPM was quoting."""
    allocation: Literal["spoke_wheel", "rotation", "variable"] = "spoke_wheel"
    """How automatic executions are shared among the makers."""
    spoke_size: _Contracts = 1
    """The contracts in a spoke."""
    wedge: _Contracts = 10
    """The most spokes that a maker gets in a row."""
    review_days: Annotated[int, Meta(ge=1, le=10)] = 10
    """The days of activity behind a maker's percentage."""
    shares: dict[str, _Percent] = {}
    """Fixed percentages by maker or unit, at most 100 in all. If empty, shares follow volume."""
    close_at: _TimeOfDay | None = None
    """The time in Chicago at which the day closes itself, such as `15:15`; null for never."""
    early_close_at: _TimeOfDay | None = None
    """The time that takes the place of `close_at` on the exchange's half days; null for none."""
    customer_first: bool = False
    """Whether booked customers come before large orders' routing and before manual fills."""
    step_up_ticks: Annotated[int, Meta(ge=0, le=100)] = 0
    """By how many price steps the wheel betters the crowd's quote to match another exchange."""
