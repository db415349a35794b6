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
@reading.options
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    chain: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Make the class match this option chain.")
    ] = None,
    *,
    how: Reading,
) -> None:
    """Write a commented venue.toml with fresh tokens."""
    from gateway.venue.template import USERS, render_venue, write_venue

    here, path = folder == Path(), folder / DEFAULT_CONFIG
    steps = [] if here else [f"cd {shlex.quote(str(folder))}"]
    if chain is None:
        classes: dict[str, dict[str, SettingValue]] = {"XYZ": {}}
        trading_date, listing = None, []
    else:
        found = reading.load_chain(chain, how)
        classes = {name: part.settings() for name, part in found.by_class().items()}
        words = ["raes", "import-chain", str(chain if here else chain.resolve()), *reading.as_options(how)]
        trading_date, listing = found.trading_date, [shlex.join(words)]

    classes = {name: settings | {"customer_first": True} for name, settings in classes.items()}
    write_venue(path, render_venue(classes, trading_date))
    print(f"Wrote {path}: {', '.join(classes)}, with users {', '.join(user for user, _ in USERS)}.")
    _suggest("Start the gateway:", *steps, "raes serve")
    _suggest(
        "Then, in another terminal, give it quotes and a simulated floor:", *steps, *listing, "raes simulate"
    )
    print("\nFor FIX, start it with `raes serve --fix-port 9878`: FIRM1 has a session to RAES.")
    print("`raes --help` lists the commands that trade and work the floor by hand.")


def _suggest(heading: str, *commands: str) -> None:
    print(f"\n{heading}", *commands, sep="\n  ")
