"""Another name for `protocol.limits`."""

import sys

from protocol.limits import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.limits"]
