"""The benchmark's findings, and how they are shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from statistics import quantiles

from gateway.load.runs import Result

_PERCENTILES = [0, 25, 50, 75, 90, 95, 99, 99.5, 99.9]


@dataclass(frozen=True)
class Row:
    measure: str
    figure: str
    value: float | list[float] | None = None
    """What the target is set on. Of a list, which has one for each round, the median counts."""
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def cells(self) -> list[str]:
        if self.value is None:
            return [self.measure, self.figure, "", "", "", ""]
        value, spread = self.value, ""
        if isinstance(value, list):
            low, value, high = quantiles(value)
            spread = f"{low:.2f} to {high:.2f}"
        digits, target, verdict = 0 if value >= 100 or isinstance(value, int) else 2, "", ""
        if self.at_least is not None or self.at_most is not None:
            target = f"≥ {self.at_least:g}" if self.at_most is None else f"≤ {self.at_most:g}"
            verdict = "met" if self._meets(value) else "**missed**"
            # A narrow miss must not be rounded into a hit.
            while self._meets(round(value, digits)) != self._meets(value):
                digits += 1
        return [self.measure, self.figure, f"{value:.{digits}f} {self.unit}", spread, target, verdict]

    def _meets(self, value: float) -> bool:
        return (self.at_least or 0) <= value <= (self.at_most or inf)


@dataclass
class Findings:
    rows: list[Row] = field(default_factory=list)
    curves: dict[str, Result] = field(default_factory=dict)
    losses: list[float] = field(default_factory=list)
    """The share of CPU time that the host took during each measurement."""

    def add(self, row: Row) -> None:
        self.rows.append(row)
        print("  ".join(row.cells()), flush=True)

    def table(self) -> str:
        """In Markdown, and lined up for a terminal."""
        lines = [
            ["Measure", "Figure", "Result", "Middle half", "Target", ""],
            *(row.cells() for row in self.rows),
        ]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def plot_latency(curves: Mapping[str, Result], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), dpi=100, layout="constrained")
    axes = figure.subplots()
    tails = [100 / (100 - percentile) for percentile in _PERCENTILES]
    for (label, result), marker in zip(curves.items(), "os^Dv", strict=False):
        axes.loglog(tails, [result.latency(p) * 1000 for p in _PERCENTILES], marker=marker, label=label)
    axes.set_xticks([1, 2, 10, 100, 1000], ["least", "median", "p90", "p99", "p99.9"])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(ylabel="milliseconds from when the order was due", title="Time to an answer")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path)
