"""W9: each maker stays close to his due over many days. WHEEL_SEEDS makes a long run."""

import json
import os
from collections import Counter, defaultdict
from fractions import Fraction
from random import Random

import pytest

from tests.market.harness import Floor
from tests.market.test_wheel import open_wheel, runs, split

SEEDS = range(int(os.environ.get("WHEEL_SEEDS", "12")))


class Books:
    """A maker's own reckoning, from the events alone."""

    def __init__(self, floor, spoke_size=1):
        self.floor, self.spoke_size = floor, spoke_size
        self.spokes = {}
        self.owed, self.band, self.received = defaultdict(Fraction), Counter(), Counter()
        self._note(floor.ask("get_wheel"))

    def send(self, kind, **fields):
        self.floor.send(kind, **fields)
        for event in self.floor.events:
            if event["type"] == "wheel":
                self._note(event)

    def close(self, volumes):
        today = self.floor.ask("get_class")["trading_date"]
        for maker, qty in volumes.items():
            self.send("volume", maker=maker, date=today, qty=qty)
        self.send("close_day")

    def trade(self, qty):
        parts = split(self.floor, qty)
        self.received.update(parts)
        for maker, held in self.spokes.items():
            self.owed[maker] += Fraction(qty * held, sum(self.spokes.values())) - parts.get(maker, 0)
            assert abs(self.owed[maker]) < self.band[maker] + 2 * self.spoke_size
        return parts

    def _note(self, wheel):
        self.spokes = wheel["spokes"]
        self.band |= {maker: held * self.spoke_size for maker, held in self.spokes.items()}
        assert wheel["owed"] == pytest.approx({maker: self.owed[maker] for maker in self.band}, abs=1e-5)
        margin = 2 * (len(self.band) - 1) * self.spoke_size
        assert wheel["owed_limit"] == {maker: band + margin for maker, band in self.band.items()}


@pytest.mark.parametrize("lot", [1, 30])
def test_w9_a_tenth_of_the_volume_gets_a_tenth_of_a_thin_class(one_sided, lot):
    books = Books(open_wheel(one_sided, "ABC", review_days=1))
    for day in range(40):
        books.close({"A": 59, "B": 31, "C": 10} if day % 2 else {"A": 61, "B": 29, "C": 10})
        for _ in range(30 // lot):
            books.trade(lot)
    assert abs(books.received["C"] - 120) <= 5


@pytest.mark.parametrize("seed", SEEDS)
def test_w9_holds_through_swinging_shares_logoffs_and_restarts(seed):
    random, floor = Random(seed), Floor()
    makers, spoke_size = "ABCDE"[: random.choice([2, 3, 5])], random.choice([1, 1, 4])
    open_wheel(floor, makers, review_days=1, spoke_size=spoke_size, wedge=random.choice([1, 3, 10]))
    books, swing = Books(floor, spoke_size), random.choice([0.1, 2, 8])
    for _ in range(40):
        books.close({maker: 1 + int(1_000 * random.random() ** swing) for maker in makers})
        for _ in range(random.randint(0, 6)):
            if random.random() < 0.3 * (seed % 2):
                maker = random.choice(makers[1:])
                books.send("logoff" if maker in books.spokes else "logon", by=maker)
            if random.random() < 0.2:
                # A restart and a takeover are the same to a market: it is loaded from its records.
                floor.market = floor.store.load()
            books.trade(random.randint(1, [1, 8, 250][seed % 3]))

    books.close(dict.fromkeys(makers, 7) | {"A": 3})
    whole = {maker: held * spoke_size for maker, held in books.spokes.items()}
    assert [books.trade(sum(whole.values())) for _ in range(3)] == [whole] * 3, "W2"


def test_w9_a_maker_who_keeps_forfeiting_his_turn_does_not_flood_the_one_who_stays(one_sided):
    books = Books(open_wheel(one_sided, "AB", shares={"A": 5, "B": 5}))
    for _ in range(60):
        books.trade(1)
        books.send("logoff", by="B")
        books.send("logon", by="B")
    assert 25 <= books.received["A"] <= 35


def test_w9_a_close_that_changes_the_spokes_opens_with_the_maker_owed_most(floor):
    open_wheel(floor, "ABC", review_days=1)
    books = Books(floor)
    books.close({"A": 60, "B": 30, "C": 10})
    assert runs(floor, 20) == "A10 B6 A4"
    assert floor.ask("get_wheel")["owed"] == {"A": -2, "B": 0, "C": 2}
    floor.send("volume", maker="A", date="2002-01-28", qty=64)
    floor.send("close_day")
    assert runs(floor, 1) == "C1"


def test_w8_w9_the_older_methods_leave_what_is_owed_alone(floor):
    open_wheel(floor, "AB", shares={"A": 6, "B": 2}).buy(4)
    floor.configure(allocation="rotation")
    floor.buy(50)
    floor.configure(allocation="spoke_wheel")
    assert floor.events[-1]["owed"] == {"A": -1, "B": 1}


@pytest.mark.parametrize("was_just_closed", [False, True])
def test_a_wheel_stored_without_accounts_goes_on_from_its_pointer_with_everyone_level(was_just_closed):
    floor = open_wheel(Floor(), "AB", shares={"A": 6, "B": 2})
    floor.buy(4)
    state = floor.store.tables["state"]
    crowd, plan = json.loads(state["crowd"]), {"spokes": {"A": 6, "B": 2}, "spoke_size": 1, "wedge": 10}
    pointer = {"turn": 2, "left": 0, "opener": "A", "opener_run": 4} if was_just_closed else {"left": 2}
    crowd["wheel"] = {"next_plan": plan, "plan": plan, "turns": [["A", 6], ["B", 2]], "last_maker": "A"}
    crowd["wheel"] |= pointer
    state["crowd"] = json.dumps(crowd).encode()
    del state["position"]
    floor.market = floor.store.load()

    assert floor.ask("get_wheel")["owed"] == {"A": 0, "B": 0}
    assert runs(floor, 8) == ("A6 B2" if was_just_closed else "A2 B2 A4")
    assert floor.store.load().pit.crowd == floor.market.pit.crowd
