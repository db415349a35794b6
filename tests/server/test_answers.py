"""Answers agree with the events that they copy, and refusals say what to change."""

import asyncio

import pytest

from tests.server.helpers import autoquote, buy
from tests.support.venues import CALL, OTHER_CALL, venue


async def test_a_query_gives_the_latest_event_whole_even_after_a_restart(start_gateway):
    gateway = await start_gateway(venue({"XYZ": {"trigger": True}}))
    dpm, firm = await gateway.open_market(), await gateway.wire("FIRM1")
    for channel in ("floor", "quotes"):
        await dpm.do("subscribe", class_="XYZ", channel=channel)
    await firm.do("order", id="A", series=CALL, side="buy", qty=150, price="1.95")
    await dpm.do("autoquote", series=CALL, bid="1.85", ask="1.95", bid_size=20, ask_size=20)
    quote, item = await dpm.wait_for("quote", state="locked"), await dpm.wait_for("trigger")
    report = await dpm.wait_for("report", filled=100)

    await gateway.stop()
    await gateway.start()

    dpm, firm = await gateway.wire("DPM"), await gateway.wire("FIRM1")
    answer = await dpm.do("get_quote", series=CALL)
    assert answer["quote"] == quote
    assert answer["now"] > quote["ts"]
    assert (await dpm.do("get_floor", class_="XYZ"))["triggers"] == [item]
    assert (await firm.do("get_orders", class_="XYZ"))["orders"] == [report | {"fills": []}]


@pytest.mark.parametrize(
    ("kind", "fields", "advice"),
    [
        ("logon", {}, "so add `maker`; name one of: A, B, C, D1, DPM"),
        ("logon", {"maker": "UNIT"}, "is a DPM unit, and this is for one maker; name one of: D1, DPM"),
        ("volume", {"maker": "Z", "date": "2026-12-18", "qty": 1}, "name one of: A, B, C, D1, DPM, UNIT"),
        ("volume", {"maker": "A", "date": "2026-12-18", "qty": -1}, "from 0 to 1,000,000"),
    ],
)
async def test_a_refusal_names_what_would_be_taken(start_gateway, kind, fields, advice):
    admin = await (await start_gateway()).wire("ADMIN")

    assert (await admin.ask(kind, class_="XYZ", **fields))["message"].endswith(advice)


@pytest.mark.parametrize(
    ("user", "series", "outcomes"),
    [
        ("FIRM1", [CALL, CALL], ["XYZ", "XYZ"]),
        ("FIRM1", [CALL, OTHER_CALL], ["XYZ", "ABC"]),
        ("FIRM1", [CALL, CALL.lower()], ["XYZ", "XYZ"]),
        ("FIRM1", ["nonsense", "nonsense"], ["unknown_series", "unknown_series"]),
        ("ABC_ONLY", [CALL, CALL], ["forbidden", "forbidden"]),
        ("FEED", [CALL, CALL], ["forbidden", "forbidden"]),
    ],
)
async def test_each_order_of_an_array_gets_the_answer_that_it_would_alone(solo, user, series, outcomes):
    dpm = await solo.open_market()
    await asyncio.gather(*await dpm.post(autoquote(OTHER_CALL)))

    answers = await asyncio.gather(*await (await solo.wire(user)).post(*(buy(series=s) for s in series)))

    assert [answer.get("code") or answer["class"] for answer in answers] == outcomes


async def test_a_share_for_nobody_is_warned_of_at_start(start_gateway, caplog):
    await start_gateway(venue({"XYZ": {"shares": {"a": 15, "B": 55, "UNIT": 30}}}))

    [warning] = caplog.messages
    assert warning.startswith("classes.XYZ: shares: 'a' is not a maker or unit")
