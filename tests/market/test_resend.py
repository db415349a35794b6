"""Command ids."""

import pytest

from protocol.commands import Command, Order
from tests.market.harness import PUT


def test_an_order_sent_twice_fills_once(floor):
    floor.open().buy(5, id="A")
    first = floor.answer
    assert floor.buy(5, id="A") == []
    assert floor.answer == first | {"fills": [], "duplicate": True}
    assert floor.shown() == "quote 10 @ 1.00 / 5 @ 1.10"


def test_a_duplicate_gives_the_orders_present_state(floor):
    floor.open().buy(9, "1.05", id="A")
    floor.send("replace", id="R", order_id="A", qty=8, price="1.00")
    floor.sell(3)
    floor.send("set_state", state="halted")
    assert floor.buy(9, "1.05", id="A") == []
    answer = floor.answer
    assert (answer["qty"], answer["price"], answer["filled"], answer["duplicate"]) == (8, "1.00", 3, True)
    assert floor.send("replace", id="R", order_id="A", qty=8, price="1.00") == []
    assert floor.answer == answer


def test_another_spelling_has_the_same_meaning(one_sided):
    floor = one_sided.open()
    floor.buy(101, "1.10", id="A")
    assert floor.buy(101, 1.1, id="A", tif="day", capacity="customer", route=None) == []
    floor.send("manual_fill", id="F", ref="XYZ-O1", price="1.10", contra={"A": 1, "B": 2})
    assert floor.send("manual_fill", id="F", ref="XYZ-O1", price=1.1, contra={"B": 2, "A": 1}) == []
    assert floor.answer == {"type": "ok", "from_book": 0, "duplicate": True}
    floor.send(
        "set_risk", id="R", by="FIRM", limits={"max_qty": 3, "price_band": "0.50", "max_notional": "900"}
    )
    assert (
        floor.send(
            "set_risk", id="R", by="FIRM", limits={"max_notional": 900, "price_band": 0.5, "max_qty": 3.0}
        )
        == []
    )
    assert floor.refusal("set_risk", id="R", by="FIRM", limits={"max_qty": 4}) == "duplicate_id"


_OTHERWISE = {
    "qty": 6,
    "side": "sell",
    "price": "1.10",
    "series": PUT,
    "tif": "day",
    "capacity": "broker_dealer",
    "route": "bart",
    "account": "K",
    "open_close": "open",
    "stop": "1.50",
    "expire_date": "2002-02-01",
}


@pytest.mark.parametrize(
    "name", [one for one in Order.__struct_fields__ if one not in Command.__struct_fields__]
)
def test_every_field_of_an_order_tells_a_resend_from_another_order(one_sided, name):
    floor, plain = one_sided.open(), {"id": "A", "side": "buy", "qty": 5, "tif": "gtc"}
    changed = plain | {name: _OTHERWISE[name]}
    floor.quote("1.00", "1.10", series=PUT)
    floor.send("order", **changed)
    assert floor.send("order", **changed) == []
    assert floor.refusal("order", **plain) == "duplicate_id"


def test_orders_and_other_commands_share_a_users_ids(one_sided):
    floor = one_sided.open()
    floor.buy(5, "0.50", id="A")
    assert floor.refusal("cancel", id="A", order_id="A") == "duplicate_id"
    floor.send("cancel", id="C", order_id="A")
    assert floor.refusal("order", id="C", side="buy", qty=1) == "duplicate_id"
    assert floor.buy(5, "0.50", id="A", by="OTHER") == ["O2 buy 5 @ 0.50: booked leaves 5"]


def test_a_taken_id_with_a_huge_number_is_refused_like_any_other(one_sided):
    one_sided.open().send("configure", by="ADMIN", id="C", settings={"wedge": 5})
    assert one_sided.refusal("configure", by="ADMIN", id="C", settings={"wedge": 10**30}) == "duplicate_id"


def test_a_refused_command_does_not_use_up_its_id(one_sided):
    floor = one_sided.open()
    assert floor.refusal("order", id="A", side="buy", qty=1, price="1.01") == "bad_price"
    assert floor.refusal("cancel", id="A", order_id="none") == "unknown_order"
    assert floor.buy(1, "0.50", id="A") == ["O1 buy 1 @ 0.50: booked leaves 1"]


def test_a_resent_cancel_all_repeats_its_count_and_spares_later_orders(one_sided):
    floor = one_sided.open()
    floor.buy(5, "0.50")
    floor.send("cancel_all", by="FIRM", id="C")
    floor.buy(1, "0.50")
    assert floor.send("cancel_all", by="FIRM", id="C") == []
    assert floor.answer == {"type": "ok", "count": 1, "contracts": 5, "duplicate": True}


def test_a_resent_refresh_or_close_day_is_not_carried_out_again(one_sided):
    floor = one_sided.open()
    floor.send("refresh", id="R")
    floor.send("close_day", id="C")
    floor.buy(3)
    assert floor.send("refresh", id="R") == floor.send("close_day", id="C") == []


def test_quotes_and_queries_are_exempt(one_sided):
    floor = one_sided.open()
    floor.send("refresh", id="Q")
    floor.send("away", id="Q")
    floor.ask("get_quote", id="Q")
    assert floor.quote("1.05", "1.10", id="Q") == ["quote 10 @ 1.05 / 10 @ 1.10"]


def test_an_id_stays_taken_through_the_next_trading_day(one_sided):
    floor = one_sided.open()
    floor.buy(5, "0.50", id="A")
    floor.send("cancel", id="C", order_id="A")
    floor.send("close_day")
    assert floor.buy(5, "0.50", id="A") == floor.send("cancel", id="C", order_id="A") == []
    assert (floor.answer["status"], floor.answer["duplicate"]) == ("cancelled", True)
    floor.send("close_day")
    assert floor.refusal("get_order", order_id="A") == "unknown_order"
    assert floor.buy(5, "0.50", id="A") == ["O2 buy 5 @ 0.50: booked leaves 5"]
    assert floor.send("cancel", id="C", order_id="A") == ["O2 buy 5 @ 0.50: cancelled"]


def test_an_order_still_open_from_an_earlier_day_keeps_its_id(one_sided):
    floor = one_sided.open()
    floor.buy(5, "0.50", id="A", tif="gtc")
    floor.send("close_day")
    assert floor.buy(5, "0.50", id="A", tif="gtc") == []
    floor.send("close_day")
    assert floor.refusal("order", id="A", side="buy", qty=5, price="0.50", tif="gtc") == "duplicate_id"
    floor.send("cancel", order_id="A")
    assert floor.buy(1, "0.55", id="A") == ["O2 buy 1 @ 0.55: booked leaves 1"]
    assert floor.ask("get_order", order_id="A")["ref"] == "XYZ-O2"
