"""What formats 1 and 2 did not store is worked out from the log, and comes out as if it had been kept."""

import msgspec
import pytest

from gateway.market import Install, story
from protocol.errors import Rejected
from protocol.events import Report
from tests.market.harness import CALLERS, FRIDAY, Floor, decode
from tests.market.traffic import SEEDS, UNITS, Traffic

_NEW_FIELDS = {"account", "open_close", "stop", "expire_date"}


def traded_as_released(seed, history_days):
    """The floor, and its log's events and commands by commit."""
    traffic, floor, log = Traffic(seed), Floor(), []
    floor.apply(CALLERS["ADMIN"], Install(FRIDAY, {"trigger": True}, dict(UNITS), ["FIRM"], history_days))
    log.append((floor.changes.events, []))
    for step in range(800):
        caller, message = traffic.command(floor.market.pit)
        if step % 200 == 100:
            caller, message = CALLERS["ADMIN"], {"type": "close_day", "id": f"close{step}", "class": "XYZ"}
        message = {name: value for name, value in message.items() if name not in _NEW_FIELDS}
        try:
            if message["type"] != "bust" and "customer_first" not in message.get("settings", ()):
                floor.apply(caller, decode(message))
                log.append((floor.changes.events, [(0, caller.user, message)]))
        except Rejected:
            continue
    return floor, log


def upgraded(floor, log):
    tables, lines = floor.store.tables, msgspec.json.Encoder().encode_lines
    del tables["state"]["posted"]
    for name in "trades", "positions", "stories":
        tables[name].clear()
    market = floor.store.load()
    for events, commands in log:
        market.upgrade.read(lines(events), lines(commands))
    market.finish_upgrade()
    floor.store.commit(market.take_changes())
    market = floor.store.load()
    assert market.upgrade is None
    return market.pit


def orders(pit):
    return {
        order.ref: order for order in [*map(pit.finished.get, pit.finished.page_of), *pit.orders.values()]
    }


def trades(pit):
    return [pit.ledger.find(number) for number in range(pit.trade_count + 2)]


def positions(pit):
    return {symbol: holdings for symbol, holdings in pit.ledger.holdings.items() if holdings}


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_a_whole_history_gives_everything(seed):
    floor, log = traded_as_released(seed, history_days=50)
    truth, pit = floor.market.pit, upgraded(floor, log)
    assert (trades(pit), positions(pit), pit.setup) == (trades(truth), positions(truth), truth.setup)
    assert orders(pit) == orders(truth)
    assert positions(pit)

    reports = [event for events, _ in log for event in events if isinstance(event, Report)]
    for ref in {report.ref for report in reports}:
        own = [report for report in reports if report.ref == ref]
        old = [msgspec.structs.replace(one, cause=None, avg_price=msgspec.UNSET, basis=None) for one in own]
        told = [step.report for step in story.tell(CALLERS["DPM"], ref, old).steps]
        assert [(one.cause, one.avg_price) for one in told] == [(one.cause, one.avg_price) for one in own]


def test_a_trimmed_history_gives_no_figure_that_it_cannot_vouch_for():
    floor, log = Floor(), []
    steps = [
        lambda: floor.apply(CALLERS["ADMIN"], Install(FRIDAY, {}, dict(UNITS), ["FIRM"], history_days=1)),
        lambda: floor.quote("1.00", "1.10"),
        lambda: floor.sell(9, "1.05", tif="gtc", id="old"),
        *[lambda: floor.buy(1, by="OTHER"), lambda: floor.send("close_day")] * 2,
        lambda: floor.buy(2, id="new"),
    ]
    for step in steps:
        step()
        log.append((floor.changes.events, []))
    upgraded(floor, log)
    floor.market = floor.store.load()

    old, new = (floor.ask("get_order", order_id=name) for name in ("old", "new"))
    assert (old["filled"], old["avg_price"], old["incomplete"]) == (4, None, True)
    assert (new["avg_price"], "incomplete" in new) == ("1.05", False)
    answer = floor.ask("get_positions", by="OTHER")
    [position] = answer["positions"]
    assert (answer["incomplete"], position["bought"], position["since"]) == (True, 1, "2002-01-28")
    floor.send("bust", trade_id="XYZ-T3")
    assert [event["avg_price"] for event in floor.events if event["type"] == "report"] == [None, None]
