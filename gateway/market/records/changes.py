"""What has changed since the last commit, as records to store."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from gateway.market import publish
from gateway.market.pit import Pit, serial
from gateway.market.records import series
from gateway.market.records.log_index import BLOCK_ORDERS, LogIndex
from protocol.events import AnyEvent

_encode = msgspec.json.Encoder().encode


@dataclass(slots=True)
class Changes:
    """The whole effect of the commands and timers since the last commit. None deletes."""

    events: list[AnyEvent]
    """Less any that were taken on the way."""
    records: dict[str, dict[str, bytes | None]]
    """By table and name."""
    delisted: list[str]
    contracts_by_via: Mapping[str, int]
    orders_by_outcome: Mapping[str, int]

    def __bool__(self) -> bool:
        return bool(self.records)


class Recorder:
    """Made once a pit is loaded, when it is as the store has it."""

    def __init__(self, pit: Pit, index: LogIndex) -> None:
        self._pit = pit
        self._index = index
        self._seq = pit.seq
        self._assigned = pit.crowd.assigned_since
        self._was_crowd_settled = False
        self._changed_parts: set[str] = set()
        for part in pit.setup, pit.crowd, pit.participation, pit.sessions:
            part.report_to(self._changed_parts)

    def take_changes(self) -> Changes:
        pit = self._pit
        publish.quotes(pit)
        self._index_orders()
        oldest = pit.setup.day_starts[0]
        tables = {
            "state": self._state_changes(),
            "series": series.take_changes(pit),
            "orders": pit.changed_orders and _take_encoded(pit.changed_orders),
            "triggers": pit.items.changed and _take_encoded(pit.items.changed),
            "risk": pit.risk.changed and _take_encoded(pit.risk.changed),
            "finished": pit.finished.take_changes(),
            "ids": pit.used_ids.take_changes(),
            "trades": pit.ledger.take_trades(),
            "stories": self._index.take_changes(oldest),
            "sessions": pit.numbering.take_changes(pit.seq, pit.setup.day, oldest),
        }
        records: dict[str, Any] = {table: changed for table, changed in tables.items() if changed}
        if (positions := pit.ledger.take_positions(pit.trade_count)) is not None:
            records.setdefault("state", {})["posted"] = _encode(pit.ledger.posted)
            records["positions"] = positions
        if records or pit.seq != self._seq:
            counts = pit.order_count, pit.trade_count, pit.item_count, pit.place_count
            records.setdefault("state", {})["counters"] = _encode((pit.seq, pit.now_us, *counts))
        changes = Changes(pit.events, records, pit.delisted, pit.contracts_by_via, pit.orders_by_outcome)
        self._seq = pit.seq
        pit.events, pit.delisted, pit.changed_series = [], [], {}
        pit.contracts_by_via, pit.orders_by_outcome = defaultdict(int), defaultdict(int)
        return changes

    def _index_orders(self) -> None:
        """The orders that this commit enters, and the older ones that it changes."""
        pit = self._pit
        if entered := sum(pit.orders_by_outcome.values()):
            first, last = pit.order_count + 1 - entered, pit.order_count
            self._index.note(range(first // BLOCK_ORDERS, last // BLOCK_ORDERS + 1), self._seq, pit.seq)
        if pit.revisited:
            self._index.note({serial(ref) // BLOCK_ORDERS for ref in pit.revisited}, self._seq, pit.seq)
            pit.revisited.clear()

    def _state_changes(self) -> dict[str, bytes | None]:
        """Most trades only move the wheel on. Its position, a small part of the crowd, has a record."""
        pit, crowd = self._pit, self._pit.crowd
        state: dict[str, bytes | None] = {}
        while self._changed_parts:
            name = self._changed_parts.pop()
            state[name] = _encode(getattr(pit, name))
        is_rearranged = "crowd" in state
        if is_rearranged or crowd.assigned_since != self._assigned:
            state["position"], self._assigned = _encode(crowd.position()), crowd.assigned_since
            if is_rearranged or not self._was_crowd_settled:
                state["crowd"], self._was_crowd_settled = _encode(crowd), crowd.is_settled()
        return state


def _take_encoded(changed: dict[str, Any]) -> dict[str, bytes | None]:
    records = {name: None if value is None else _encode(value) for name, value in changed.items()}
    changed.clear()
    return records
