"""`replay`, and the clients, messages and errors of a raes gateway: the same objects as in `protocol`.

Each is imported when it is first used, because pytest imports this package at every start.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.replay.library import Replay, replay
    from protocol import (
        Client,
        Disconnected,
        RaesError,
        Rejected,
        Symbol,
        SyncClient,
        format_price,
        parse_price,
        parse_symbol,
    )
    from raes import answers, commands, errors, events, limits, prices, settings, symbols, times
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'raes' has no attribute {name!r}")
        if name in ("Replay", "replay"):
            return getattr(import_module("gateway.replay.library"), name)
        protocol = import_module("protocol")
        found = getattr(protocol, name) if name in protocol.__all__ else import_module(f"raes.{name}")
        return globals().setdefault(name, found)

    def __dir__():
        return __all__


__all__ = [
    "Client",
    "Disconnected",
    "RaesError",
    "Rejected",
    "Replay",
    "Symbol",
    "SyncClient",
    "answers",
    "commands",
    "errors",
    "events",
    "format_price",
    "limits",
    "parse_price",
    "parse_symbol",
    "prices",
    "replay",
    "settings",
    "symbols",
    "times",
]
