"""Another name for `protocol.times`."""

import sys

from protocol.times import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.times"]
