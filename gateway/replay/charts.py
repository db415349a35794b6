"""Bar and line charts as inline SVG. Colours come from the page's style sheet, by class."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from math import ceil, floor, inf, log10
from typing import NamedTuple

from rich.cells import cell_len

_WIDTH = 520
_CURVES_WIDTH = 340
_ROW = 28
_LETTER = 7.8
"""The width of a digit or a capital in a wide font."""
_LONGEST_NAME = 34


class Part(NamedTuple):
    style: str
    name: str
    value: float


class Bar(NamedTuple):
    name: str
    parts: Sequence[Part]
    note: str = ""
    mark: float | None = None
    """A value to compare the bar with."""

    @property
    def total(self) -> float:
        return sum(part.value for part in self.parts)


class Curve(NamedTuple):
    style: str
    name: str
    points: Mapping[str, float]
    """By the name of their place along the bottom."""


def bars(title: str, rows: Sequence[Bar], as_shares: bool = False) -> str:
    """Bars that run across, each with its name before it and its note after it."""
    names = [
        row.name if len(row.name) <= _LONGEST_NAME else row.name[: _LONGEST_NAME - 1] + "…" for row in rows
    ]
    left = max(map(cell_len, names)) * _LETTER + 10
    span = max(60, _WIDTH - left - max(len(row.note) for row in rows) * _LETTER - 12)
    most = max(max(row.total, row.mark or 0) for row in rows)
    shapes = []
    for number, (name, row) in enumerate(zip(names, rows, strict=True)):
        top, scale, x = number * _ROW + 4, span / ((row.total if as_shares else most) or 1), left
        shapes.append(_text(left - 8, top + 14, name, "end"))
        for part in row.parts:
            shapes.append(_box(x, top, part.value * scale, 20, part, row.name))
            x += part.value * scale
        if row.mark is not None:
            shapes.append(f'<path class="mark" d="M{left + row.mark * scale:.1f} {top - 3}v26"/>')
            x = max(x, left + row.mark * scale)
        shapes.append(_text(x + 7, top + 14, row.note, "start"))
    return _svg(title, _WIDTH, len(rows) * _ROW + 2, shapes)


def columns(title: str, rows: Sequence[Bar]) -> str:
    """Stacked columns over a scale."""
    left, top, height = 48, 10, 170
    step = max(1, int(_round_step(max(row.total for row in rows) / 4)))
    lines = max(1, -int(-max(row.total for row in rows) // step))
    scale, pitch = height / (step * lines), min(64, (_WIDTH - left - 14) / len(rows))
    shapes = []
    for line in range(lines + 1):
        y = top + height - line * step * scale
        shapes.append(f'<path class="grid" d="M{left} {y:.1f}H{_WIDTH - 14}"/>')
        shapes.append(_text(left - 6, y + 4, f"{line * step:,}", "end"))
    room = max(len(row.name) for row in rows) * _LETTER + 6
    every = next(n for n in (1, 2, 4, 6, 12) if n * pitch >= room)
    for number, row in enumerate(rows):
        x, y = left + number * pitch, float(top + height)
        for part in row.parts:
            y -= part.value * scale
            shapes.append(_box(x + pitch * 0.1, y, pitch * 0.8, part.value * scale, part, row.name))
        if not number % every:
            shapes.append(_text(x + pitch / 2, top + height + 17, row.name, "middle"))
    return _svg(title, _WIDTH, top + height + 24, shapes)


def curves(title: str, axis: str, places: Mapping[str, float], lines: Sequence[Curve], unit: str) -> str:
    """Lines over a scale that fits their values, so that it need not start at zero."""
    left, right, top, height = 58, _CURVES_WIDTH - 24, 10, 140
    values = [value for line in lines for value in line.points.values()]
    least, most = min(values), max(values)
    step = _round_step((round(most - least, 6) or abs(most) or 4) / 4)
    low = floor(least / step + 1e-6)
    high = max(low + 1, ceil(most / step - 1e-6))
    first, last = min(places.values()), max(places.values())

    def x_of(name: str) -> float:
        return left + 10 + (places[name] - first) / (last - first or 1) * (right - left - 10)

    def y_of(value: float) -> float:
        return top + height * (high - value / step) / (high - low)

    shapes, edge = [_text((left + right) / 2, top + height + 36, axis, "middle")], -inf
    for level in (number * step for number in range(low, high + 1)):
        shapes.append(f'<path class="grid" d="M{left} {y_of(level):.1f}H{right + 10}"/>')
        shapes.append(_text(left - 6, y_of(level) + 4, f"{level:,.10g}{unit}", "end"))
    for name in sorted(places, key=x_of):
        label = name if len(name) <= 12 else name[:11] + "…"
        if x_of(name) - len(label) * _LETTER / 2 > edge:
            shapes.append(_text(x_of(name), top + height + 18, label, "middle"))
            edge = x_of(name) + len(label) * _LETTER / 2 + 4
    for line in lines:
        points = sorted((x_of(name), y_of(value), name, value) for name, value in line.points.items())
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y, _, _ in points)
        shapes.append(f'<polyline class="{line.style}" points="{path}"/>')
        for x, y, name, value in points:
            tip = escape(f"{line.name} {axis}={name}: {value:,.4g}{unit}".strip())
            place = f'cx="{x:.1f}" cy="{y:.1f}" r="3.5"'
            shapes.append(f'<circle class="{line.style}" {place}><title>{tip}</title></circle>')
    return _svg(title, _CURVES_WIDTH, top + height + 42, shapes)


def legend(names: Iterable[tuple[str, str]]) -> str:
    """Of styles, and what each stands for."""
    items = "".join(f'<li><i class="{style}"></i>{escape(name)}</li>' for style, name in names)
    return f'<ul class="legend">{items}</ul>' if items else ""


def _round_step(least: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** floor(log10(least or 1))
    return next(first * power for first in (1, 2, 5, 10) if first * power >= least)


def _svg(title: str, width: int, height: int, shapes: list[str]) -> str:
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}">{"".join(shapes)}</svg>'
    )


def _box(x: float, y: float, width: float, height: float, part: Part, row: str) -> str:
    if not part.value:
        return ""
    tip = escape(f"{row}, {part.name}: {part.value:,.10g}")
    place = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f'<rect class="{part.style}" {place}><title>{tip}</title></rect>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
