"""`raes export`."""

import asyncio
import datetime
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway import Problem
from gateway.cli import reading
from gateway.cli.app import app
from gateway.cli.audit import Classes, choose_classes
from gateway.cli.serve import DataDir, RedisUrl

_BY_SUFFIX = {
    **dict.fromkeys((".jsonl", ".ndjson", ".json"), "jsonl"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".xlsx": "xlsx",
}


@app.command(rich_help_panel="Files and research")
def export(
    table: Annotated[
        Literal["trades", "allocations", "fills", "orders"], typer.Argument(help="What each row is.")
    ],
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The trading day. Default: the current one.")
    ] = None,
    classes: Classes = None,
    form: Annotated[
        Literal["csv", "jsonl", "parquet", "xlsx"] | None,
        typer.Option("--format", help="Default: by the ending of --output, or else csv."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
) -> None:
    """Write a trading day's trades, allocations, fills or orders as CSV, JSON Lines, Parquet or xlsx."""
    from gateway.export.output import ReaderLeft, writing_to
    from gateway.export.running import find_days, warnings, write_days
    from gateway.store.opening import open_for_reading

    wanted = None if date is None else _parse_date(date)
    path = None if output is None or str(output) == "-" else _checked(output, data_dir)
    chosen = form or _BY_SUFFIX.get(path.suffix.lower() if path else "", "csv")
    if chosen in ("parquet", "xlsx") and path is None and sys.stdout.isatty():
        raise Problem(f"{chosen} is not for a terminal: give --output {table}.{chosen}")

    async def main() -> int:
        async with open_for_reading(data_dir, redis) as store:
            days = await find_days(store, await choose_classes(store, classes), wanted)
            for warning in warnings(days):
                print(f"raes: {warning}", file=sys.stderr)
            with writing_to(path) as stream, reading.progress("Exporting") as show:
                # A bar would be drawn among rows that go to a terminal or a pager.
                return await write_days(days, table, chosen, stream, show if path else lambda _: None)

    with suppress(ReaderLeft):
        count = asyncio.run(main())
        if path is not None:
            print(f"Wrote {count:,} {'row' if count == 1 else 'rows'} to {path}", file=sys.stderr)


def _parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise Problem(f"--date {text!r} is not a date: write it like 2002-01-25") from None


def _checked(output: Path, data_dir: Path | None) -> Path:
    """Before a long run, not after it."""
    if not os.path.isdir(output.parent) or os.path.isdir(output):
        raise Problem(f"--output {output}: name a file in a folder that exists")
    if data_dir is not None and Path(os.path.realpath(output)).is_relative_to(os.path.realpath(data_dir)):
        raise Problem(f"--output {output} is among the venue's own data: name a file outside {data_dir}")
    return output
