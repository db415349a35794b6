"""O1-O7."""

import pytest

from tests.market.harness import CALL, PUT


def outcome(floor):
    return floor.answer["status"], floor.answer["reason"]


def test_o1_the_first_line_that_applies_decides(floor):
    """Every bar is in place at once, and they are lifted in the table's order."""
    floor.open(raes_size=20, book_min_size=3).sell(10)
    floor.sell(1, "1.20", id="locker")
    floor.send("away", ask="1.02")
    floor.quote("1.20", None)
    floor.configure(CALL, raes=False)

    def buy(qty=21, price=None, **fields):
        floor.buy(qty, price, **fields)
        return outcome(floor)

    floor.send("set_state", state="halted")
    assert floor.refusal("order", side="buy", qty=21, price="0.50", capacity="broker_dealer") == "halted"
    floor.send("set_state", state="raes_off")
    assert buy(price="0.50", capacity="broker_dealer") == ("routed", "not_customer")
    assert buy(price="0.50") == ("booked", None)
    assert buy() == ("routed", "over_raes_size")
    assert buy(20) == ("routed", "raes_off")
    floor.send("set_state", state="open")
    assert buy(20) == ("routed", "raes_off")
    floor.configure(CALL, raes=None)
    assert buy(20) == ("routed", "book_locked")
    floor.send("cancel", order_id="locker")
    assert buy(20) == ("routed", "no_quote")
    floor.quote("1.00", "1.10")
    assert buy(20) == ("routed", "reroute_period")
    floor.send("refresh")
    assert buy(20) == ("routed", "nbbo")
    floor.send("away", ask="1.10")
    assert buy(10) == ("filled", None)


def test_o1_a_limit_at_or_past_the_ask_executes_at_the_ask(floor):
    assert floor.open().buy(2, "1.50")[2] == "O1 buy 2 @ 1.50: filled [T1 2 @ 1.10 wheel]"
    assert floor.buy(2, "1.10")[2] == "O2 buy 2 @ 1.10: filled [T2 2 @ 1.10 wheel]"
    assert floor.buy(2, "1.05") == ["O3 buy 2 @ 1.05: booked leaves 2", "quote 2 @ 1.05 / 6 @ 1.10"]


def test_o1_a_limit_that_reaches_only_the_away_ask_is_marketable(floor):
    assert floor.open().send("away", ask="1.04") == ["quote 10 @ 1.00 / 10 @ 1.10"]
    assert floor.events[0]["away"] == {"bid": None, "ask": "1.04"}
    assert floor.buy(2, "1.05") == ["O1 buy 2 @ 1.05: routed to par (nbbo) leaves 2 firm 0 @ 1.10 until 30s"]
    floor.quote("1.00", None)
    assert floor.buy(2, "1.05") == ["O2 buy 2 @ 1.05: routed to par (no_quote) leaves 2 firm 0 @ - until 30s"]
    floor.send("away", bid="0.90")
    floor.buy(2, "1.05")
    assert outcome(floor) == ("booked", None)


def test_o1_a_booked_offer_that_matches_the_away_ask_executes(floor):
    floor.open().send("away", ask="1.05")
    floor.sell(2, "1.05")
    floor.buy(2)
    assert outcome(floor) == ("filled", None)


def test_o1_a_lock_on_either_side_bars_both(floor):
    floor.open().buy(2, "1.05")
    assert floor.quote("0.95", "1.05") == ["quote 2 @ 1.05 / 10 @ 1.05 locked"]
    assert floor.buy(1) == [
        "O2 buy 1 @ market: routed to par (book_locked) leaves 1 firm 10 @ 1.05 until 30s"
    ]
    assert floor.sell(1) == [
        "O3 sell 1 @ market: routed to par (book_locked) leaves 1 firm 2 @ 1.05 until 30s"
    ]


def test_o2_booked_orders_fill_first_oldest_first_and_only_the_crowds_part_counts(floor):
    floor.open().sell(3, "1.10")
    floor.sell(2, "1.10", by="OTHER")
    assert floor.buy(9) == [
        "trade T1 3 @ 1.10 book",
        "O1 sell 3 @ 1.10: filled [T1 3 @ 1.10 book]",
        "trade T2 2 @ 1.10 book",
        "O2 sell 2 @ 1.10: filled [T2 2 @ 1.10 book]",
        "trade T3 4 @ 1.10 wheel",
        "A sells 4 @ 1.10 T3 wheel",
        "O3 buy 9 @ market: filled [T1 3 @ 1.10 book] [T2 2 @ 1.10 book] [T3 4 @ 1.10 wheel]",
        "quote 10 @ 1.00 / 6 @ 1.10",
    ]


def test_o2_one_price_only_and_the_wheel_makes_up_book_min_size_without_a_reroute(floor):
    floor.open(book_min_size=5).sell(2, "1.05")
    assert floor.buy(8) == [
        "trade T1 2 @ 1.05 book",
        "O1 sell 2 @ 1.05: filled [T1 2 @ 1.05 book]",
        "trade T2 3 @ 1.05 wheel",
        "A sells 3 @ 1.05 T2 wheel",
        "O2 buy 8 @ market: routed to par (size_exhausted) filled 5 leaves 3 "
        "[T1 2 @ 1.05 book] [T2 3 @ 1.05 wheel] firm 0 @ 1.05 until 30s",
        "quote 10 @ 1.00 / 10 @ 1.10",
    ]


def test_o3_the_balance_is_routed_and_may_fill_at_a_second_price(floor):
    assert floor.open().buy(14) == [
        "trade T1 10 @ 1.10 wheel",
        "A sells 10 @ 1.10 T1 wheel",
        "O1 buy 14 @ market: routed to par (size_exhausted) filled 10 leaves 4 [T1 10 @ 1.10 wheel] "
        "firm 0 @ 1.10 until 30s",
        "quote 1 @ 1.00 / 1 @ 1.10 reroute until 15s",
    ]
    assert floor.fill("O1", "1.15", A=4) == [
        "trade T2 4 @ 1.15 manual",
        "A sells 4 @ 1.15 T2 manual",
        "O1 buy 14 @ market: filled [T2 4 @ 1.15 manual]",
    ]


def test_o3_with_nobody_logged_on_the_books_part_still_trades(floor):
    floor.open(logged_on="").sell(3, "1.10")
    assert floor.buy(1)[-2] == "O2 buy 1 @ market: filled [T1 1 @ 1.10 book]"
    assert floor.buy(5) == [
        "trade T2 2 @ 1.10 book",
        "O1 sell 3 @ 1.10: filled [T2 2 @ 1.10 book]",
        "O3 buy 5 @ market: routed to par (no_market_makers) filled 2 leaves 3 [T2 2 @ 1.10 book] "
        "firm 10 @ 1.10 until 30s",
        "quote 10 @ 1.00 / 10 @ 1.10",
    ]


def test_o4_where_each_reason_goes(floor):
    floor.open(reroute_to="live_ammo").buy(11)
    floor.buy(1)
    floor.buy(101)
    floor.buy(1, route="bart")
    floor.buy(101, by="BOOTH")
    floor.buy(1, "1.05")
    floor.quote("0.95", "1.05")
    floor.buy(1)
    floor.buy(1, by="BOOTH")
    queues = floor.ask("get_floor")["queues"]
    assert {name: [entry["reason"] for entry in queue] for name, queue in queues.items()} == {
        "live_ammo": ["size_exhausted", "reroute_period"],
        "par": ["over_raes_size", "book_locked"],
        "bart": ["reroute_period", "over_raes_size", "book_locked"],
    }


def test_o4_asking_for_bart_does_not_stop_an_execution(floor):
    floor.open().buy(5, route="bart")
    assert outcome(floor) == ("filled", None)


def test_o5_displayed_is_the_full_size_of_the_side_taken(floor):
    floor.open(raes_size="displayed").quote("1.00", "1.10", 5, 200)
    floor.sell(6)
    assert outcome(floor) == ("routed", "over_raes_size")
    floor.buy(201)
    assert outcome(floor) == ("routed", "over_raes_size")
    floor.buy(150)
    floor.buy(200)
    assert (floor.answer["filled"], floor.answer["reason"]) == (50, "size_exhausted")


@pytest.mark.parametrize(
    ("ask", "booked", "with_size", "largest"),
    [
        ("1.20", (50, "1.20"), True, 150),
        ("1.20", (50, "1.15"), True, 150),
        ("1.20", (50, "1.25"), True, 100),
        (None, (300, "1.20"), True, 300),
        (None, (30, "1.20"), True, 100),
        ("1.20", (300, "1.20"), False, 100),
    ],
)
def test_o5_displayed_counts_the_book_at_the_price_shown(floor, ask, booked, with_size, largest):
    floor.open(raes_size="displayed", quotes_with_size=with_size).quote("1.00", ask, 100, 100)
    floor.sell(*booked)
    floor.buy(largest + 1)
    assert outcome(floor) == ("routed", "over_raes_size")
    floor.buy(largest)
    assert floor.answer["filled"] >= 30


def test_o5_120_fill_where_150_are_shown(floor):
    floor.open(raes_size="displayed").quote("1.00", "1.20", 100, 100)
    floor.sell(50, "1.20")
    assert floor.buy(120)[-2] == "O2 buy 120 @ market: filled [T1 50 @ 1.20 book] [T2 70 @ 1.20 wheel]"


def test_o6_ioc_10_against_size_4(floor):
    floor.open().quote("1.00", "1.10", 4, 4)
    assert floor.buy(10, tif="ioc") == [
        "trade T1 4 @ 1.10 wheel",
        "A sells 4 @ 1.10 T1 wheel",
        "O1 buy 10 @ market: cancelled (size_exhausted) filled 4 [T1 4 @ 1.10 wheel]",
        "quote 1 @ 1.00 / 1 @ 1.10 reroute until 15s",
    ]
    assert floor.queue("par") == floor.book() == []


@pytest.mark.parametrize("tif", ["ioc", "fok"])
def test_o6_neither_rests_nor_routes(floor, tif):
    assert floor.open().buy(1, "1.05", tif=tif) == ["O1 buy 1 @ 1.05: cancelled (not_marketable)"]
    assert floor.buy(101, tif=tif) == ["O2 buy 101 @ market: cancelled (over_raes_size)"]
    assert floor.buy(1, tif=tif, capacity="broker_dealer") == ["O3 buy 1 @ market: cancelled (not_customer)"]


def test_o6_fok_fills_whole_or_changes_nothing(floor):
    floor.open(logged_on="").sell(2, "1.10")
    assert floor.buy(3, tif="fok") == ["O2 buy 3 @ market: cancelled (no_market_makers)"]
    floor.send("logon", by="A")
    assert floor.buy(13, tif="fok") == ["O3 buy 13 @ market: cancelled (size_exhausted)"]
    assert (
        floor.buy(12, tif="fok")[-2] == "O4 buy 12 @ market: filled [T1 2 @ 1.10 book] [T2 10 @ 1.10 wheel]"
    )


def test_o7_cancel_wherever_it_waits(floor):
    floor.open().buy(3, "1.05", id="booked")
    floor.buy(101, id="routed")
    assert floor.send("cancel", order_id="booked") == [
        "O1 buy 3 @ 1.05: cancelled",
        "quote 10 @ 1.00 / 10 @ 1.10",
    ]
    assert floor.send("cancel", order_id="routed") == ["O2 buy 101 @ market: cancelled"]
    assert floor.wait(60) == []


@pytest.mark.parametrize(("kind", "fields"), [("cancel", {}), ("replace", {"qty": 1}), ("get_order", {})])
def test_o7_a_firm_reaches_only_its_own_order_in_the_series_named(floor, kind, fields):
    floor.open().buy(3, "1.05", id="a")
    assert floor.refusal(kind, order_id="a", by="OTHER", **fields) == "unknown_order"
    assert floor.refusal(kind, order_id="a", series=PUT, **fields) == "unknown_order"
    assert floor.refusal(kind, order_id="b", **fields) == "unknown_order"


def test_o7_a_cancel_races_a_manual_fill(floor):
    floor.open().buy(101, id="a")
    floor.buy(101, id="b")
    floor.fill("O1", "1.10", A=101)
    assert floor.refusal("cancel", order_id="a") == "too_late"
    assert floor.refusal("replace", order_id="a", qty=200) == "too_late"
    floor.send("cancel", order_id="b")
    assert floor.refusal("manual_fill", ref="XYZ-O2", price="1.10", contra={"A": 101}) == "too_late"


def test_o7_order_10_with_4_filled_replaced_with_8(floor):
    floor.open().buy(10, "1.05", id="a")
    floor.sell(4)
    assert floor.send("replace", order_id="a", qty=8) == [
        "O1 buy 8 @ 1.05: booked filled 4 leaves 4",
        "quote 4 @ 1.05 / 10 @ 1.10",
    ]


@pytest.mark.parametrize("qty", [4, 3])
def test_o7_a_replace_at_or_below_what_is_filled_cancels(floor, qty):
    floor.open().buy(10, "1.05", id="a")
    floor.sell(4)
    assert floor.send("replace", order_id="a", qty=qty)[0] == "O1 buy 10 @ 1.05: cancelled filled 4"


@pytest.mark.parametrize(
    ("change", "first"),
    [({"qty": 50}, "O2"), ({"qty": 5}, "O1"), ({"qty": 10}, "O1"), ({"qty": 5, "price": "1.05"}, "O1")],
)
def test_o7_only_a_lower_quantity_keeps_its_place(floor, change, first):
    floor.open().buy(10, "1.05", id="a")
    floor.buy(10, "1.05")
    floor.send("replace", order_id="a", **change)
    assert floor.sell(1)[1].startswith(first)


def test_o7_a_booked_buy_repriced_to_the_ask_executes(floor):
    floor.open().quote("1.80", "2.00")
    floor.buy(5, "1.90", id="a")
    assert floor.send("replace", order_id="a", qty=5, price="2.00") == [
        "trade T1 5 @ 2.00 wheel",
        "A sells 5 @ 2.00 T1 wheel",
        "O1 buy 5 @ 2.00: filled [T1 5 @ 2.00 wheel]",
        "quote 10 @ 1.80 / 5 @ 2.00",
    ]


def test_o7_the_order_that_locks_the_crowd_does_not_bar_its_own_new_arrival(floor):
    floor.open().buy(5, "1.05", id="a")
    floor.quote("0.95", "1.05")
    assert floor.send("replace", order_id="a", qty=6)[2:] == [
        "O1 buy 6 @ 1.05: filled [T1 6 @ 1.05 wheel]",
        "quote 10 @ 0.95 / 4 @ 1.05",
    ]


def test_o7_a_queued_order_keeps_its_deadline_only_if_it_keeps_its_place(floor):
    floor.open(raes_size=5).buy(9, id="a")
    floor.wait(10)
    assert floor.send("replace", order_id="a", qty=4) == [
        "O1 buy 4 @ market: routed to par (over_raes_size) leaves 4 firm 10 @ 1.10 until 30s"
    ]
    assert floor.send("replace", order_id="a", qty=8) == [
        "O1 buy 8 @ market: routed to par (over_raes_size) leaves 8 firm 10 @ 1.10 until 40s"
    ]
    assert floor.wait(29) == []
    assert floor.send("replace", order_id="a", qty=8, price="0.90") == ["O1 buy 8 @ 0.90: booked leaves 8"]
    assert floor.wait(60) == []


def test_o7_only_the_unfilled_part_is_measured_against_raes_size(floor):
    floor.open(raes_size=5).buy(9, "1.05", id="a")
    floor.sell(4)
    assert floor.send("replace", order_id="a", qty=9, price="1.10")[2].endswith("filled [T2 5 @ 1.10 wheel]")


def test_o7_a_refused_replace_leaves_the_order_as_it_was(floor):
    floor.open().buy(5, "1.05", id="a")
    before = floor.answer
    assert floor.refusal("replace", order_id="a", qty=9, price="1.01") == "bad_price"
    floor.send("set_state", state="halted")
    assert floor.refusal("replace", order_id="a", qty=9) == "halted"
    assert floor.ask("get_order", order_id="a") == before


def test_cancel_all_takes_one_firms_orders(floor):
    floor.open().buy(3, "0.50")
    floor.buy(101)
    floor.buy(4, "0.50", by="OTHER")
    assert floor.send("cancel_all", by="FIRM") == [
        "O1 buy 3 @ 0.50: cancelled",
        "O2 buy 101 @ market: cancelled",
    ]
    assert floor.answer == {"type": "ok", "count": 2, "contracts": 104}
    assert floor.refusal("cancel_all", by="FIRM", firm="OTHER") == "forbidden"
    assert floor.refusal("cancel_all", by="DPM") == "bad_message"
    assert floor.refusal("cancel_all", by="DPM", firm="NOBODY") == "bad_message"
    assert floor.send("cancel_all", by="DPM", firm="OTHER") == ["O3 buy 4 @ 0.50: cancelled (staff)"]
