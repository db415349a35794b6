"""A row for each order, fill and reroute period of each run, and for each run."""

from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from gateway.export.formats import Columns, Kind, Row, Write, columns_of
from gateway.files.time_columns import moment_of
from gateway.market.pit import SECOND_US
from gateway.replay.costs import Paid, Spread
from gateway.replay.result import Result
from gateway.replay.scenario import Scenario, spelled
from gateway.replay.tape import Step, Tape
from protocol.events import Fill, Report
from protocol.prices import parse_price

Shown = tuple[int, int, int, int]
"""The quote that an order met: bid, ask and their sizes."""

_MEASURES = ("effective_spread", "price_improvement", "price_disimprovement", "wait_seconds")
_ORDER = "line:count ref order_id:text series side time:clock"
_COLUMNS = {
    "orders": columns_of(
        _ORDER,
        "qty:count limit:price tif capacity printed_price:price",
        "bid:price ask:price bid_size:count ask_size:count",
        "outcome reason automatic_qty:count status filled:count avg_price:price measured:flag",
        *(f"{measure}:number" for measure in _MEASURES),
    ),
    "fills": columns_of(_ORDER, "trade_id qty:count price:price via bid:price ask:price wait_seconds:number"),
    "reroutes": columns_of("series start:clock end:clock seconds:number cut_short:flag"),
    "runs": columns_of(
        "orders:count contracts:count reroute_periods:count seconds_rerouting:number",
        "automatic_share_of_orders:number automatic_share_of_contracts:number",
        *(f"{measure}_{figure}:number" for measure in _MEASURES for figure in Spread.__struct_fields__),
        "notes:text",
    ),
}
_ROWS_AT_ONCE = 2_000


class Followed(Struct, gc=False):
    """An order, from its arrival until it is finished."""

    step: Step
    shown: Shown
    outcome: str
    first: Report
    last: Report
    fills: list[Fill]


def columns(scenarios: Sequence[Scenario]) -> dict[str, Columns]:
    """By table. Each has the run's number and a column for each `--set`."""
    swept = {key: _kind(scenario.chosen[key] for scenario in scenarios) for key in scenarios[0].chosen}
    return {
        name: {"run": "count", **swept, **own, "made_up_quotes": "flag"} for name, own in _COLUMNS.items()
    }


class Rows:
    """Those of one run. They are handed to each table's `Write` a few thousand at a time."""

    def __init__(
        self, tape: Tape, scenarios: Sequence[Scenario], run: int, writes: Mapping[str, Write]
    ) -> None:
        self._tape, self._writes = tape, writes
        kinds, chosen = columns(scenarios)["runs"], scenarios[run].chosen
        self._start = run + 1, *(spelled(v) if kinds[key] == "text" else v for key, v in chosen.items())
        self._held: dict[str, list[Row]] = {name: [] for name in _COLUMNS}

    def order(self, order: Followed, is_measured: bool, paid: Paid | None, wait_us: int | None) -> None:
        (bid, ask, bid_size, ask_size), first, last = order.shown, order.first, order.last
        cost = sum(fill.qty * parse_price(fill.price) for fill in order.fills)
        prices = (paid.effective_spread, paid.price_improvement, paid.price_disimprovement) if paid else ()
        self._add(
            "orders",
            *self._terms(order.step, first.ref),
            *(_dollars(bid), _dollars(ask), bid_size, ask_size),
            *(order.outcome, first.reason, first.filled, last.status),
            *(last.filled, round(cost / last.filled / 100, 6) if last.filled else None, is_measured),
            *([round(price, 6) for price in prices] or (None, None, None)),
            None if wait_us is None else wait_us / SECOND_US,
        )

    def refused(self, step: Step, code: str) -> None:
        outcome = "refused", code, 0, "refused", 0, None, False
        self._add("orders", *self._terms(step, None), *[None] * 4, *outcome, *[None] * len(_MEASURES))

    def fills(self, order: Followed, fills: Iterable[Fill], now_us: int) -> None:
        for fill in fills:
            self._add(
                "fills",
                *self._name(order.step, order.first.ref),
                *(moment_of(now_us), fill.trade_id, fill.qty, _dollars(parse_price(fill.price)), fill.via),
                *(
                    _dollars(order.shown[0]),
                    _dollars(order.shown[1]),
                    (now_us - order.step.time_us) / SECOND_US,
                ),
            )

    def period(self, series: str, start_us: int, end_us: int, is_cut_short: bool) -> None:
        seconds = (end_us - start_us) / SECOND_US
        self._add("reroutes", series, moment_of(start_us), moment_of(end_us), seconds, is_cut_short)

    def finish(self, result: Result) -> None:
        spreads = [getattr(result.customers, measure) for measure in _MEASURES]
        self._add(
            "runs",
            *(
                result.orders["total"],
                result.contracts["total"],
                result.rerouting.periods,
                result.rerouting.seconds,
            ),
            *(result.automatic_share_of_orders, result.automatic_share_of_contracts),
            *(getattr(spread, figure) for spread in spreads for figure in Spread.__struct_fields__),
            ". ".join([*self._tape.notes, *result.refusals]) or None,
        )
        for name, rows in self._held.items():
            self._writes[name](rows)

    def _name(self, step: Step, ref: str | None) -> Row:
        return step.line, ref, self._tape.order_ids.get(step.line), step.series, step.side

    def _terms(self, step: Step, ref: str | None) -> Row:
        form, price = step.form, _dollars(step.price)
        limit, printed = (price, None) if form.action == "order" else (None, price)
        return (
            *self._name(step, ref),
            moment_of(step.time_us),
            step.qty,
            limit,
            form.tif,
            form.capacity,
            printed,
        )

    def _add(self, table: str, *cells: object) -> None:
        (held := self._held[table]).append((*self._start, *cells, self._tape.has_made_up_quotes))
        if len(held) >= _ROWS_AT_ONCE:
            self._writes[table](held)
            self._held[table] = []


def _kind(values: Iterable[object]) -> Kind:
    types = set(map(type, values))
    if types == {bool}:
        return "flag"
    return "count" if types == {int} else "number" if types <= {int, float} else "text"


def _dollars(cents: int) -> float | None:
    return cents / 100 if cents else None
