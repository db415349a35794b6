"""Each fault: whether the command is carried out, and what the client sees."""

from datetime import timedelta
from decimal import Decimal

import pytest

from raes import Client, Rejected, commands
from tests.fix.client import BareClient
from tests.support.tools import eventually
from tests.support.venues import CALL
from tests.support.wire import command


def buy(order_id, qty=1, **fields):
    return command("order", id=order_id, series=CALL, side="buy", qty=qty, **fields)


def traded(venue):
    return 20 - venue.send("VIEWER", commands.GetQuote(CALL)).quote.ask_size


async def test_reject_spoils_just_so_many_of_that_users_orders_cancels_and_replaces(venue, connect):
    firm, other = await connect("FIRM1"), await connect("FIRM2")
    await firm.do("order", id="booked", series=CALL, side="buy", qty=1, price="1.00")
    venue.fault("FIRM1", "reject", count=3, code="halted")

    await other.do("order", series=CALL, side="buy", qty=1)
    await firm.do("get_order", series=CALL, order_id="booked")
    spoiled = await firm.post(
        buy("a", 2),
        command("replace", series=CALL, order_id="booked", qty=2),
        command("cancel", series=CALL, order_id="booked"),
    )
    assert [(await answer)["code"] for answer in spoiled] == ["halted"] * 3
    assert traded(venue) == 1
    assert (await firm.do("order", id="a", series=CALL, side="buy", qty=2))["filled"] == 2
    assert (await firm.do("get_order", series=CALL, order_id="booked"))["leaves"] == 1


async def test_outcome_unknown_is_carried_out(venue, connect):
    firm = await connect("FIRM1")
    venue.fault("FIRM1", "outcome_unknown")
    [answer] = await firm.post(buy("a", 3))
    assert ((await answer)["code"], traded(venue)) == ("outcome_unknown", 3)
    assert "reply_to" not in await firm.wait_for("report", order_id="a")
    [again] = await firm.post(buy("a", 3))
    assert ((await again)["duplicate"], traded(venue)) == (True, 3)


@pytest.mark.parametrize(("fault", "contracts"), [("drop_command", 0), ("drop_answer", 3)])
async def test_a_cut_connection_gets_no_answer_and_sends_no_more(fault, contracts, venue, connect):
    firm = await connect("FIRM1")
    venue.fault("FIRM1", fault)
    await firm.post(buy("a", 3), buy("behind", 5))
    await firm.closed()
    assert (firm.messages, traded(venue)) == ([firm.login], contracts)
    assert [message["id"] for message in venue.received("FIRM1")] == ["login", "a", "behind"]


async def test_the_client_trades_once_through_a_run_of_faults(venue):
    for fault in ("drop_command", "drop_answer", "drop_command", "outcome_unknown"):
        venue.fault("FIRM1", fault)
    async with Client(venue.url, venue.token("FIRM1")) as client:
        assert (await client.order(CALL, "buy", 3)).filled == 3
    assert traded(venue) == 3
    assert sum(" fault " in line for line in venue.transcript("FIRM1")) == 4


async def test_a_fill_overtakes_a_delayed_cancel_and_those_behind_it_wait(venue, connect):
    firm = await connect("FIRM1")
    routed = await firm.do("order", id="a", series=CALL, side="buy", qty=25)
    venue.fault("FIRM1", "delay", seconds=2)
    cancel, query, order = await firm.post(
        command("cancel", series=CALL, order_id="a"),
        command("get_orders", class_="XYZ"),
        buy("b", price="1.00"),
    )

    venue.advance(1.999)
    venue.fill(routed["ref"], "2.05")
    await firm.wait_for("report", status="filled")
    assert not any(answer.done() for answer in (cancel, query, order))
    venue.advance(10)

    assert ((await cancel)["code"], (await query)["orders"]) == ("too_late", [])
    assert (await order)["ts"] == "2026-12-21T15:00:02.000000Z"


async def test_delays_add_up_and_die_with_their_connection(venue, connect):
    firm = await connect("FIRM1")
    venue.fault("FIRM1", "delay", count=3, seconds=1)
    answers = await firm.post(buy("a"), buy("b"), buy("c"))
    venue.advance(2.5)
    assert [(await answer)["ts"][17:19] for answer in answers[:2]] == ["01", "02"]
    await firm.close()
    venue.advance(60)
    assert traded(venue) == 2


async def test_received_holds_what_was_sent_as_it_was_sent_but_no_token(venue, connect):
    firm, token = await connect("FIRM1"), venue.token("FIRM1")
    await firm.ask("order", id="bad", series=CALL, side="up", qty=1, price=2.05)
    await firm.socket.send_str(f'{{"token": "{token}" oops')
    await firm.ask("login", id="again", token=token)
    await connect("FIRM2")

    assert venue.received("FIRM1") == [
        {"id": "login", "type": "login"},
        {"id": "bad", "type": "order", "series": CALL, "side": "up", "qty": 1, "price": 2.05},
        '{"token": "(token)" oops',
        {"id": "again", "type": "login"},
    ]
    assert len(venue.received()) == 5
    assert token not in "".join(venue.transcript())


async def test_received_is_bounded(venue, connect):
    firm = await connect("FIRM1")
    for number in range(80):
        await firm.socket.send_json({"id": str(number), "junk": "x" * 250_000})
    await eventually(lambda: len(firm.of_type("reject")) == 80)
    assert [message["id"] for message in venue.received()] == list(map(str, range(13, 80)))


@pytest.mark.parametrize("fault", ["drop_command", "drop_answer", "outcome_unknown"])
async def test_the_client_hides_a_fault_and_keeps_the_order_of_its_calls(fault, venue):
    async with Client(venue.url, venue.token("FIRM1")) as client:
        venue.fault("FIRM1", fault)
        first, cancel = client.order(CALL, "buy", 25, id="a"), client.send(commands.Cancel(CALL, "a"))
        order, cancelled = await first, await cancel

    assert (order.duplicate, order.leaves) == (fault != "drop_command", 5)
    assert ([fill.qty for fill in order.fills], cancelled.status) == ([20], "cancelled")


@pytest.mark.parametrize("code", ["halted", "rate_limited", "unavailable"])
async def test_the_client_passes_a_staged_refusal_on_and_sends_what_follows(code, venue):
    async with Client(venue.url, venue.token("FIRM1")) as client:
        venue.fault("FIRM1", "reject", code=code)
        refused, filled = client.order(CALL, "buy", 1), client.order(CALL, "buy", 2)
        with pytest.raises(Rejected, match=code):
            await refused
        assert ((await filled).ref, traded(venue)) == ("XYZ-O1", 2)


async def test_a_query_of_the_log_waits_behind_a_delay_too(venue, connect):
    firm = await connect("FIRM1")
    venue.fault("FIRM1", "delay", seconds=timedelta(seconds=2))
    _, story = await firm.post(buy("a"), command("get_story", class_="XYZ", ref="XYZ-O1"))
    venue.wait_for_message("FIRM1", type="get_story")

    venue.advance(2)

    assert (await story)["steps"][0]["report"]["status"] == "filled"


async def test_a_fill_overtakes_a_delayed_fix_cancel(venue):
    firm = BareClient("FIRM1")
    await firm.log_on(venue.fix_port)
    firm.order("11=a|38=5|44=1.95")
    await firm.expect("150=0")
    venue.fault("FIRM1", "delay", seconds=2)
    firm.cancel("11=b|41=a|38=5")

    assert "|11=b|" in venue.wait_for_fix("FIRM1", "35=F|41=a")
    venue.fill(venue.wait_for_order("FIRM1", price=Decimal("1.950")), "1.95")
    venue.advance(2)

    await firm.expect("35=8|39=2", "35=9|11=b|102=0")
    await firm.close()
    with pytest.raises(TimeoutError, match="no FIX message with 35=G"):
        venue.wait_for_fix("FIRM1", "35=G", timeout=0)
