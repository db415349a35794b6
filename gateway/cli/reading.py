"""What every command that reads a user's table shares: its options, its progress bar and its warnings."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway import Problem
from gateway.cli.app import printable
from gateway.files import cells
from gateway.files.cells import Reading
from protocol._text import quoted
from protocol.limits import MAX_QTY

if TYPE_CHECKING:
    from gateway.files.chain import Chain

DEFAULT_SIZE = cells.DEFAULT_SIZE
_PANEL = "Reading the file"

_DateOrder = Annotated[
    cells.DateOrder | None,
    typer.Option(envvar="RAES_DATE_ORDER", help="Settles a date like 03/04/2025.", rich_help_panel=_PANEL),
]
_Decimal = Annotated[
    cells.DecimalMark | None,
    typer.Option(envvar="RAES_DECIMAL", help="Settles a number like 1,250.", rich_help_panel=_PANEL),
]
_Encoding = Annotated[
    str | None,
    typer.Option(envvar="RAES_ENCODING", help="Such as cp1250. Default: detected.", rich_help_panel=_PANEL),
]
_Root = Annotated[
    str | None,
    typer.Option(metavar="XYZ", help="The root, where no column gives it.", rich_help_panel=_PANEL),
]
_Expiry = Annotated[
    str | None,
    typer.Option(metavar="YYYY-MM-DD", help="The expiry, where no column gives it.", rich_help_panel=_PANEL),
]
_StrikeScale = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, max=10**9, help="Divide strikes by this, such as 1000.", rich_help_panel=_PANEL
    ),
]
_Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="MEANING=NAME",
        help="Say what a column is, as in bid=PX_BID, or bid=3 for the third. Repeat it for more.",
        rich_help_panel=_PANEL,
    ),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only show what was read, and how.")]
Size = Annotated[
    int, typer.Option(envvar="RAES_SIZE", min=1, max=MAX_QTY, help="A quote's size where the file has none.")
]


def _reading(
    *,
    root: _Root = None,
    expiry: _Expiry = None,
    strike_scale: _StrikeScale = None,
    column: _Columns = None,
    date_order: _DateOrder = None,
    decimal: _Decimal = None,
    encoding: _Encoding = None,
) -> Reading:
    columns = {}
    for text in column or ():
        meaning, _, name = text.partition("=")
        if not (meaning.strip() and name.strip()):
            raise Problem(
                f"--column takes a meaning and a column's name, like bid=PX_BID, not {quoted(text)}"
            )
        columns[meaning.strip()] = name
    return Reading(date_order, decimal, encoding, root, expiry, strike_scale, columns)


def options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that say how to read a file. It gets them in its parameter `how`."""
    signature, added = inspect.signature(command), inspect.signature(_reading).parameters

    @functools.wraps(command)
    def run(*arguments: Any, **given: Any) -> None:
        how = _reading(**{name: given.pop(name) for name in added if name in given})
        command(*arguments, how=how, **given)

    own = [parameter for name, parameter in signature.parameters.items() if name != "how"]
    run.__signature__ = signature.replace(parameters=[*own, *added.values()])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added.values())}
    return run


def as_options(how: Reading) -> list[str]:
    """The words that would give the same reading to another command."""
    given = {f"--{name.replace('_', '-')}": value for name, value in asdict(how).items() if name != "columns"}
    pairs = [*given.items(), *(("--column", f"{meaning}={name}") for meaning, name in how.columns.items())]
    return [str(word) for pair in pairs if pair[1] is not None for word in pair]


def load_chain(path: Path, how: Reading) -> "Chain":
    """Read a chain, with a progress bar, and report what was skipped or assumed."""
    from gateway.files.chain import read_chain

    with progress("Reading") as show:
        chain = read_chain(path, how, show)
    warn(path, chain.skipped, chain.notes)
    return chain


def show_account(path: Path, account: Iterable[str], notes: Iterable[str], as_json: bool) -> None:
    """For --dry-run. With --json, standard output has only the rows, and the notes have been given."""
    if as_json:
        warn(path, notes=(f"read as {text}" for text in account))
    else:
        for line in (*(f"Read as {text}." for text in account), *(f"Note: {note}." for note in notes)):
            print(printable(line))


def warn(path: Path, skipped: Iterable[cells.Skipped] = (), notes: Iterable[str] = ()) -> None:
    for line, reason in skipped:
        print(f"{path}: line {line}: skipped: {printable(reason)}", file=sys.stderr)
    for note in notes:
        print(f"{path}: {printable(note)}", file=sys.stderr)


@contextmanager
def progress(doing: str) -> Iterator[Callable[[float], None]]:
    """Shows how far a long job is, on standard error: a bar on a terminal, a line now and then in a log."""
    import time

    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(doing, total=1)
    on_terminal = sys.stderr.isatty()
    due = time.monotonic() + (0.5 if on_terminal else 2)

    def show(done: float) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if on_terminal:
            bar.update(task, completed=done)
            bar.start()
        else:
            print(f"{doing}: {done:.0%}", file=sys.stderr)
            due = time.monotonic() + 5

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
