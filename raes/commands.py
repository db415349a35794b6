"""Another name for `protocol.commands`."""

import sys

from protocol.commands import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.commands"]
