"""`raes.replay`: a replay from Python, with its results as rows."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from gateway import Problem
from gateway.export.formats import Columns, Row
from gateway.files.cells import DEFAULT_SIZE, DateOrder, DecimalMark, Reading
from gateway.replay import floor, rows, summary
from gateway.replay.scenario import parse_makers, parse_sets, plan, tidy_choices
from gateway.replay.tape_reader import read_tape
from gateway.venue.reading import read_venue
from protocol._text import quoted

Table = list[dict[str, Any]]


@dataclass(frozen=True, slots=True)
class Replay:
    """Each table is a list of rows, as `pandas.DataFrame` takes it. docs/replay.md describes the columns."""

    runs: Table
    orders: Table = field(repr=False)
    fills: Table = field(repr=False)
    reroutes: Table = field(repr=False)
    notes: list[str]
    """What was assumed in reading the file."""
    summary: dict[str, Any] = field(repr=False)
    """What `raes replay --json` prints, with the rows that were skipped."""


def replay(
    file: str | os.PathLike[str],
    *,
    set: Mapping[str, Any] | Sequence[str] | None = None,  # noqa: A002
    makers: Mapping[str, float] | str | None = None,
    config: str | os.PathLike[str] | None = None,
    class_name: str | None = None,
    size: int = DEFAULT_SIZE,
    root: str | None = None,
    expiry: date | str | None = None,
    strike_scale: int | None = None,
    columns: Mapping[str, str | int] | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
) -> Replay:
    """Send a file of trades or orders through the rules. The arguments are the options of `raes replay`.

    `set={"reroute_seconds": [5, 30]}` makes a run for each value. A bad file or argument raises `ValueError`.
    """
    if not isinstance(file, str | os.PathLike):
        raise ValueError(f"file must be a path, not a {type(file).__name__}: save a table with to_csv first")
    if not isinstance(columns, Mapping | None):
        raise ValueError(f"columns must be a dict like {{'bid': 'PX_BID'}}, not {quoted(columns)}")
    try:
        named = {meaning: str(name) for meaning, name in (columns or {}).items()}
        how = Reading(date_order, decimal, encoding, _text(root), _text(expiry), strike_scale, named)
        choices = _choices(set)
        shares = parse_makers(makers) if isinstance(makers, str) else makers
        venue = read_venue(Path(config)) if config else None
        tape = read_tape(Path(file), how, _text(class_name))
        scenarios = plan(tape, choices, size, shares, venue)
    except Problem as problem:
        raise ValueError(str(problem)) from None
    names = rows.columns(scenarios)
    tables: dict[str, Table] = {name: [] for name in names}
    results = floor.replay(
        tape, scenarios, {name: partial(_keep, tables[name], names[name]) for name in names}
    )
    notes = tape.notes + [f"rows skipped: {len(tape.skipped):,}; see summary['skipped']"] * bool(tape.skipped)
    return Replay(**tables, notes=notes, summary=json.loads(summary.as_json(tape, results)))


def _text(given: object) -> str | None:
    return None if given is None else str(given)


def _choices(given: Mapping[str, Any] | Sequence[str] | None) -> dict[str, list[Any]]:
    if not isinstance(given, Mapping):
        return parse_sets([given] if isinstance(given, str) else given or ())
    return tidy_choices((key, _values(value)) for key, value in given.items())


def _values(given: Any) -> list[Any]:
    """One, or several. NumPy's numbers become Python's."""
    several = given if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]
    return [value.item() if hasattr(value, "item") else value for value in several]


def _keep(table: Table, columns: Columns, some: Sequence[Row]) -> None:
    table += [dict(zip(columns, row, strict=True)) for row in some]
