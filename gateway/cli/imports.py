"""`raes import-chain` and `raes import-volume`."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway import Problem
from gateway.cli import reading, remote
from gateway.cli.app import app
from gateway.files.cells import Reading, Skipped
from gateway.files.text_table import text_table

if TYPE_CHECKING:
    from gateway.files.chain import Chain
    from gateway.upload.files import Outcome
    from protocol import Client

_PANEL = "Files and research"


@app.command(rich_help_panel=_PANEL)
@reading.options
def import_chain(
    file: Annotated[
        Path, typer.Argument(help="A table of options and their quotes: CSV, JSON, xlsx or Parquet.")
    ],
    size: reading.Size = reading.DEFAULT_SIZE,
    dry_run: reading.DryRun = False,
    as_json: remote.Json = False,
    url: remote.Url = remote.DEFAULT_URL,
    token: remote.Token = None,
    user: remote.UserId = None,
    config: remote.Config = remote.DEFAULT_CONFIG,
    *,
    how: Reading,
) -> None:
    """List and quote the series of an option chain."""
    from gateway.upload.files import upload_chain

    chain = reading.load_chain(file, how)
    if dry_run:
        _show_chain(chain, size, as_json)
        is_sizeless = any(listing.bid_size is None or listing.ask_size is None for listing in chain.series)
        sizes = [f"a size that the file does not give is {size:,}; --size gives another"] * is_sizeless
        reading.show_account(file, chain.account, chain.notes + sizes, as_json)
        return
    client = remote.client_for(url, token, user, config, ("feed", "dpm", "admin"))
    outcome = _upload(client, lambda show: upload_chain(client, chain, size, show))
    _report(file, outcome, len(chain.series), chain.skipped, "series", as_json)


@app.command(rich_help_panel=_PANEL)
@reading.options
def import_volume(
    file: Annotated[Path, typer.Argument(help="A table of maker, date and volume.")],
    class_name: Annotated[
        str | None, typer.Option("--class", help="Default: the file's class column, or the only class.")
    ] = None,
    dry_run: reading.DryRun = False,
    as_json: remote.Json = False,
    url: remote.Url = remote.DEFAULT_URL,
    token: remote.Token = None,
    user: remote.UserId = None,
    config: remote.Config = remote.DEFAULT_CONFIG,
    *,
    how: Reading,
) -> None:
    """Load makers' daily agency volume, which sets their shares of the wheel at the next close."""
    from gateway.files.volume import read_volumes
    from gateway.upload.files import upload_volumes

    volumes = read_volumes(file, how)
    reading.warn(file, volumes.skipped, volumes.notes)
    if dry_run:
        rows = [
            {"class": day.class_name or class_name, "maker": day.maker, "date": str(day.date), "qty": day.qty}
            for day in volumes.days
            if day.is_for(class_name)
        ]
        _show_rows(rows, as_json)
        reading.show_account(file, volumes.account, volumes.notes, as_json)
        return
    client = remote.client_for(url, token, user, config, ("admin",))
    outcome = _upload(client, lambda show: upload_volumes(client, volumes, class_name, show))
    _report(file, outcome, len(volumes.days), volumes.skipped, "days of volume", as_json)
    if not as_json:
        print("They count from the next close of the day. `raes wheel` shows the shares that they will give.")


def _show_chain(chain: "Chain", size: int, as_json: bool) -> None:
    fields = ("series", "bid", "ask", "bid_size", "ask_size")
    quotes = (listing.autoquote(size) for listing in chain.series)
    _show_rows([{name: getattr(quote, name) for name in fields} for quote in quotes], as_json)
    for name, part in {} if as_json else chain.by_class().items():
        dated = f", quoted on {part.date}" if part.date else ""
        print(
            f"{name}: {len(part.series):,} series{dated}; roots {', '.join(part.roots)}; ticks {part.ticks}"
        )


def _show_rows(rows: Sequence[Mapping[str, object]], as_json: bool) -> None:
    if as_json:
        print(*map(json.dumps, rows), sep="\n", end="\n" if rows else "")
    elif rows:
        print(
            text_table(
                [list(rows[0]), *(["-" if v is None else str(v) for v in row.values()] for row in rows)]
            )
        )


def _upload(client: "Client", send: Callable[[Callable[[float], None]], Awaitable["Outcome"]]) -> "Outcome":
    async def run() -> "Outcome":
        async with client:
            with reading.progress("Sending") as show:
                return await send(show)

    return asyncio.run(run())


def _report(
    file: Path, outcome: "Outcome", read: int, skipped: list[Skipped], what: str, as_json: bool
) -> None:
    reading.warn(file, outcome.refused, outcome.notes + outcome.faults[:-1])
    loaded = outcome.loaded.total()
    if as_json:
        counts = {"loaded": loaded, "classes": outcome.loaded, "not_loaded": read - loaded}
        print(json.dumps(counts | {"skipped": len(skipped)}))
    elif loaded:
        where = ", ".join(outcome.loaded)
        bad = f"; bad rows skipped: {len(skipped):,}" if skipped else ""
        print(f"Loaded {loaded:,} of {read:,} {what} into {where}{bad}.")
    if outcome.faults or not loaded:
        raise Problem(f"{file}: {outcome.faults[-1] if outcome.faults else 'nothing was loaded'}")
