"""A class's stored records, read as docs/storage.md describes them and not by the code that wrote them."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, TypeVar

import msgspec
from msgspec import Struct

from gateway.compression import decompress
from protocol.events import Limits
from protocol.settings import Settings

Tables = Mapping[str, Mapping[str, bytes]]
Record = TypeVar("Record")

TABLES = (
    "state",
    "class",
    "quotes",
    "series",
    "orders",
    "triggers",
    "risk",
    "positions",
    "finished",
    "ids",
    "trades",
)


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
    ts: Any
    place: Any = 0
    firm_quote: Any = None
    busted: tuple[str, ...] = ()
    unfilled_by_busts: int = 0
    open_items: Any = 0
    cost: int = 0
    last_cause: Any = None
    last_basis: Any = None
    account: str | None = None
    open_close: str | None = None
    expire_date: date | None = None
    stop: int | None = None
    sent_stop: Any = None
    held: bool = False


class Risk(Struct):
    limits: Limits = Limits()
    staff_limits: Limits = Limits()
    locked_by: str | None = None


class Party(Struct, array_like=True, gc=False):
    ref: str
    firm: str
    order_id: str
    account: str | None = None


class Deal(Struct, array_like=True, gc=False):
    series: str
    side: str
    qty: int
    price: int
    via: str
    order: Party
    makers: dict[str, int] | None = None
    booked: Party | None = None
    item: Any = None
    agency: Any = None
    is_busted: bool = False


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


def decode(tables: Tables, table: str, name: str, kind: type[Record]) -> Record:
    if name not in tables[table]:
        raise Unreadable(f"`{table}` has lost {name}")
    try:
        return msgspec.json.decode(tables[table][name], type=kind)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"{name} in `{table}` cannot be read: {error}") from None


def count_archived(tables: Tables, table: str) -> int:
    """A page is a MessagePack map, which opens with its length."""
    return sum(
        int.from_bytes(page[1:3]) if page[0] == 0xDE else page[0] & 0x0F for page in _pages(tables, table)
    )


def deals_after(tables: Tables, posted: int, last: int) -> list[Deal]:
    """The trades that the stored positions do not count yet. A later page overrides an earlier one."""
    deals: dict[int, Deal] = {}
    for page in _pages(tables, "trades"):
        if len(deals) >= last - posted:
            break
        for number, deal in msgspec.msgpack.decode(page, type=dict[int, Deal]).items():
            if number > posted:
                deals.setdefault(number, deal)
    return list(deals.values())


def _pages(tables: Tables, table: str) -> Iterator[bytes]:
    """Newest first. A piece of a page, whose name has three numbers, is not compressed."""
    for name in sorted(tables[table], key=lambda name: [*map(int, name.split(":"))], reverse=True):
        try:
            page = tables[table][name] if name.count(":") == 2 else decompress(tables[table][name])
            if not (page[0] == 0xDE or page[0] >> 4 == 0x8):
                raise ValueError("it is not a map")
            msgspec.msgpack.decode(page, type=msgspec.Raw)
        except Exception as error:  # Damaged bytes can fail in any way, down to MemoryError.
            raise Unreadable(f"page {name} of `{table}` cannot be read: {error}") from None
        yield page
