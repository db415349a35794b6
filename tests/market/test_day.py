"""D1, D2."""

from datetime import date

import pytest

from gateway.market.calendar import TODAY, next_close_us, next_trading_date
from protocol.settings import Settings
from protocol.times import format_time, parse_time
from tests.market.harness import PUT
from tests.market.test_wheel import open_wheel, runs

SATURDAYS = "XYZ020126C00050000"
MONDAYS = "XYZ020128C00050000"
UNTIL_CLOSE = 6.25 * 3600


def test_d1_close_day(floor):
    floor.open().buy(2, "0.50")
    floor.buy(3, "1.05", tif="gtc")
    floor.buy(101, tif="gtc")
    floor.buy(12)
    floor.send("away", ask="1.05")
    assert floor.send("close_day") == [
        "O1 buy 2 @ 0.50: expired",
        "O4 buy 12 @ market: expired filled 10",
        "class 2002-01-28 open",
        "wheel A=1",
        "quote 3 @ 1.05 / 10 @ 1.10",
    ]
    assert (floor.book(), floor.queue("par")) == (["O2"], ["O3"])
    assert floor.buy(1)[0] == "trade T2 1 @ 1.10 wheel"


def test_d1_a_series_is_delisted_once_its_expiry_is_past(floor):
    floor.open()
    for series in (SATURDAYS, MONDAYS):
        floor.quote("1.00", "1.10", series=series)
        floor.buy(1, "0.50", tif="gtc", series=series, id=series)
    assert floor.send("close_day") == [
        f"O1 buy 1 @ 0.50: expired in {SATURDAYS}",
        f"class 2002-01-28 open {SATURDAYS}",
        "wheel A=1",
        f"quote 10 @ 1.00 / 10 @ 1.10 in {MONDAYS}",
        "quote 10 @ 1.00 / 10 @ 1.10",
    ]
    assert floor.refusal("get_quote", series=SATURDAYS) == "unknown_series"
    assert floor.refusal("autoquote", series=SATURDAYS) == "bad_quote"
    assert floor.refusal("cancel", series=SATURDAYS, order_id=SATURDAYS) == "too_late"
    assert floor.book() == ["O2"]


def test_d1_a_delisted_series_leaves_no_quote_or_timer_behind(one_sided):
    floor = one_sided.open()
    floor.quote("1.00", "1.10", series=SATURDAYS)
    floor.buy(12, series=SATURDAYS, tif="gtc")
    floor.send("close_day")
    assert floor.changes.delisted == [SATURDAYS]
    assert SATURDAYS not in floor.store.tables["series"]
    assert floor.wait(1000) == []


def test_d1_the_next_date_can_be_given(one_sided):
    floor = one_sided.open()
    for day in ("2002-01-25", "2001-01-01", "2100-01-01"):
        assert floor.refusal("close_day", next_date=day) == "bad_message"
    assert floor.send("close_day", next_date="2002-01-26")[0] == "class 2002-01-26 open"


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ("2002-01-18", "2002-01-22"),  # Martin Luther King Day
        ("2002-03-28", "2002-04-01"),  # Good Friday
        ("2002-10-11", "2002-10-14"),  # Columbus Day: the banks close, the markets do not
        ("2001-09-10", "2001-09-17"),
        ("2026-07-02", "2026-07-06"),  # The Fourth falls on a Saturday
        ("2027-12-30", "2027-12-31"),  # So does New Year's Day, for which the markets do not close
    ],
)
def test_d1_the_us_market_calendar(today, expected):
    assert next_trading_date(date.fromisoformat(today)).isoformat() == expected


def test_d1_the_wheel_carries_on_overnight(floor):
    open_wheel(floor, "AB", shares={"A": 5, "B": 5})
    assert runs(floor, 7) == "A5 B2"
    floor.send("close_day")
    assert runs(floor, 8) == "B3 A5"


def test_d1_new_spokes_start_a_revolution_with_the_maker_who_was_due(floor):
    open_wheel(floor, "ABCDE")
    assert runs(floor, 2) == "A1 B1"
    for maker, qty in {"A": 10, "B": 10, "C": 5, "D": 8, "E": 7, "DPM": 60}.items():
        floor.send("volume", maker=maker, date="2002-01-25", qty=qty)
    floor.send("close_day")
    assert runs(floor, 40) == "C5 D8 E7 A10 B10"


def test_d1_is_refused_while_a_trigger_item_is_open(floor):
    floor.open(trigger=True).buy(2, "1.05")
    floor.quote("0.95", "1.05")
    assert floor.refusal("close_day") == "open_triggers"
    floor.send("void", trigger="XYZ-G1")
    assert floor.send("close_day")[0] == "class 2002-01-28 open"


def test_d1_close_at_runs_by_itself_and_not_at_the_weekend(one_sided):
    floor = one_sided.open(close_at="15:15")
    assert floor.wait(UNTIL_CLOSE - 0.000001) == []
    assert floor.wait(0.000001)[0] == "class 2002-01-28 open"
    assert floor.wait(3 * 86_400 - 1) == []
    assert floor.wait(1)[0] == "class 2002-01-29 open"
    floor.configure(close_at=None)
    assert floor.wait(9 * 86_400) == []


def test_d1_a_day_closed_by_hand_is_not_closed_again(one_sided):
    one_sided.open(close_at="15:15").send("close_day")
    assert one_sided.wait(86_400) == []


def test_d1_close_at_waits_for_trigger_items_with_one_alert(floor):
    floor.open(close_at="15:15", trigger=True).buy(2, "1.05")
    floor.buy(3, "1.05")
    floor.quote("0.95", "1.05")
    assert floor.wait(UNTIL_CLOSE) == ["alert close_waiting"]
    assert floor.wait(60) == []
    assert len(floor.send("endorse", trigger="XYZ-G1")) == 2
    assert floor.send("endorse", trigger="XYZ-G2")[2] == "class 2002-01-28 open"


@pytest.mark.parametrize(
    ("trading_date", "now", "expected"),
    [
        ("2002-01-25", "2002-01-25T15:00:00Z", "2002-01-25T21:15:00.000000Z"),
        ("2002-04-08", "2002-04-05T21:15:00Z", "2002-04-08T20:15:00.000000Z"),  # Summer time has begun
        ("2002-01-25", "2026-01-06T03:00:00Z", "2026-01-06T21:15:00.000000Z"),  # A venue set in the past
    ],
)
def test_d1_close_at_is_chicago_time(trading_date, now, expected):
    due_us = next_close_us(Settings(close_at="15:15"), date.fromisoformat(trading_date), parse_time(now))
    assert format_time(due_us) == expected


def start_at(floor, now, trading_date=TODAY, **settings):
    floor.now_us = parse_time(now)
    floor.install(trading_date=trading_date, **settings)
    return floor.events[0]["trading_date"]


def dates_opened_by(floor, time):
    floor.wait((parse_time(time) - floor.now_us) / 1e6)
    return [event["trading_date"] for event in floor.events if event["type"] == "class"]


@pytest.mark.parametrize(
    ("now", "close_at", "expected"),
    [
        ("2026-12-21T18:00:00-06:00", "15:15", "2026-12-22"),
        ("2026-12-21T15:15:00-06:00", "15:15", "2026-12-22"),
        ("2026-12-21T15:14:59-06:00", "15:15", "2026-12-21"),
        ("2026-12-21T23:00:00-06:00", None, "2026-12-21"),
        ("2026-12-19T09:00:00-06:00", "15:15", "2026-12-21"),
        ("2026-12-24T13:00:00-06:00", "15:15", "2026-12-28"),
    ],
)
def test_d1_the_first_trading_date_is_one_whose_close_is_to_come(one_sided, now, close_at, expected):
    assert start_at(one_sided, now, close_at=close_at, early_close_at="12:15") == expected


@pytest.mark.parametrize(
    ("first", "after_ten_days", "then"),
    [(date(2026, 12, 7), "2026-12-17", "2026-12-18"), (date(2002, 1, 25), "2002-02-08", "2002-02-11")],
)
def test_d1_one_close_stands_for_all_that_were_missed(one_sided, first, after_ten_days, then):
    floor = one_sided
    start_at(floor, "2026-12-07T09:00:00-06:00", first, close_at="15:15")
    floor.send("logon", by="A")
    floor.quote("1.00", "1.10")
    floor.buy(1, id="a")
    assert dates_opened_by(floor, "2026-12-17T09:00:00-06:00") == [after_ten_days]
    assert floor.ask("subscribe", channel="trades", since=0)
    assert floor.ask("get_order", order_id="a")["filled"] == 1
    assert dates_opened_by(floor, "2026-12-17T15:14:59-06:00") == []
    assert dates_opened_by(floor, "2026-12-17T15:15:00-06:00") == [then]


def test_d1_a_close_that_waited_for_days_catches_up(one_sided):
    floor = one_sided.open(close_at="15:15", trigger=True)
    floor.buy(2, "1.05")
    floor.quote("0.95", "1.05")
    assert dates_opened_by(floor, "2002-01-30T09:00:00-06:00") == []
    assert floor.send("endorse", trigger="XYZ-G1")[2] == "class 2002-01-30 open"


@pytest.mark.parametrize(("early", "closes"), [("12:15", "12:15"), (None, "15:15")])
@pytest.mark.parametrize(("first", "then"), [("2026-12-23", "2026-12-28"), ("2002-12-23", "2002-12-26")])
def test_d1_a_half_day_closes_at_early_close_at(one_sided, early, closes, first, then):
    floor = one_sided
    start_at(floor, "2026-12-23T09:00:00-06:00", date.fromisoformat(first), close_at="15:15")
    assert len(dates_opened_by(floor, "2026-12-23T15:15:00-06:00")) == 1
    floor.configure(early_close_at=early)
    assert dates_opened_by(floor, f"2026-12-24T{closes[:-1]}4:59-06:00") == []
    assert dates_opened_by(floor, f"2026-12-24T{closes}:00-06:00") == [then]
    assert dates_opened_by(floor, "2026-12-25T15:14:00-06:00") == []


def test_d1_get_close_says_what_would_expire(floor):
    floor.open().quote("1.00", "1.10", series=MONDAYS)
    floor.buy(1, "0.50")
    floor.buy(1, "0.50", tif="gtc", series=MONDAYS)
    assert floor.ask("get_close", next_date="2002-02-02") == {
        "type": "ok",
        "trading_date": "2002-01-25",
        "next_date": "2002-02-02",
        "usual_date": "2002-01-28",
        "skipped": 5,
        "is_trading_day": False,
        "series": 1,
        "orders": 2,
    }
    usual = floor.ask("get_close")
    assert [usual[name] for name in ("skipped", "is_trading_day", "series", "orders")] == [0, True, 0, 1]


def test_d2_a_halted_class_makes_no_trade_and_all_else_works(floor):
    floor.open(trigger=True).quote("2.00", "2.10", series=PUT)
    floor.buy(2, "1.05")
    floor.quote("0.95", "1.05")
    floor.buy(101, id="a")
    assert floor.send("set_state", state="halted") == [
        "class 2002-01-25 halted",
        "quote 10 @ 0.95 / 10 @ 1.05 halted",
        "quote 10 @ 2.00 / 10 @ 2.10 halted in PUT",
    ]
    assert floor.refusal("order", side="buy", qty=1, price="0.05") == "halted"
    assert floor.refusal("manual_fill", ref="XYZ-O2", price="1.05", contra={"A": 1}) == "halted"
    assert floor.quote("1.00", "1.10") == ["quote 10 @ 1.00 / 10 @ 1.10 halted"]
    assert floor.send("endorse", trigger="XYZ-G1")[0] == "A sells 2 @ 1.05 T1 trigger"
    assert "routed to live_ammo" in floor.send("move", ref="XYZ-O2", to="live_ammo")[0]
    assert "leaves 50" in floor.send("replace", order_id="a", qty=50)[0]
    assert floor.send("cancel", order_id="a") == ["O2 buy 50 @ market: cancelled"]
    assert floor.send("logon", by="B") == ["wheel A=1 B=1"]


def test_time_never_runs_backwards(one_sided):
    floor = one_sided.open()
    floor.wait(10)
    floor.buy(1)
    floor.wait(-5)
    floor.buy(1)
    assert floor.answer["ts"] == "2002-01-25T15:00:10.000000Z"


def test_timers_fire_in_order_each_at_its_own_time(one_sided):
    floor = one_sided.open()
    floor.buy(101)
    floor.wait(5)
    floor.buy(101)
    assert floor.market.next_deadline_us() == parse_time("2002-01-25T15:00:30Z")
    assert floor.wait(100) == ["alert overdue O1", "alert overdue O2"]
    assert [event["ts"][14:19] for event in floor.events] == ["00:30", "00:35"]
