"""A class's stored records, read as docs/storage.md describes them and not by the code that wrote them."""

import asyncio
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeVar

import msgspec
import zstandard
from msgspec import Struct

from gateway.store.class_store import ClassStore
from protocol.settings import Settings

Tables = Mapping[str, Mapping[str, bytes]]
Record = TypeVar("Record")

_TABLES = ("state", "class", "quotes", "series", "orders", "triggers", "finished", "ids")

_decode_page = msgspec.msgpack.Decoder(dict[str, msgspec.Raw]).decode
_decompress = zstandard.ZstdDecompressor().decompress


class Unreadable(Exception):
    pass


class Counters(Struct, array_like=True):
    seq: int
    clock: int
    orders: int
    trades: int
    items: int


class Setup(Struct):
    settings: Settings
    state: str
    trading_date: date


class Plan(Struct):
    spokes: dict[str, int]


class Wheel(Struct):
    next_plan: Plan


class Crowd(Struct):
    wheel: Wheel


class Order(Struct, array_like=True, gc=False):
    ref: str
    firm: str
    order_id: str
    series: str
    side: str
    qty: int
    price: int | None
    leaves: int
    tif: str
    capacity: str
    wants_bart: Any
    session: Any
    day: Any
    sent_qty: Any
    sent_price: Any
    sent_route: Any
    status: str
    filled: int
    queue: str | None
    reason: str | None
    seq: int


class Item(Struct):
    ref: str
    trade_id: str
    series: str
    side: str
    qty: int
    price: int
    state: str
    claims: dict[str, int]
    seq: int


async def read_tables(store: ClassStore) -> Tables:
    """Each is read in pages, so a record that changes meanwhile may be in any of its states."""
    return dict(zip(_TABLES, await asyncio.gather(*map(store.table, _TABLES)), strict=True))


def decode(tables: Tables, table: str, name: str, kind: type[Record]) -> Record:
    if name not in tables[table]:
        raise Unreadable(f"`{table}` has lost {name}")
    try:
        return msgspec.json.decode(tables[table][name], type=kind)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"{name} in `{table}` cannot be read: {error}") from None


def count_archived(tables: Tables, table: str) -> int:
    count = 0
    for name, data in tables[table].items():
        try:
            count += len(_decode_page(data if name.count(":") == 2 else _decompress(data)))
        except Exception as error:  # Damaged bytes can fail in any way, down to MemoryError.
            raise Unreadable(f"page {name} of `{table}` cannot be read: {error}") from None
    return count
