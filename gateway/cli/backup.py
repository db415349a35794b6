"""`raes backup` and `raes restore`."""

import asyncio
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli import reading
from gateway.cli.app import app, printable
from gateway.cli.serve import DataDir, RedisUrl


@app.command(rich_help_panel="Run a venue")
def backup(
    file: Annotated[Path, typer.Argument(help="The file to write. An earlier backup there is replaced.")],
    data_dir: DataDir = None,
    redis: RedisUrl = None,
) -> None:
    """Copy a venue's data to one file, and check the copy. The venue can go on trading."""
    from gateway.backup.saving import save
    from gateway.store.opening import open_for_reading

    async def main() -> None:
        async with open_for_reading(data_dir, redis) as store:
            with reading.progress("Copying") as show:
                contents = await save(store, file, show)
        for name, seq in contents.seqs.items():
            print(f"{name} is saved through seq {seq}.")
        print(f"Wrote and checked {file}: {len(contents.keys):,} keys, {file.stat().st_size:,} bytes.")

    asyncio.run(main())


@app.command(rich_help_panel="Run a venue")
def restore(
    file: Annotated[Path, typer.Argument(help="A file that `raes backup` wrote.")],
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    exact: Annotated[
        bool,
        typer.Option(
            "--exact", help="Nothing has traded since the backup, so skip no numbers and let clients resume."
        ),
    ] = False,
) -> None:
    """Put a backup into a new folder or an empty Redis. No seq, ref or trade id is used twice."""
    from gateway.backup import restoring
    from gateway.backup.checking import check
    from gateway.store.opening import open_for_restoring

    contents = check(file)
    for fault in contents.faults:
        print(f"raes: the store was damaged when this was made: {printable(fault)}", file=sys.stderr)

    async def main() -> dict[str, int]:
        async with open_for_restoring(data_dir, redis) as store:
            with reading.progress("Restoring") as show:
                return await restoring.restore(store, file, contents, exact, show)

    seqs = asyncio.run(main())
    for name, seq in (contents.seqs | seqs).items():
        print(f"{name} goes on from seq {seq}.")
    print(f"Restored {len(contents.keys):,} keys.")
    if not exact:
        print("Clients must read their orders again: they cannot resume from before the restore.")
