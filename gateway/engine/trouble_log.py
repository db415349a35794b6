"""Logs which classes cannot trade. An outage touches thousands at once, so each line names several."""

import asyncio
import logging

logger = logging.getLogger(__name__)

_GATHER_SECONDS = 1.0
_MOST_NAMED = 5


class TroubleLog:
    """The first class to meet a trouble is logged at once, and those that follow it once a second."""

    def __init__(self) -> None:
        self._following: dict[str | None, list[str]] = {}

    def note(self, name: str, cause: str | None) -> None:
        """With no cause, it is trading again."""
        if cause in self._following:
            self._following[cause].append(name)
        else:
            self._write(cause, [name])

    def _write(self, cause: str | None, names: list[str]) -> None:
        if not names:
            del self._following[cause]
            return
        shown = ", ".join(names[:_MOST_NAMED])
        if len(names) > _MOST_NAMED:
            shown += f" and {len(names) - _MOST_NAMED:,} more"
        if cause is None:
            logger.info("%s %s trading again", shown, "is" if len(names) == 1 else "are")
        else:
            logger.warning("%s cannot trade: %s", shown, cause)
        self._following[cause] = []
        asyncio.get_running_loop().call_later(_GATHER_SECONDS, self._write, cause, self._following[cause])
