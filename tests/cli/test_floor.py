"""The crowd's, the DPM's and the committee's commands."""

import os

import pytest

from tests.support.venues import CALL


async def allocations(market):
    await market.dpm.do("subscribe", class_="XYZ", channel="floor", since=0)
    await market.dpm.do("get_class", class_="XYZ")
    parts = {part["seq"]: part for part in market.dpm.of_type("allocation")}
    return [(p["maker"], p["qty"], p["price"]) for _, p in sorted(parts.items()) if p["via"] != "wheel"]


async def test_makers_log_on_and_off_themselves_or_through_staff(market, raes):
    assert (await raes("logon xyz --user C")).out == "C is on XYZ's wheel.\n"
    assert (await raes("logoff XYZ")).out == "A is off XYZ's wheel.\n"
    assert (await raes("logoff XYZ --maker B")).out == "B is off XYZ's wheel.\n"
    assert "say which class" in (await raes("logon")).error

    assert (await market.dpm.do("get_wheel", class_="XYZ"))["logged_on"] == ["C"]


async def test_the_queues_are_listed_and_orders_are_moved(market, raes):
    assert (await raes("queues")).out == "The queues are empty.\n"
    await raes("order buy 150 --price 2.00", CALL)
    await raes("order sell 25", CALL)

    assert [row[:-1] for row in (await raes("queues")).rows[1:]] == [
        ["XYZ-O1", "PAR", "FIRM1", "buy", "150", CALL, "2.00", "over_raes_size", "20 at 2.00"],
        ["XYZ-O2", "PAR", "FIRM1", "sell", "5", CALL, "market", "size_exhausted", "-"],
    ]
    await raes("move XYZ-O1 bart")
    assert (await raes("move xyz-o2 live_ammo")).out == "XYZ-O2 has moved to Live Ammo.\n"
    assert [(e["ref"], e["queue"]) for e in (await raes("queues XYZ --json")).json] == [
        ("XYZ-O1", "bart"),
        ("XYZ-O2", "live_ammo"),
    ]
    assert "marketable" in (await raes("move XYZ-O1 book")).error
    await raes("refresh --ask 2.10", CALL)
    await raes("move XYZ-O1 book")
    assert (await raes("book")).rows[1:] == [["XYZ-O1", "FIRM1", "buy", "150", CALL, "2.00"]]


async def test_live_ammo_only_counts_until_told_to_execute(market, raes):
    await raes("order buy 25", CALL)
    await raes("move XYZ-O1 live_ammo")

    assert (
        await raes("live-ammo XYZ")
    ).out == "With --execute, this would execute 1 order for 5 contracts.\n"
    assert (await raes("live-ammo XYZ --execute")).out == "Executed 1 order for 5 contracts.\n"
    assert (await raes("queues --json")).json == []


async def test_a_fill_defaults_to_the_firm_price_and_all_that_is_left(market, raes):
    for _ in range(2):
        await raes("order buy 150 --price 2.50", CALL)
    for words, wanted in {
        "A=x": "like MM1=5",
        "A B": "all but one",
        "A=151": "bad_qty",
        "Z": "unknown_maker",
    }.items():
        assert wanted in (await raes(f"fill XYZ-O1 {words}")).error

    assert (await raes("fill XYZ-O1 A=15 B=5")).out == "XYZ-O1: filled 20 at 2.00 against A 15, B 5.\n"
    await raes("fill XYZ-O1 A=30 C --price 2.10")
    await raes("fill XYZ-O2")

    assert await allocations(market) == [
        ("A", 15, "2.00"),
        ("B", 5, "2.00"),
        ("A", 30, "2.10"),
        ("C", 100, "2.10"),
        ("DPM", 150, "2.00"),
    ]
    assert "XYZ-O1 is not waiting" in (await raes("fill XYZ-O1")).error
    assert "write it like XYZ-O12" in (await raes("fill 12")).error


async def test_a_trigger_item_is_claimed_announced_and_endorsed(market, raes):
    await raes("order buy 10 --price 1.95", CALL)
    await raes("quote --ask 1.95", CALL)
    await raes("claim XYZ-G1 4 --user C")
    await raes("claim XYZ-G1 9 --maker B")
    await raes("announce xyz-g1")

    assert "too_late" in (await raes("claim XYZ-G1 1")).error
    assert (await raes("triggers")).rows[1] == [
        "XYZ-G1",
        "XYZ-O1",
        "buy",
        "10",
        CALL,
        "1.95",
        "announced",
        "C 4, B 9",
    ]
    await raes("endorse XYZ-G1 --dpm-at-price")
    assert await allocations(market) == [("UNIT", 3, "1.95"), ("C", 4, "1.95"), ("B", 3, "1.95")]


async def test_a_class_is_halted_and_its_day_is_closed(market, raes):
    await raes("state XYZ halted")
    assert "halted" in (await raes("order buy 1", CALL)).error
    assert "say which class" in (await raes("state open")).error
    await raes("close-day ABC")
    await raes("close-day XYZ --next-date 2027-01-04")

    assert [row[:3] for row in (await raes("state")).rows[1:]] == [
        ["XYZ", "halted", "2027-01-04"],
        ["ABC", "open", "2026-12-22"],
    ]


@pytest.mark.parametrize(
    ("words", "typed", "asked", "opened"),
    [
        ("2062-12-22", "\n", "skips 9,0", "2026-12-21"),
        ("2027-01-19", "no\n", "1 series and 1 order would expire", "2026-12-21"),
        ("2026-12-25", "\x04", "skips 3 trading days and is not a trading day", "2026-12-21"),
        ("2026-12-23", "Y\n", "skips 1 trading day: after 2026-12-21 comes 2026-12-22", "2026-12-23"),
        ("2026-12-22", "", "", "2026-12-22"),
        ("2027-01-19 --yes", "", "", "2027-01-19"),
    ],
)
async def test_at_a_terminal_an_unusual_date_is_asked_about(
    market, raes, monkeypatch, words, typed, asked, opened
):
    await raes("order buy 1 --price 1.00 --tif gtc", CALL)
    keyboard, terminal = map(os.fdopen, os.openpty(), ("w", "r"))
    with keyboard, terminal:
        print(typed, end="", file=keyboard, flush=True)
        monkeypatch.setattr("sys.stdin", terminal)
        run = await raes(f"close-day XYZ --next-date {words}")

    assert asked in run.err
    assert (bool(run.err), run.code) == (bool(asked), opened == "2026-12-21")
    assert (await market.dpm.do("get_class", class_="XYZ"))["trading_date"] == opened


async def test_settings_are_written_as_in_the_venue_s_file(market, raes):
    words = "reroute_seconds=2.5 shares={A=60,B=40} close_at=15:15 raes=FALSE reroute_to=live_ammo"
    assert (await raes(f"configure XYZ {words} trigger_volume=9")).out.splitlines() == [
        "reroute_seconds = 2.5",
        'shares = {"A": 60, "B": 40}',
        'close_at = "15:15"',
        "raes = false",
        'reroute_to = "live_ammo"',
        "trigger_volume = 9",
    ]
    assert (await raes("configure XYZ raes_size=30 --series", CALL.lower())).out == "raes_size = 30\n"
    assert (await raes("configure XYZ --json")).json[0]["raes_size"] == 100
    assert (await raes("configure XYZ raes_size=null --series", CALL)).out == "raes_size = 100\n"
    assert "bad_setting" in (await raes("configure XYZ trigger_volume=nan")).error
    assert "forbidden" in (await raes("configure XYZ wedge=3 --user DPM")).error
    assert "like reroute_seconds=10" in (await raes("configure XYZ wedge 3")).error
