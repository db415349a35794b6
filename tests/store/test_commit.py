"""The commit script stores exactly what it is given, or nothing, on both servers."""

import pytest

from gateway.store.class_store import ClassStore, Lease, Writes
from gateway.store.errors import Unavailable
from gateway.store.log import Entry
from gateway.store.opening import open_for_trading
from tests.store.dump import dump
from tests.support.tools import need_tool

ENTRY = Entry(100_000_000, 100_000_000, 1, 1_800_000_000_000_000, b"{}\n", b"[]\n", is_bulk=True)


@pytest.fixture(params=[None, "redis-server"])
async def owned(request, start_redis):
    """The class's store, a lease on it, and a plain client."""
    server = start_redis(request.param and need_tool(request.param))
    async with open_for_trading(None, server.url, ["XYZ"], 0) as redis:
        store = ClassStore(redis, "XYZ")
        meta = (await store.look("us", take_from="us")).meta
        yield store, Lease("us", meta.epoch, meta.version), server.client()


def writes_of(**tables):
    writes = Writes("XYZ")
    writes.append(ENTRY)
    for table, records in tables.items():
        writes.put(table, records)
    writes.meta += "version", 1, "seq", ENTRY.last
    return writes


async def test_large_round_numbers_and_any_text_are_stored_as_they_are(owned):
    store, lease, _ = owned
    names = ["", "1e3", "007", 'a"b\\c', "a b\tc\r\n", "\0", "é€😀", "null"]
    records = {name: bytes(range(256)) + name.encode() for name in names} | {"empty": b""}

    assert await store.commit(lease, writes_of(risk=records), when_full=False)

    assert await store.table("risk") == records
    assert await store.log.last() == ENTRY
    assert (await store.meta()).seq == ENTRY.last


async def test_more_records_than_one_call_takes_are_put_and_deleted(owned):
    store, lease, plain = owned
    plain.hset("raes:{XYZ}:orders", mapping={f"old{n}": "x" for n in range(9_001)})
    kept = {f"new{n}": b"%d" % n for n in range(9_001)}
    deleted = dict.fromkeys(f"old{n}" for n in range(9_001))

    assert await store.commit(lease, writes_of(orders=kept | deleted, risk={"last": b"1"}), when_full=False)

    assert await store.tables(["orders", "risk"]) == {"orders": kept, "risk": {"last": b"1"}}


@pytest.mark.parametrize(("field", "value"), [("gateway", "them"), ("epoch", 2), ("version", 1)])
async def test_a_stale_lease_writes_nothing(owned, field, value):
    store, lease, plain = owned
    before = dump(plain)
    setattr(lease, field, value)

    assert not await store.commit(lease, writes_of(risk={"a": b"1"}), when_full=False)
    assert dump(plain) == before


@pytest.mark.parametrize(("part", "wanted"), [("log", "stream"), ("risk", "hash")])
async def test_a_key_of_the_wrong_type_is_named_and_nothing_is_written(owned, part, wanted):
    store, lease, plain = owned
    plain.sadd(key := f"raes:{{XYZ}}:{part}", "somebody's")

    with pytest.raises(Unavailable, match=f"{part} is a set, not a {wanted}"):
        await store.commit(lease, writes_of(state={"a": b"1"}, risk={"a": b"1"}), when_full=False)
    assert {*plain.keys("raes:{XYZ}:*")} == {b"raes:{XYZ}:meta", key.encode()}
    assert (await store.meta()).version == 0
