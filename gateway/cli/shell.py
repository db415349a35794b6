"""What the thin clients share: connecting, naming a class, reading long lists, and printing."""

import asyncio
import functools
import inspect
import os
import sys
import threading
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import msgspec
import typer

from gateway import Problem
from gateway.cli import remote
from gateway.cli.app import app, printable
from protocol import commands
from protocol.answers import FloorOk
from protocol.errors import Rejected

if TYPE_CHECKING:
    from protocol import Client

FIRMS = ("firm",)
STAFF = ("dpm", "admin")
MAKERS = ("maker", *STAFF)
COMMITTEE = ("admin",)
ANYONE = (*STAFF, "viewer", "feed", "maker", "firm")
"""Each of these is the order in which a user is looked for in the venue's file."""

OneClass = Annotated[str | None, typer.Argument(metavar="[CLASS]", help="Default: the only one.")]
AnyClass = Annotated[str | None, typer.Argument(metavar="[CLASS]", help="Default: all.")]
Firm = Annotated[str | None, typer.Option(help="For staff: which firm.")]

_Thin = TypeVar("_Thin", bound=Callable[..., Awaitable[None]])
_SHARED_OPTIONS = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
    for name, annotation, default in (
        ("as_json", remote.Json, False),
        ("url", remote.Url, remote.DEFAULT_URL),
        ("token", remote.Token, None),
        ("user", remote.UserId, None),
        ("config", remote.Config, remote.DEFAULT_CONFIG),
    )
]


class Shell:
    def __init__(self, client: "Client", as_json: bool) -> None:
        self.client = client
        self.as_json = as_json

    def one_class(self, written: str | None) -> str:
        from gateway.upload.files import choose_class

        return choose_class(self.client, written)

    def classes(self, written: str | None) -> list[str]:
        return self.client.login.classes if written is None else [self.one_class(written)]

    def locate(self, written: str, example: str) -> tuple[str, str]:
        """The class of a ref, a trade id or a Trigger item, which begins with it, and the proper spelling."""
        name, _, number = written.rpartition("-")
        if not name:
            raise Problem(f"{written!r} does not begin with its class: write it like {example}")
        name = self.one_class(name)
        return name, f"{name}-{number.upper()}"

    async def floor(self, name: str) -> FloorOk:
        """All its pages as one."""
        floor = await self.client.send(commands.GetFloor(name))
        while floor.next is not None:
            page = await self.client.send(commands.GetFloor(name, floor.next))
            floor.queues.par += page.queues.par
            floor.queues.bart += page.queues.bart
            floor.queues.live_ammo += page.queues.live_ammo
            floor.book += page.book
            floor.triggers += page.triggers
            floor.next = page.next
        return floor

    async def do(self, command: commands.Command, done: str) -> None:
        self.say(await self.client.send(command), done)

    def say(self, message: object, *lines: str) -> None:
        """`message` for scripts, or `lines` for people."""
        print(_json(message) if self.as_json else "\n".join(map(printable, lines)), flush=True)

    def table(
        self,
        messages: Sequence[Any],
        heading: Sequence[str],
        row: Callable[[Any], Sequence[object]],
        empty: str,
    ) -> None:
        """For scripts, a line of JSON for each message."""
        from gateway.files.text_table import text_table

        if self.as_json:
            for message in messages:
                print(_json(message))
        elif messages:
            cells = (["-" if cell is None else str(cell) for cell in row(message)] for message in messages)
            print(text_table([heading, *cells]))
        else:
            print(printable(empty))


def thin(
    panel: str, roles: Sequence[str] | Callable[[dict[str, Any]], Sequence[str]]
) -> Callable[[_Thin], _Thin]:
    """Make a command of `async def name(shell, ...)`, adding `--json` and the connection's options.

    `roles` may be a function of the command's own arguments.
    """

    def register(function: _Thin) -> _Thin:
        @functools.wraps(function)
        def command(
            *, as_json: bool, url: str, token: str | None, user: str | None, config: Any, **own: Any
        ) -> None:
            async def run() -> None:
                wanted = roles(own) if callable(roles) else roles
                async with remote.client_for(url, token, user, config, wanted) as client:
                    await function(Shell(client, as_json), **own)

            try:
                asyncio.run(run())
            except UnicodeEncodeError:
                raise Problem("an argument holds bytes that are not UTF-8: type it again") from None

        parameters = [*list(inspect.signature(function).parameters.values())[1:], *_SHARED_OPTIONS]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(rich_help_panel=panel)(command)
        return function

    return register


def firm_or_staff(given: dict[str, Any]) -> Sequence[str]:
    """The roles for a command with `--firm`."""
    return FIRMS if given["firm"] is None else STAFF


async def in_each(names: Sequence[str], work: Callable[[str], Awaitable[None]]) -> None:
    """A class that refuses, or is down, does not keep the work from the others. Its refusal comes last."""
    refusals = []
    for name in names:
        try:
            await work(name)
        except Rejected as refusal:
            refusals.append((name, refusal))
    if len(refusals) == len(names) > 0:
        raise refusals[0][1]
    if refusals:
        raise Problem("; ".join(f"{name}: {refusal}" for name, refusal in refusals))


async def confirm(question: str) -> bool:
    """Ask at the terminal, while the connection goes on answering pings."""
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    typed = Future[str]()
    typed.set_running_or_notify_cancel()

    def read() -> None:
        # Unbuffered, and in a daemon, so that nothing waits for this line after Ctrl-C.
        line = b""
        with suppress(OSError):
            line = os.read(sys.stdin.fileno(), 1_024)
        typed.set_result(line.decode(errors="replace"))

    threading.Thread(target=read, daemon=True).start()
    return (await asyncio.wrap_future(typed)).strip().lower() in ("y", "yes")


def _json(message: object) -> str:
    """As on the wire. It is ASCII, so that it survives any locale and any terminal."""
    import json

    fields = msgspec.to_builtins(message)
    fields.pop("reply_to", None)
    return json.dumps(fields)
