"""What a client of a raes gateway needs: its messages, prices, symbols and the clients.

The names here, and those of `protocol.commands`, `events`, `answers`, `settings`, `prices`, `symbols`,
`times` and `limits`, are the public API. Modules whose names start with an underscore are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from protocol import answers, commands, events
from protocol.errors import Disconnected, RaesError, Rejected
from protocol.prices import format_price, parse_price
from protocol.symbols import Symbol, parse_symbol

if TYPE_CHECKING:
    from protocol.client import Client
    from protocol.sync_client import SyncClient
else:

    def __getattr__(name):
        # Importing aiohttp takes a quarter of a second, which a program that only reads prices need not wait.
        module = {"Client": "protocol.client", "SyncClient": "protocol.sync_client"}.get(name)
        if module is None:
            raise AttributeError(f"module 'protocol' has no attribute {name!r}")
        return getattr(import_module(module), name)


__all__ = [
    "Client",
    "Disconnected",
    "RaesError",
    "Rejected",
    "Symbol",
    "SyncClient",
    "answers",
    "commands",
    "events",
    "format_price",
    "parse_price",
    "parse_symbol",
]
