"""Another name for `protocol.prices`."""

import sys

from protocol.prices import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.prices"]
