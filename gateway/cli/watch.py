"""`raes watch`."""

from typing import Annotated, get_args

import typer

from gateway import Problem
from gateway.cli import wording
from gateway.cli.shell import ANYONE, STAFF, AnyClass, Shell, thin
from protocol import commands, parse_symbol


@thin("Trade", ANYONE)
async def watch(
    shell: Shell,
    class_name: AnyClass = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="quotes|trades|floor", help="Repeat it for several. Default: trades; and floor for staff."
        ),
    ] = None,
    series: Annotated[str | None, typer.Option(help="Only this series' events.")] = None,
    since: Annotated[
        int | None, typer.Option(metavar="SEQ", min=0, help="Start the channels after this point in history.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many events.")] = None,
) -> None:
    """Follow trades, quotes or the floor as they happen.

    The user's own reports, allocations and Trigger items come too. Ctrl-C stops it.
    """
    names = shell.classes(class_name) if since is None else [shell.one_class(class_name)]
    symbol = series and str(parse_symbol(series))
    for name in names:
        for wanted in _channels(channel, is_staff=shell.client.login.role in STAFF):
            await shell.client.subscribe(name, wanted, since)
    shown = 0
    async for event in shell.client.events():
        if event.class_ in names and (not symbol or getattr(event, "series", None) == symbol):
            kind = event.__struct_config__.tag
            shell.say(event, f"{wording.clock(event.ts)}  {kind:<10}  {wording.event(event)}")
            if (shown := shown + 1) == count:
                return


def _channels(written: list[str] | None, is_staff: bool) -> list[commands.Channel]:
    known: tuple[commands.Channel, ...] = get_args(commands.Channel)
    words = [word.strip().lower() for text in written or () for word in text.split(",")]
    for word in words:
        if word not in known:
            raise Problem(f"--channel {word!r}: the channels are {', '.join(known)}")
    # `floor` sorts first, as it must for the user's own events to keep their place in it.
    return [name for name in sorted(known) if name in (words or ["trades", "floor"][: 1 + is_staff])]
