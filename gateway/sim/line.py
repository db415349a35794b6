"""One user's connection, as the floor's parts use it."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from gateway.upload.pacing import send_patiently
from protocol import Client, Rejected
from protocol.commands import Command

_MOST_IN_FLIGHT = 250
# A person, another part or a failover got there first. Each part looks again, and acts on what it then sees.
_EXPECTED = frozenset(
    {"too_late", "halted", "marketable", "no_market_makers", "unavailable", "outcome_unknown"}
)


class Line:
    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self.client = client
        self._say = say
        self._reported: set[tuple[type[Command], str]] = set()

    @property
    def role(self) -> str:
        return self.client.login.role

    async def ask(self, command: Command) -> Any:
        """The answer. It waits out the rate limit; any other refusal is raised."""
        return await send_patiently(self.client, command)

    async def attempt(self, command: Command) -> Any:
        """The answer, or the `Rejected`. Each kind of surprising refusal is reported once."""
        try:
            return await self.ask(command)
        except Rejected as refusal:
            if (
                refusal.code not in _EXPECTED
                and (kind := (type(command), refusal.code)) not in self._reported
            ):
                self._reported.add(kind)
                tag = command.__struct_config__.tag
                self._say(f"{self.client.login.user}'s {tag} was refused: {refusal.message} ({refusal.code})")
            return refusal

    async def attempt_all(self, batch: Sequence[Command]) -> list[Any]:
        """They go out in arrays, and may take effect in any order."""
        answers = []
        for start in range(0, len(batch), _MOST_IN_FLIGHT):
            answers += await asyncio.gather(*map(self.attempt, batch[start : start + _MOST_IN_FLIGHT]))
        return answers
