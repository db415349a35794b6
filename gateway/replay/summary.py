"""The results of one or more runs side by side: as rows for the terminal and the report, and as JSON."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import msgspec

from gateway.files.text_table import text_table
from gateway.replay.costs import Costs
from gateway.replay.result import (
    CONTRACT_OUTCOMES,
    LATER_OUTCOMES,
    ORDER_OUTCOMES,
    Maker,
    Result,
    Routed,
)
from gateway.replay.scenario import spelled
from gateway.replay.tape import MADE_UP_QUOTES, Tape

NAMES = {
    "automatic": "executed automatically",
    "partly_automatic": "executed in part",
    "routed": "routed",
    "booked": "booked",
    "cancelled": "cancelled",
    "refused": "refused",
    "manual": "filled by hand",
    "live_ammo": "Live Ammo to RAES",
    "book": "executed in the book",
    "trigger": "executed by Trigger",
    "unfilled": "never filled",
}
_COSTS: dict[str, Callable[[Costs], str]] = {
    "quoted spread, mean": lambda costs: _cents(costs.quoted_spread.mean),
    "effective spread, mean": lambda costs: _cents(costs.effective_spread.mean),
    "effective spread, median": lambda costs: _cents(costs.effective_spread.median),
    "effective spread, p95": lambda costs: _cents(costs.effective_spread.p95),
    "price improvement, mean": lambda costs: _cents(costs.price_improvement.mean),
    "price disimprovement, mean": lambda costs: _cents(costs.price_disimprovement.mean),
    "wait, mean": lambda costs: _seconds(costs.wait_seconds.mean),
    "wait, median": lambda costs: _seconds(costs.wait_seconds.median),
    "wait, p95": lambda costs: _seconds(costs.wait_seconds.p95),
}


class Section(NamedTuple):
    title: str
    rows: list[list[str]]
    """A name, then a cell for each run."""


def describe(tape: Tape) -> str:
    dates = tape.dates
    when = "" if not dates else f" on {dates[0]}" if len(dates) == 1 else f" from {dates[0]} to {dates[-1]}"
    others = f", {tape.other_classes:,} of other classes" if tape.other_classes else ""
    return (
        f"{tape.name}{when}: {tape.rows:,} rows, {len(tape.packed):,} replayed, {len(tape.skipped):,} skipped"
        f"{others}; {tape.series_count:,} series"
    )


def as_json(tape: Tape, results: Sequence[Result]) -> str:
    whole = {
        "class": tape.name,
        "dates": tape.dates,
        "rows": tape.rows,
        "replayed": len(tape.packed),
        "series": tape.series_count,
        "other_classes": tape.other_classes,
        "skipped": [skipped._asdict() for skipped in tape.skipped],
        "notes": tape.notes,
        "made_up_quotes": tape.has_made_up_quotes,
        "runs": results,
    }
    return msgspec.json.encode(whole).decode()


def as_text(tape: Tape, results: Sequence[Result]) -> str:
    rows = [[key, *(spelled(result.set[key]) for result in results)] for key in results[0].set]
    for title, body in sections(results):
        rows += [[]] * bool(rows) + [[title]] + [[f"  {name}", *cells] for name, *cells in body]
    warning = f"\nNote: {MADE_UP_QUOTES}." * tape.has_made_up_quotes
    return f"{describe(tape)}{warning}\n\n{text_table(rows)}"


def by_size(result: Result) -> list[list[str]]:
    """A heading, and a row of costs for each band of sizes that had orders."""
    bands = result.customers_by_size | {"All": result.customers}
    return [["Size", "Orders", *(name.capitalize() for name in _COSTS)]] + [
        [band, f"{costs.orders:,}", *(cell(costs) for cell in _COSTS.values())]
        for band, costs in bands.items()
        if costs.orders
    ]


def sections(results: Sequence[Result]) -> list[Section]:
    def row(name: str, cell: Callable[[Result], str]) -> list[str]:
        return [name, *map(cell, results)]

    def outcomes(field: str, names: Sequence[str]) -> list[list[str]]:
        counts: list[dict[str, int]] = [getattr(result, field) for result in results]
        shown = [name for name in names if name == "automatic" or any(count[name] for count in counts)]
        return [["all", *(_share(count["total"], count["total"]) for count in counts)]] + [
            [NAMES[name], *(_share(count[name], count["total"]) for count in counts)] for name in shown
        ]

    routed = [[reason, *(_routed(result, reason) for result in results)] for reason in reasons(results)]
    names = sorted({name for result in results for name in result.makers})
    makers = [[name, *(_received(result.makers.get(name)) for result in results)] for name in names]
    periods = [
        row("periods", lambda result: f"{result.rerouting.periods:,}"),
        row("series that had one", lambda result: f"{len(result.rerouting.series):,}"),
        row("seconds, all series", lambda result: f"{result.rerouting.seconds:,.1f}"),
    ]
    paid = [[name, *(cell(result.customers) for result in results)] for name, cell in _COSTS.items()]
    sized = [
        [band, *(_in_brief(result.customers_by_size[band]) for result in results)]
        for band in results[0].customers_by_size
        if any(result.customers_by_size[band].orders for result in results)
    ]
    found = [
        Section("Orders, on arrival", outcomes("orders", ORDER_OUTCOMES)),
        Section("Contracts, on arrival", outcomes("contracts", CONTRACT_OUTCOMES)),
        Section("Customers' costs, in cents and seconds", paid),
        Section("By size: spread / median wait / p95 wait", sized),
        Section("Why routed: orders / contracts", routed),
        Section("Routed or booked contracts, in the end", outcomes("later", LATER_OUTCOMES)),
        Section("Reroute periods", periods),
        Section("The wheel: received / entitled", makers),
    ]
    return [section for section in found if section.rows]


def reasons(results: Sequence[Result]) -> list[str]:
    return sorted({reason for result in results for reason in result.routed})


def _cents(dollars: float | None) -> str:
    return "-" if dollars is None else f"{dollars * 100:,.2f}"


def _seconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds:,.1f}"


def _in_brief(costs: Costs) -> str:
    waits = costs.wait_seconds
    return f"{_cents(costs.effective_spread.mean)} / {_seconds(waits.median)} / {_seconds(waits.p95)}"


def _share(count: int, total: int) -> str:
    return f"{count:,} {f'({count / (total or 1):.1%})':>8}"


def _routed(result: Result, reason: str) -> str:
    routed = result.routed.get(reason, Routed())
    return f"{routed.orders:,} / {routed.contracts:,}"


def _received(maker: Maker | None) -> str:
    return f"{maker.received:,} / {maker.entitled:,.1f}" if maker else "-"
