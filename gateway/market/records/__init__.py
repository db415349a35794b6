"""How a market is stored and loaded. These records are the stored format: see docs/storage.md."""

from gateway.market.records.changes import Changes, Recorder
from gateway.market.records.loading import TABLES, restore
from gateway.market.records.upgrade import Upgrade

__all__ = ["TABLES", "Changes", "Recorder", "Upgrade", "restore"]
