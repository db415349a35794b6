"""The crowd's quotes, and those of other exchanges."""

from protocol.answers import Ok
from protocol.commands._base import (
    FEEDS,
    Cost,
    Price,
    SeriesCommand,
    Size,
)


class Autoquote(SeriesCommand, tag="autoquote"):
    """The crowd's quote from a pricing feed. It lists the series, and never refills an unchanged price."""

    answer = Ok
    cost = Cost.LIGHT
    roles = FEEDS
    uses_id = False
    bid: Price | None = None
    """The crowd's bid. Leave it out for none."""
    ask: Price | None = None
    """The crowd's ask. Leave it out for none."""
    bid_size: Size | None = None
    """The bid's full size, which a bid needs."""
    ask_size: Size | None = None
    """The ask's full size, which an ask needs."""


class Refresh(SeriesCommand, tag="refresh"):
    """The DPM's new quote: it ends a reroute period and refills both sides. What is left out is kept."""

    answer = Ok
    cost = Cost.LIGHT
    bid: Price | None = None
    """The crowd's new bid."""
    ask: Price | None = None
    """The crowd's new ask."""
    bid_size: Size | None = None
    """The bid's new full size."""
    ask_size: Size | None = None
    """The ask's new full size."""


class Away(SeriesCommand, tag="away"):
    """The best prices at other exchanges. A side left out has none."""

    answer = Ok
    cost = Cost.LIGHT
    roles = FEEDS
    uses_id = False
    bid: Price | None = None
    """The best bid elsewhere, in any whole number of cents."""
    ask: Price | None = None
    """The best ask elsewhere, in any whole number of cents."""
