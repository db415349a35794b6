"""The metrics that an operator alerts on."""

import asyncio

from gateway.store.class_store import ClassStore
from tests.faults.looking import answer_to, buy, owner_first, samples, settled, until_not_ready
from tests.support.tools import eventually


async def test_refusals_are_counted_by_code_wherever_they_come_from(start_gateway, server):
    gateway = await start_gateway(redis=server.url)
    await gateway.open_market()
    firm = await gateway.wire("FIRM1")
    await (await gateway.wire()).ask("login", token="nobody's")
    for _ in range(2):
        await firm.ask("close_day", class_="XYZ")
    await answer_to(firm, buy("off the grid", price="1.01"))
    await answer_to(firm, buy("fills"))
    server.kill()
    await until_not_ready(gateway)
    await answer_to(firm, buy("no store"))

    counts = await samples(gateway, "raes_refusals_total")

    assert counts.pop("outcome_unknown") == counts.pop("rate_limited") == 0
    assert counts == {"bad_token": 1, "forbidden": 2, "bad_price": 1, "unavailable": 1}


async def test_the_stores_memory_is_shown_until_the_store_has_gone(start_gateway, server):
    server.client().config_set("maxmemory", 10**9)
    server.client().set("ballast", bytes(10**7))
    gateway, name = await start_gateway(redis=server.url), f"127.0.0.1:{server.port}"

    assert 10**7 < (await eventually(lambda: samples(gateway, "raes_store_memory_bytes")))[name] < 10**8
    assert await samples(gateway, "raes_store_max_memory_bytes") == {name: 10**9}

    server.kill()

    async def is_unknown():
        return not await samples(gateway, "raes_store_memory_bytes")

    await eventually(is_unknown)


async def test_a_follower_that_cannot_read_the_log_shows_its_lag(start_gateway, server, monkeypatch):
    owner, follower = await owner_first([await start_gateway(redis=server.url) for _ in range(2)])
    await owner.open_market()
    reader, firm = await follower.wire("FIRM1"), await owner.wire("FIRM1")
    await settled(reader, buy("read"))
    may_read, look = asyncio.Event(), ClassStore.look

    async def look_slowly(store, gateway, take_from, first_ticket, after_seq):
        if after_seq is not None:
            await may_read.wait()
        return await look(store, gateway, take_from, first_ticket, after_seq)

    async def lag():
        return (await samples(follower, "raes_follower_lag_events"))["XYZ"]

    monkeypatch.setattr(ClassStore, "look", look_slowly)
    await settled(firm, buy("unread"))

    await eventually(lag)
    may_read.set()
    await reader.wait_for("report", order_id="unread")
    assert await lag() == 0
