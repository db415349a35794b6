"""`raes sandbox`."""

import asyncio
import os
import signal
import threading
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from gateway.cli import reading
from gateway.cli.app import app
from gateway.cli.running import run_until_stopped
from gateway.cli.serve import Host, Port
from gateway.files.cells import Reading


@app.command(rich_help_panel="Run a venue")
@reading.options
def sandbox(
    host: Host = "127.0.0.1",
    port: Port = 8750,
    fix_port: Annotated[int, typer.Option(min=0, max=65_535, help="For FIX. 0 takes any free port.")] = 0,
    config: Annotated[
        Path | None, typer.Option(help="A venue's file. Default: class XYZ and fixed users.")
    ] = None,
    chain: Annotated[Path | None, typer.Option(metavar="FILE", help="An option chain to list.")] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The market's time and date. Default: 2026-12-21T09:00:00-06:00."),
    ] = None,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Let the market's time run by itself.")
    ] = False,
    until_end_of_input: Annotated[
        bool,
        typer.Option("--until-end-of-input", help="Stop when standard input closes, as when a parent dies."),
    ] = False,
    size: reading.Size = reading.DEFAULT_SIZE,
    *,
    how: Reading,
) -> None:
    """Run a venue for tests, with a clock that they move and faults on request.

    It keeps nothing. When it is ready it prints one line of JSON, with its addresses and its users' tokens.
    """
    from gateway.sandbox.running import running
    from gateway.sandbox.venue import plan
    from gateway.server.serving import Options

    if until_end_of_input:
        threading.Thread(target=_stop_at_end_of_input, daemon=True).start()
    planned = plan(config, None if chain is None else reading.load_chain(chain, how), start)

    async def main() -> None:
        async with running(planned, Options(host=host, port=port), real_time, size, fix_port) as ready:
            print(msgspec.json.encode(ready).decode(), flush=True)
            await asyncio.Event().wait()

    run_until_stopped(main)


def _stop_at_end_of_input() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
