"""Another name for `protocol.symbols`."""

import sys

from protocol.symbols import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.symbols"]
