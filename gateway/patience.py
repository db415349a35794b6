"""For the gateway's own clients, to whom a rate limit means only a wait."""

import asyncio
from typing import Any

from protocol import Client, Rejected
from protocol.commands import Command

_RATE_LIMITED_SECONDS = 0.25


async def send_patiently(client: Client, command: Command) -> Any:
    """The answer. Any refusal but `rate_limited` is raised."""
    while True:
        try:
            return await client.send(command)
        except Rejected as refusal:
            if refusal.code != "rate_limited":
                raise
        await asyncio.sleep(_RATE_LIMITED_SECONDS)
