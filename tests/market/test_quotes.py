"""Q1-Q10."""

import pytest

from tests.market.harness import CALL, PUT


def test_q1_an_automatic_execution_lowers_the_size_left(floor):
    floor.open()
    assert floor.buy(4) == [
        "trade T1 4 @ 1.10 wheel",
        "A sells 4 @ 1.10 T1 wheel",
        "O1 buy 4 @ market: filled [T1 4 @ 1.10 wheel]",
        "quote 10 @ 1.00 / 6 @ 1.10",
    ]
    assert floor.answer == floor.events[2]
    crowd = {"bid": "1.00", "bid_size": 10, "bid_left": 10, "ask": "1.10", "ask_size": 10, "ask_left": 6}
    assert floor.events[3]["crowd"] == crowd


def test_q1_a_manual_fill_leaves_the_size_alone(floor):
    floor.open(raes_size=3).buy(4)
    assert floor.fill("O1", "1.10", B=4) == [
        "trade T1 4 @ 1.10 manual",
        "B sells 4 @ 1.10 T1 manual",
        "O1 buy 4 @ market: filled [T1 4 @ 1.10 manual]",
    ]
    assert floor.shown() == "quote 10 @ 1.00 / 10 @ 1.10"


def test_q2_q3_an_exhausted_side_reroutes_the_whole_series_and_no_other(floor):
    floor.open().quote("2.00", "2.10", series=PUT)
    assert floor.buy(10)[-1] == "quote 1 @ 1.00 / 1 @ 1.10 reroute until 15s"
    assert floor.sell(2) == [
        "O2 sell 2 @ market: routed to par (reroute_period) leaves 2 firm 1 @ 1.00 until 30s"
    ]
    assert floor.sell(2, series=PUT)[-1] == "quote 8 @ 2.00 / 10 @ 2.10 in PUT"


def test_q3_a_side_with_no_price_shows_no_size(floor):
    floor.open().quote(None, "1.10")
    assert floor.buy(10)[-1] == "quote 0 @ - / 1 @ 1.10 reroute until 15s"


def test_q4_the_period_ends_on_the_microsecond_and_holds_no_order_back(floor):
    floor.open(reroute_seconds=2.5).sell(3)
    floor.buy(12)
    assert floor.wait(2.499999) == []
    assert floor.wait(0.000001) == ["quote 10 @ 1.00 / 10 @ 1.10"]
    assert floor.queue("par") == ["O2"]
    assert floor.buy(1)[-2:] == [
        "O3 buy 1 @ market: filled [T3 1 @ 1.10 wheel]",
        "quote 10 @ 1.00 / 9 @ 1.10",
    ]


def test_q4_the_filings_15_second_period_overridden_by_the_dpm(floor):
    floor.open(reroute_seconds=15).buy(10)
    floor.wait(5)
    assert floor.send("refresh", ask="1.15", ask_size=20) == ["quote 10 @ 1.00 / 20 @ 1.15"]
    assert floor.buy(20)[-1] == "quote 1 @ 1.00 / 1 @ 1.15 reroute until 20s"
    assert floor.wait(14) == [], "the first period's timer must not end the second"
    assert floor.wait(1) == ["quote 10 @ 1.00 / 20 @ 1.15"]


def test_q4_a_bare_refresh_refills_both_sides(floor):
    floor.open().buy(3)
    floor.sell(4)
    assert floor.send("refresh") == ["quote 10 @ 1.00 / 10 @ 1.10"]


def test_q4_a_period_of_no_seconds_refills_at_once(floor):
    floor.open(reroute_seconds=0)
    assert floor.buy(12)[2:] == [
        "O1 buy 12 @ market: routed to par (size_exhausted) filled 10 leaves 2 [T1 10 @ 1.10 wheel] "
        "firm 0 @ 1.10 until 30s"
    ]
    assert floor.buy(3)[-1] == "quote 10 @ 1.00 / 7 @ 1.10"


def test_q5_only_the_side_whose_price_moves_is_refilled(floor):
    floor.open().buy(3)
    floor.sell(4)
    assert floor.quote("1.00", "1.10") == []
    assert floor.quote("1.00", "1.15") == ["quote 6 @ 1.00 / 10 @ 1.15"]


@pytest.mark.parametrize(("size", "bid_left", "ask_left"), [(50, 50, 6), (8, 8, 6), (5, 5, 5)])
def test_q5_a_new_size_at_the_same_price(floor, size, bid_left, ask_left):
    floor.open().buy(4)
    assert floor.quote("1.00", "1.10", size, size) == [f"quote {bid_left} @ 1.00 / {ask_left} @ 1.10"]
    floor.send("refresh")
    assert floor.shown() == f"quote {size} @ 1.00 / {size} @ 1.10"


def test_q5_shrinking_and_growing_the_size_is_no_way_to_refill(floor):
    floor.open().buy(4)
    floor.quote("1.00", "1.10", ask_size=5)
    assert floor.quote("1.00", "1.10", ask_size=10) == ["quote 10 @ 1.00 / 5 @ 1.10"]


def test_q5_an_autoquote_does_not_end_a_reroute_period(floor):
    floor.open().buy(10)
    assert floor.quote("1.05", "1.15", 20, 30) == ["quote 1 @ 1.05 / 1 @ 1.15 reroute until 15s"]
    assert floor.wait(15) == ["quote 20 @ 1.05 / 30 @ 1.15"]


def test_q6_the_filings_200_then_40_then_200_after_240_seconds(floor):
    floor.open(replenish_seconds=240).quote("1.00", "1.10", 200, 200)
    floor.buy(100)
    floor.sell(5)
    floor.wait(100)
    assert floor.buy(60)[-1] == "quote 195 @ 1.00 / 40 @ 1.10"
    assert floor.wait(239.999999) == []
    assert floor.wait(0.000001) == ["quote 200 @ 1.00 / 200 @ 1.10"]


def test_q6_does_not_cut_a_reroute_period_short(floor):
    floor.open(replenish_seconds=5).buy(10)
    floor.wait(14)
    assert floor.shown() == "quote 1 @ 1.00 / 1 @ 1.10 reroute until 15s"


@pytest.mark.parametrize("price", ["1.05", "1.10"])
def test_q6_a_trade_with_the_book_restarts_the_timer(floor, price):
    floor.open(replenish_seconds=60).buy(4)
    floor.wait(30)
    floor.sell(1, price)
    floor.buy(1)
    assert floor.wait(59.999999) == []
    assert floor.wait(0.000001) == ["quote 10 @ 1.00 / 10 @ 1.10"]


def test_q6_counts_from_the_last_execution_under_the_present_setting(floor):
    floor.open(replenish_seconds=0).buy(4)
    assert floor.wait(1000) == []
    floor.configure(replenish_seconds=2000)
    floor.configure(replenish_seconds=1001)
    assert floor.wait(1) == ["quote 10 @ 1.00 / 10 @ 1.10"]
    floor.buy(4)
    floor.wait(10)
    assert floor.configure(replenish_seconds=5) == ["class 2002-01-25 open", "quote 10 @ 1.00 / 10 @ 1.10"]


def test_q7_a_fixed_size_fills_an_eligible_order_whole_and_never_falls(floor):
    floor.open(quotes_with_size=False)
    assert floor.buy(100) == [
        "trade T1 100 @ 1.10 wheel",
        "A sells 100 @ 1.10 T1 wheel",
        "O1 buy 100 @ market: filled [T1 100 @ 1.10 wheel]",
    ]
    assert floor.shown() == "quote 10 @ 1.00 / 10 @ 1.10"


def test_q7_a_book_only_quote_is_still_good_only_for_its_size(floor):
    floor.open(quotes_with_size=False).sell(2, "1.05")
    floor.buy(5)
    assert (floor.answer["filled"], floor.answer["reason"]) == (2, "size_exhausted")


def test_q7_turning_size_off_ends_a_reroute_period(floor):
    floor.open().buy(10)
    assert floor.configure(CALL, quotes_with_size=False)[1:] == ["quote 10 @ 1.00 / 10 @ 1.10"]


def test_q8_the_book_in_the_size_shown(floor):
    floor.open(book_min_size=5)
    assert floor.sell(2, "1.15") == ["O1 sell 2 @ 1.15: booked leaves 2"]
    assert floor.sell(3, "1.10")[-1] == "quote 10 @ 1.00 / 13 @ 1.10"
    assert floor.sell(2, "1.05")[-1] == "quote 10 @ 1.00 / 5 @ 1.05"
    assert floor.sell(4, "1.05")[-1] == "quote 10 @ 1.00 / 6 @ 1.05"


def test_q8_the_book_adds_to_a_rerouting_crowds_one_contract(floor):
    floor.open().buy(3, "1.00")
    assert floor.buy(10)[-1] == "quote 4 @ 1.00 / 1 @ 1.10 reroute until 15s"


@pytest.mark.parametrize("sides", [{}, {"bid": "0"}, {"bid": "0.00", "bid_size": 0}, {"bid_size": 7}])
def test_q9_a_zero_or_absent_price_is_no_quote(floor, sides):
    floor.open()
    assert floor.send("autoquote", ask="1.10", ask_size=10, **sides) == ["quote 0 @ - / 10 @ 1.10"]


def test_q9_a_refresh_withdraws_a_side_with_a_zero(floor):
    assert floor.open().send("refresh", bid="0") == ["quote 0 @ - / 10 @ 1.10"]
    assert floor.refusal("refresh", bid="1.00") == "bad_quote"


@pytest.mark.parametrize(
    ("kind", "fields", "code"),
    [
        ("autoquote", {"bid": "1.10", "bid_size": 1, "ask": "1.10", "ask_size": 1}, "bad_quote"),
        ("autoquote", {"bid": "1.15", "bid_size": 1, "ask": "1.10", "ask_size": 1}, "bad_quote"),
        ("autoquote", {"bid": "1.00"}, "bad_quote"),
        ("autoquote", {"bid": "1.00", "bid_size": 0}, "bad_qty"),
        ("autoquote", {"bid": "1.01", "bid_size": 1}, "bad_price"),
        ("autoquote", {"series": "ABC270115C00050000"}, "unknown_series"),
        ("autoquote", {"series": "XYZ020124C00050000"}, "bad_quote"),
        ("refresh", {"bid": "1.10"}, "bad_quote"),
        ("refresh", {"ask_size": 0}, "bad_qty"),
        ("refresh", {"series": PUT}, "unknown_series"),
        ("away", {"series": PUT, "bid": "1.00"}, "unknown_series"),
    ],
)
def test_q9_bad_quotes_are_refused(floor, kind, fields, code):
    assert floor.open().refusal(kind, **fields) == code
    assert floor.shown() == "quote 10 @ 1.00 / 10 @ 1.10"


@pytest.mark.parametrize("kind", ["autoquote", "refresh"])
def test_q9_the_first_crowd_quote_lists_the_series(floor, kind):
    assert floor.open().refusal("order", series=PUT, side="buy", qty=1) == "unknown_series"
    assert floor.send(kind, series=PUT, bid="2.00", bid_size=3) == ["quote 3 @ 2.00 / 0 @ - in PUT"]


def test_q9_a_series_can_be_listed_with_no_prices(floor):
    assert floor.open().send("autoquote", series=PUT) == ["quote 0 @ - / 0 @ - in PUT"]


@pytest.mark.parametrize(
    ("ticks", "good", "bad"),
    [
        ("nickel", ["0.05", "2.95", "3.00", "3.10"], ["0.01", "2.99", "3.05"]),
        ("penny", ["0.01", "2.99", "3.00", "3.05"], ["3.01", "0.005"]),
        ("penny_all", ["0.01", "3.01", "100000.00"], ["3.015", "100000.01"]),
    ],
)
def test_q10_steps_bind_orders_quotes_and_manual_fills(one_sided, ticks, good, bad):
    floor = one_sided.open(ticks=ticks)
    floor.buy(100, capacity="broker_dealer")
    for price in good:
        assert floor.quote(None, price) == [f"quote 0 @ - / 10 @ {price}"]
        assert floor.fill("O1", price, A=1)[0].endswith(f"@ {price} manual")
        floor.buy(1, price, tif="ioc")
        assert floor.answer["price"] == price
    for price in bad:
        assert floor.refusal("autoquote", ask=price, ask_size=1) == "bad_price"
        assert floor.refusal("refresh", ask=price) == "bad_price"
        assert floor.refusal("order", side="buy", qty=1, price=price) == "bad_price"
        assert floor.refusal("manual_fill", ref="XYZ-O1", price=price, contra={"A": 1}) == "bad_price"


@pytest.mark.parametrize("price", ["1.15", 1.15, "1.150"])
def test_q10_a_price_is_exact_as_text_or_number(one_sided, price):
    assert one_sided.open().sell(1, price) == ["O1 sell 1 @ 1.15: booked leaves 1"]


@pytest.mark.parametrize("price", ["1.151", 1.151, 1.1500000000000001, "0", 0, -1.15, None])
def test_q10_nothing_is_rounded_or_taken_for_a_market_order(one_sided, price):
    assert one_sided.open().refusal("order", side="buy", qty=1, price=price) == "bad_price"
