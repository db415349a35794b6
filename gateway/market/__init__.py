"""The rules: (state, command, now) -> events. Synchronous and deterministic, with no I/O and no clock.

Rule numbers in comments (Q1, O2, ...) are those of docs/rules.md.
"""

from gateway.market.chains import Declined
from gateway.market.commands import (
    FIX_PREFIX,
    Caller,
    Chain,
    EndSession,
    Install,
    Instruction,
    OpenSession,
)
from gateway.market.market import Market
from gateway.market.records import TABLES, Changes

__all__ = [
    "FIX_PREFIX",
    "TABLES",
    "Caller",
    "Chain",
    "Changes",
    "Declined",
    "EndSession",
    "Install",
    "Instruction",
    "Market",
    "OpenSession",
]
