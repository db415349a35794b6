"""`raes audit`."""

import asyncio
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from gateway import Problem
from gateway.cli import reading, remote
from gateway.cli.app import app
from gateway.cli.serve import DataDir, RedisUrl

if TYPE_CHECKING:
    from gateway.store.redis import Redis

Classes = Annotated[
    list[str] | None, typer.Option("--class", help="Only this class; repeat it for more. Default: all.")
]


async def choose_classes(store: "Redis", wanted: list[str] | None) -> list[str]:
    from gateway.store.class_store import ClassStore
    from gateway.store.opening import stored_classes

    names = await stored_classes(store)
    if not names:
        raise Problem(f"{store.label} holds no venue's data: give the store that `raes serve` used")
    choices = ", ".join(names[:20]) + f" and {len(names) - 20:,} more" * (len(names) > 20)
    for name in wanted or ():
        if name not in names:
            raise Problem(f"the store has no class named {name!r}: choose from {choices}")
    chosen = [name for name in names if not wanted or name in wanted]
    for name in chosen:
        try:
            await ClassStore(store, name).meta()
        except ValueError:
            raise Problem(f"{name}'s meta hash cannot be read: restore the store from a backup") from None
    return chosen


@app.command(rich_help_panel="Check and measure")
def audit(
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    classes: Classes = None,
    findings: Annotated[int, typer.Option(min=1, help="How many findings to show for each class.")] = 10,
    as_json: remote.Json = False,
) -> None:
    """Check the stored history against the rules. Exits with 0 if it obeys them, and otherwise with 1."""
    from gateway.audit import Result, audit_store
    from gateway.audit.summary import as_text
    from gateway.store.opening import open_for_reading

    async def check() -> Result:
        async with open_for_reading(data_dir, redis) as store:
            with reading.progress("Auditing") as show:
                return await audit_store(store, await choose_classes(store, classes), findings, show)

    result = asyncio.run(check())
    print(msgspec.json.encode(result).decode() if as_json else as_text(result))
    raise typer.Exit(0 if result.ok else 1)
