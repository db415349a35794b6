"""A first look at a log, for the trades that get busted. The audit can then forget all the others."""

import re
from contextlib import suppress
from typing import Any

from gateway.store.log import Entry

_BUST = re.compile(rb'"type":"bust",[^\n]*?"trade_id":"([^"]*)"')


class Foresight:
    def __init__(self) -> None:
        self.busted: set[str] = set()
        self._version: bytes | None = None
        self._may_bust = True

    def take(self, stored: list[Any]) -> None:
        """A bust needs a command. Those of the log's first commit may have been trimmed."""
        version = stored[0].partition(b"-")[2]
        if version != self._version:
            self._may_bust = self._version is None or b"commands" in stored[1]
            self._version = version
        if self._may_bust:
            with suppress(Exception):  # The audit itself reports what cannot be read.
                if b'"bust"' in (events := Entry.read(stored).events):
                    self.busted.update(map(bytes.decode, _BUST.findall(events)))
