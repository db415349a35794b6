"""`raes demo` and `raes simulate`."""

import asyncio
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway import Problem
from gateway.cli import reading, remote, serve
from gateway.cli.app import app
from gateway.cli.running import run_until_stopped
from gateway.files.cells import Reading
from gateway.sim.plan import MOST_PATIENCE_SECONDS, PARTS, Plan

if TYPE_CHECKING:
    from gateway.sim.floor import Floor

_MOST_SEATS = 500


def _refuse_nan(value: float) -> float:
    if value != value:
        raise typer.BadParameter("give a number")
    return value


_Seed = Annotated[int, typer.Option(envvar="RAES_SEED", help="Seeds the floor's choices.")]
_Speed = Annotated[
    float,
    typer.Option(
        envvar="RAES_SPEED",
        min=0.1,
        max=100,
        callback=_refuse_nan,
        help="Run the floor this many times as fast.",
    ),
]


@app.command(rich_help_panel="Run a venue")
@reading.options
def demo(
    host: serve.Host = "127.0.0.1",
    port: serve.Port = 8750,
    fix_port: serve.FixPort = 0,
    data_dir: Annotated[
        Path | None,
        typer.Option(envvar="RAES_DATA_DIR", help="Keep the data here. Default: a temporary folder."),
    ] = None,
    chain: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Trade this option chain, not the made-up ones.")
    ] = None,
    seats: Annotated[
        int,
        typer.Option(
            min=0, max=_MOST_SEATS, help="For a class: print a link that gives out this many seats."
        ),
    ] = 0,
    lesson: Annotated[
        Literal["size", "wheel", "queues", "trigger"] | None,
        typer.Option(help="Be led through one mechanism, in a quiet pit."),
    ] = None,
    seed: _Seed = 1,
    speed: _Speed = 1,
    *,
    how: Reading,
) -> None:
    """Run a busy pit and its console, with no set-up."""
    from gateway.demo import show, teaching

    if lesson and (seats or chain):
        raise Problem("a lesson has a pit of its own, for one person: leave out --seats and --chain")
    found = None if chain is None else reading.load_chain(chain, how)

    async def main() -> None:
        # Closing the terminal must not leave the temporary folder behind.
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, signal.raise_signal, signal.SIGTERM)
        if lesson:
            await teaching.run(lesson, host, port)
        else:
            await show.run(
                show.Demo(
                    host=host,
                    port=port,
                    fix_port=fix_port or 0,
                    data_dir=data_dir,
                    chain=found,
                    seed=seed,
                    speed=speed,
                    seats=seats,
                )
            )

    run_until_stopped(main)


@app.command(rich_help_panel="Run a venue")
def simulate(
    without: Annotated[
        list[str] | None,
        typer.Option(envvar="RAES_WITHOUT", metavar="PARTS", help=f"Leave out any of: {', '.join(PARTS)}."),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(envvar="RAES_ONLY", metavar="PARTS", help="Run just these parts.")
    ] = None,
    classes: Annotated[
        list[str] | None, typer.Option("--class", metavar="CLASSES", help="Default: all.")
    ] = None,
    skip_user: Annotated[
        list[str] | None,
        typer.Option(envvar="RAES_SKIP_USER", metavar="USERS", help="Never act as these, such as your own."),
    ] = None,
    patience: Annotated[
        float,
        typer.Option(
            envvar="RAES_PATIENCE",
            min=0,
            max=MOST_PATIENCE_SECONDS,
            callback=_refuse_nan,
            help="Seconds for which a routed order or a Trigger item is left to a person.",
        ),
    ] = Plan().patience_seconds,
    seed: _Seed = 1,
    speed: _Speed = 1,
    url: remote.Url = remote.DEFAULT_URL,
    config: remote.Config = remote.DEFAULT_CONFIG,
) -> None:
    """Run a simulated floor against a gateway.

    It acts as the users in the venue's file. To test an order-entry client: raes simulate --without customers
    """
    from gateway.sim.floor import Floor
    from gateway.venue.reading import find_token, find_tokens

    parts = _choose_parts(_words(only), _words(without))
    plan = Plan(parts=parts, classes=_words(classes), seed=seed, speed=speed, patience_seconds=patience)
    skipped = {find_token(config, user, ()) for user in _words(skip_user)}
    tokens = [token for role in plan.roles for token in find_tokens(config, role) if token not in skipped]

    async def main() -> None:
        floor = Floor(_words([url]), tokens, plan, lambda text: print(f"raes: {text}", file=sys.stderr))
        announcement = asyncio.create_task(_announce(floor))
        try:
            await floor.run()
        finally:
            announcement.cancel()

    run_until_stopped(main)


def _words(given: list[str] | None) -> tuple[str, ...]:
    """An option can be repeated, or have commas between its values."""
    return tuple(word for text in given or () for word in map(str.strip, text.split(",")) if word)


def _choose_parts(only: tuple[str, ...], without: tuple[str, ...]) -> tuple[str, ...]:
    for word in only + without:
        if word not in PARTS:
            raise Problem(f"{word!r} is not a part of the floor: the parts are {', '.join(PARTS)}")
    parts = tuple(part for part in PARTS if part in (only or PARTS) and part not in without)
    if not parts:
        raise Problem("--only and --without leave no part to run")
    return parts


async def _announce(floor: "Floor") -> None:
    await floor.opened.wait()
    lines = []
    for post in dict.fromkeys(part.post for part in floor.parts):
        parts = ", ".join(part.name for part in floor.parts if part.post is post)
        example = "".join(f", such as {series}" for series in post.active()[:1])
        lines.append(f"{post.name}: {parts}; {len(post.quotes):,} series{example}")
    with suppress(BrokenPipeError):
        print(*lines, "The floor is open. Ctrl-C stops it.", sep="\n", flush=True)
