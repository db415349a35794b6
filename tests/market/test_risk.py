"""R1, R2: risk limits, `cancel_all` and the lockout."""

import pytest

from tests.market.harness import PUT, Floor


def limit(floor, by="FIRM", **limits):
    return floor.send("set_risk", by=by, limits=limits, **({"firm": "FIRM"} if by == "DPM" else {}))


def refused(floor, qty, **fields):
    return floor.refusal("order", side="buy", qty=qty, **fields)


def test_r1_the_band_and_the_notional(one_sided):
    floor = one_sided.open()
    floor.quote("1.00", "1.20", 100, 100)
    assert limit(floor, price_band="0.50", max_notional=10_000) == [
        "risk FIRM max_notional=10000 price_band=0.50"
    ]
    floor.buy(10, "1.70")
    assert floor.answer["status"] == "filled"
    assert (refused(floor, 10, price="1.75"), refused(floor, 84)) == ("price_band", "over_max_notional")
    floor.buy(83)
    floor.send("away", ask="1.00")
    floor.buy(100)
    assert refused(floor, 10, price="1.55") == "price_band"
    floor.buy(101, by="OTHER")
    floor.sell(1, "0.50")
    assert floor.refusal("order", side="sell", qty=1, price="0.45") == "price_band"


def test_r1_the_first_limit_that_is_broken_decides(one_sided):
    floor = one_sided.open()
    limit(floor, max_qty=5, max_notional=500, price_band=0.1, max_open_orders=0)
    for name, code in [
        ("max_qty", "over_max_qty"),
        ("max_notional", "over_max_notional"),
        ("price_band", "price_band"),
        ("max_open_orders", "too_many_orders"),
    ]:
        assert refused(floor, 6, price="1.25") == code
        assert name in floor.answer["message"]
        limit(floor, **{name: None})
    floor.buy(6, "1.25")
    assert not floor.store.tables["risk"]


def test_r1_a_replace_is_checked_only_if_it_loses_its_place(floor):
    floor.open().buy(9, "1.05", id="a")
    floor.buy(1, stop="1.50", id="held")
    limit(floor, max_qty=5, max_open_orders=1)
    floor.send("replace", order_id="a", qty=8)
    assert floor.refusal("replace", order_id="a", qty=8, price="1.00") == "over_max_qty"
    assert floor.refusal("replace", order_id="held", qty=6) == "over_max_qty"
    floor.send("replace", order_id="a", qty=5, price="1.00")


def test_r1_open_orders_are_those_booked_routed_or_held(floor):
    floor.open(trigger=True).buy(1, "1.05")
    floor.quote("0.95", "1.05")
    limit(floor, max_open_orders=3)
    floor.buy(1, "0.50")
    floor.buy(101)
    floor.buy(1, stop="1.50")
    assert refused(floor, 1) == "too_many_orders"


def test_r1_a_firm_can_only_tighten_what_staff_set(floor):
    floor.open()
    limit(floor, "DPM", max_qty=10)
    for looser in 11, None:
        assert (
            floor.refusal("set_risk", by="FIRM", limits={"price_band": 1, "max_qty": looser}) == "forbidden"
        )
    limit(floor, max_qty=3)
    assert limit(floor, max_qty=10) == ["risk FIRM max_qty=10"]
    assert limit(floor, max_qty=10) == []
    assert "risk FIRM max_qty=10" in floor.send("close_day")
    assert floor.ask("get_risk", by="FIRM")["staff_limits"]["max_qty"] == 10
    assert floor.ask("get_risk", by="OTHER")["limits"]["max_qty"] is None
    assert floor.refusal("get_risk", by="OTHER", firm="FIRM") == "forbidden"
    assert floor.refusal("get_risk") == floor.refusal("get_risk", firm="NOBODY") == "bad_message"
    assert limit(floor, "DPM", max_qty=None) == ["risk FIRM"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("max_qty", [0, -1, 1.5, "5", True, [], 1_000_001, 10**30]),
        ("max_notional", [0, "abc", "1.50", {}, 1e30]),
        ("price_band", ["-0.05", "0.001", "", False]),
        ("max_open_orders", [-1, 0.5]),
        ("max_quantity", [5, None]),
    ],
)
def test_r1_a_bad_limit_is_refused_by_name(name, values):
    floor = Floor().open()
    for value in values:
        assert floor.refusal("set_risk", by="FIRM", limits={name: value}) == "bad_limit"
        assert name in floor.answer["message"]


def test_r2_cancel_all_takes_only_the_orders_that_match_every_filter(floor):
    floor.open().quote("1.00", "1.10", series=PUT)
    floor.buy(1, "0.50", account="a")
    floor.buy(1, "0.50", account="a", series=PUT)
    floor.sell(1, "1.50", account="a")
    floor.buy(1, stop="1.50")
    floor.buy(1, "0.50", account="a", by="OTHER")

    def cancelled(**filters):
        return [line[:2] for line in floor.send("cancel_all", by="FIRM", **filters) if line[0] == "O"]

    assert cancelled(series=PUT, side="sell") == []
    assert cancelled(series=PUT) == ["O2"]
    assert cancelled(side="buy", account="a") == ["O1"]
    assert cancelled(side="buy") == ["O4"]
    assert (
        floor.refusal("cancel_all", by="FIRM", series="XYZ270115C00099000", lockout=True) == "unknown_series"
    )


def test_r2_a_lockout_lasts_until_it_is_reset(floor):
    floor.open().buy(1, "0.50")
    floor.sell(5, "1.50", tif="gtc", id="left")
    assert floor.send("cancel_all", by="FIRM", side="buy", lockout=True) == [
        "risk FIRM locked by firm",
        "O1 buy 1 @ 0.50: cancelled",
    ]
    floor.send("close_day")
    assert refused(floor, 1) == floor.refusal("replace", order_id="left", qty=6) == "locked_out"
    floor.send("replace", order_id="left", qty=4)
    floor.buy(1, by="OTHER")
    assert floor.send("reset_risk", by="FIRM") == ["risk FIRM"]
    floor.buy(1)


def test_r2_only_staff_end_a_lockout_that_staff_began(floor):
    floor.open().send("cancel_all", by="FIRM", lockout=True)
    assert floor.send("cancel_all", firm="FIRM", lockout=True) == ["risk FIRM locked by staff"]
    assert floor.send("cancel_all", by="FIRM", lockout=True) == []
    assert floor.refusal("reset_risk", by="FIRM") == "forbidden"
    assert floor.send("reset_risk", firm="FIRM") == ["risk FIRM"]
