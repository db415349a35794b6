"""L1-L4."""

import pytest

from tests.market.harness import CALL


def on_live_ammo(floor, qty=5, price=None, **fields):
    """Put an order there, and leave the quote as it was."""
    floor.send("set_state", state="raes_off")
    floor.buy(qty, price, **fields)
    floor.send("move", ref=floor.answer["ref"], to="live_ammo")
    floor.send("set_state", state="open")


def test_l1_executes_in_full_past_the_size_shown_during_a_reroute_period(floor):
    floor.open(reroute_to="live_ammo").buy(14)
    floor.wait(5)
    floor.buy(30)
    assert floor.ask("get_live_ammo") == {"type": "ok", "count": 2, "contracts": 34}
    assert floor.send("live_ammo_to_raes") == [
        "trade T2 4 @ 1.10 wheel",
        "A sells 4 @ 1.10 T2 wheel",
        "O1 buy 14 @ market: filled [T2 4 @ 1.10 wheel]",
        "trade T3 30 @ 1.10 wheel",
        "A sells 30 @ 1.10 T3 wheel",
        "O2 buy 30 @ market: filled [T3 30 @ 1.10 wheel]",
    ]
    assert floor.answer["count"] == 2
    assert floor.shown() == "quote 1 @ 1.00 / 1 @ 1.10 reroute until 15s"


def test_l1_booked_orders_fill_first_each_at_its_own_price(floor):
    on_live_ammo(floor.open(), 9)
    for qty, price in [(2, "1.10"), (1, "1.05"), (7, "1.15")]:
        floor.sell(qty, price)
    assert floor.send("live_ammo_to_raes") == [
        "trade T1 1 @ 1.05 book",
        "O3 sell 1 @ 1.05: filled [T1 1 @ 1.05 book]",
        "trade T2 2 @ 1.10 book",
        "O2 sell 2 @ 1.10: filled [T2 2 @ 1.10 book]",
        "trade T3 6 @ 1.10 wheel",
        "A sells 6 @ 1.10 T3 wheel",
        "O1 buy 9 @ market: filled [T1 1 @ 1.05 book] [T2 2 @ 1.10 book] [T3 6 @ 1.10 wheel]",
        "quote 10 @ 1.00 / 4 @ 1.10",
    ]


@pytest.mark.parametrize(
    ("crowd", "away", "limit", "fills"),
    [
        ("1.25", None, "1.20", [(3, "1.15"), (4, "1.20")]),
        (None, None, None, [(3, "1.15"), (4, "1.20"), (1, "1.30")]),
        ("1.25", "1.17", None, [(3, "1.15")]),
        ("1.25", "1.25", "1.30", [(3, "1.15"), (4, "1.20"), (3, "1.25")]),
    ],
)
def test_l1_takes_the_book_within_its_limit_and_any_rest_stays(floor, crowd, away, limit, fills):
    on_live_ammo(floor.open(), 10, limit)
    floor.quote("1.00", crowd)
    for qty, price in [(3, "1.15"), (4, "1.20"), (1, "1.30")]:
        floor.sell(qty, price)
    floor.send("away", ask=away)
    promised, traded = floor.ask("get_live_ammo"), sum(qty for qty, _ in fills)
    floor.send("live_ammo_to_raes")
    assert floor.answer == promised == {"type": "ok", "count": 1, "contracts": traded}
    assert [(e["qty"], e["price"]) for e in floor.events if e["type"] == "trade"] == fills
    assert floor.queue("live_ammo") == ["O1"] * (traded < 10)


def test_l1_the_oldest_gets_the_book_and_the_count_says_so(floor):
    floor.open()
    for _ in range(3):
        on_live_ammo(floor, 5, "1.20")
    floor.quote("1.00", "1.25")
    floor.sell(7, "1.20")
    assert floor.ask("get_live_ammo") == {"type": "ok", "count": 2, "contracts": 7}
    floor.send("live_ammo_to_raes")
    assert floor.queue("live_ammo") == ["O2", "O3"]


def test_l1_a_size_that_has_shrunk_holds_back_only_an_order_that_was_too_large(floor):
    floor.open(raes_size="displayed", reroute_to="live_ammo").buy(6)
    floor.buy(10)
    on_live_ammo(floor, 11)
    floor.quote("1.00", "1.15", 2, 2)
    floor.send("live_ammo_to_raes")
    assert (floor.answer["contracts"], floor.queue("live_ammo")) == (6, ["O3"])


def test_l1_the_size_left_stops_at_zero_and_starts_a_period(floor):
    on_live_ammo(floor.open(), 25)
    floor.wait(2)
    assert floor.send("live_ammo_to_raes")[-1] == "quote 1 @ 1.00 / 1 @ 1.10 reroute until 17s"
    assert floor.events[-1]["crowd"]["ask_left"] == 0


@pytest.mark.parametrize(
    "bar",
    [
        pytest.param(lambda floor: floor.quote("1.00", None), id="no price"),
        pytest.param(lambda floor: floor.quote("1.00", "1.15"), id="past the limit"),
        pytest.param(lambda floor: floor.send("away", ask="1.09"), id="better away"),
        pytest.param(lambda floor: floor.configure(raes_size=4), id="too large"),
        pytest.param(lambda floor: floor.configure(CALL, raes=False), id="series off"),
        pytest.param(lambda floor: floor.send("set_state", state="raes_off"), id="class off"),
        pytest.param(lambda floor: (floor.buy(1, "1.05"), floor.quote("0.95", "1.05")), id="locked"),
    ],
)
def test_l1_what_keeps_an_order_on_live_ammo(floor, bar):
    on_live_ammo(floor.open(), 5, "1.10")
    bar(floor)
    assert floor.send("live_ammo_to_raes") == []
    assert floor.answer["count"] == 0
    assert floor.queue("live_ammo") == ["O1"]


def test_l1_passes_over_a_broker_dealer_and_leaves_the_other_queues(floor):
    on_live_ammo(floor.open(), capacity="broker_dealer")
    on_live_ammo(floor)
    on_live_ammo(floor)
    floor.send("move", ref="XYZ-O3", to="par")
    floor.send("live_ammo_to_raes")
    assert (floor.queue("live_ammo"), floor.queue("par")) == (["O1"], ["O3"])


def test_l1_is_refused_when_halted_or_with_nobody_logged_on(floor):
    on_live_ammo(floor.open(logged_on=""))
    assert floor.refusal("live_ammo_to_raes") == "no_market_makers"
    floor.send("logon", by="A")
    floor.send("set_state", state="halted")
    assert floor.refusal("live_ammo_to_raes") == "halted"


def test_l2_a_booked_order_is_filled_in_part_by_several_makers(floor):
    floor.open().buy(9, "1.05")
    assert floor.fill("O1", "1.00", B=2, C=3) == [
        "trade T1 5 @ 1.00 manual",
        "B sells 2 @ 1.00 T1 manual",
        "C sells 3 @ 1.00 T1 manual",
        "O1 buy 9 @ 1.05: booked filled 5 leaves 4 [T1 5 @ 1.00 manual]",
        "quote 4 @ 1.05 / 10 @ 1.10",
    ]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"price": "1.10"}, "through_limit"),
        ({"price": "0"}, "bad_price"),
        ({"contra": {"A": 5, "B": 5}}, "bad_qty"),
        ({"contra": {}}, "bad_qty"),
        ({"contra": {"A": 1, "FIRM": 1}}, "unknown_maker"),
        ({"ref": "XYZ-O2"}, "unknown_order"),
        ({"ref": "XYZ-O01"}, "unknown_order"),
        ({"ref": "1"}, "unknown_order"),
    ],
)
def test_l2_refusals(floor, change, code):
    floor.open().buy(9, "1.05")
    fields = {"ref": "XYZ-O1", "price": "1.05", "contra": {"A": 9}} | change
    assert floor.refusal("manual_fill", **fields) == code


_QUEUES = ("par", "bart", "live_ammo")
_MOVES = {
    "DPM": {("par", "live_ammo"), ("live_ammo", "par"), ("bart", "par"), ("bart", "live_ammo")},
    "FIRM": {("par", "bart"), ("bart", "par")},
}


@pytest.mark.parametrize("by", _MOVES)
@pytest.mark.parametrize(("start", "to"), [(a, b) for a in _QUEUES for b in _QUEUES if a != b])
def test_l3_who_moves_an_order_between_which_queues(one_sided, by, start, to):
    floor = one_sided.open(reroute_to="par" if start == "bart" else start)
    floor.buy(11, route="bart" if start == "bart" else None)
    floor.wait(1)
    if (start, to) in _MOVES[by]:
        assert floor.send("move", by=by, ref="XYZ-O1", to=to) == [
            f"O1 buy 11 @ market: routed to {to} (size_exhausted) filled 10 leaves 1 firm 0 @ 1.10 until 30s"
        ]
        assert (floor.queue(start), floor.queue(to)) == ([], ["O1"])
    else:
        assert floor.refusal("move", by=by, ref="XYZ-O1", to=to) == "forbidden"


def test_l3_a_moved_order_keeps_its_age(floor):
    floor.open().buy(101, route="bart")
    floor.buy(101)
    assert floor.refusal("move", by="OTHER", ref="XYZ-O1", to="par") == "unknown_order"
    floor.send("move", by="FIRM", ref="XYZ-O1", to="par")
    assert floor.queue("par") == ["O1", "O2"]


def test_l3_only_a_customers_order_that_is_not_marketable_goes_to_the_book(floor):
    floor.open().buy(101, "1.10")
    floor.buy(5, "0.50", capacity="broker_dealer")
    floor.buy(101)
    assert floor.refusal("move", ref="XYZ-O1", to="book") == "marketable"
    floor.quote("1.00", "1.20")
    floor.send("away", ask="1.10")
    assert floor.refusal("move", ref="XYZ-O1", to="book") == "marketable"
    floor.send("away")
    assert floor.refusal("move", ref="XYZ-O2", to="book") == "forbidden"
    assert floor.refusal("move", ref="XYZ-O3", to="book") == "marketable"
    assert floor.refusal("move", by="FIRM", ref="XYZ-O1", to="book") == "forbidden"
    assert floor.send("move", ref="XYZ-O1", to="book") == [
        "O1 buy 101 @ 1.10: booked leaves 101",
        "quote 101 @ 1.10 / 10 @ 1.20",
    ]
    assert floor.refusal("move", ref="XYZ-O1", to="par") == "forbidden"
    assert floor.wait(30) == ["alert overdue O2", "alert overdue O3"]


def test_l4_a_queue_entry_carries_what_was_shown(floor):
    floor.open().buy(3)
    floor.wait(1)
    floor.buy(101, "1.20")
    floor.quote("1.50", "1.60")
    assert floor.ask("get_floor")["queues"]["par"] == [
        {
            "ref": "XYZ-O2",
            "firm": "FIRM",
            "series": CALL,
            "side": "buy",
            "leaves": 101,
            "price": "1.20",
            "reason": "over_raes_size",
            "firm_price": "1.10",
            "firm_qty": 7,
            "firm_left": 7,
            "deadline": "2002-01-25T15:00:31.000000Z",
            "capacity": "customer",
        }
    ]


@pytest.mark.parametrize(("size", "price", "firm_qty"), [(3, None, 3), (50, None, 10), (3, "1.05", 0)])
def test_l4_for_a_broker_dealer_the_smaller_size_is_firm(floor, size, price, firm_qty):
    floor.open(broker_dealer_size=size).buy(20, price, capacity="broker_dealer")
    assert (floor.answer["firm_price"], floor.answer["firm_qty"]) == ("1.10", firm_qty)


def test_l4_overdue_is_raised_once_and_stops_nothing(floor):
    floor.open().buy(101)
    floor.wait(10)
    floor.send("move", ref="XYZ-O1", to="live_ammo")
    assert floor.wait(19.999999) == []
    assert floor.wait(0.000001) == ["alert overdue O1"]
    floor.send("move", ref="XYZ-O1", to="par")
    assert floor.wait(100) == []
    assert floor.fill("O1", "1.10", A=101)[-1] == "O1 buy 101 @ market: filled [T1 101 @ 1.10 manual]"


@pytest.mark.parametrize(
    ("qty", "price", "ask", "alerts"),
    [
        (10, "1.10", "1.15", []),
        (10, "1.10", None, []),
        (9, "1.10", "1.15", ["alert overdue O1"]),
        (10, "1.10", "1.10", ["alert overdue O1"]),
        (10, "1.15", "1.15", ["alert overdue O1"]),
    ],
)
def test_l4_filling_the_firm_size_and_moving_the_quote_is_enough(floor, qty, price, ask, alerts):
    floor.open().buy(101)
    floor.fill("O1", price, A=qty)
    floor.quote("1.00", ask)
    assert floor.wait(30) == alerts
    floor.quote("1.00", "1.10")
    assert floor.wait(30) == []


@pytest.mark.parametrize(("ask", "alerts"), [("1.15", []), ("1.10", ["alert overdue O2"])])
def test_l4_a_balance_is_overdue_unless_the_crowd_itself_has_moved(floor, ask, alerts):
    floor.open().sell(5, "1.05")
    floor.buy(8)
    floor.quote("1.00", ask)
    assert floor.wait(30) == alerts


@pytest.mark.parametrize(("at_firm_price", "alerts"), [(9, ["alert firm_quote O1"]), (10, [])])
def test_l4_a_worse_price_for_any_of_the_firm_contracts_raises_one_alert(floor, at_firm_price, alerts):
    floor.open().buy(101)
    lines = floor.fill("O1", "1.05", A=1) + floor.fill("O1", "1.10", A=at_firm_price - 1)
    lines += floor.fill("O1", "1.15", A=1) + floor.fill("O1", "1.20", A=1)
    assert [line for line in lines if line.startswith("alert")] == alerts


def test_l4_the_alert_is_not_repeated_while_firm_contracts_remain(floor):
    floor.open().buy(101)
    assert "alert firm_quote O1" in floor.fill("O1", "1.15", A=1)
    assert "alert firm_quote O1" not in floor.fill("O1", "1.15", A=1)


def test_l4_live_ammo_at_a_worse_price_raises_the_alert_too(floor):
    on_live_ammo(floor.open())
    floor.quote("1.05", "1.15")
    assert "alert firm_quote O1" in floor.send("live_ammo_to_raes")
