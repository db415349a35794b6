"""`raes serve`, and `raes accept-loss` for a class that it has had to stop."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from gateway import Problem
from gateway.cli.app import app
from gateway.cli.remote import DEFAULT_CONFIG
from gateway.cli.running import run_until_stopped

Host = Annotated[str, typer.Option(envvar="RAES_HOST", help="The address to listen on.")]
Port = Annotated[int, typer.Option(envvar="RAES_PORT", min=0, max=65_535, help="0 takes any free port.")]
FixPort = Annotated[
    int | None,
    typer.Option(envvar="RAES_FIX_PORT", min=0, max=65_535, help="Take FIX here. 0 takes any free port."),
]
DataDir = Annotated[
    Path | None,
    typer.Option(envvar="RAES_DATA_DIR", help="The folder where the embedded server keeps the data."),
]
RedisUrl = Annotated[
    str | None,
    typer.Option(
        envvar="RAES_REDIS", metavar="URL", help="A Redis server, Cluster or Sentinel to use instead."
    ),
]


@app.command(rich_help_panel="Run a venue")
def serve(
    config: Annotated[Path, typer.Option(envvar="RAES_CONFIG", help="The venue's file.")] = DEFAULT_CONFIG,
    host: Host = "127.0.0.1",
    port: Port = 8750,
    fix_port: FixPort = None,
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    wait_replicas: Annotated[
        int,
        typer.Option(
            envvar="RAES_WAIT_REPLICAS", min=0, help="Answer once this many replicas have a commit."
        ),
    ] = 0,
    tls_cert: Annotated[
        Path | None, typer.Option(envvar="RAES_TLS_CERT", help="A PEM certificate chain.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(envvar="RAES_TLS_KEY", help="Its private key.")] = None,
    heartbeat: Annotated[
        float,
        typer.Option(envvar="RAES_HEARTBEAT", min=0, help="Seconds of silence before a ping; 0 is off."),
    ] = 20,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(envvar="RAES_ALLOW_ORIGIN", help="Another site whose pages may connect."),
    ] = None,
) -> None:
    """Run a gateway. Its data is kept in ./raes-data unless --data-dir or --redis says otherwise.

    SIGHUP makes it read the venue's file and the TLS files again.
    """
    from gateway.fix.acceptor import Acceptor
    from gateway.server.serving import Options, serving
    from gateway.venue.reading import read_venue

    if data_dir is not None and redis is not None:
        raise Problem("give --data-dir or --redis, not both")
    if wait_replicas and redis is None:
        raise Problem("--wait-replicas needs --redis: the embedded server has no replicas")
    if not config.exists():
        raise Problem(f"there is no {config}: write one with `raes init`, or name another with --config")
    venue = read_venue(config)
    options = Options(
        host=host,
        port=port,
        data_dir=data_dir or Options.data_dir,
        redis=redis,
        wait_replicas=wait_replicas,
        tls_cert=tls_cert,
        tls_key=tls_key,
        heartbeat_seconds=heartbeat,
        allow_origins=tuple(allow_origin or ()),
        config=config,
    )

    async def main() -> None:
        fix = None if fix_port is None else Acceptor(fix_port)
        async with serving(venue, options, fix=fix) as address:
            websocket = address.replace("http", "ws", 1)
            lines = [f"raes is serving at {websocket}/v1/ws, with the console at {address}/"]
            print(*lines, *([fix.describe()] if fix else []), sep="\n", flush=True)
            await asyncio.Event().wait()

    run_until_stopped(main)


@app.command(rich_help_panel="Run a venue")
def accept_loss(
    classes: Annotated[
        list[str] | None, typer.Argument(metavar="[CLASS]...", help="With --restored, all by default.")
    ] = None,
    data_dir: DataDir = None,
    redis: RedisUrl = None,
    restored: Annotated[
        bool, typer.Option("--restored", help="The data is from a backup, and no gateway has stopped it.")
    ] = False,
    all_stopped: Annotated[bool, typer.Option("--all", help="Every class that has stopped.")] = False,
) -> None:
    """Let a class trade again after Redis lost some of its commits. No seq, ref or trade id is used twice."""
    from gateway.store import loss
    from gateway.store.opening import open_for_reading, stored_classes

    if not (classes or restored or all_stopped):
        raise Problem(
            "name the classes that have stopped or give --all, or give --restored after restoring a backup"
        )

    async def main() -> None:
        async with open_for_reading(data_dir, redis, accept_loss=restored) as store:
            names = classes or await (stored_classes if restored else loss.stopped_classes)(store)
            if not names and restored:
                raise Problem(f"{store.label} holds no venue's data: restore the backup first")
            if not names:
                raise Problem("no class has stopped, so there is no loss to accept")
            seqs = await loss.accept_loss(store, list(dict.fromkeys(names)), restored)
        for name, seq in seqs.items():
            print(f"{name} goes on from seq {seq}.")
        if others := [name for name in names if name not in seqs]:
            state = "stored" if restored else "stopped"
            raise Problem(f"no class named {others[0]!r} is {state}, so there is no loss to accept")
        print("Clients must read their orders again: they cannot resume from before the loss.")

    asyncio.run(main())
