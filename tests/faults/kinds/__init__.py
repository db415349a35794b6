"""What can befall a rig. A fault is mended when it returns, but the venue may not have recovered yet."""

from tests.faults.kinds import chores, disk, failovers, network, processes  # noqa: F401
from tests.faults.kinds.registry import FAULTS

CHORES = tuple(name for name, fault in FAULTS.items() if fault.befall.__module__ == chores.__name__)
