"""Reads stored records into a new pit. No command is run again, so new rules cannot rewrite a trade."""

from collections.abc import Mapping

import msgspec
from msgspec.json import decode

from gateway.market import trigger, waiting
from gateway.market.crowd import Crowd, Position
from gateway.market.order import Order
from gateway.market.participation import Participation
from gateway.market.pit import Pit, Timer, serial
from gateway.market.records import series
from gateway.market.state import Risk, Sessions, Setup, TriggerItem

TABLES = (
    "state", "quotes", "series", "orders", "triggers", "risk", "finished", "ids", "trades", "positions",
    "stories", "sessions",
)  # fmt: skip
"""What a market is loaded from: the tables of its records, and each series' latest quote event."""

_Counters = tuple[int, int, int, int, int, int]


def restore(pit: Pit, stored: Mapping[str, Mapping[str, bytes]]) -> None:
    """`stored` has every one of `TABLES`."""
    if not stored["state"]:
        return
    _restore_state(pit, stored["state"])
    series.restore(pit, stored["series"], stored["quotes"])
    decode_order, orders = msgspec.json.Decoder(Order).decode, stored["orders"]
    # Oldest first, so that each goes at the end of its indexes, which is much the fastest place.
    for ref in sorted(orders, key=serial):
        order = decode_order(orders[ref])
        pit.index(order)
        if order.leaves:
            waiting.put(pit, order)
    items = stored["triggers"]
    pit.items.update((name, decode(items[name], type=TriggerItem)) for name in sorted(items, key=serial))
    pit.risk.update((firm, decode(record, type=Risk)) for firm, record in stored["risk"].items())
    # Loading changes nothing, unless a quote is missing.
    pit.touched.clear()
    for symbol, listed in pit.series.items():
        trigger.wait_for_quote(pit, listed)
        if listed.published is None:
            pit.touched[symbol] = listed
    pit.finished.restore(pit.setup.day, stored["finished"])
    pit.used_ids.restore(pit.setup.day, stored["ids"])
    pit.numbering.restore(stored["sessions"])
    if "posted" in stored["state"]:
        pit.ledger.restore(int(stored["state"]["posted"]), pit.trade_count, pit.setup.day, stored)


def _restore_state(pit: Pit, state: Mapping[str, bytes]) -> None:
    pit.seq, now_us, pit.order_count, pit.trade_count, pit.item_count, pit.place_count = decode(
        state["counters"], type=_Counters
    )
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
