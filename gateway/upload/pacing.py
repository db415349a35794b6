"""For the gateway's own clients, to whom a rate limit means only a wait."""

import asyncio
from collections.abc import Sequence
from typing import Any

from protocol import Client, Rejected
from protocol.commands import Command

_RATE_LIMITED_SECONDS = 0.25
_AT_A_TIME = 1_000


async def send_patiently(client: Client, command: Command) -> Any:
    """The answer. Any refusal but `rate_limited` is raised."""
    while True:
        try:
            return await client.send(command)
        except Rejected as refusal:
            if refusal.code != "rate_limited":
                raise
        await asyncio.sleep(_RATE_LIMITED_SECONDS)


async def send_all(client: Client, wanted: Sequence[Command]) -> None:
    """They may take effect in any order."""
    for start in range(0, len(wanted), _AT_A_TIME):
        await asyncio.gather(*(send_patiently(client, one) for one in wanted[start : start + _AT_A_TIME]))
