"""Stops, stories, positions, busts and risk limits through the client, and who sees them."""

import asyncio
from datetime import date
from decimal import Decimal

import pytest

from protocol import Rejected, commands
from protocol.events import AllocationBust, RiskUpdate
from tests.server.helpers import settled
from tests.support.venues import CALL, PUT


async def code_of(answer):
    with pytest.raises(Rejected) as refusal:
        await answer
    return refusal.value.code


async def test_an_orders_terms_reach_the_venue_and_cancel_all_picks_by_them(market):
    firm, last_day = await market.client("FIRM1"), date(2027, 1, 8)
    terms = {"tif": "gtc", "expire_date": last_day, "account": "A1", "open_close": "open"}
    held = await firm.order(CALL, "buy", 5, "2.50", stop=Decimal("2.2"), **terms)
    await firm.order(CALL, "buy", 3, "1.00", account="A2")
    await firm.order(CALL, "sell", 7, "3.00", account="A1")

    moved = await firm.replace(held, 6, stop="2.30")
    cancelled = await firm.cancel_all("XYZ", series=CALL.lower(), side="buy", account="A1")

    assert ({name: getattr(held, name) for name in terms}, held.stop) == (terms, "2.20")
    assert (moved.held, moved.stop, moved.price) == (True, "2.30", "2.50")
    assert (cancelled.count, cancelled.contracts) == (1, 6)


async def test_a_firm_sees_only_its_own_stories_positions_and_limits(market):
    firm, other, maker, dpm, viewer = [
        await market.client(user) for user in ("FIRM1", "FIRM2", "A", "DPM", "VIEWER")
    ]
    ref = (await firm.order(CALL, "buy", 4)).ref
    await other.order(CALL, "sell", 2)
    await firm.set_risk("XYZ", max_qty=9, price_band=Decimal("0.5"))

    async def holders(client):
        return {position.user for position in (await client.get_positions("XYZ")).positions}

    assert [await holders(one) for one in (firm, other, maker)] == [{"FIRM1"}, {"FIRM2"}, {"A"}]
    assert await holders(dpm) == {"FIRM1", "FIRM2", "A", "B"}
    [own], [staffs] = (await firm.get_story(ref)).steps, (await dpm.get_story(ref)).steps
    assert (own.contra, sum(part.qty for part in staffs.contra)) == (None, 4)
    assert (await dpm.get_risk("XYZ", firm="FIRM1")).limits.price_band == "0.50"
    assert (await other.get_risk("XYZ")).limits.max_qty is None
    assert await code_of(other.get_story(ref)) == await code_of(other.get_story("XYZ-O99")) == "unknown_order"
    for refused in (
        other.get_risk("XYZ", firm="FIRM1"),
        other.set_risk("XYZ", firm="FIRM1", max_qty=None),
        other.reset_risk("XYZ", firm="FIRM1"),
        other.cancel_all("XYZ", firm="FIRM1", lockout=True),
        firm.bust("XYZ-T1"),
        maker.get_story(ref),
        viewer.get_positions("XYZ"),
    ):
        assert await code_of(refused) == "forbidden"


@pytest.mark.parametrize("is_replayed", [False, True])
async def test_risk_and_bust_events_reach_only_their_firm_their_maker_and_the_floor(market, is_replayed):
    users = "FIRM1", "FIRM2", "A", "C", "VIEWER", "ADMIN"
    firm, dpm = await market.client("FIRM1"), await market.client("DPM")

    async def listen():
        wires = {user: await market.wire(user, since={"XYZ": 0}) for user in users}
        await wires["VIEWER"].do("subscribe", class_="XYZ", channel="trades", since=0)
        await wires["ADMIN"].do("subscribe", class_="XYZ", channel="floor", since=0)
        return wires

    wires = None if is_replayed else await listen()
    await dpm.bust((await firm.order(CALL, "buy", 4)).fills[0].trade_id)
    await dpm.cancel_all("XYZ", firm="FIRM1", lockout=True)
    wires = wires or await listen()

    seen = {}
    for user, wire in wires.items():
        await settled(wire)
        seen[user] = [
            e.get("maker") or e["firm"] for e in wire.events if e["type"] in ("allocation_bust", "risk")
        ]
    assert seen == {user: [] for user in users} | {
        "FIRM1": ["FIRM1"],
        "A": ["A"],
        "ADMIN": ["A", "B", "FIRM1"],
    }


async def test_the_new_events_come_once_through_a_cut(market, proxy, connect):
    firm, maker = [await connect(proxy.url, user) for user in ("FIRM1", "A")]
    dpm = await market.client("DPM")
    await firm.order(CALL, "buy", 4)

    proxy.cut(stay_down=True)
    await dpm.bust("XYZ-T1")
    await dpm.cancel_all("XYZ", firm="FIRM1", lockout=True)
    proxy.is_down = False

    assert await code_of(firm.order(CALL, "buy", 1)) == "locked_out"
    for client, kind in ((firm, RiskUpdate), (maker, AllocationBust)):
        assert {position.net for position in (await client.get_positions("XYZ")).positions} <= {0}
        await client.close()
        assert sum([isinstance(event, kind) async for event in client.events()]) == 1


async def test_positions_and_stories_of_many_pages_come_whole(market):
    firm = await market.client("FIRM1", keep_events=False)
    await (await market.client("DPM")).send(commands.Autoquote(PUT, "1.90", "2.00", 5, 5))
    await asyncio.gather(*(firm.order(CALL, "buy", 1, account=f"A{n}") for n in range(1_100)))
    await firm.order(PUT, "buy", 1)
    order = await firm.order(CALL, "buy", 6_000, "1.00")
    await asyncio.gather(*(firm.replace(order, 5_999 - n) for n in range(5_050)))

    positions, story = await firm.get_positions("XYZ"), await firm.get_story(order.ref)

    assert (len(positions.positions), positions.next) == (1_101, None)
    assert [step.report.qty for step in story.steps] == list(range(6_000, 949, -1))
