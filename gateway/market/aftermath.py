"""What a command sets off once its own work is done: Trigger (T1), then the stops that it elected (S2)."""

from collections import deque
from operator import attrgetter

from gateway.market import trigger
from gateway.market.execution import arrive
from gateway.market.order import Order
from gateway.market.pit import Pit
from gateway.market.sizes import end_reroute_period


def follow(pit: Pit) -> None:
    """A loop and not a recursion, so that a chain of stops can be of any length."""
    elected = deque(_settle(pit))
    while elected:
        order = elected.popleft()
        order.held = False
        pit.held_count -= 1
        # Q2: a reroute period of 0 seconds is over before the next order.
        end_reroute_period(pit, order.series, pit.now_us)
        arrive(pit, pit.series[order.series], order, "elected")
        elected += _settle(pit)


def _settle(pit: Pit) -> list[Order]:
    """Returns the stops that the last step has elected, oldest first."""
    elected: list[Order] = []
    while pit.stirred:
        stirred = list(pit.stirred.values())
        pit.stirred.clear()
        for series in stirred:
            trigger.fire(pit, series)
            if series.stops is not None and pit.setup.state != "halted":
                elected += series.take_elected()
    return sorted(elected, key=attrgetter("place"))
