"""The list of faults."""

import asyncio
from dataclasses import dataclass

from tests.faults.rig import SET_UPS

WAIT_SECONDS = 90
SHARED = ("redis", "sentinel", "cluster")


@dataclass(frozen=True)
class Fault:
    befall: object
    touches: frozenset
    """Two faults can come at once if they touch different things."""
    set_ups: tuple
    is_gentle: bool
    """Whether it leaves every gateway as able as the others, so that a takeover would be a false one."""


FAULTS = {}


def fault(touches, set_ups=tuple(SET_UPS), is_gentle=False):
    def register(befall):
        FAULTS[befall.__name__] = Fault(befall, frozenset(touches.split()), set_ups, is_gentle)
        return befall

    return register


def a_while(random, longest_seconds):
    return asyncio.sleep(random.uniform(0.1, longest_seconds))
