"""Another name for `protocol.errors`."""

import sys

from protocol.errors import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.errors"]
