"""Stores a session's state, and only then lets its messages go."""

import time

from gateway.fix.application import Application
from gateway.fix.codec import number_of
from gateway.fix.outbound import Output
from gateway.fix.session import Session
from gateway.store.fix_store import FixState, FixStore, FixWrites

KEPT_DAYS = 7
_MESSAGES_PER_ENTRY = 500


class Committer:
    def __init__(self, store: FixStore, state: FixState) -> None:
        self._store = store
        self._state = state
        self._days = state.days

    async def commit(self, session: Session, app: Application | None, lease_seconds: float) -> Output:
        """One fenced call stores the new messages, the cursors that they came from, and the numbers."""
        outbound, writes = session.outbound, FixWrites()
        output = outbound.take_output()
        if output.was_reset:
            self._days = {}
            writes.clear_messages()
        self._keep(output.kept, writes)
        writes.numbers(outbound.generation, outbound.next_out, *session.inbound.to_store())
        if app is not None:
            app.write(writes)
        await self._store.commit(self._state, lease_seconds, writes)
        return output

    def _keep(self, messages: list[bytes], writes: FixWrites) -> None:
        for start in range(0, len(messages), _MESSAGES_PER_ENTRY):
            run = messages[start : start + _MESSAGES_PER_ENTRY]
            writes.keep(number_of(run[-1]), b"".join(run))
        if messages and (today := int(time.time()) // 86_400) not in self._days:
            self._days = {day: first for day, first in self._days.items() if day >= today - KEPT_DAYS}
            self._days[today] = number_of(messages[0])
            writes.trim(self._days)
