"""The crowd's prices, for buyers and mirrored for sellers."""

import random

import pytest

from gateway.sim.grid import text
from gateway.sim.outcry import Book, HandFill, Outcry, Requote
from protocol.answers import BookEntry, QueueEntry
from protocol.events import AwayQuote, CrowdQuote, Quote
from protocol.settings import Settings


def actions(
    qty, limit=0, firm=(0, 0), quote=(100, 120), size=100, away=0, offers=(), bids=(), mirror=0, **terms
):
    """A buy's actions. With `mirror`, it is run as a sell at prices reflected there, and reflected back."""

    def flip(price):
        return mirror - price if mirror and price else price

    buy, sell = ("sell", "buy") if mirror else ("buy", "sell")
    bid, ask = (text(flip(price)) for price in quote[:: -1 if mirror else 1])
    crowd = CrowdQuote(bid, size, size, ask, size, size)
    seen = Quote("X", 1, "", "S", bid, size, ask, size, "open", terms.get("until"), crowd)
    seen.away = AwayQuote(text(flip(away)), None) if mirror else AwayQuote(None, text(away))
    booked = [
        BookEntry(f"{name}{number}", "F", "S", side, leaves, text(flip(price)))
        for name, side, orders in (("offer", sell, offers), ("bid", buy, bids))
        for number, (leaves, price) in enumerate(orders, 1)
    ]
    capacity = terms.get("capacity", "customer")
    order = QueueEntry("O", "F", "S", buy, qty, text(flip(limit)), "", text(flip(firm[1])), 0, "", capacity)
    found = []
    for action in Outcry(seen, booked, terms.get("settings", Settings())).work(order, firm[0]):
        if isinstance(action, HandFill):
            action = action._replace(price=flip(action.price))
        elif isinstance(action, Requote) and mirror:
            action = Requote(flip(action.ask), flip(action.bid))
        found.append(action)
    return found


def fill(qty, price, ref="O"):
    return HandFill(ref, qty, price)


DEALER = {"capacity": "broker_dealer"}
CASES = {
    "a dealer pays the price shown": ({"qty": 10, "firm": (1, 120)} | DEALER, [fill(10, 120)]),
    "away is met, however far": ({"qty": 500, "firm": (100, 120), "away": 105}, [fill(500, 105)]),
    "away is rounded for the customer": ({"qty": 5, "away": 117}, [fill(5, 115)]),
    "but not met under the bid": ({"qty": 5, "away": 90}, [fill(5, 100)]),
    "nor for a limit under the bid": ({"qty": 5, "limit": 95, "away": 90}, []),
    "beyond its size it moves first": (
        {"qty": 350, "firm": (100, 120)},
        [fill(100, 120), Requote(ask=125), fill(250, 125)],
    ),
    "but not past away": ({"qty": 150, "away": 120}, [fill(150, 120)]),
    "nor past the limit": ({"qty": 150, "limit": 120}, [fill(150, 120)]),
    "a reroute period shows 1": ({"qty": 5, "until": "soon"}, [fill(1, 120), Requote(ask=125), fill(4, 125)]),
    "a quote that fell beats the firm one": ({"qty": 50, "firm": (50, 130)}, [fill(50, 120)]),
    "a firm quote beats one that rose": ({"qty": 50, "firm": (20, 110)}, [fill(20, 110), fill(30, 120)]),
    "the bid gives way to a firm quote": (
        {"qty": 50, "limit": 90, "firm": (20, 90)},
        [Requote(bid=90), fill(20, 90), Book("O")],
    ),
    "booked offers go first": (
        {"qty": 60, "offers": [(7, 120), (5, 115), (9, 130)]},
        [fill(5, 115, "offer2"), fill(5, 115), fill(7, 120, "offer1"), fill(55, 120)],
    ),
    "or the gateway gives them to the buyer": (
        {"qty": 60, "offers": [(7, 120), (5, 115)], "settings": Settings(customer_first=True)},
        [fill(5, 115), fill(55, 120)],
    ),
    "booked bids go first too": (
        {"qty": 5, "away": 105, "bids": [(3, 110), (4, 100)]},
        [fill(3, 105, "bid1"), fill(5, 105)],
    ),
    "no offer": ({"qty": 5, "quote": (100, 0)}, [fill(5, 105)]),
    "no price at all": ({"qty": 5, "quote": (0, 0)}, []),
}


@pytest.mark.parametrize("mirror", [0, 250])
@pytest.mark.parametrize("case", CASES)
def test_the_crowds_price(case, mirror):
    terms, expected = CASES[case]
    assert actions(**terms, mirror=mirror) == expected


def test_nothing_is_sold_for_a_nickel_in_a_market_of_five_dollars():
    assert actions(10, limit=5, quote=(530, 550), **DEALER) == []
    assert actions(10, limit=5, quote=(530, 550)) == [Book("O")]


def test_any_fill_is_inside_the_quote_and_no_worse_than_any_price_on_offer():
    dice = random.Random(11)
    for _ in range(2_000):
        bid, ask = sorted(dice.sample(range(80, 150, 5), 2))
        away, limit, firm_price = (dice.choice([0, dice.randrange(80, 150, 5)]) for _ in range(3))
        owed = dice.randint(0, 60) if firm_price and firm_price <= (limit or 999) else 0
        offers = [(dice.randint(1, 30), dice.randrange(bid + 5, 155, 5)) for _ in range(dice.randint(0, 3))]
        waiting = {f"offer{number}": price for number, (_, price) in enumerate(offers, 1)}
        leaves, ceiling = dice.randint(1, 120), max(away, bid) if away else 999
        for action in actions(leaves, limit, (owed, firm_price), (bid, ask), 40, away, offers):
            if isinstance(action, Requote):
                bid, ask = action.bid or bid, action.ask or ask
            elif isinstance(action, Book):
                assert limit < min([ask, ceiling, *waiting.values()])
                leaves = 0
            elif waiting.pop(action.ref, None) is None:
                assert bid <= action.price <= min(ask, ceiling, limit or 999, firm_price if owed > 0 else 999)
                assert all(price > action.price for price in waiting.values())
                leaves, owed = leaves - action.qty, owed - action.qty
        assert leaves == 0 or away <= limit < bid
