"""The clock that a test moves, and `reset`."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest

from raes import commands
from raes.testing import Sandbox
from tests.support.tools import eventually
from tests.support.venues import CALL, OTHER_CALL, venue_text

START = datetime(2026, 12, 21, 15, tzinfo=UTC)
BUY = {"type": "order", "series": CALL, "side": "buy"}


def configure(venue, **settings):
    venue.send("ADMIN", commands.Configure("XYZ", settings))


def seconds_in(event):
    return (datetime.fromisoformat(event["ts"]) - START).total_seconds()


async def test_each_timer_fires_at_its_own_instant(venue, connect):
    dpm = await connect("DPM")
    await dpm.do("subscribe", class_="XYZ", channel="floor")
    venue.send("FIRM1", BUY | {"qty": 25})

    def quote():
        found = venue.send("VIEWER", {"type": "get_quote", "series": CALL})["quote"]
        return found["state"], found["ask_size"], seconds_in(found)

    assert venue.advance(14.999999) == START + timedelta(seconds=14.999999)
    assert quote()[0] == "reroute"
    venue.advance(0.000001)
    assert quote() == ("open", 20, 15)
    venue.send("FIRM1", BUY | {"qty": 3})
    venue.advance(timedelta(hours=1))
    assert quote() == ("open", 20, 15 + 240)
    assert seconds_in(await dpm.wait_for("alert", kind="overdue")) == 30


async def test_a_month_passes_in_one_call_with_a_close_on_each_trading_day(venue, connect):
    configure(venue, close_at="15:15", early_close_at="12:15")
    dpm = await connect("DPM")
    await dpm.do("subscribe", class_="XYZ", channel="floor")
    venue.send("FIRM1", BUY | {"qty": 1, "price": "1.00", "tif": "gtc"})

    venue.advance(to="2027-01-21T09:00:00-06:00")

    await dpm.wait_for("class", trading_date="2027-01-21")
    closes = [event["ts"][5:16] for event in dpm.of_type("class")]
    assert closes[:5] == ["12-21T21:15", "12-22T21:15", "12-23T21:15", "12-24T18:15", "12-28T21:15"]
    assert len(closes) == 20
    assert (await dpm.wait_for("report", status="expired"))["ts"] == "2027-01-15T21:15:00.000000Z"


def test_an_order_is_still_known_when_its_history_has_gone(venue):
    old = venue.send("FIRM1", commands.Order(CALL, "buy", 5, "1.00", tif="gtc"))
    for _ in range(7):
        venue.bust(venue.send("FIRM2", commands.Order(CALL, "buy", 1)).fills[0])
        venue.close_day()
        venue.quote(CALL, "1.90", "2.00")

    assert venue.fill(old.ref, "1.00").filled == 5
    assert venue.wait_for_order("FIRM2").ref == "XYZ-O2"


async def script(sandbox, connect):
    """All that a firm and the floor are sent."""
    sandbox.quote(CALL, "1.90", "2.00", size=20)
    firm, dpm = await connect("FIRM1", sandbox), await connect("DPM", sandbox)
    for channel in ("floor", "trades"):
        await dpm.do("subscribe", id=channel, class_="XYZ", channel=channel)
    await firm.post(*(BUY | {"id": f"o{qty}", "qty": qty} for qty in range(1, 9)))
    await firm.wait_for("report", order_id="o8")
    sandbox.advance(31)
    sandbox.fill("XYZ-O7", "2.05")
    sandbox.close_day()
    for wire in (firm, dpm):
        await wire.do("get_class", id="last", class_="XYZ")
    return json.dumps([firm.frames, dpm.frames, sandbox.received()])


async def test_a_script_gives_the_same_bytes_after_a_reset_and_in_another_process(raes_venue, connect):
    first = await script(raes_venue, connect)
    raes_venue.reset()
    assert await script(raes_venue, connect) == first
    with Sandbox() as other:
        assert await script(other, connect) == first
    assert first.count('"allocation"') > 8


async def test_quotes_and_classes_keep_the_order_of_the_commands(connect, tmp_path):
    (config := tmp_path / "venue.toml").write_text(venue_text())
    both = [CALL, OTHER_CALL]
    with Sandbox(config) as venue:
        firm = await connect("FIRM1", venue)
        for series in both:
            venue.quote(series, "1.90", "2.00", size=50)
            await firm.do("subscribe", class_=series[:3], channel="quotes")
        await firm.do("get_class", class_="ABC")
        firm.messages.clear()
        sent = [both[number % 7 % 2] for number in range(70)]

        await firm.post(*(BUY | {"series": series, "qty": 1} for series in sent))
        await eventually(lambda: len(firm.messages) == 2 * len(sent))
        leaver = await connect("FIRM2", venue)
        seen = list(firm.messages)
        await leaver.post(*(BUY | {"series": series, "qty": 1, "price": "1.00"} for series in sent))
        await leaver.close()
        for _ in sent:
            venue.wait_for_order("FIRM2")

    expected = [(kind, series) for series in sent for kind in ("report", "quote")]
    assert [(message["type"], message["series"]) for message in seen] == expected


async def test_reset_closes_connections_and_forgets_everything(venue, connect):
    firm = await connect("FIRM1", cancel_on_disconnect=True)
    await firm.do("order", id="1", series=CALL, side="buy", qty=25)
    venue.fault("FIRM1", "delay", seconds=5)
    await firm.post(BUY | {"qty": 1})
    venue.fault("FIRM1", "reject", count=9, code="halted")
    configure(venue, raes_size=5)
    venue.advance(3)

    venue.reset()

    await firm.closed()
    assert (venue.now, venue.received(), venue.transcript()) == (START, [], [])
    found = venue.send("ADMIN", commands.GetClass("XYZ"))
    assert (found.series_count, found.settings.raes_size, found.trading_date) == (0, 100, START.date())
    venue.quote(CALL, "1.90", "2.00")
    venue.advance(60)
    report = await (await connect("FIRM1")).do("order", id="1", series=CALL, side="buy", qty=7)
    assert (report["ref"], report["filled"]) == ("XYZ-O1", 7)


@pytest.mark.slow
async def test_real_time_runs_by_itself_from_the_start_given():
    with Sandbox(start="2002-01-22T09:00:00-06:00", real_time=True) as venue:
        series = "XYZ020216C00050000"
        configure(venue, reroute_seconds=0.05)
        venue.quote(series, "1.90", "2.00", size=1)
        assert venue.send("FIRM1", commands.Order(series, "buy", 2)).ts.startswith("2002-01-22T15:0")
        await eventually(lambda: venue.send("DPM", commands.GetQuote(series)).quote.state == "open")
        assert venue.advance(3_600).hour == 16
        assert venue.send("DPM", commands.GetClass("XYZ")).trading_date == date(2002, 1, 22)


def test_a_config_and_a_chain_are_there_after_each_reset(tmp_path):
    (tmp_path / "venue.toml").write_text(venue_text({"ABC": {"raes_size": 3}}))
    (tmp_path / "chain.csv").write_text(f"series,bid,ask\n{CALL},1.00,1.20\n{OTHER_CALL},2.00,2.20\n")
    with Sandbox(tmp_path / "venue.toml", chain=tmp_path / "chain.csv") as venue:
        for _ in range(2):
            assert venue.send("FIRM2", commands.Order(CALL, "buy", 100)).status == "filled"
            assert venue.send("FIRM2", commands.Order(OTHER_CALL, "buy", 4)).queue == "par"
            assert venue.fill("ABC-O1", "2.20", qty=3, maker="B").leaves == 1
            venue.reset()
        assert venue.token("FIRM2") == "token-of-FIRM2"
