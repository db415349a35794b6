"""`raes replay`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway import Problem
from gateway.cli import reading, remote
from gateway.cli.app import app
from gateway.files.cells import Reading


@app.command(rich_help_panel="Files and research")
def replay(
    file: Annotated[Path, typer.Argument(help="DataShop trades, or a table of timed orders and quotes.")],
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
    as_json: remote.Json = False,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
) -> None:
    """Send a day of trades or orders through the rules, and count what happens. Needs no gateway."""
    from gateway.replay import floor, report, summary
    from gateway.replay.scenario import plan
    from gateway.replay.tally import Result
    from gateway.replay.tape import read_tape
    from gateway.venue.reading import read_venue

    if html is not None:
        _check_report_path(html, file, config)
    venue = read_venue(config) if config else None
    with reading.progress("Reading") as show:
        tape = read_tape(file, Reading(date_order, decimal, encoding), class_name, show)
    reading.warn(file, tape.skipped, tape.notes)
    scenarios = plan(tape, sets or [], size, makers, venue)
    results: list[Result] = []
    with reading.progress("Replaying") as show:
        for scenario in scenarios:
            results.append(
                floor.replay(tape, scenario, lambda done: show((len(results) + done) / len(scenarios)))
            )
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


def _check_report_path(html: Path, *inputs: Path | None) -> None:
    """Before a long run, not after it."""
    if not os.path.isdir(html.parent) or os.path.isdir(html):
        raise Problem(f"--html {html}: name a file in a folder that exists")
    if os.path.exists(html) and any(path and os.path.exists(path) and html.samefile(path) for path in inputs):
        raise Problem(f"--html {html} would overwrite the input: name another file")
