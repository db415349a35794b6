"""The market against the plain model, on the same seeded traffic."""

import pytest

from protocol.errors import Rejected
from protocol.prices import parse_price
from tests.market.harness import FRIDAY, Floor, decode
from tests.market.reference import TAKES, Reference, signed
from tests.market.traffic import SEEDS, UNITS, Traffic

STEPS = 1_000


class Comparison:
    def __init__(self):
        self.floor, self.model = Floor(), Reference()
        self.today, self.reports, self.quotes = str(FRIDAY), {}, {}

    def check(self):
        """After each step: the same trades, the same orders and the same quotes."""
        model, trades = self.model, []
        for event in self.floor.events:
            if event["type"] == "trade":
                trades.append((event["via"], event["qty"], parse_price(event["price"])))
            elif event["type"] == "report":
                self.reports[event["ref"]] = event
            elif event["type"] == "quote":
                self.quotes[event["series"]] = event
            elif event["type"] == "class":
                self._follow(event)
        model.follow_up()
        assert trades == model.trades
        model.trades = []
        for symbol, series in model.series.items():
            series.settle()
            quote = self.quotes[symbol]
            for side, name in TAKES.items():
                assert (signed(quote[name], side), quote[f"{name}_size"]) == series.shown(side)
        for ref, report in self.reports.items():
            order = model.orders[ref]
            queue = order.queue if order.status == "routed" else None
            expected = [order.status, order.reason, order.filled, order.leaves, queue]
            status = "held" if report.get("held") else report["status"]
            assert [status, *(report[key] for key in ("reason", "filled", "leaves", "queue"))] == expected, (
                ref
            )
        self.reports = {ref: report for ref, report in self.reports.items() if report["leaves"]}

    def _follow(self, event):
        """Settings, the state and the calendar are the model's input: scenarios prove them."""
        self.model.state, self.model.settings = event["state"], event["settings"]
        for symbol, overrides in event["overrides"].items():
            self.model.series[symbol].overrides = overrides
        if event["trading_date"] != self.today:
            self.today = event["trading_date"]
            self.model.close_day(event["delisted"], self.today)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_market_agrees_with_the_plain_model(seed):
    traffic, both = Traffic(seed), Comparison()
    floor, model = both.floor, both.model
    floor.install(makers=UNITS, trigger=True, customer_first=bool(seed % 2))
    both.check()
    for _ in range(STEPS):
        if seconds := traffic.pause_seconds():
            model.now += seconds
            floor.wait(seconds)
            both.check()
        caller, message = traffic.command(floor.market.pit)
        try:
            floor.apply(caller, decode(message))
        except Rejected:
            continue
        if not floor.answer.get("duplicate"):
            model.apply(caller, message, floor.answer.get("ref"))
        both.check()
    assert len(model.orders) > STEPS // 10, "the traffic must get through for this to prove anything"
