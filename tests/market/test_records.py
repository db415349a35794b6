"""What is stored, and what a commit of many commands holds."""

from gateway.market import TABLES
from protocol.commands import Autoquote, Order
from protocol.events import Trigger
from tests.market.harness import CALL, CALLERS, Floor


def buy_in_one_batch(floor, ids):
    answers = [floor.market.apply(CALLERS["FIRM"], Order(CALL, "buy", 1, id=name)) for name in ids]
    floor.wait(0)
    return answers


def test_a_batch_publishes_only_a_series_last_quote_and_counts_its_work():
    floor = Floor().open()
    buy_in_one_batch(floor, "abcdefghijkl")
    assert [event["type"] for event in floor.events].count("quote") == 1
    assert floor.events[-1]["type"] == "quote"
    assert floor.changes.contracts_by_via == {"wheel": 10}
    assert floor.changes.orders_by_outcome == {"filled": 10, "routed": 2}
    assert set(floor.changes.records) <= set(TABLES)


def test_a_series_record_is_written_only_when_its_quote_does_not_say_it_all():
    floor = Floor(restarting=True).open()

    def is_written(step, *arguments):
        floor.wait(1)
        step(*arguments)
        return "series" in floor.changes.records

    assert not is_written(floor.quote, "1.00", "1.15")
    assert [is_written(floor.buy, 1) for _ in range(3)] == [True, False, False]
    executed_us = floor.now_us
    assert floor.market.pit.series[CALL].last_execution_us == executed_us
    assert [is_written(floor.quote, bid, "1.15") for bid in ("0.95", "0.90")] == [True, False]
    assert floor.market.pit.series[CALL].last_execution_us == executed_us


def test_once_the_wheel_is_laid_out_a_trade_stores_only_its_position():
    floor = Floor().open(quotes_with_size=False)
    floor.buy(1)
    assert floor.changes.records["state"].keys() == {"counters", "crowd", "position"}
    for qty in (1, 60, 100):
        floor.buy(qty)
        assert floor.changes.records["state"].keys() == {"counters", "position"}
        assert floor.store.load().pit.crowd == floor.market.pit.crowd


def test_a_series_whose_stored_quote_was_deleted_shows_no_crowd_quote():
    floor = Floor().open()
    floor.buy(1)
    floor.buy(3, price="0.50")
    del floor.store.tables["quotes"][CALL]
    [quote] = floor.store.load().take_changes().events
    assert (quote.bid, quote.bid_size, quote.ask, quote.crowd.bid) == ("0.50", 3, None, None)


def test_a_resend_within_one_batch_is_a_duplicate():
    answers = buy_in_one_batch(Floor().open(), "aa")
    assert [(answer.ref, answer.duplicate) for answer in answers] == [("XYZ-O1", False), ("XYZ-O1", True)]


def test_finished_orders_are_found_in_any_page_and_forgotten_after_the_next_day(one_sided):
    floor = one_sided.open(quotes_with_size=False)
    ids = [f"n{number}" for number in range(2_400)]
    for start, stop in [(0, 10), (10, 20), (20, 100), (100, 2_390), (2_390, 2_400)]:
        buy_in_one_batch(floor, ids[start:stop])
    for _ in range(2):
        again = buy_in_one_batch(floor, ids)
        assert floor.events == []
        assert [answer.ref for answer in again] == [f"XYZ-O{number}" for number in range(1, 2_401)]
        floor.send("close_day")
    assert not floor.store.tables["finished"]
    assert not buy_in_one_batch(floor, ids[:1])[0].duplicate


def test_an_idle_market_has_nothing_to_commit():
    floor = Floor().open()
    floor.wait(100)
    floor.ask("get_floor")
    assert not floor.changes


def test_after_lost_history_no_number_is_used_again():
    floor = Floor().open(trigger=True)
    floor.market.skip_to(104)
    floor.store.commit(floor.market.take_changes())
    market = floor.store.load()
    report = market.apply(CALLERS["FIRM"], Order(CALL, "buy", 1, id="a"))
    assert (report.seq, report.ref, report.fills[0].trade_id) == (107, "XYZ-O101", "XYZ-T101")
    market.apply(CALLERS["FIRM"], Order(CALL, "buy", 1, "1.05", id="b"))
    market.apply(CALLERS["DPM"], Autoquote(CALL, ask="1.05", ask_size=5))
    assert [event.trigger for event in market.take_events() if isinstance(event, Trigger)] == ["XYZ-G101"]
