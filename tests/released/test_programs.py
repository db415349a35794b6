"""The first promise: a program written against the release keeps working."""

import json

import pytest

from tests.support.venues import venue_text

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
