"""`raes init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli import reading
from gateway.cli.app import app
from gateway.cli.remote import DEFAULT_CONFIG
from gateway.files.cells import Reading
from protocol.settings import SettingValue


@app.command(rich_help_panel="Run a venue")
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    chain: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Make the class match this option chain.")
    ] = None,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
) -> None:
    """Write a commented venue.toml with fresh tokens."""
    from gateway.files.chain import read_chain
    from gateway.venue.template import USERS, render_venue, write_venue

    here, path = folder == Path(), folder / DEFAULT_CONFIG
    steps = [] if here else [f"cd {shlex.quote(str(folder))}"]
    if chain is None:
        classes: dict[str, dict[str, SettingValue]] = {"XYZ": {}}
        trading_date, listing = None, []
    else:
        with reading.progress("Reading") as show:
            found = read_chain(chain, Reading(date_order, decimal, encoding), show)
        reading.warn(chain, found.skipped, found.notes)
        classes = {name: part.settings() for name, part in found.by_class().items()}
        given = {"--date-order": date_order, "--decimal": decimal, "--encoding": encoding}
        options = [word for option, value in given.items() if value for word in (option, value)]
        words = ["raes", "import-chain", str(chain if here else chain.resolve()), *options]
        trading_date, listing = found.trading_date, [shlex.join(words)]

    classes = {name: settings | {"customer_first": True} for name, settings in classes.items()}
    write_venue(path, render_venue(classes, trading_date))
    print(f"Wrote {path}: {', '.join(classes)}, with users {', '.join(user for user, _ in USERS)}.")
    _suggest("Start the gateway:", *steps, "raes serve")
    _suggest(
        "Then, in another terminal, give it quotes and a simulated floor:", *steps, *listing, "raes simulate"
    )
    print("\n`raes --help` lists the commands that trade and work the floor by hand.")


def _suggest(heading: str, *commands: str) -> None:
    print(f"\n{heading}", *commands, sep="\n  ")
