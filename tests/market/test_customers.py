"""B1-B4 and O8."""

import pytest

from tests.market.test_queues import on_live_ammo


def start(floor, booked=((5, "1.15"),), **settings):
    """The crowd is 1.00 to 1.20, for 100."""
    floor.open(**{"customer_first": True, "raes_size": 50} | settings).quote("1.00", "1.20", 100, 100)
    for qty, price in booked:
        floor.sell(qty, price)
    return floor


def outcome(floor):
    return tuple(floor.answer[name] for name in ("status", "reason", "filled"))


def test_b1_a_large_order_takes_the_book_and_the_balance_is_routed(floor):
    assert start(floor).buy(60) == [
        "trade T1 5 @ 1.15 book",
        "O1 sell 5 @ 1.15: filled [T1 5 @ 1.15 book]",
        "O2 buy 60 @ market: routed to par (over_raes_size) filled 5 leaves 55 [T1 5 @ 1.15 book] "
        "firm 0 @ 1.15 until 30s",
        "quote 100 @ 1.00 / 100 @ 1.20",
    ]


@pytest.mark.parametrize(
    ("booked", "settings", "fields", "expected"),
    [
        ((5, "1.20"), {}, {}, ("routed", "over_raes_size", 5)),
        ((5, "1.20"), {"quotes_with_size": False}, {}, ("routed", "over_raes_size", 5)),
        ((5, "1.15"), {"book_min_size": 10}, {}, ("routed", "over_raes_size", 5)),
        ((70, "1.15"), {}, {}, ("filled", None, 60)),
        ((70, "1.15"), {}, {"tif": "fok"}, ("filled", None, 60)),
        ((5, "1.15"), {}, {"tif": "fok"}, ("cancelled", "over_raes_size", 0)),
        ((5, "1.15"), {}, {"tif": "ioc"}, ("cancelled", "over_raes_size", 5)),
        ((5, "1.25"), {}, {}, ("routed", "over_raes_size", 0)),
        ((5, "1.15"), {"raes": False}, {}, ("routed", "over_raes_size", 0)),
        ((5, "1.15"), {"customer_first": False}, {}, ("routed", "over_raes_size", 0)),
        ((5, "1.15"), {}, {"capacity": "broker_dealer"}, ("routed", "not_customer", 0)),
    ],
)
def test_b1_takes_only_the_book_and_only_if_o1_would_pass_it(floor, booked, settings, fields, expected):
    start(floor, [booked], **settings).buy(60, **fields)
    assert outcome(floor) == expected


@pytest.mark.parametrize(
    ("qty", "settings", "away", "expected"),
    [
        (10, {}, None, ("booked", None, 5)),
        (60, {}, None, ("booked", None, 5)),
        (10, {}, "1.15", ("routed", "size_exhausted", 5)),
        (10, {"book_min_size": 7}, None, ("routed", "size_exhausted", 7)),
        (10, {"customer_first": False}, None, ("routed", "size_exhausted", 5)),
    ],
)
def test_b2_a_balance_that_is_no_longer_marketable_is_booked(floor, qty, settings, away, expected):
    start(floor, **settings).send("away", ask=away)
    floor.buy(qty, "1.15")
    assert outcome(floor) == expected


def test_b3_a_manual_fill_takes_the_book_first_and_contra_shrinks_from_the_end(floor):
    start(floor, ()).buy(60)
    for qty, price in [(5, "1.15"), (4, "1.20"), (9, "1.25")]:
        floor.sell(qty, price)
    fields = {"id": "f", "ref": "XYZ-O1", "price": "1.20", "contra": {"C": 10, "A": 10, "B": 5}}
    assert floor.send("manual_fill", **fields)[:-1] == [
        "trade T1 5 @ 1.15 book",
        "O2 sell 5 @ 1.15: filled [T1 5 @ 1.15 book]",
        "trade T2 4 @ 1.20 book",
        "O3 sell 4 @ 1.20: filled [T2 4 @ 1.20 book]",
        "trade T3 16 @ 1.20 manual",
        "C sells 10 @ 1.20 T3 manual",
        "A sells 6 @ 1.20 T3 manual",
        "O1 buy 60 @ market: routed to par (over_raes_size) filled 25 leaves 35 "
        "[T1 5 @ 1.15 book] [T2 4 @ 1.20 book] [T3 16 @ 1.20 manual] firm 100 @ 1.20 until 30s",
    ]
    assert floor.answer == {"type": "ok", "from_book": 9}
    assert floor.send("manual_fill", **fields) == []
    assert floor.answer == {"type": "ok", "from_book": 9, "duplicate": True}
    volumes = {maker: one["volume"] for maker, one in floor.ask("get_wheel")["next_review"].items()}
    assert volumes == {"A": 6, "C": 10}


@pytest.mark.parametrize(("is_on", "via", "from_book"), [(True, "book", 3), (False, "manual", 0)])
def test_b3_the_book_may_supply_it_all(floor, is_on, via, from_book):
    start(floor, customer_first=is_on).buy(3, capacity="broker_dealer")
    floor.fill("O2", "1.15", A=3)
    assert [event["via"] for event in floor.events if event["type"] == "trade"] == [via]
    assert floor.answer["from_book"] == from_book


@pytest.mark.parametrize(
    ("is_on", "away", "qty", "expected"),
    [
        (True, "1.16", 5, ("routed", "nbbo", 0)),
        (True, "1.16", 60, ("routed", "over_raes_size", 0)),
        (True, "1.15", 5, ("filled", None, 5)),
        (False, "1.16", 5, ("filled", None, 5)),
    ],
)
def test_b4_a_booked_order_does_not_execute_while_away_is_better_for_it(floor, is_on, away, qty, expected):
    start(floor, customer_first=is_on).send("away", bid=away)
    floor.buy(qty)
    assert outcome(floor) == expected


def test_b4_holds_an_order_on_live_ammo(floor):
    on_live_ammo(start(floor))
    floor.send("away", bid="1.16")
    assert floor.send("live_ammo_to_raes") == []


@pytest.mark.parametrize(
    ("kind", "fields", "trade"),
    [("away", {"ask": "1.15"}, "trade T1 2 @ 1.15"), ("cancel", {"order_id": "a"}, "trade T1 3 @ 1.10")],
)
def test_b4_holds_trigger_until_the_obstacle_goes(floor, kind, fields, trade):
    start(floor, (), trigger=True).buy(2, "1.15", id="a")
    floor.buy(3, "1.10")
    floor.send("away", ask="1.12")
    assert floor.quote("1.00", "1.10") == ["quote 2 @ 1.15 / 10 @ 1.10 locked"]
    assert f"{trade} trigger" in floor.send(kind, **fields)


def test_o8_the_wheel_steps_up_and_q1_counts_it(floor):
    start(floor, (), step_up_ticks=1).send("away", ask="1.17")
    assert floor.buy(10) == [
        "trade T1 10 @ 1.15 wheel",
        "A sells 10 @ 1.15 T1 wheel",
        "O1 buy 10 @ market: filled [T1 10 @ 1.15 wheel]",
        "quote 100 @ 1.00 / 90 @ 1.20",
    ]


@pytest.mark.parametrize(
    ("ticks", "away", "booked_bid", "price"),
    [
        (0, {"ask": "1.15"}, None, None),
        (1, {"ask": "1.15"}, None, "1.15"),
        (1, {"ask": "1.10"}, None, None),
        (2, {"ask": "1.14"}, None, "1.10"),
        (1, {"ask": "1.17", "bid": "1.15"}, None, None),
        (1, {"ask": "1.17"}, "1.15", None),
        (9, {"ask": "1.04"}, None, None),
    ],
)
def test_o8_within_so_many_steps_and_above_every_bid(floor, ticks, away, booked_bid, price):
    start(floor, (), step_up_ticks=ticks).buy(1, booked_bid or "0.50")
    floor.send("away", **away)
    floor.buy(10)
    assert [fill["price"] for fill in floor.answer["fills"]] == [price] * bool(price)
    assert floor.answer["reason"] == (None if price else "nbbo")


def test_o8_stops_at_the_size_left_and_needs_a_maker(floor):
    floor.open(step_up_ticks=1, logged_on="").send("away", ask="1.05")
    floor.buy(12)
    assert outcome(floor) == ("routed", "nbbo", 0)
    floor.send("logon", by="A")
    assert floor.buy(12)[-1] == "quote 1 @ 1.00 / 1 @ 1.10 reroute until 15s"
    assert outcome(floor) == ("routed", "size_exhausted", 10)


@pytest.mark.parametrize(
    ("side", "quote", "away", "price"),
    [
        ("buy", ("2.50", "3.10"), {"ask": "2.97"}, "2.95"),
        ("buy", ("2.50", "3.10"), {"ask": "2.94"}, None),
        ("sell", ("2.95", "3.50"), {"bid": "3.01"}, "3.10"),
        ("buy", (None, "0.05"), {"ask": "0.04"}, None),
    ],
)
def test_o8_counts_steps_on_the_grid(one_sided, side, quote, away, price):
    floor = one_sided.open(step_up_ticks=2)
    floor.quote(*quote)
    floor.send("away", **away)
    floor.send("order", side=side, qty=1)
    assert [fill["price"] for fill in floor.answer["fills"]] == [price] * bool(price)
