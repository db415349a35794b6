"""The contract's limits, and lists that come in pages."""

import pytest

from protocol import limits
from tests.market.harness import CALL, PUT, Floor


def test_past_the_queues_limit_the_balance_is_cancelled(floor, monkeypatch):
    monkeypatch.setattr(limits, "MAX_QUEUED_ORDERS", 2)
    floor.open().buy(101, id="a")
    floor.buy(101, route="bart")
    assert floor.buy(12)[2] == "O3 buy 12 @ market: cancelled (queue_full) filled 10 [T1 10 @ 1.10 wheel]"
    assert "routed to live_ammo" in floor.send("move", ref="XYZ-O1", to="live_ammo")[0]
    assert "routed to par" in floor.send("replace", order_id="a", qty=102)[0]
    floor.send("cancel", order_id="a")
    assert "routed to par" in floor.buy(101)[0]


def test_past_the_books_limit_an_order_is_cancelled(floor, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BOOKED_ORDERS", 2)
    floor.open().buy(1, "1.05")
    floor.sell(1, "2.00", id="a")
    assert floor.buy(1, "0.50") == ["O3 buy 1 @ 0.50: cancelled (book_full)"]
    assert floor.send("replace", order_id="a", qty=2) == ["O2 sell 2 @ 2.00: booked leaves 2"]
    floor.sell(1)
    assert floor.buy(1, "0.50") == ["O5 buy 1 @ 0.50: booked leaves 1"]


def test_past_the_limit_of_series_a_quote_is_refused(one_sided, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SERIES", 1)
    assert one_sided.open().refusal("autoquote", series=PUT) == "bad_quote"
    assert one_sided.quote("1.05", "1.10") == ["quote 10 @ 1.05 / 10 @ 1.10"]


def pages(floor, kind):
    page = floor.ask(kind)
    yield page
    while page["next"] is not None:
        page = floor.ask(kind, after=page["next"])
        yield page


def floor_entries(page):
    lists = [*page["queues"].values(), page["book"]]
    return [entry["ref"][4:] for entries in lists for entry in entries] + [
        item["trigger"][4:] for item in page["triggers"]
    ]


@pytest.mark.parametrize("page_size", [1, 2, 3, 5, 13, 14])
def test_get_floor_gives_every_entry_once_whatever_the_page_size(one_sided, monkeypatch, page_size):
    monkeypatch.setattr(limits, "PAGE_ENTRIES", page_size)
    floor = one_sided.open(trigger=True, reroute_to="live_ammo")
    floor.quote("1.00", "1.10", series=PUT)
    for series in (PUT, CALL):
        floor.buy(101, series=series)
        floor.buy(101, series=series, route="bart")
        floor.sell(1, "2.00", series=series)
        floor.buy(1, "0.50", series=series)
        floor.buy(1, "0.60", series=series)
        floor.buy(1, "1.05", series=series)
        floor.quote("0.95", "1.05", series=series)
    floor.buy(11)
    entries = [floor_entries(page) for page in pages(floor, "get_floor")]
    assert " ".join(" ".join(page) for page in entries) == "O1 O7 O2 O8 O13 O11 O10 O9 O5 O4 O3 G1 G2"
    assert [len(page) for page in entries[:-1]] == [page_size] * (len(entries) - 1)
    assert entries[-1]


@pytest.mark.parametrize("kind", ["get_floor", "get_orders"])
def test_a_page_carries_on_after_an_order_that_has_since_gone(one_sided, monkeypatch, kind):
    monkeypatch.setattr(limits, "PAGE_ENTRIES", 2)
    floor = one_sided.open()
    for name in "abcd":
        floor.buy(1, "0.50", id=name)
    cursor = floor.ask(kind)["next"]
    floor.send("cancel", order_id="b")
    page = floor.ask(kind, after=cursor)
    assert [entry["ref"] for entry in page.get("book") or page["orders"]] == ["XYZ-O3", "XYZ-O4"]
    assert page["next"] is None
    assert floor.refusal(kind, after="nonsense") == "bad_message"


def test_get_orders_gives_a_firms_open_orders_1000_at_a_time():
    floor = Floor().open()
    floor.buy(1)
    floor.buy(1, "0.50", by="OTHER")
    for _ in range(1_001):
        floor.buy(1, "0.50")
    refs = [[order["ref"] for order in page["orders"]] for page in pages(floor, "get_orders")]
    assert refs == [[f"XYZ-O{number}" for number in range(3, 1_003)], ["XYZ-O1003"]]


def test_history_can_be_resumed_for_five_closed_days_with_trading(one_sided):
    floor = one_sided.open()
    floor.buy(1)
    first_day_ends = floor.ask("subscribe", channel="trades")["seq"]
    for _ in range(5):
        for _ in range(3):
            floor.send("close_day")
        floor.buy(1)
    latest = floor.ask("subscribe", channel="trades", since=0)["seq"]
    assert floor.refusal("subscribe", channel="trades", since=latest + 1) == "history_gone"
    floor.send("close_day")
    assert floor.refusal("subscribe", channel="trades", since=first_day_ends - 1) == "history_gone"
    assert floor.ask("subscribe", channel="floor", since=first_day_ends)["seq"] > latest
