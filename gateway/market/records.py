"""A class's state as records to store, and back. These records are the stored format: see docs/storage.md."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from gateway.market import publish, series_records, trigger, waiting
from gateway.market.crowd import Crowd, Position
from gateway.market.order import Order
from gateway.market.participation import Participation
from gateway.market.pit import Pit, Sessions, Setup, Timer, TriggerItem, serial
from protocol.events import AnyEvent

TABLES = ("state", "quotes", "series", "orders", "triggers", "finished", "ids", "sessions")
"""What a market is loaded from: the tables of its records, and each series' latest quote event."""

_Counters = tuple[int, int, int, int, int, int]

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


def take_changes(pit: Pit) -> Changes:
    publish.quotes(pit)
    records = {
        "state": _state_changes(pit),
        "series": series_records.take_changes(pit),
        "orders": _take_encoded(pit.changed_orders),
        "triggers": _take_encoded(pit.changed_items),
        "finished": pit.finished.take_changes(),
        "ids": pit.used_ids.take_changes(),
        "sessions": pit.numbering.take_changes(pit.seq, pit.setup.day_starts[0]),
    }
    records = {table: changed for table, changed in records.items() if changed}
    if records or pit.seq != pit.stored_seq:
        counters = (pit.seq, pit.now_us, pit.order_count, pit.trade_count, pit.item_count, pit.place_count)
        records.setdefault("state", {})["counters"] = _encode(counters)
    changes = Changes(pit.events, records, pit.delisted, pit.contracts_by_via, pit.orders_by_outcome)
    pit.stored_seq, pit.events, pit.delisted = pit.seq, [], []
    pit.changed_parts, pit.changed_series = set(), {}
    pit.contracts_by_via, pit.orders_by_outcome = defaultdict(int), defaultdict(int)
    return changes


def _state_changes(pit: Pit) -> dict[str, bytes | None]:
    """Most trades only move the wheel on. Its position is a small part of the crowd, so it has a record."""
    parts = pit.changed_parts
    if "crowd" in parts or ("position" in parts and not pit.was_crowd_settled):
        parts.update(("crowd", "position"))
        pit.was_crowd_settled = pit.crowd.is_settled()
    return {
        part: _encode(pit.crowd.position() if part == "position" else getattr(pit, part)) for part in parts
    }


def _take_encoded(changed: dict[str, Any]) -> dict[str, bytes | None]:
    if not changed:
        return {}
    records = {name: None if value is None else _encode(value) for name, value in changed.items()}
    changed.clear()
    return records


def restore(pit: Pit, tables: Mapping[str, Mapping[str, bytes]]) -> None:
    """Read stored state into a new pit. No command is run again, so new rules cannot rewrite a trade."""
    stored = defaultdict[str, Mapping[str, bytes]](dict, tables)
    if not stored["state"]:
        return
    _restore_state(pit, stored["state"])
    series_records.restore(pit, stored["series"], stored["quotes"])
    decode_order, orders = msgspec.json.Decoder(Order).decode, stored["orders"]
    # Oldest first, so that each goes at the end of its indexes, which is much the fastest place.
    for ref in sorted(orders, key=serial):
        order = decode_order(orders[ref])
        pit.index(order)
        if order.leaves:
            waiting.put(pit, order)
    for name in sorted(stored["triggers"], key=serial):
        pit.items[name] = msgspec.json.decode(stored["triggers"][name], type=TriggerItem)
    # Loading changes nothing, unless a quote is missing.
    pit.touched.clear()
    for symbol, series in pit.series.items():
        trigger.wait_for_quote(pit, series)
        if series.published is None:
            pit.touched[symbol] = series
    pit.finished.restore(pit.setup.day, stored["finished"])
    pit.used_ids.restore(pit.setup.day, stored["ids"])
    pit.numbering.restore(stored["sessions"])


def _restore_state(pit: Pit, state: Mapping[str, bytes]) -> None:
    decode = msgspec.json.decode
    pit.seq, now_us, pit.order_count, pit.trade_count, pit.item_count, pit.place_count = decode(
        state["counters"], type=_Counters
    )
    pit.stored_seq = pit.seq
    pit.set_clock(now_us)
    pit.setup = decode(state.get("setup", b"{}"), type=Setup)
    pit.crowd = decode(state.get("crowd", b"{}"), type=Crowd)
    if "position" in state:
        pit.crowd.move_to(decode(state["position"], type=Position))
    pit.crowd.wheel.open_accounts()
    pit.participation = decode(state.get("participation", b"{}"), type=Participation)
    pit.sessions = decode(state.get("sessions", b"{}"), type=Sessions)
    if pit.setup.close_due_us:
        pit.set_timer(pit.setup.close_due_us, Timer.CLOSE)
