"""Another name for `protocol.settings`."""

import sys

from protocol.settings import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.settings"]
