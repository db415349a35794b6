"""The first promise: a program written against the release keeps working."""

import asyncio
import json
from pathlib import Path

import pytest

from tests.support.venues import CALL, venue_text

_TIMES = {"ts", "now", "deadline", "reroute_until"}


def as_released(now, then):
    """`now` without the fields that have been added since `then`, and with its times."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {
            key: then[key] if _varies(key, now[key], then[key]) else as_released(now[key], then[key])
            for key in now
            if key in then
        }
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_released, now, then))
    return now


def _varies(key, now, then):
    is_made_up_id = key == "reply_to"
    # New kinds of event take numbers too.
    return (key in _TIMES or key == "seq" or is_made_up_id) and bool(now) == bool(then)


def without_new_events(now, then):
    kinds = {event["type"] for events in then.values() for event in events if "type" in event}
    return {
        user: [event for event in events if user == "answers" or event["type"] in kinds]
        for user, events in now.items()
    }


async def test_its_client_is_told_the_same_of_a_whole_day(released, today, serve, tmp_path):
    told = []
    for client, venue in ((released, released), (released, today), (today, today)):
        gateway = await serve(venue, venue_text(), "--data-dir", tmp_path / f"data{len(told)}")
        told.append(json.loads(await client.program("day", gateway.url)))
    then, *now = told

    assert then.pop("not_sent") == ["Login"]
    refusals = [answer["refused"] for answer in then["answers"] if "refused" in answer]
    assert refusals == ["too_late", "bad_price", "halted"]
    assert {event["type"] for event in then["DPM"]} >= {"report", "allocation", "trigger", "class", "wheel"}
    for one in now:
        del one["not_sent"]
        assert as_released(without_new_events(one, then), then) == then
    await today.raes("audit", "--data-dir", tmp_path / "data1")


@pytest.mark.slow
async def test_its_commands_print_the_same_of_a_whole_day(released, today, serve, tmp_path):
    printed = []
    for commands, venue in ((released, released), (released, today), (today, today)):
        gateway = await serve(venue, venue_text(), "--data-dir", tmp_path / f"data{len(printed)}")
        printed.append(json.loads(await commands.program("commands", gateway.url, tmp_path / "venue.toml")))
    then, *now = printed

    assert [fill["qty"] for fill in then["6: order buy 25 XYZ270115C00050000 --id first"][0]["fills"]] == [20]
    for one in now:
        assert as_released(one, then) == then


async def test_no_name_parameter_flag_or_variable_has_gone_or_moved(released, today):
    then, now = [json.loads(await code.program("surface")) for code in (released, today)]

    assert then["protocol.commands.Order"]["qty"] == {"place": 2, "required": True}
    assert "RAES_PORT" in then["raes serve"]
    assert then.keys() - now.keys() == set()
    for name, parameters in then.items():
        assert parameters.keys() - now[name].keys() == set(), name
        for word, is_now in now[name].items():
            was = parameters.get(word, {"place": None, "required": False})
            assert was["place"] in (None, is_now["place"]), (name, word)
            assert was["required"] or not is_now["required"], (name, word)


async def test_its_client_watches_what_it_has_never_heard_of(released, start_gateway):
    gateway = await start_gateway()
    dpm, firm = await gateway.open_market(makers=("A",)), await gateway.wire("FIRM1")
    command = released.command(Path(__file__).with_name("programs") / "watch.py", gateway.url)
    watcher = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    try:
        assert await watcher.stdout.readline() == b"watching\n"
        buy = {"series": CALL, "side": "buy", "account": "ACCT", "open_close": "open"}
        await firm.do("set_risk", class_="XYZ", limits={"max_qty": 50})
        await firm.do("order", id="elected", qty=2, stop="2.00", **buy)
        await firm.do("order", id="held", qty=3, stop="2.50", tif="gtc", **buy)
        await firm.do("order", id="dated", qty=4, price="1.00", tif="gtc", expire_date="2027-01-08", **buy)
        await firm.do("order", id="busted", qty=5, **buy)
        await dpm.do("bust", class_="XYZ", trade_id="XYZ-T1")
        await (await gateway.wire("ADMIN")).do("close_day", class_="XYZ", next_date="2027-01-11")
        await dpm.do("cancel_all", class_="XYZ", firm="FIRM1", side="sell", lockout=True)
        await dpm.do("set_state", class_="XYZ", state="raes_off")
        told = json.loads((await asyncio.wait_for(watcher.communicate(), 60))[0])
    finally:
        if watcher.returncode is None:
            watcher.kill()

    def seqs(events, kind):
        return [event["seq"] for event in events if event["type"] == kind]

    assert told["reconnects"] == []
    assert seqs(told["FIRM1"], "report") == seqs(told["DPM"], "report") == seqs(firm.events, "report")
    last = {event["order_id"]: (event["status"], event["filled"]) for event in told["FIRM1"]}
    assert (last["elected"], last["dated"], last["busted"][1]) == (("filled", 2), ("expired", 0), 0)
    assert [event["type"] for event in told["VIEWER"] if event["type"] != "class"] == [
        "trade",
        "trade",
        "bust",
    ]
    assert [event["qty"] for event in told["A"] if event["type"] == "allocation"] == [5, 2]
    assert ([order["order_id"] for order in told["orders"]], told["book"]) == (["held"], [])
    assert told["refusal"] == "locked_out"
