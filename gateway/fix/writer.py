"""The writing side of a FIX connection. It is given only what has been stored."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import cast

from gateway.fix.outbound import Outbound, Resend
from gateway.store.errors import Unavailable
from gateway.store.fix_store import FixStore
from gateway.store.tasks import start

_MOST_UNSENT_BYTES = 4 * 1024 * 1024
_MOST_UNSTORED_BYTES = 1024 * 1024
_RESEND_BYTES = 64 * 1024
"""What a waiting resend counts for, so that a client cannot pile them up."""
_LINGER_SECONDS = 5


class Writer:
    """A resend is read from the store at the client's pace, and later messages wait behind it."""

    def __init__(
        self,
        transport: asyncio.Transport,
        outbound: Outbound,
        store: FixStore,
        on_written: Callable[[list[bytes]], None],
        on_failure: Callable[[str], None],
    ) -> None:
        self._transport = transport
        self._outbound = outbound
        self._store = store
        self._on_written = on_written
        self._on_failure = on_failure
        self._queue: deque[list[bytes] | Resend] = deque()
        self._queued_bytes = 0
        self._draining: asyncio.Task[None] | None = None
        self._is_paused = False
        self._progress = asyncio.Event()

    @property
    def is_backed_up(self) -> bool:
        """Whatever can wait should."""
        is_slow = self._is_paused or bool(self._queue) or self._outbound.output.size > _MOST_UNSTORED_BYTES
        return is_slow and not self._transport.is_closing()

    @property
    def is_full(self) -> bool:
        """Nothing more should be made to send."""
        unsent = self._queued_bytes + self._outbound.output.size
        return (
            unsent + (self._transport.get_write_buffer_size() if self._is_paused else 0) > _MOST_UNSENT_BYTES
        )

    def set_paused(self, is_paused: bool) -> None:
        self._is_paused = is_paused
        self.note_progress()

    def note_progress(self) -> None:
        self._progress.set()
        self._progress.clear()

    async def progress(self) -> None:
        await self._progress.wait()

    def put(self, items: list[bytes | Resend]) -> None:
        start_of_run = 0
        for at in [at for at, item in enumerate(items) if type(item) is Resend] + [len(items)]:
            if run := cast(list[bytes], items[start_of_run:at]):
                (self._enqueue if self._queue else self._write)(run)
            if at < len(items):
                self._enqueue(cast(Resend, items[at]))
            start_of_run = at + 1
        if self._queue and self._draining is None:
            self._draining = start(self._drain(), lambda: self._on_failure("a resend met a bug"))
        self.note_progress()

    async def close(self) -> None:
        """Once all is written, or the client has stopped reading."""
        try:
            while self._queue and not self._transport.is_closing():
                await asyncio.wait_for(self.progress(), _LINGER_SECONDS)
        except TimeoutError:
            self._transport.abort()
        finally:
            if self._draining is not None:
                self._draining.cancel()
            self._transport.close()
            asyncio.get_running_loop().call_later(_LINGER_SECONDS, self._transport.abort)

    def _enqueue(self, part: list[bytes] | Resend) -> None:
        self._queue.append(part)
        self._queued_bytes += _size(part)

    async def _drain(self) -> None:
        while self._queue:
            if isinstance(part := self._queue[0], Resend):
                try:
                    await self._resend(part)
                except Unavailable as error:
                    self._on_failure(f"its stored messages cannot be read: {error}")
            else:
                self._write(part)
            self._queued_bytes -= _size(self._queue.popleft())
        self._draining = None
        self.note_progress()

    async def _resend(self, resend: Resend) -> None:
        outbound = self._outbound
        async for last_number, stored in self._store.messages(resend.first):
            # A reset has put other messages under these numbers.
            if outbound.generation != resend.generation or self._transport.is_closing():
                return
            self._write(outbound.again(resend, stored))
            self.note_progress()
            if last_number >= resend.last:
                break
            await asyncio.sleep(0)
            while self._is_paused and not self._transport.is_closing():
                await self.progress()
        if resend.first <= resend.last and outbound.generation == resend.generation:
            self._write([outbound.gap_fill(resend.first, resend.last + 1)])

    def _write(self, messages: list[bytes]) -> None:
        if not self._transport.is_closing():
            self._transport.write(b"".join(messages))
            self._on_written(messages)


def _size(part: list[bytes] | Resend) -> int:
    return _RESEND_BYTES if isinstance(part, Resend) else sum(map(len, part))
