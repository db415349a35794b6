"""Several gateways on one Redis."""

import asyncio
import json
import signal
import time

import pytest

from gateway.engine import peers, runner
from gateway.store.keys import GATEWAYS_KEY
from tests.faults.looking import (
    PASSING,
    answer_to,
    buy,
    owned_by,
    owner_first,
    samples,
    settled,
    size_left,
    stored_orders,
    until_not_ready,
)
from tests.faults.proxy import is_commit
from tests.support.tools import eventually
from tests.support.venues import CALL, venue
from tests.support.wire import command


@pytest.fixture
async def processes(start_process, server):
    """XYZ's owner, and the other."""
    gateways = await asyncio.gather(start_process(redis=server.url), start_process(redis=server.url))
    await gateways[0].open_market(size=100)
    return await owner_first(gateways)


@pytest.fixture
async def pair(start_gateway, start_proxy, server):
    """The same in this process, each with a `proxy` to Redis."""
    gateways = []
    for _ in range(2):
        proxy = await start_proxy(server.port)
        gateways.append(await start_gateway(redis=proxy.url))
        gateways[-1].proxy = proxy
    await gateways[0].open_market(size=10_000)
    return await owner_first(gateways)


async def test_classes_spread_over_the_gateways(start_gateway, server):
    six_classes = venue({name: {} for name in ("D", "E", "F", "G")})
    gateways = [await start_gateway(six_classes, redis=server.url) for _ in range(3)]

    async def each_has_two():
        owned = [await owned_by(gateway) for gateway in gateways]
        return [len(names) for names in owned] == [2, 2, 2] and set().union(*owned)

    assert await eventually(each_has_two) == six_classes.classes.keys()


async def test_another_trades_when_the_owner_is_killed_and_ends_its_sessions(processes):
    first, second = processes
    careful, careless = await first.wire("FIRM1", cancel_on_disconnect=True), await first.wire("FIRM1")
    maker, firm = await first.wire("B", cancel_on_disconnect=True), await second.wire("FIRM1")
    await maker.do("get_class", class_="XYZ")
    await settled(careful, buy("goes", price="1.00"))
    await settled(careless, buy("stays", price="1.00"))
    await settled(careless, buy("before", 10))

    first.kill()

    assert (await settled(firm, buy("after", 5)))["filled"] == 5
    assert (await settled(firm, buy("before", 10)))["duplicate"]
    assert await size_left(firm) == 85
    assert await samples(second, "raes_takeovers_total") == {"": 1}
    assert (await firm.wait_for("report", order_id="goes", status="cancelled"))["reason"] == "disconnected"
    assert [order["order_id"] for order in (await firm.do("get_orders", class_="XYZ"))["orders"]] == ["stays"]
    dpm = await second.wire("DPM")

    async def only_a_is_logged_on():
        return (await dpm.do("get_wheel", class_="XYZ"))["logged_on"] == ["A"]

    await eventually(only_a_is_logged_on)


@pytest.mark.slow
async def test_a_frozen_owner_that_wakes_commits_nothing_and_answers_nothing_stale(processes, server):
    first, second = processes
    stale, firm = await first.wire("FIRM1"), await second.wire("FIRM2")
    careful = await first.wire("FIRM1", cancel_on_disconnect=True)
    await settled(careful, buy("goes", price="1.00"))
    witness = await second.wire("FIRM1")
    first.signal(signal.SIGSTOP)
    waiting = await stale.post(command("get_quote", series=CALL), buy("late", 60))
    assert (await settled(firm, buy("meanwhile", 70)))["filled"] == 70
    await witness.wait_for("report", order_id="goes", status="cancelled")

    first.signal(signal.SIGCONT)

    quote, _ = await asyncio.gather(*waiting)
    assert quote.get("code") == "unavailable" or quote["quote"]["ask_size"] == 30
    assert (await settled(stale, buy("late", 60)))["filled"] == 30
    assert await stored_orders(server.url) == ["goes", "meanwhile", "late"]
    # Its orders were cancelled, so it must not go on as if nothing had happened.
    await careful.closed()


async def test_a_gateway_that_stops_hands_over_without_waiting_for_its_lease(
    start_gateway, server, monkeypatch
):
    for name in ("LEASE_SECONDS", "_DISCONNECTED_LEASE_SECONDS", "_DEAD_SECONDS"):
        monkeypatch.setattr(peers, name, 200)
    first, second = await owner_first([await start_gateway(redis=server.url) for _ in range(2)])
    await first.open_market(size=100)
    firm = await second.wire("FIRM1")

    await first.stop()

    assert (await answer_to(firm, buy("next", 5)))["filled"] == 5
    assert await samples(second, "raes_takeovers_total") == {"": 0}


async def test_a_dead_owners_lease_ends_though_the_clock_has_gone_back(start_gateway, server):
    redis, next_year_ms = server.client(), int((time.time() + 365 * 86_400) * 1_000)
    redis.hset("raes:{XYZ}:meta", mapping={"owner": "gone", "lease": next_year_ms})
    redis.hset(GATEWAYS_KEY, "gone", f'{next_year_ms} live {{"format":3,"is_able":true}}')

    gateway = await start_gateway(redis=server.url)

    assert await owned_by(gateway) == {"XYZ", "ABC"}
    await eventually(lambda: b" dead " in redis.hget(GATEWAYS_KEY, "gone"))


async def test_a_commit_whose_reply_is_lost_is_answered_from_the_store(pair, server, patient):
    firms = [await gateway.wire("FIRM1") for gateway in pair]
    for number, firm in enumerate(firms):
        caught = pair[0].proxy.catch("request", is_commit("XYZ"))
        answers = await firm.post(
            buy(f"a{number}", 2), command("cancel_all", class_="XYZ"), buy(f"b{number}", 3)
        )

        await (await caught).deliver(lose_reply=True)

        first, count, second = await asyncio.gather(*answers)
        assert (first["filled"], count["count"], second["filled"]) == (2, 0, 3)
        assert not any("duplicate" in answer for answer in (first, count, second))
    assert await stored_orders(server.url) == ["a0", "b0", "a1", "b1"]


async def test_a_commit_given_up_on_cannot_land_after_what_followed_it(start_gateway, start_proxy, server):
    proxy = await start_proxy(server.port)
    gateway = await start_gateway(redis=proxy.url)
    await gateway.open_market(size=100)
    firm, caught = await gateway.wire("FIRM1"), proxy.catch("request", is_commit("XYZ"))
    early = await firm.post(*(buy(f"early{number}") for number in range(50)))
    late = await caught
    proxy.stall()
    assert {answer["code"] for answer in await asyncio.gather(*early)} == {"outcome_unknown"}
    proxy.flow()
    await settled(firm, buy("next"))

    await late.deliver()

    assert await stored_orders(server.url) == ["next"]
    assert await size_left(firm) == 99


async def test_forwarded_commands_given_up_on_cannot_overtake(pair, server):
    follower = pair[1]
    firm = await follower.wire("FIRM1")
    caught = follower.proxy.catch("request", lambda data: b'"id":"early"' in data)
    [early] = await firm.post(buy("early"))
    late = await caught
    follower.proxy.stall()
    assert (await early)["code"] == "outcome_unknown"
    follower.proxy.flow()
    await settled(firm, buy("next"))

    await late.deliver()

    await settled(firm, buy("last"))
    assert await stored_orders(server.url) == ["next", "last"]


async def test_an_owner_that_leaves_with_letters_on_their_way_is_no_outage(pair, server, monkeypatch, caplog):
    async def load_slowly(*given, load=runner.load):
        await asyncio.sleep(0.4)
        return await load(*given)

    owner, follower = pair
    firm = await follower.wire("FIRM1")
    monkeypatch.setattr(runner, "_PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(runner, "load", load_slowly)
    caught = follower.proxy.catch("request", lambda data: b'"id":"first"' in data)
    answers = await firm.post(buy("first"))
    await caught
    answers += await firm.post(buy("second"))

    await owner.stop()

    assert [answer.get("status", answer) for answer in await asyncio.gather(*answers)] == ["filled"] * 2
    assert await stored_orders(server.url) == ["first", "second"]
    assert "cannot trade" not in caplog.text


async def test_commands_keep_their_order_through_cuts_and_a_change_of_owner(pair, server, patient):
    first, second = pair
    firm, sent, answers = await second.wire("FIRM1"), [], []

    async def send_some():
        sent.extend(ids := [f"o{len(sent) + number}" for number in range(20)])
        answers.extend(await firm.post(*map(buy, ids)))

    async def break_a_commit(is_delivered):
        caught = first.proxy.catch("request", is_commit("XYZ"))
        await send_some()
        link = await caught
        await send_some()
        await link.deliver(lose_reply=True) if is_delivered else link.cut()

    for is_delivered in (False, True):
        await break_a_commit(is_delivered)
        second.proxy.cut()
    first.proxy.is_refusing = True
    first.proxy.cut()
    await send_some()
    await until_not_ready(first)
    await send_some()

    codes = [answer.get("code") for answer in await asyncio.gather(*answers)]
    stored = await stored_orders(server.url)
    assert stored == [order_id for order_id in sent if order_id in stored]
    assert set(codes) <= {None, *PASSING}
    assert {sent[at] for at, code in enumerate(codes) if code is None} <= set(stored)
    assert not {sent[at] for at, code in enumerate(codes) if code == "unavailable"} & set(stored)
    assert sent[-1] in stored


async def test_a_second_copy_of_forwarded_commands_is_dropped_even_after_their_gateway_left(pair, server):
    first, second = pair
    dpm, redis = await first.wire("DPM"), server.client()
    await dpm.do("set_state", class_="XYZ", state="halted")
    assert (await answer_to(await second.wire("FIRM1"), buy("refused")))["code"] == "halted"
    [(mailbox, copy)] = [
        (key, letter)
        for key in redis.keys("raes:mail:*")
        for _, letter in redis.xrange(key)
        if b'"refused"' in letter.get(b"commands", b"")
    ]
    await second.stop()
    await dpm.do("set_state", class_="XYZ", state="open")
    left = json.loads(copy[b"commands"])[0]
    assert b" dead " in redis.hget(GATEWAYS_KEY, left)

    redis.xadd(mailbox, copy)

    await eventually(lambda: not redis.xlen(mailbox))
    assert await stored_orders(server.url) == []

    redis.hdel(GATEWAYS_KEY, left)
    await eventually(lambda: not redis.hexists("raes:{XYZ}:meta", f"ticket:{left}"))
    assert not redis.exists(f"raes:{{XYZ}}:replies:{left}")
