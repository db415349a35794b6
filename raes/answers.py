"""Another name for `protocol.answers`."""

import sys

from protocol.answers import *  # noqa: F403

sys.modules[__name__] = sys.modules["protocol.answers"]
