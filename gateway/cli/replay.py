"""`raes replay`."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway import Problem
from gateway.cli import reading, remote
from gateway.cli.app import app
from gateway.files.cells import Reading

if TYPE_CHECKING:
    from gateway.export.formats import Columns, Write


@app.command(rich_help_panel="Files and research")
@reading.options
def replay(
    file: Annotated[Path, typer.Argument(help="A table of trades, or of timed orders and quotes.")],
    sets: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUES",
            help="A class's setting, quote_size or crowd_seconds. Several values are compared, as in "
            "reroute_seconds=5,15,30. Repeat it for every combination.",
        ),
    ] = None,
    makers: Annotated[
        str | None,
        typer.Option(help="The crowd and its percentages. Default: A=40,B=30,C=15,D=10,E=5."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Take the settings and makers from a venue.toml.")
    ] = None,
    class_name: Annotated[str | None, typer.Option("--class", help="Where the file holds several.")] = None,
    size: reading.Size = reading.DEFAULT_SIZE,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report with charts.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write a row for each order, fill, reroute period and run."),
    ] = None,
    form: Annotated[
        Literal["csv", "parquet"], typer.Option("--format", help="Of the files in --out.")
    ] = "csv",
    dry_run: reading.DryRun = False,
    as_json: remote.Json = False,
    *,
    how: Reading,
) -> None:
    """Send a day of trades or orders through the rules, and count what happens. Needs no gateway."""
    from gateway.replay import floor, report, rows, summary
    from gateway.replay.scenario import parse_makers, parse_sets, plan
    from gateway.replay.tape_reader import read_tape
    from gateway.venue.reading import read_venue

    if html is not None:
        _check_output("--html", html, file, config)
    choices, shares = parse_sets(sets or ()), None if makers is None else parse_makers(makers)
    venue = read_venue(config) if config else None
    with reading.progress("Reading") as show:
        tape = read_tape(file, how, class_name, show)
    reading.warn(file, tape.skipped, tape.notes)
    scenarios = plan(tape, choices, size, shares, venue)
    if dry_run:
        print(summary.as_json(tape, []) if as_json else summary.describe(tape))
        reading.show_account(file, tape.account, tape.notes, as_json)
        return
    with _tables(out, form, rows.columns(scenarios), file) as writes, reading.progress("Replaying") as show:
        results = floor.replay(tape, scenarios, writes, show)
    reading.warn(file, notes=dict.fromkeys(note for result in results for note in result.refusals))
    # Neither a closed pipe nor a full disk may cost the other its result.
    try:
        if html is not None:
            html.write_text(report.as_html(file.name, tape, results), encoding="utf-8", errors="replace")
            print(f"Wrote {html}", file=sys.stderr)
    except OSError as error:
        raise Problem(f"{html} cannot be written: {error.strerror}") from None
    finally:
        print(summary.as_json(tape, results) if as_json else summary.as_text(tape, results))


@contextmanager
def _tables(
    folder: Path | None, form: str, tables: Mapping[str, "Columns"], file: Path
) -> Iterator[dict[str, "Write"] | None]:
    from gateway.export.formats import FORMATS
    from gateway.export.output import writing_to

    if folder is None:
        yield None
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Problem(f"--out {folder} cannot be made a folder: {error.strerror}") from None
    paths = {name: folder / f"{name}.{form}" for name in tables}
    for path in paths.values():
        _check_output("--out", path, file)
    with ExitStack() as stack:
        streams = {name: stack.enter_context(writing_to(path)) for name, path in paths.items()}
        yield {name: stack.enter_context(FORMATS[form](streams[name], tables[name], name)) for name in tables}
    print(f"Wrote {', '.join(path.name for path in paths.values())} in {folder}", file=sys.stderr)


def _check_output(option: str, output: Path, *inputs: Path | None) -> None:
    """Before a long run, not after it."""
    if not os.path.isdir(output.parent) or os.path.isdir(output):
        raise Problem(f"{option} {output}: name a file in a folder that exists")
    if os.path.exists(output) and any(
        path and os.path.exists(path) and output.samefile(path) for path in inputs
    ):
        raise Problem(f"{option} {output} would overwrite the input: name another")
