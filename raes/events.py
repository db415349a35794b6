"""Another name for `protocol.events`."""

import sys

from protocol.events import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.events"]
