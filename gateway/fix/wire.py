"""Where a gateway's session leaves its events and answers for a FIX connection."""

import asyncio
from collections.abc import Callable

from gateway.fix.writer import Writer
from gateway.session.wire import Quotes
from protocol.answers import Reject
from protocol.commands import Command, Login

News = tuple[bytes | Quotes, Command | None, bool]
"""Its content, the command that it answers, and whether it is an event."""

_MOST_NEWS = 2_000


class FixWire:
    """A `Wire`. It only gathers: the engine may be in the middle of answering."""

    def __init__(
        self, writer: Writer, wake: Callable[[], None], end: Callable[[Reject | None], None]
    ) -> None:
        self.news: list[News] = []
        self._writer = writer
        self._wake = wake
        self._end = end

    def send_event(self, line: bytes) -> None:
        self._add((line, None, True))

    def send_report(self, line: bytes, command: Command) -> None:
        self._add((line, command, True))

    def send_answer(self, text: bytes, command: Command) -> None:
        if not isinstance(command, Login):
            self._add((text, command, False))

    def send_quotes(self, quotes: Quotes) -> None:
        self._add((quotes, None, False))

    def send_error(self, error: Reject) -> None:
        self._end(error)

    def flush(self) -> None:
        """Whatever is added is taken up at the loop's next turn."""

    def is_backed_up(self) -> bool:
        return len(self.news) > _MOST_NEWS or self._writer.is_backed_up

    async def room(self) -> None:
        await asyncio.sleep(0)
        while self.is_backed_up():
            await self._writer.progress()

    def end(self, cause: Reject) -> None:
        self._end(cause)

    def drop(self) -> None:
        self._end(None)

    def _add(self, item: News) -> None:
        if not self.news:
            self._wake()
        self.news.append(item)
