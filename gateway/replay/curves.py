"""The report's curves: each measure against a setting that was swept."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gateway.replay.charts import Curve, curves, legend
from gateway.replay.result import Result
from gateway.replay.scenario import spelled

_STYLES = 8


class Measure(NamedTuple):
    title: str
    remark: str
    unit: str
    of: Callable[[Result], float | None]


def _cents(dollars: float | None) -> float | None:
    return None if dollars is None else dollars * 100


MEASURES = (
    Measure(
        "Orders filled automatically", "Whole, on arrival.", "%", lambda r: r.automatic_share_of_orders * 100
    ),
    Measure(
        "Contracts filled automatically", "On arrival.", "%", lambda r: r.automatic_share_of_contracts * 100
    ),
    Measure(
        "Effective spread", "Mean for a contract.", "¢", lambda r: _cents(r.customers.effective_spread.mean)
    ),
    Measure(
        "Effective spread, tail",
        "95th percentile of orders.",
        "¢",
        lambda r: _cents(r.customers.effective_spread.p95),
    ),
    Measure(
        "Price improvement", "Mean for a contract.", "¢", lambda r: _cents(r.customers.price_improvement.mean)
    ),
    Measure(
        "Price disimprovement",
        "Mean for a contract.",
        "¢",
        lambda r: _cents(r.customers.price_disimprovement.mean),
    ),
    Measure("Wait for a fill", "Mean of orders.", " s", lambda r: r.customers.wait_seconds.mean),
    Measure(
        "Wait for a fill, median",
        "Half of orders wait longer.",
        " s",
        lambda r: r.customers.wait_seconds.median,
    ),
    Measure(
        "Wait for a fill, tail", "95th percentile of orders.", " s", lambda r: r.customers.wait_seconds.p95
    ),
)


def varied(results: Sequence[Result]) -> list[str]:
    return [key for key, value in results[0].set.items() if any(r.set[key] != value for r in results)]


def chart(measure: Measure, key: str, results: Sequence[Result]) -> str:
    """A line for each combination of the other settings that were swept."""
    values = {spelled(result.set[key]): result.set[key] for result in results}
    numbers = {name: value for name, value in values.items() if type(value) is int or type(value) is float}
    places = numbers if len(numbers) == len(values) else {name: place for place, name in enumerate(values)}
    lines: dict[str, dict[str, float]] = {}
    for result in results:
        name = " ".join(f"{other}={spelled(result.set[other])}" for other in varied(results) if other != key)
        if (value := measure.of(result)) is not None:
            lines.setdefault(name, {})[spelled(result.set[key])] = value
    drawn = [Curve(f"line{number % _STYLES}", *line) for number, line in enumerate(lines.items())]
    if not drawn:
        return "<p>No order could be measured.</p>"
    key_to_lines = legend([(curve.style, curve.name) for curve in drawn if curve.name])
    return curves(f"{measure.title} against {key}", key, places, drawn, measure.unit) + key_to_lines
