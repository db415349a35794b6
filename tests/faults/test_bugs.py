"""A bug of ours, or a command from a later release, costs that command and nothing else."""

import asyncio

import pytest

from gateway.engine import follower, transcript
from gateway.market import market
from protocol import commands
from tests.faults.looking import (
    answer_to,
    buy,
    owner_first,
    size_left,
    stored_orders,
    until_not_ready,
    until_ready,
)


@pytest.fixture
async def pair(start_gateway, server, patient):
    gateways = [await start_gateway(redis=server.url) for _ in range(2)]
    await gateways[0].open_market(size=100)
    return await owner_first(gateways)


async def three_orders(gateway, prefix):
    firm = await gateway.wire("FIRM1")
    answers = await firm.post(buy(f"{prefix}1", 1), buy("bad", 13), buy(f"{prefix}2", 2))
    return await asyncio.gather(*answers)


@pytest.fixture
def order_named_bad_meets_a_bug(monkeypatch):
    enter = market._RULES[commands.Order]

    def enter_then_fail(pit, caller, command):
        report = enter(pit, caller, command)
        return report if command.id != "bad" else 1 / 0

    monkeypatch.setitem(market._RULES, commands.Order, enter_then_fail)


@pytest.mark.usefixtures("order_named_bad_meets_a_bug")
async def test_a_bug_in_the_next_batch_leaves_the_commit_in_flight_whole(pair, server):
    ids = [f"order{n}" for n in range(900)]
    await pair[0].open_market(size=1_000)
    firm = await pair[0].wire("FIRM1")

    posted = await firm.post(*(buy(name, 1) for name in [*ids[:500], "bad", *ids[500:]]))
    answers = await asyncio.gather(*posted)

    assert answers.pop(500)["code"] == "unavailable"
    assert [(answer["order_id"], len(answer["fills"])) for answer in answers] == [(name, 1) for name in ids]
    assert await stored_orders(server.url) == ids
    assert await size_left(firm) == 100


@pytest.mark.usefixtures("order_named_bad_meets_a_bug")
async def test_a_bug_half_way_through_a_rule_refuses_that_command_only(pair, server, caplog):
    for gateway, prefix in zip(pair, ("direct", "forwarded"), strict=True):
        before, bad, after = await three_orders(gateway, prefix)
        assert (before["filled"], bad["code"], after["filled"]) == (1, "unavailable", 2)

    assert await stored_orders(server.url) == ["direct1", "direct2", "forwarded1", "forwarded2"]
    assert await size_left(await pair[0].wire("FIRM1")) == 94
    assert "ZeroDivisionError" in caplog.text


async def test_a_bug_in_encoding_part_of_a_batch_refuses_that_part_only(start_gateway, server, monkeypatch):
    gateway = await start_gateway(redis=server.url)
    await gateway.open_market(size=1_000)
    firm, encode = await gateway.wire("FIRM1"), transcript._encode_lines
    monkeypatch.setattr(
        transcript, "_encode_lines", lambda events: 1 / 0 if b'"bad"' in (text := encode(events)) else text
    )
    ids = ["bad", *(f"order{n}" for n in range(99))]

    answers = await asyncio.gather(*await firm.post(*(buy(name, 1) for name in ids)))

    refused = sum(answer.get("code") == "unavailable" for answer in answers)
    assert 0 < refused < len(ids)
    assert [answer["order_id"] for answer in answers[refused:]] == ids[refused:]
    assert await stored_orders(server.url) == ids[refused:]
    assert await size_left(firm) == 900 + refused


async def test_a_bug_that_no_command_causes_stops_that_class_only(start_gateway, server, monkeypatch):
    gateway = await start_gateway(redis=server.url)
    await gateway.open_market(size=100)
    firm, take_changes = await gateway.wire("FIRM1"), market.Market.take_changes

    with monkeypatch.context() as patch:
        patch.setattr(
            market.Market, "take_changes", lambda m: 1 / 0 if m.pit.name == "XYZ" else take_changes(m)
        )
        assert (await answer_to(firm, buy("bad")))["code"] == "unavailable"
        assert await until_not_ready(gateway) == "XYZ: the gateway met a bug\n"
        await firm.do("get_class", class_="ABC")

    await until_ready(gateway)
    assert await size_left(firm) == 100


@pytest.mark.parametrize(
    ("today", "later"),
    [
        (b'"type":"order","series":"XYZ270115C00050000","side":"buy","qty":13', b'"type":"spread","legs":[]'),
        (b'"qty":13', b'"qty":13,"all_or_none":true'),
    ],
    ids=["new command", "new field"],
)
async def test_the_owner_refuses_a_command_of_a_later_release(pair, server, monkeypatch, today, later):
    encode = follower.encode_forwarded
    monkeypatch.setattr(
        follower, "encode_forwarded", lambda forwarded: encode(forwarded).replace(today, later)
    )
    for gateway in server.client().hkeys("raes:gateways"):
        server.client().xadd(b"raes:mail:" + gateway, {"commands": b"\xff not even JSON", "later": "kind"})

    before, bad, after = await three_orders(pair[1], "forwarded")

    assert (before["filled"], bad["code"], after["filled"]) == (1, "unavailable", 2)
    assert "upgrade every gateway" in bad["message"]
    assert await stored_orders(server.url) == ["forwarded1", "forwarded2"]
