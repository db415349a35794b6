"""T1-T6."""

import pytest

from tests.market.harness import CALL, MAKERS

G1 = "XYZ-G1"


def fire(floor, qty=20, **settings):
    floor.open(trigger=True, **settings).buy(qty, "1.05", id="a")
    return floor.quote("0.95", "1.05")


def claim(floor, **claims):
    for maker, qty in claims.items():
        floor.send("claim", by=maker, trigger=G1, qty=qty)


def endorsed(floor, **fields):
    floor.send("endorse", trigger=G1, **fields)
    return {event["maker"]: event["qty"] for event in floor.events if event["type"] == "allocation"}


def test_t1_a_quote_that_reaches_the_book_executes_it_without_lowering_the_size(floor):
    assert fire(floor) == [
        "trade T1 20 @ 1.05 trigger",
        "O1 buy 20 @ 1.05: filled [T1 20 @ 1.05 trigger]",
        "G1 pending: O1 buy 20 @ 1.05 T1 claims -",
        "quote 10 @ 0.95 / 10 @ 1.05",
    ]
    assert floor.ask("get_floor")["triggers"][0]["trigger"] == G1


@pytest.mark.parametrize("kind", ["autoquote", "refresh"])
def test_t1_best_price_and_oldest_first_each_at_its_own_limit(floor, kind):
    floor.open(trigger=True)
    for qty, price in [(1, "1.00"), (2, "1.05"), (3, "1.00"), (4, "0.95")]:
        floor.buy(qty, price)
    lines = floor.send(kind, bid="0.90", bid_size=10, ask="1.00", ask_size=10)
    assert lines[2::3] == [
        "G1 pending: O2 buy 2 @ 1.05 T1 claims -",
        "G2 pending: O1 buy 1 @ 1.00 T2 claims -",
        "G3 pending: O3 buy 3 @ 1.00 T3 claims -",
    ]
    assert lines[-1] == "quote 4 @ 0.95 / 10 @ 1.00"


@pytest.mark.parametrize(
    ("kind", "bar", "lift"),
    [
        ("set_state", {"state": "halted"}, {"state": "open"}),
        ("set_state", {"state": "raes_off"}, {"state": "open"}),
        (
            "configure",
            {"series": CALL, "settings": {"raes": False}},
            {"series": CALL, "settings": {"raes": True}},
        ),
        ("configure", {"settings": {"trigger": False}}, {"series": CALL, "settings": {"trigger": True}}),
    ],
)
def test_t1_fires_when_its_last_obstacle_goes(floor, kind, bar, lift):
    floor.open(trigger=True).buy(2, "1.05")
    floor.send(kind, by="ADMIN", **bar)
    floor.quote("0.95", "1.05")
    assert floor.book() == ["O1"]
    assert floor.send(kind, by="ADMIN", **lift)[1:] == [
        "trade T1 2 @ 1.05 trigger",
        "O1 buy 2 @ 1.05: filled [T1 2 @ 1.05 trigger]",
        "G1 pending: O1 buy 2 @ 1.05 T1 claims -",
        "quote 10 @ 0.95 / 10 @ 1.05",
    ]


def test_t1_waits_for_every_obstacle_and_fires_at_the_first_logon(floor):
    floor.open(trigger=True, logged_on="").buy(2, "1.05")
    floor.send("set_state", state="halted")
    floor.quote("0.95", "1.05")
    floor.send("set_state", state="open")
    assert floor.shown() == "quote 2 @ 1.05 / 10 @ 1.05 locked"
    assert floor.send("logon", by="A")[1] == "trade T1 2 @ 1.05 trigger"


def test_t1_a_halt_that_outlasts_the_close_is_the_last_obstacle(floor):
    floor.open(trigger=True).buy(2, "1.05", tif="gtc")
    floor.send("set_state", state="halted")
    floor.quote("0.95", "1.05")
    floor.send("close_day")
    assert floor.send("set_state", state="open")[1] == "trade T1 2 @ 1.05 trigger"


def test_t1_when_the_close_takes_the_last_obstacle_it_waits_for_the_next_quote(floor):
    floor.open(trigger=True, customer_first=True).buy(2, "1.05", tif="gtc")
    floor.send("away", ask="1.04")
    floor.quote("0.95", "1.05")
    lines = floor.send("close_day") + floor.send("logon", by="B") + floor.configure(wedge=5)
    lines += floor.buy(1, "0.50") + floor.send("away", ask="1.50")
    assert not [line for line in lines if line.startswith("trade")]
    assert floor.quote("0.95", "1.05")[0] == "trade T1 2 @ 1.05 trigger"


def test_t1_does_not_fire_with_nobody_logged_on(floor):
    assert fire(floor, logged_on="") == ["quote 20 @ 1.05 / 10 @ 1.05 locked"]


def test_t1_fires_in_a_reroute_period_and_whatever_the_away_quote(floor):
    floor.open(trigger=True).buy(2, "1.05")
    floor.buy(10)
    floor.send("away", ask="1.00")
    assert floor.quote("0.95", "1.05")[0] == "trade T2 2 @ 1.05 trigger"


@pytest.mark.parametrize(
    ("settings", "volume"),
    [
        ({}, 100),
        ({"raes_size": 30}, 30),
        ({"trigger_volume": 50}, 50),
        ({"raes_size": "displayed"}, 10),
        ({"raes_size": "displayed", "trigger_volume": 50}, 10),
    ],
)
def test_t2_trigger_volume(floor, settings, volume):
    lines = fire(floor, 150, **settings)
    assert lines[1:] == [
        f"O1 buy 150 @ 1.05: booked filled {volume} leaves {150 - volume} [T1 {volume} @ 1.05 trigger]",
        f"G1 pending: O1 buy {volume} @ 1.05 T1 claims -",
        f"quote {150 - volume} @ 1.05 / 10 @ 1.05 locked",
    ]


def test_t2_the_volume_is_for_all_the_orders_together(floor):
    floor.open(trigger=True).configure(CALL, trigger_volume=5)
    for _ in range(3):
        floor.buy(3, "1.05")
    assert floor.quote("0.95", "1.05")[2::3] == [
        "G1 pending: O1 buy 3 @ 1.05 T1 claims -",
        "G2 pending: O2 buy 2 @ 1.05 T2 claims -",
    ]


def test_t3_what_is_left_locks_the_series_until_the_crowd_fills_it(floor):
    fire(floor, trigger_volume=5)
    assert floor.quote("0.90", "1.00") == ["quote 15 @ 1.05 / 10 @ 1.00 locked"]
    assert floor.send("refresh") == []
    floor.sell(1)
    assert floor.answer["reason"] == "book_locked"
    assert floor.fill("O1", "1.05", B=15)[-1] == "quote 10 @ 0.90 / 10 @ 1.00"


def test_t3_fires_again_once_the_quote_has_moved_away(floor):
    fire(floor, trigger_volume=5)
    floor.quote("1.00", "1.10")
    assert floor.quote("0.95", "1.05")[0] == "trade T2 5 @ 1.05 trigger"


def test_t3_fires_again_once_the_locking_order_has_gone(floor):
    fire(floor, trigger_volume=5)
    floor.buy(2, "1.00")
    floor.send("cancel", order_id="a")
    assert floor.quote("0.90", "1.00")[0] == "trade T2 2 @ 1.00 trigger"


def test_t4_claims_count_until_the_announcement(floor):
    fire(floor)
    claim(floor, C=3, B=4)
    assert floor.send("claim", by="DPM", maker="C", trigger=G1, qty=9) == [
        "G1 pending: O1 buy 20 @ 1.05 T1 claims C=9 B=4"
    ]
    assert floor.send("announce", trigger=G1) == ["G1 announced: O1 buy 20 @ 1.05 T1 claims C=9 B=4"]
    assert floor.refusal("claim", by="D", trigger=G1, qty=1) == "too_late"
    assert floor.refusal("announce", trigger=G1) == "too_late"


def test_t4_bad_claims(floor):
    fire(floor)
    assert floor.refusal("claim", by="B", maker="C", trigger=G1, qty=1) == "forbidden"
    assert floor.refusal("claim", by="DPM", maker="Z", trigger=G1, qty=1) == "unknown_maker"
    assert floor.refusal("claim", by="B", trigger="XYZ-G2", qty=1) == "unknown_trigger"


def test_t5_with_no_claims_the_wheel_takes_all_and_the_dpm_has_no_share(floor):
    fire(floor, logged_on="AB")
    assert floor.send("endorse", trigger=G1, dpm_at_price=True) == [
        "A sells 10 @ 1.05 T1 trigger",
        "B sells 10 @ 1.05 T1 trigger",
        "G1 endorsed: O1 buy 20 @ 1.05 T1 claims -",
    ]
    for kind in ("endorse", "void", "announce"):
        assert floor.refusal(kind, trigger=G1) == "too_late"


@pytest.mark.parametrize(
    ("qty", "claims", "fields", "parts"),
    [
        (20, {"B": 50}, {}, {"B": 20}),
        (7, {"C": 9, "B": 9}, {}, {"C": 4, "B": 3}),
        (2, {"D": 9, "C": 9, "B": 9}, {}, {"D": 1, "C": 1}),
        (20, {"B": 2, "C": 30, "D": 8}, {}, {"B": 2, "C": 10, "D": 8}),
        (20, {"B": 2, "A": 3}, {}, {"B": 2, "A": 18}),
        (19, {"B": 50, "C": 50}, {"dpm_at_price": True}, {"DPM": 5, "B": 7, "C": 7}),
        (20, {"B": 4}, {"dpm_at_price": True, "maker": "E"}, {"E": 6, "B": 4, "A": 10}),
        (10, {"DPM": 9, "B": 9}, {"dpm_at_price": True}, {"DPM": 7, "B": 3}),
        (3, {"B": 9}, {"dpm_at_price": True}, {"B": 3}),
    ],
)
def test_t5_the_dpms_share_then_the_claimants_then_the_wheel(floor, qty, claims, fields, parts):
    fire(floor, qty)
    claim(floor, **claims)
    assert endorsed(floor, **fields) == parts


def test_t5_the_share_goes_to_the_dpms_unit_and_is_worked_out_exactly(floor):
    fire(floor, 100, makers=MAKERS | {"DPM": "UNIT"}, dpm_share=29)
    claim(floor, B=100)
    assert floor.refusal("endorse", by="ADMIN", trigger=G1, dpm_at_price=True) == "unknown_maker"
    assert endorsed(floor, dpm_at_price=True) == {"UNIT": 29, "B": 71}


def test_t5_an_endorsement_moves_the_wheel_on(floor):
    fire(floor, 1, logged_on="AB")
    assert endorsed(floor) == {"A": 1}
    assert floor.buy(1)[1] == "B sells 1 @ 1.05 T2 wheel"


def test_t5_needs_somebody_logged_on_only_if_it_needs_the_wheel(floor):
    fire(floor)
    floor.send("logoff", by="A")
    claim(floor, B=19)
    assert floor.refusal("endorse", trigger=G1) == "no_market_makers"
    claim(floor, B=20)
    assert endorsed(floor) == {"B": 20}


def test_t6_void_busts_the_trade(floor):
    fire(floor)
    assert floor.send("void", trigger=G1) == [
        "bust T1 20 @ 1.05",
        "G1 void: O1 buy 20 @ 1.05 T1 claims -",
        "O1 buy 20 @ 1.05: cancelled (busted) busted T1",
    ]
    assert floor.ask("get_order", order_id="a")["status"] == "cancelled"
    assert floor.book() == []


def test_t6_busted_contracts_are_never_put_back(floor):
    fire(floor, trigger_volume=5)
    assert floor.send("void", trigger=G1)[2:] == ["O1 buy 20 @ 1.05: booked leaves 15 busted T1"]
    assert floor.send("replace", order_id="a", qty=20, price="1.00")[0] == (
        "O1 buy 20 @ 1.00: booked leaves 15 busted T1"
    )
    floor.quote("0.90", "1.00")
    assert floor.send("void", trigger="XYZ-G2")[2:] == [
        "O1 buy 20 @ 1.00: booked leaves 10 busted T1 busted T2"
    ]


def test_t6_an_order_cancelled_in_the_meantime_is_still_told(floor):
    fire(floor, trigger_volume=5)
    assert floor.send("cancel", order_id="a")[0] == "O1 buy 20 @ 1.05: cancelled filled 5"
    assert floor.ask("get_orders")["orders"] == []
    assert floor.send("void", trigger=G1)[2:] == ["O1 buy 20 @ 1.05: cancelled (busted) busted T1"]
