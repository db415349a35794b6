"""S1, S2: stop orders; and O6's good till date."""

import pytest

from protocol.commands import Autoquote, Order
from protocol.events import Report
from protocol.prices import format_price
from tests.market.harness import CALL, CALLERS, PUT, Floor


def reports(lines):
    return [line for line in lines if line.startswith("O")]


def test_s1_a_stop_waits_in_no_quote_and_no_book(floor):
    assert floor.open().buy(10, "1.05", stop="1.30") == ["O1 buy 10 @ 1.05: booked held for 1.30 leaves 10"]
    assert (floor.shown(), floor.book()) == ("quote 10 @ 1.00 / 10 @ 1.10", [])
    assert [order["held"] for order in floor.ask("get_orders")["orders"]] == [True]
    assert floor.refusal("manual_fill", ref="XYZ-O1", price="1.05", contra={"A": 1}) == "forbidden"
    assert floor.refusal("move", ref="XYZ-O1", to="par") == "forbidden"


def test_s2_a_bid_at_the_stop_elects_a_stop_limit(floor):
    floor.open().buy(10, "1.35", stop="1.30")
    assert floor.quote("1.25", "1.40") == ["quote 10 @ 1.25 / 10 @ 1.40"]
    assert floor.quote("1.30", "1.45") == [
        "O1 buy 10 @ 1.35: booked leaves 10",
        "quote 10 @ 1.35 / 10 @ 1.45",
    ]
    assert (floor.events[0]["cause"], floor.events[0]["stop"]) == ("elected", "1.30")


def test_s2_so_does_the_bid_shown_on_arrival_and_a_booked_bid(floor):
    assert reports(floor.open().buy(1, stop="1.00")) == [
        "O1 buy 1 @ market: booked held for 1.00 leaves 1",
        "O1 buy 1 @ market: filled [T1 1 @ 1.10 wheel]",
    ]
    floor.buy(2, stop="1.05")
    assert reports(floor.buy(3, "1.05"))[1:] == ["O2 buy 2 @ market: filled [T2 2 @ 1.10 wheel]"]


def test_s2_a_later_trade_elects_and_an_earlier_one_does_not(floor):
    floor.open().buy(1)
    assert reports(floor.buy(2, stop="1.10")) == ["O2 buy 2 @ market: booked held for 1.10 leaves 2"]
    assert len(reports(floor.sell(1))) == 1
    assert reports(floor.buy(3)) == [
        "O4 buy 3 @ market: filled [T3 3 @ 1.10 wheel]",
        "O2 buy 2 @ market: filled [T4 2 @ 1.10 wheel]",
    ]


def test_s2_the_oldest_goes_first_and_those_that_they_elect_follow(floor):
    floor.open()
    for stop in "1.25", "1.15", "1.05", "1.10":
        floor.buy(1, stop=stop)
    assert [line[:2] for line in reports(floor.quote("1.15", "1.25"))] == ["O2", "O3", "O4", "O1"]


def test_s2_a_reroute_period_of_no_time_is_over_before_each_elected_order(floor):
    floor.open(reroute_seconds=0)
    for _ in range(2):
        floor.buy(10, stop="1.10")
    assert [line.split()[5] for line in reports(floor.buy(10))] == ["filled"] * 3


def test_s2_nothing_is_elected_in_a_halt(floor):
    floor.open().buy(1, stop="1.20")
    floor.buy(1, stop="1.50")
    floor.send("set_state", state="halted")
    assert reports(floor.quote("1.50", "1.60") + floor.quote("1.20", "1.30")) == []
    assert reports(floor.send("set_state", state="open")) == ["O1 buy 1 @ market: filled [T1 1 @ 1.30 wheel]"]


def test_s1_a_replace_keeps_it_held_and_can_move_the_stop(floor):
    floor.open().buy(5, stop="1.30", id="a")
    floor.buy(1, stop="1.30")
    assert floor.send("replace", order_id="a", qty=6, price="1.50") == [
        "O1 buy 6 @ 1.50: booked held for 1.30 leaves 6"
    ]
    assert floor.send("replace", order_id="a", qty=2, stop="1.25") == [
        "O1 buy 2 @ 1.50: booked held for 1.25 leaves 2"
    ]
    assert [line[:2] for line in reports(floor.quote("1.30", "1.60"))] == ["O2", "O1"]
    assert floor.refusal("replace", order_id="a", qty=2, stop="1.70") == "bad_message"
    assert floor.send("replace", order_id="a", qty=1, stop="1.25")[0] == "O1 buy 1 @ 1.50: booked leaves 1"


def test_s1_a_stop_is_cancelled_and_expires_like_any_order(floor):
    floor.open().buy(1, stop="1.30", id="a")
    floor.buy(2, stop="1.30")
    floor.buy(3, stop="1.30", tif="gtc")
    assert floor.send("cancel", order_id="a") == ["O1 buy 1 @ market: cancelled"]
    assert reports(floor.send("close_day")) == ["O2 buy 2 @ market: expired"]
    assert reports(floor.quote("1.30", "1.40")) == ["O3 buy 3 @ market: filled [T1 3 @ 1.40 wheel]"]


@pytest.mark.parametrize(
    ("fields", "code", "named"),
    [
        ({"stop": "1.31"}, "bad_price", "stop"),
        ({"stop": 0}, "bad_price", "stop"),
        ({"stop": "-1"}, "bad_price", "stop"),
        ({"stop": True}, "bad_price", "stop"),
        ({"stop": "1.30", "tif": "ioc"}, "bad_message", "stop"),
        ({"stop": "1.30", "tif": "fok"}, "bad_message", "stop"),
        ({"expire_date": "2002-02-01"}, "bad_message", "expire_date"),
        ({"expire_date": "2002-01-24", "tif": "gtc"}, "bad_message", "expire_date"),
        ({"expire_date": "2002-02-30", "tif": "gtc"}, "bad_message", "expire_date"),
        ({"account": ""}, "bad_message", "account"),
        ({"account": "x" * 33}, "bad_message", "account"),
        ({"open_close": "O"}, "bad_message", "open_close"),
    ],
)
def test_a_bad_value_is_refused_by_name(fields, code, named):
    floor = Floor().open()
    assert floor.refusal("order", side="buy", qty=1, **fields) == code
    assert f"`{named}`" in floor.answer["message"]


def test_s2_a_chain_of_ten_thousand_ends_in_order():
    """Each stop takes the next offer, and that trade elects the next stop."""
    floor, count = Floor().open(ticks="penny_all"), 10_000
    market, firm = floor.market, CALLERS["FIRM"]
    market.apply(CALLERS["DPM"], Autoquote(CALL, "0.50", "500.00", 1, 1))
    for step in range(count + 1):
        market.apply(firm, Order(CALL, "sell", 1, format_price(100 + step), id=f"offer{step}"))
    for step in reversed(range(count)):
        market.apply(firm, Order(CALL, "buy", 1, stop=format_price(100 + step), id=str(step)))
    floor.store.commit(market.take_changes())

    market = floor.store.load()
    market.apply(firm, Order(CALL, "buy", 1, id="first"))

    elected = [one for one in market.take_events() if isinstance(one, Report) and one.cause == "elected"]
    assert [(one.order_id, one.avg_price) for one in elected] == [
        (str(step), format_price(101 + step)) for step in range(count)
    ]
    assert market.size == 1


def test_o6_good_till_date_expires_at_the_first_close_whose_next_date_is_later(floor):
    floor.open().quote("1.00", "1.10", series=PUT)
    for day in "25", "27", "28", "29":
        floor.buy(1, "0.50", tif="gtc", expire_date=f"2002-01-{day}")
    assert floor.answer["expire_date"] == "2002-01-29"
    assert [line[:2] for line in reports(floor.send("close_day"))] == ["O1", "O2"]
    assert [line[:2] for line in reports(floor.send("close_day"))] == ["O3"]
    assert reports(floor.send("close_day", next_date="2002-03-01")) == ["O4 buy 1 @ 0.50: expired"]
