"""What keeps a quiet class, and a class that nobody here reads, from costing anything."""

import asyncio

import pytest

from gateway.engine import engine, relay
from tests.faults.looking import answer_to, buy, owned_by, owner_first, stored_orders
from tests.support.tools import eventually
from tests.support.venues import CALL, venue
from tests.support.wire import command

NAMES = [f"C{number}" for number in range(298)]


def call_in(name):
    return name + CALL[3:]


@pytest.fixture
async def pair(start_gateway, server, monkeypatch):
    """XYZ's owner and the other, which then have only each other's news to go by."""
    gateways = await owner_first([await start_gateway(redis=server.url) for _ in range(2)])
    monkeypatch.setattr(engine, "_PATROLLED_EACH_ROUND", 0)
    await gateways[0].open_market(size=100)
    return gateways


@pytest.mark.slow
async def test_hundreds_of_classes_share_a_few_connections_and_survive_their_owner(start_gateway, server):
    many, redis = venue({name: {} for name in NAMES}), server.client()
    first, second = await start_gateway(many, redis=server.url), await start_gateway(many, redis=server.url)
    dpm, firm = await first.wire("DPM"), await second.wire("FIRM1")
    quote = {"bid": "1.90", "ask": "2.00", "bid_size": 9, "ask_size": 9}
    opening = [command("logon", class_=name, maker="A") for name in NAMES]
    await asyncio.gather(
        *await dpm.post(*opening, *(command("autoquote", series=call_in(n), **quote) for n in NAMES))
    )

    async def fill_each(order_id):
        orders = [buy(f"{order_id}{name}", series=call_in(name)) for name in NAMES]
        return {answer.get("status") for answer in await asyncio.gather(*await firm.post(*orders))}

    async def has_half():
        return len(await owned_by(second)) == 150

    assert await fill_each("before") == {"filled"}
    await eventually(has_half)
    assert redis.info("clients")["connected_clients"] <= 64

    await first.stop()

    assert await fill_each("after") == {"filled"}
    assert await stored_orders(server.url, "C7") == ["beforeC7", "afterC7"]


async def test_a_gateway_reads_a_classs_log_only_for_a_client(pair, monkeypatch):
    owner, other = pair
    firm, read, real = await owner.wire("FIRM1"), [], relay.read_labels
    await other.wire("ABC_ONLY")
    monkeypatch.setattr(relay, "read_labels", lambda lines: read.append(lines) or real(lines))
    reports = [await answer_to(firm, buy(f"unread{number}")) for number in range(5)]

    twin = await other.wire("FIRM1")

    assert twin.login["seq"]["XYZ"] > reports[-1]["seq"]
    assert not any(b"unread" in lines for lines in read)
    for order_id in ("first", "second"):
        await answer_to(firm, buy(order_id))
        await twin.wait_for("report", order_id=order_id)
    assert [event["order_id"] for event in twin.events] == ["first", "second"]


async def test_what_was_skipped_can_still_be_resumed_and_quoted(pair):
    owner, other = pair
    firm = await owner.wire("FIRM1")
    reports = [await answer_to(firm, buy(f"order{number}")) for number in range(3)]

    viewer = await other.wire("VIEWER")
    await viewer.do("subscribe", class_="XYZ", channel="quotes")
    twin = await other.wire("FIRM1", since={"XYZ": reports[0]["seq"]})

    assert (await viewer.wait_for("quote"))["ask_size"] == 97
    await twin.wait_for("report", order_id="order2")
    assert [event["order_id"] for event in twin.events] == ["order1", "order2"]


async def test_of_two_classes_that_claim_a_root_at_once_one_gets_it(pair):
    admins = [await gateway.wire("ADMIN") for gateway in pair]
    for root, senders in (
        ("NEW", admins),
        ("NEXT", admins[::-1]),
        ("LAST", [admins[0], await pair[0].wire("ADMIN")]),
    ):
        claims = [
            admin.ask("configure", class_=name, settings={"roots": [name, root]})
            for admin, name in zip(senders, ("XYZ", "ABC"), strict=True)
        ]
        answers = await asyncio.gather(*claims)

        assert {answer.get("code") for answer in answers} == {None, "bad_setting"}
        winner = "ABC" if "code" in answers[0] else "XYZ"
        assert winner in next(answer["message"] for answer in answers if "code" in answer)

    # A root that one class gives up is free at once, at any gateway.
    await admins[0].do("configure", class_=winner, settings={"roots": [winner]})
    loser = "XYZ" if winner == "ABC" else "ABC"
    await admins[1].do("configure", class_=loser, settings={"roots": [loser, "LAST"]})


async def test_an_order_for_a_class_that_has_not_opened_yet_is_only_unavailable(start_gateway, server):
    server.client().hset("raes:{XYZ}:meta", "stopped", 1)
    firm = await (await start_gateway(redis=server.url)).wire("FIRM1")

    assert (await answer_to(firm, buy("early")))["code"] == "unavailable"
