"""The `raes` command, to which each module of this package adds its own."""

import inspect
import re
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

_PANELS = ("Run a venue", "Trade", "Work the floor", "Files and research", "Check and measure")
_FIRST_IN_PANEL = (
    *("demo", "sandbox", "init", "serve", "simulate"),
    *("order", "orders", "replace", "cancel", "cancel-all", "quote", "watch"),
    *("story", "positions", "risk", "reset-risk"),
    *("logon", "logoff", "wheel", "refresh", "autoquote", "away"),
    *("queues", "book", "fill", "bust", "move", "live-ammo"),
    *("triggers", "claim", "announce", "endorse", "void"),
)


class _Contents(TyperGroup):
    """The list of commands, a line for each. Boxes would take twice the room, and longer to draw."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        rank = {name: number for number, name in enumerate(_FIRST_IN_PANEL)}
        panels: dict[str, list[tuple[str, str]]] = {panel: [] for panel in _PANELS}
        width = max(map(len, self.commands), default=0)
        for name, command in sorted(self.commands.items(), key=lambda item: rank.get(item[0], len(rank))):
            if not command.hidden:
                first_sentence = re.split(r"(?<=\.)\s", inspect.cleandoc(command.help or ""))[0]
                panel = getattr(command, "rich_help_panel", None) or "More"
                panels.setdefault(panel, []).append((name.ljust(width), first_sentence))
        for panel, rows in panels.items():
            if rows:
                with formatter.section(typer.style(panel, bold=True)):
                    formatter.write_dl(rows)
        formatter.write_paragraph()
        formatter.write_text("Start with `raes demo`. Also: `raes COMMAND --help`, `raes --version`.")


app = typer.Typer(
    name="raes",
    cls=_Contents,
    help="An options order gateway that runs CBOE's 2002 Retail Automatic Execution System.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
    # A traceback's locals could hold tokens.
    pretty_exceptions_enable=False,
)


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"raes {version('raes')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    pass
