"""`raes fix`: the FIX sessions in a venue's store."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway import Problem
from gateway.cli.app import app
from gateway.cli.remote import DEFAULT_CONFIG
from gateway.cli.serve import DataDir, RedisUrl

if TYPE_CHECKING:
    from gateway.store.fix_store import FixStore
    from gateway.store.redis import Redis

_Sender = Annotated[str, typer.Argument(help="The session's SenderCompID.")]
_Config = Annotated[
    Path, typer.Option(envvar="RAES_CONFIG", help="The venue's file, for sessions that have never logged on.")
]

fix = typer.Typer()
app.add_typer(fix, name="fix", rich_help_panel="Run a venue")


@fix.callback(invoke_without_command=True)
def _fix(
    context: typer.Context, data_dir: DataDir = None, redis: RedisUrl = None, config: _Config = DEFAULT_CONFIG
) -> None:
    """List the FIX sessions, show one's stored messages, or reset one."""
    context.obj = data_dir, redis
    if context.invoked_subcommand is None:
        list_sessions(context, config=config)


@fix.command("list")
def list_sessions(
    context: typer.Context, data_dir: DataDir = None, redis: RedisUrl = None, config: _Config = DEFAULT_CONFIG
) -> None:
    """Show each session's state and next numbers. This is the default."""
    from gateway.files.text_table import text_table
    from gateway.store.fix_store import FixStore, stored_sessions

    async def main(store: "Redis") -> None:
        rows = [["session", "state", "next in", "next out", "resets"]]
        for sender in sorted({*await stored_sessions(store), *_configured(config)}):
            state = await FixStore(store, sender).state()
            word = "logged on" if state.is_live else "logged out" if state.epoch else "never logged on"
            rows.append([sender, word, *map(str, (state.next_in, state.next_out, state.generation - 1))])
        print(text_table(rows) if rows[1:] else "No FIX session has logged on.")

    _run(main, context, data_dir, redis)


@fix.command()
def show(
    context: typer.Context,
    sender: _Sender,
    first: Annotated[int, typer.Option("--from", min=1, max=2**53, help="The first MsgSeqNum.")] = 1,
    last: Annotated[int | None, typer.Option("--to", min=1, help="The last MsgSeqNum.")] = None,
    data_dir: DataDir = None,
    redis: RedisUrl = None,
) -> None:
    """Print the messages that a ResendRequest would bring again, one on each line."""
    from gateway.fix.codec import Framer, number_of, readable

    async def main(store: "Redis") -> None:
        async for _, stored in (await _session(store, sender)).messages(first):
            for frame in map(str, Framer(most_bytes=len(stored)).split(stored)):
                if (number := number_of(frame.encode("latin-1"))) > (last or number):
                    return
                if number >= first:
                    print(readable(frame))

    _run(main, context, data_dir, redis)


@fix.command()
def reset(context: typer.Context, sender: _Sender, data_dir: DataDir = None, redis: RedisUrl = None) -> None:
    """Start both sides' numbers from 1 and drop the stored messages. A client that is on is cut off."""

    async def main(store: "Redis") -> None:
        before, gone = await (await _session(store, sender)).reset()
        print(f"{sender} starts from 1. It was at {before.next_in} in and {before.next_out} out.")
        if gone:
            print(f"Its unread reports in {', '.join(gone)} are no longer kept: it must ask for its orders.")

    _run(main, context, data_dir, redis)


def _run(
    main: Callable[["Redis"], Awaitable[None]],
    context: typer.Context,
    data_dir: Path | None,
    redis: str | None,
) -> None:
    from gateway.store.embedded import DEFAULT_FOLDER
    from gateway.store.opening import open_for_reading

    async def run() -> None:
        where = next(pair for pair in ((data_dir, redis), context.obj, (DEFAULT_FOLDER, None)) if any(pair))
        async with open_for_reading(*where) as store:
            await main(store)

    asyncio.run(run())


async def _session(store: "Redis", sender: str) -> "FixStore":
    from gateway.store.fix_store import FixStore, stored_sessions

    if sender not in (known := await stored_sessions(store)):
        raise Problem(
            f"no session named {sender!r} has logged on; those that have: {', '.join(known) or 'none'}"
        )
    return FixStore(store, sender)


def _configured(config: Path) -> list[str]:
    from gateway.venue.reading import read_venue

    # The store is what matters, and the file's tokens may be in variables that are not set here.
    with suppress(Problem):
        return [session.sender for session in read_venue(config).fix]
    return []
