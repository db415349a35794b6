"""The totals of one run. These are the JSON's fields."""

from msgspec import Struct

from gateway.replay.costs import Costs
from protocol.settings import Settings, SettingValue

ORDER_OUTCOMES = ("automatic", "partly_automatic", "routed", "booked", "cancelled", "refused")
CONTRACT_OUTCOMES = ("automatic", "routed", "booked", "cancelled", "refused")
LATER_OUTCOMES = ("manual", "live_ammo", "book", "trigger", "unfilled")


class Routed(Struct):
    orders: int = 0
    contracts: int = 0


class SeriesRerouting(Struct):
    periods: int = 0
    seconds: float = 0


class Rerouting(Struct):
    """Reroute periods. `seconds` is added up over the series, which are listed longest first."""

    periods: int
    seconds: float
    series: dict[str, SeriesRerouting]


class Maker(Struct):
    """`received` and `entitled` are contracts from the wheel. `percent` and `spokes` are the last day's."""

    percent: float = 0
    spokes: int = 0
    received: int = 0
    entitled: float = 0
    manual: int = 0


class Result(Struct):
    """`orders` and `contracts` say what happened on arrival; `later`, how those routed or booked ended."""

    label: str
    set: dict[str, SettingValue]
    settings: Settings
    crowd_seconds: float
    quote_size: int | None
    automatic_share_of_orders: float
    automatic_share_of_contracts: float
    orders: dict[str, int]
    contracts: dict[str, int]
    later: dict[str, int]
    routed: dict[str, Routed]
    rerouting: Rerouting
    makers: dict[str, Maker]
    orders_by_size: dict[str, dict[str, int]]
    orders_by_time: dict[str, dict[str, int]]
    refusals: list[str]
    customers: Costs
    customers_by_size: dict[str, Costs]
