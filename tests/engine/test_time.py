"""A whole gateway under clocks that are wrong, that step, or that have moved on while it was off."""

import asyncio
import time
from datetime import datetime, timedelta

import pytest

from gateway.engine.clock import ClassClock, SystemClock
from gateway.market.calendar import CHICAGO
from gateway.sandbox.clock import SteppedClock
from protocol.times import parse_time
from tests.faults.looking import (
    answer_to,
    buy,
    owned_by,
    settled,
    stored_events,
    until_not_ready,
    until_ready,
)
from tests.support.tools import eventually
from tests.support.venues import venue

SECOND, HOUR, DAY = 10**6, 3_600 * 10**6, 86_400 * 10**6


class HostClock(SystemClock):
    """That of a host whose date is out by `shift_us`."""

    def __init__(self, shift_us=0):
        self.shift_us = shift_us
        super().__init__()

    def host_us(self):
        return time.time_ns() // 1_000 + self.shift_us


def clock_at(text):
    return HostClock(parse_time(text) - time.time_ns() // 1_000)


async def trading_date(gateway):
    return (await (await gateway.wire("DPM")).do("get_class", class_="XYZ"))["trading_date"]


@pytest.mark.parametrize(("shift_us", "word"), [(30 * DAY, "ahead of"), (-70 * SECOND, "behind")])
async def test_a_standby_with_a_wrong_date_owns_nothing(start_gateway, server, caplog, shift_us, word):
    in_half_a_day = f"{datetime.now(CHICAGO) + timedelta(hours=12):%H:%M}"
    closing = venue({"XYZ": {"close_at": in_half_a_day}})
    owner = await start_gateway(closing, redis=server.url)
    await owner.open_market()
    standby = await start_gateway(closing, redis=server.url, clock=(clock := HostClock(shift_us)))
    firm, before = await standby.wire("FIRM1"), await trading_date(owner)
    assert (await answer_to(firm, buy("rests", price="1.00", tif="gtc")))["status"] == "booked"
    await until_not_ready(standby, f"seconds {word} Redis's")
    assert f"seconds {word} Redis's" in caplog.text

    await owner.stop()

    await until_not_ready(standby, "XYZ: this host's clock")
    assert (await answer_to(firm, buy("refused")))["code"] == "unavailable"
    assert await owned_by(standby) == set()

    clock.shift_us = 0

    await until_ready(standby)
    assert [order["order_id"] for order in (await firm.do("get_orders", class_="XYZ"))["orders"]] == ["rests"]
    assert await trading_date(standby) == before
    assert abs(parse_time((await settled(firm, buy("fills")))["ts"]) - clock.host_us()) < 30 * SECOND


async def test_an_owner_whose_clock_jumps_gives_its_classes_up_untouched(start_gateway, server):
    first = await start_gateway(redis=server.url, clock=(clock := HostClock()))
    await first.open_market()
    firm, second = await first.wire("FIRM1"), await start_gateway(redis=server.url)

    clock.shift_us = 30 * DAY

    await settled(firm, buy("at once"))

    async def has_both():
        return await owned_by(second) == {"XYZ", "ABC"} and not await owned_by(first)

    await eventually(has_both)
    assert (await settled(firm, buy("later")))["status"] == "filled"
    latest = max(parse_time(event["ts"]) for event in await stored_events(server.url))
    assert latest < time.time_ns() // 1_000


@pytest.mark.parametrize("restart", [False, True])
async def test_a_reroute_period_lasts_its_length_after_the_clock_steps_back(start_gateway, restart):
    clock = HostClock()
    gateway = await start_gateway(venue({"XYZ": {"reroute_seconds": 0.4}}), clock=clock)
    await gateway.open_market(size=5)
    clock.shift_us = -HOUR
    await eventually(lambda: abs(clock.now_us() - clock.host_us()) < SECOND)
    if restart:
        await gateway.stop()
        await gateway.start()
    firm = await gateway.wire("FIRM1")
    await firm.do("subscribe", class_="XYZ", channel="quotes")

    sent, report = time.monotonic(), await answer_to(firm, buy("empties it", 5))

    ended = await eventually(
        lambda: next(
            (q for q in firm.of_type("quote") if q["seq"] > report["seq"] and not q["reroute_until"]), 0
        )
    )
    assert time.monotonic() - sent >= 0.4
    assert parse_time(ended["ts"]) - parse_time(report["ts"]) >= 400_000
    assert report["ts"] >= firm.of_type("quote")[0]["ts"]


class Timers:
    """As much of a market as a `ClassClock` looks at."""

    now_us, close_due_us, due_us = 10 * HOUR, 11 * HOUR, None

    def next_deadline_us(self):
        return self.due_us or self.close_due_us


async def test_a_class_that_is_ahead_waits_for_the_clock_and_never_closes_early():
    clock, market, rung = SteppedClock(8 * HOUR), Timers(), []
    own = ClassClock(clock, market, lambda: rung.append(clock.now_us()))

    async def go_on(us):
        own.set_alarm()
        await clock.advance(clock.now_us() + us, lambda: asyncio.sleep(0))
        market.now_us = own.now_us()
        return market.now_us

    assert await go_on(60 * SECOND) == 10 * HOUR
    market.due_us = 10 * HOUR + SECOND
    assert (await go_on(SECOND), rung) == (10 * HOUR + SECOND, [8 * HOUR + 61 * SECOND])
    market.due_us = 10 * HOUR + 1_800 * SECOND
    assert await go_on(2 * HOUR) == 11 * HOUR - 1
    market.due_us = None
    assert (await go_on(HOUR - 61 * SECOND), rung[-1]) == (11 * HOUR, 11 * HOUR)


async def test_ten_days_switched_off_erase_nothing(start_gateway):
    closing = venue({"XYZ": {"close_at": "15:15"}}, trading_date="2002-01-07")
    gateway = await start_gateway(closing, clock=(clock := clock_at("2026-11-02T16:00:00Z")))
    await gateway.open_market()
    report = await answer_to(await gateway.wire("FIRM1"), buy("last"))
    await gateway.stop()
    clock.shift_us += 10 * DAY

    await gateway.start()

    firm = await gateway.wire("FIRM1", since={"XYZ": 0})
    assert (await firm.wait_for("report", order_id="last"))["seq"] == report["seq"]
    # Ten closes were missed, and the 21st is a holiday.
    assert await trading_date(gateway) == "2002-01-22"


async def test_a_step_forward_brings_the_close_without_any_command(start_gateway):
    closing = venue({"XYZ": {"close_at": "15:15", "early_close_at": "12:15"}}, trading_date="2026-12-24")
    gateway = await start_gateway(closing, clock=(clock := clock_at("2026-12-24T16:00:00Z")))
    dpm = await gateway.wire("DPM")
    await dpm.do("subscribe", class_="XYZ", channel="floor")

    clock.shift_us += 3 * HOUR

    assert (await dpm.wait_for("class", trading_date="2026-12-28"))["ts"].startswith("2026-12-24T18:15:00")
