"""What a story says. tests/server/test_story.py has how one is found."""

import pytest

from gateway.market import story
from protocol.errors import Rejected
from tests.market.harness import CALLERS, Floor


class Watched(Floor):
    def __init__(self):
        super().__init__()
        self.log = []

    def _commit(self):
        lines = super()._commit()
        self.log += self.changes.events
        return lines

    def story(self, ref="O1", by="FIRM", after=0):
        return story.tell(CALLERS[by], f"XYZ-{ref}", self.log, after)

    def told(self, ref="O1"):
        return [f"{step.rule} {step.text}" for step in self.story(ref).steps]


def test_a_routed_order_from_entry_to_a_bust():
    floor = Watched().open()
    floor.quote("1.90", "2.00", 20, 20)
    floor.buy(25, "2.10", id="a")
    floor.send("move", ref="XYZ-O1", to="live_ammo")
    floor.fill("O1", "2.05", B=1, C=1)
    floor.send("replace", order_id="a", qty=24)
    floor.send("live_ammo_to_raes")
    floor.send("bust", trade_id="XYZ-T2")
    assert floor.told() == [
        "O3 Buy 25 at 2.10. 20 traded at 2.00 with the wheel's makers. "
        "20 were shown at 2.00, so 5 went to PAR.",
        "L3 5 were moved to Live Ammo.",
        "L2 2 traded at 2.05 with the crowd in open outcry, leaving 3.",
        "O7 The firm changed the order to 24 at 2.10. It kept its place, with 2 left.",
        "L1 The DPM sent Live Ammo to RAES. 2 traded at 2.00 with the wheel's makers, "
        "which completed the order.",
        "X1 Staff took back trade XYZ-T2 of 2 at 2.05, so 22 are filled. "
        "Busted contracts do not return to the order, and it ends as cancelled.",
    ]
    assert [step.contra for step in floor.story().steps] == [None] * 6
    assert [(one.user, one.qty) for one in floor.story(by="DPM").steps[2].contra] == [("B", 1), ("C", 1)]
    with pytest.raises(Rejected, match="unknown_order"):
        floor.story(by="OTHER")


def test_a_stop_that_is_booked_and_then_triggered():
    floor = Watched().open(trigger=True, trigger_volume=2)
    floor.buy(5, "1.35", stop="1.30")
    floor.quote("1.30", "1.45")
    floor.sell(1, by="OTHER")
    floor.quote("1.25", "1.35")
    floor.send("endorse", trigger="XYZ-G1")
    floor.send("close_day")
    assert floor.told() == [
        "S1 Buy 5 at 1.35 with a stop of 1.30. It is held out of sight until the bid or a trade is "
        "at or above the stop.",
        "S2 The bid or a trade reached the stop of 1.30, so the order was no longer held. "
        "Its limit of 1.35 did not reach the ask of 1.45, so 5 went into the book (O1).",
        "O2 Another order took 1 from the book at 1.35, leaving 4.",
        "T1 The crowd's quote reached the order's limit. 2 traded at 1.35 by Trigger, leaving 2.",
        "D1 The day closed, so the 2 left expired.",
    ]
    steps = floor.story(by="DPM").steps
    assert [[one.user for one in step.contra] for step in steps] == [[], [], ["OTHER"], ["A"], []]


@pytest.mark.parametrize(
    ("settings", "away", "order", "rule", "ending"),
    [
        ({}, {}, {"qty": 5}, "O2", "5 traded at 1.05 with booked orders."),
        ({}, {}, {"qty": 101}, "O1", "RAES takes orders of up to 100, so 101 went to PAR."),
        ({}, {}, {"qty": 6, "tif": "fok"}, "O3", "5 were shown at 1.05, so 6 were cancelled (fill or kill)."),
        (
            {},
            {"ask": "1.02"},
            {"qty": 1},
            "O1",
            "showed 1.02, a better ask than the 1.05 here, so 1 went to PAR.",
        ),
        ({"customer_first": True}, {}, {"qty": 101}, "B1", "up to 100, so 96 went to PAR."),
        (
            {"customer_first": True},
            {},
            {"qty": 7, "price": "1.05"},
            "B2",
            "of 1.10, so 2 went into the book.",
        ),
        ({"customer_first": True}, {"bid": "1.07"}, {"qty": 1}, "B4", "it would take, so 1 went to PAR."),
        (
            {"step_up_ticks": 2},
            {"ask": "1.02"},
            {"qty": 1},
            "O8",
            "1 traded at 1.00 with the wheel's makers.",
        ),
    ],
)
def test_an_arrival_names_its_rule_and_its_figures(settings, away, order, rule, ending):
    floor = Watched().open(**settings)
    floor.quote("0.50", "1.10")
    floor.sell(5, "1.05")
    floor.send("away", **away)
    floor.buy(**order)
    [step] = floor.story("O2").steps
    assert (step.rule, step.text[-len(ending) :]) == (rule, ending)


def test_a_step_up_never_claims_that_its_price_was_shown():
    floor = Watched().open(step_up_ticks=1)
    floor.quote("1.00", "1.20", 40, 40)
    floor.send("away", ask="1.17")
    floor.buy(60, tif="fok")
    floor.buy(60)
    opening = (
        "O8 Buy 60 at the market. Another exchange showed 1.17, and RAES stepped up to match or beat it."
    )
    assert floor.told() + floor.told("O2") == [
        f"{opening} The crowd's quote had 40 left, so 60 were cancelled (fill or kill).",
        f"{opening} 40 traded at 1.15 with the wheel's makers. "
        "The crowd's quote had 40 left, so 20 went to PAR.",
    ]


def test_booked_customers_fill_large_orders():
    floor = Watched().open(customer_first=True)
    floor.quote("1.00", "1.20")
    floor.sell(102, "1.10")
    floor.sell(3, "1.15")
    floor.buy(101)
    floor.buy(9, capacity="broker_dealer")
    floor.fill("O4", "1.20", A=7)
    floor.send("bust", trade_id="XYZ-T4")
    assert floor.told("O3") + floor.told("O4")[1:] == [
        "B1 Buy 101 at the market. RAES takes orders of up to 100, but booked customers come first. "
        "101 traded at 1.10 with booked orders.",
        "B3 Booked customers come before the crowd. 1 traded at 1.10 with booked orders, 3 at 1.15 with "
        "booked orders, and 3 at 1.20 with the crowd in open outcry, leaving 2.",
        "X1 Staff took back trade XYZ-T4 of 3 at 1.20, so 4 are filled. "
        "Busted contracts do not return to the order, and 2 are still open.",
    ]


@pytest.mark.parametrize(
    ("terms", "why"),
    [
        ({"expire_date": "2002-01-26"}, "The order was good until 2002-01-26"),
        ({"expire_date": "2098-01-01"}, "Its series could trade until "),
        ({}, "Its series could trade until "),
    ],
)
def test_an_expiry_says_which_date_ran_out(terms, why):
    floor = Watched().open()
    floor.buy(1, "0.50", tif="gtc", **terms)
    floor.send("close_day", next_date="2099-01-02")
    assert floor.told()[-1].startswith(f"D1 {why}")


def test_a_long_story_comes_in_parts_and_a_cut_one_says_so(monkeypatch):
    monkeypatch.setattr(story, "STORY_STEPS", 2)
    floor = Watched().open()
    floor.sell(2, "1.05")
    floor.buy(1)
    floor.buy(1)
    first = floor.story()
    last = floor.story(after=first.next)
    assert [step.report.leaves for step in first.steps + last.steps] == [2, 1, 0]
    assert (last.next, last.incomplete) == (None, False)
    del floor.log[: first.steps[0].report.seq]
    assert floor.story().incomplete
