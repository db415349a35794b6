"""A really stored log, tampered with in each way that the audit must catch."""

from dataclasses import replace
from datetime import timedelta

import pytest

from gateway.audit.findings import Contracts
from protocol.times import format_time, parse_time
from tests.audit.stored import LOG, META
from tests.audit.tampering import lines, rewritten, settings, xadd_arguments


def test_the_honest_log_passes(day):
    result = day.audit()

    assert (result.findings, result.notes) == ([], [])
    assert (result.orders, result.trades, result.reroute_periods, result.revolutions) == (8, 8, 1, 3)
    assert result.contracts == Contracts(filled=40, tape=40, allocated=35, book=5, open_triggers=0, busted=4)


def test_a_fill_past_the_size_shown(day):
    day.edit({"type": "autoquote", "ask": "2.00"}, ask_size=15)
    day.edit(
        {"type": "quote", "ask": "2.00"},
        ask_size=lambda size: size - 5 * (size > 5),
        crowd=lambda crowd: crowd | {"ask_size": 15, "ask_left": max(0, crowd["ask_left"] - 5)},
    )

    assert day.said()[0] == "sizes Q1: XYZ-O3 takes 14 from the wheel, which is firm for 9"


def test_a_quote_that_an_execution_does_not_lower(day):
    day.edit({"type": "quote", "ask_size": 17}, ask_size=20, crowd=lambda crowd: crowd | {"ask_left": 20})

    assert day.said()[0].endswith("should show 20 of 20 at 1.90 / 17 of 20 at 2.00")


def test_an_execution_within_a_reroute_period(day):
    # With the refresh gone, and the quote that it caused, nothing has ended the period.
    entries = day.entries()
    [place] = [place for place, entry in enumerate(entries) if b'"refresh"' in entry.commands]
    [quote] = lines(entries[place].events)
    alert = {name: quote[name] for name in ("class", "seq", "ts")} | {
        "type": "alert",
        "kind": "x",
        "ref": None,
    }
    entries[place] = rewritten(replace(entries[place], commands=b""), [alert])
    day.store(entries)

    assert day.said()[0].startswith("reroute Q3: XYZ-O5 executes in a reroute period")


@pytest.mark.parametrize("change", [timedelta(seconds=1), timedelta(microseconds=-1)])
def test_a_reroute_period_of_the_wrong_length(day, change):
    change_us = change // timedelta(microseconds=1)
    day.edit({"state": "reroute"}, reroute_until=lambda until: format_time(parse_time(until) + change_us))

    assert [text[:10] for text in day.said()] == ["reroute Q2"]


def test_an_order_rerouted_with_no_period_running(day):
    day.edit({"type": "report", "order_id": "rests", "filled": 0}, status="routed", reason="reroute_period")

    assert day.said()[0] == "reroute O1: XYZ-O6 is routed for reroute_period, and O1 gives not_marketable"


def test_a_fill_through_a_limit(day):
    day.edit({"order_id": "exhausts"}, price="2.00")

    assert day.said() == ["limits O2: XYZ-O3 buys at 2.05, through its limit of 2.00"]


def test_a_fill_past_a_quantity(day):
    day.edit({"order_id": "first"}, qty=2)

    assert day.said() == ["limits O2: XYZ-O1 is for 2, and fills 3"]


@pytest.mark.parametrize("status", ["cancelled", "expired"])
@pytest.mark.parametrize("name", ["first", "exhausts", "hits"])
def test_a_filled_order_called_something_else(day, name, status):
    day.edit({"order_id": name, "status": "filled"}, status=status)

    assert any(text.endswith(f"is {status} with 0 unfilled") for text in day.said())


def test_an_order_that_changes_with_no_replace(day):
    day.edit({"order_id": "exhausts", "status": "filled"}, price="2.05")

    assert day.said() == ["limits O7: XYZ-O3 is now for 20 at 2.05, which nobody asked for"]


def test_a_trade_away_from_the_price_shown(day):
    day.edit_trade("XYZ-T2", price="2.05")
    day.edit({"order_id": "second"}, avg_price="2.05")

    assert day.said()[0] == "routing O2: XYZ-O2 executes at 2.05, and 2.00 is shown"


def test_a_maker_given_another_makers_share(day):
    day.edit({"type": "allocation", "trade_id": "XYZ-T2"}, maker="A")

    wedge, share = day.said()
    assert wedge == "wheel W3: XYZ-T2 gives A 6 in a row, and the wedge allows him 3"
    assert share.startswith("wheel W2: XYZ-T3 gives A 9, B 5,")


def test_a_run_past_the_wedge_with_every_share_right(day):
    day.edit({"type": "class"}, settings=settings(wedge=2))

    assert day.said()[0] == "wheel W3: XYZ-T1 gives A 3 in a row, and the wedge allows him 2"
    assert day.audit().broken.keys() == {"wheel", "store"}


def test_contracts_for_a_maker_who_is_not_logged_on(day):
    day.edit({"type": "allocation", "trade_id": "XYZ-T1"}, maker="C")

    assert day.said() == ["wheel W1: XYZ-T1 gives 3 to C, who is not on the wheel"]


def test_spokes_that_are_not_the_percentages(day):
    day.edit({"type": "wheel", "spokes": {"A": 6}}, spokes={"A": 7})

    assert day.said()[0] == "wheel W1: A has 7 spokes for 6%"


def test_a_claimant_passed_over(day):
    day.edit({"type": "allocation", "via": "trigger", "maker": "C"}, maker="B")

    assert any(text.startswith("wheel T5: XYZ-T7") for text in day.said())


def test_a_wheel_where_rotation_is_set(day):
    day.edit({"type": "class"}, settings=settings(allocation="rotation"))

    assert day.said()[0] == "wheel W8: XYZ-T3 gives A 9, B 5, and should give A 14"


def test_trigger_past_its_volume(day):
    day.edit({"type": "class"}, settings=settings(trigger_volume=10))

    assert day.said() == ["sizes T2: XYZ-O8 takes Trigger to 11 contracts, past its volume of 10"]


@pytest.mark.parametrize(
    ("where", "values", "expected"),
    [
        ({"type": "allocation", "trade_id": "XYZ-T1"}, {"qty": 2}, "makers are given 2 of XYZ-T1"),
        ({"type": "allocation", "trade_id": "XYZ-T1"}, {"side": "buy"}, "the makers in XYZ-T1 both buy"),
        ({"type": "trade", "trade_id": "XYZ-T6"}, {"qty": 6}, "fill, 5 at 1.95, is not XYZ-T6"),
        ({"type": "trade", "trade_id": "XYZ-T2"}, {"trade_id": "XYZ-T1"}, "XYZ-T1 is on the tape twice"),
        ({"order_id": "first"}, {"fills": []}, "no incoming order reports XYZ-T1"),
        ({"type": "bust"}, {"qty": 3}, "the bust does not take back XYZ-T8"),
        ({"reason": "busted"}, {"filled": 4}, "says that 4 are filled, and its fills come to 0"),
        ({"type": "allocation", "via": "manual"}, {"maker": "A"}, "not what a `manual_fill` said"),
    ],
)
def test_contracts_that_are_not_conserved(day, where, values, expected):
    day.edit(where, **values)

    assert any(text.startswith("contracts") and expected in text for text in day.said()), day.said()


def test_an_order_id_executed_twice(day):
    day.edit({"order_id": "after"}, order_id="first")

    assert day.said() == ["ids -: FIRM1's id 'first' is used while it is still taken"]


def test_another_command_carried_out_twice(day):
    for kind in ("manual_fill", "refresh"):
        day.edit({"type": kind}, id="twice")

    assert day.said() == ["ids -: DPM's id 'twice' is used while it is still taken"]


@pytest.mark.parametrize(
    ("place", "words"), [(0, " from the start of the log"), (5, ""), (-1, " from the end of the log")]
)
def test_a_missing_entry(day, place, words):
    entry = day.entries()[place]
    day.redis.xdel(LOG, f"{entry.last}-{entry.version}")

    assert day.said() == [f"sequence -: events {entry.first} to {entry.last} are missing{words}"]


def test_a_missing_log(day):
    day.redis.delete(LOG)

    assert day.said() == [
        f"sequence -: events 1 to {int(day.redis.hget(META, 'seq'))} are missing from the end of the log"
    ]


def test_an_event_missing_within_an_entry(day):
    entries = day.entries()
    entries[5] = rewritten(entries[5], lines(entries[5].events)[:-1])
    day.store(entries)

    assert day.audit().broken["sequence"] == 1


def test_an_entry_stored_twice(day):
    entries = day.entries()
    day.store([*entries[:6], replace(entries[5], version=entries[5].version + 1), *entries[6:]])

    assert day.said()[0] == f"sequence -: events {entries[5].first} to {entries[5].last} are in the log twice"


def test_an_entry_that_no_commit_wrote(day):
    last = day.entries()[-1]
    day.store([*day.entries(), replace(last, first=last.last + 1, last=last.last + 3)])

    assert day.said() == [f"sequence -: entry {last.last + 3}-{last.version} is past the class's last commit"]


def test_a_trade_with_another_time(day):
    day.edit({"type": "trade", "trade_id": "XYZ-T1"}, ts=lambda ts: format_time(parse_time(ts) - 1))

    assert day.audit().broken == {"sequence": 1}


@pytest.mark.parametrize(
    "damage",
    [
        lambda entry: xadd_arguments(replace(entry, events=entry.events[:40])),
        lambda entry: xadd_arguments(replace(entry, events=b"[" * 100_000)),
        lambda entry: xadd_arguments(replace(entry, events=entry.events.replace(b'"2.00"', b'"two"'))),
        lambda entry: xadd_arguments(replace(entry, commands=b'[1, "DPM", {"type": "wish"}]')),
        lambda entry: [*xadd_arguments(entry)[:5], "events", b"not compressed"],
        lambda entry: [xadd_arguments(entry)[0], "other", "fields"],
    ],
)
def test_an_entry_that_cannot_be_read(day, damage):
    entries = day.entries()
    day.store(entries[:5])
    for fields in [damage(entries[5]), *(xadd_arguments(entry) for entry in entries[6:])]:
        day.redis.execute_command("XADD", LOG, *fields)

    result = day.audit()
    [finding] = result.findings
    assert f"entry {entries[5].last}-{entries[5].version} cannot be read" in finding.message
    assert result.last_seq == entries[-1].last
