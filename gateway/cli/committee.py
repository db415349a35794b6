"""A class's state, settings and day: `raes state`, `configure` and `close-day`."""

import json
import sys
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, get_args

import msgspec
import typer

from gateway import Problem
from gateway.cli import wording
from gateway.cli.shell import ANYONE, COMMITTEE, STAFF, OneClass, Shell, confirm, thin
from protocol import commands, parse_symbol
from protocol.answers import CloseOk
from protocol.settings import SERIES_SETTINGS

_PANEL = "Work the floor"
_STATES: tuple[commands.ClassState, ...] = get_args(commands.ClassState)


def _class_and_state(given: dict[str, Any]) -> tuple[str | None, commands.ClassState | None]:
    """The class may be left out before a state."""
    if given["new_state"] is None and given["class_name"] in _STATES:
        return None, given["class_name"]
    return given["class_name"], given["new_state"]


@thin(_PANEL, lambda given: STAFF if _class_and_state(given)[1] else ANYONE)
async def state(
    shell: Shell,
    class_name: Annotated[str | None, typer.Argument(metavar="[CLASS]")] = None,
    new_state: Annotated[commands.ClassState | None, typer.Argument(metavar="[open|raes_off|halted]")] = None,
) -> None:
    """Show the classes' states, or open or halt one."""
    class_name, new_state = _class_and_state({"class_name": class_name, "new_state": new_state})
    if new_state:
        class_name = shell.one_class(class_name)
        await shell.client.send(commands.SetState(class_name, new_state))
    await _show_states(shell, shell.classes(class_name))


@thin(_PANEL, lambda given: ("admin", "dpm") if "=" in "".join(given["words"] or ()) else ANYONE)
async def configure(
    shell: Shell,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CLASS] [KEY=VALUE]...", help="Values are as in venue.toml, or null to unset one."
        ),
    ] = None,
    series: Annotated[str | None, typer.Option(help="For this series alone.")] = None,
) -> None:
    """Show or change a class's settings.

    For example: raes configure XYZ reroute_seconds=10 "shares={A=60,B=40}"
    """
    pairs = list(words or ())
    name = shell.one_class(pairs.pop(0) if pairs and "=" not in pairs[0] else None)
    changes = _settings(pairs)
    if changes:
        await shell.client.send(commands.Configure(name, changes, series))
    found = await shell.client.send(commands.GetClass(name))
    settings = msgspec.to_builtins(found.settings)
    if series is not None:
        await shell.client.send(commands.GetQuote(series))
        settings = {key: settings[key] for key in SERIES_SETTINGS}
        settings |= found.overrides.get(str(parse_symbol(series)), {})
    lines = [f"{key} = {json.dumps(settings[key], ensure_ascii=False)}" for key in changes or settings]
    shell.say(settings, *lines)


@thin(_PANEL, COMMITTEE)
async def close_day(
    shell: Shell,
    class_name: OneClass = None,
    next_date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Default: when US markets next open."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """End a class's trading day, and open the next.

    At a terminal it asks first if the date skips trading days, or is not one.
    """
    name, day = shell.one_class(class_name), next_date.date() if next_date else None
    if day is not None and not yes and sys.stdin is not None and sys.stdin.isatty():
        close = await shell.client.send(commands.GetClose(name, day))
        if close.next_date != close.usual_date and not await _agrees_to(name, close):
            raise Problem(f"nothing was closed: {name} is still trading {close.trading_date}")
    await shell.client.send(commands.CloseDay(name, day))
    await _show_states(shell, [name])


async def _agrees_to(name: str, close: CloseOk) -> bool:
    faults = [f"skips {wording.count(close.skipped, 'trading day')}"] if close.skipped else []
    if not close.is_trading_day:
        faults.append("is not a trading day")
    return await confirm(
        f"{close.next_date} {' and '.join(faults)}: after {close.trading_date} comes {close.usual_date}.\n"
        f"{close.series:,} series and {wording.count(close.orders, 'order')} would expire for good.\n"
        f"Move {name} to {close.next_date}?"
    )


async def _show_states(shell: Shell, names: list[str]) -> None:
    found = {name: await shell.client.send(commands.GetClass(name)) for name in names}
    shell.table(
        [
            {"class": n, "state": c.state, "trading_date": c.trading_date, "seq": c.seq}
            for n, c in found.items()
        ],
        ("Class", "State", "Trading date", "Seq"),
        lambda row: list(row.values()),
        f"{shell.client.login.user} has no classes.",
    )


def _settings(pairs: list[str]) -> dict[str, Any]:
    from gateway.venue.tidying import tidy_settings

    written = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or key in written:
            raise Problem(f"{pair!r}: write each setting once, like reroute_seconds=10")
        written[key] = _value(text)
    return tidy_settings(written, "")


def _value(text: str) -> object:
    """TOML or JSON. Anything else is a word, which the gateway checks."""
    import tomllib

    for read in (json.loads, lambda text: tomllib.loads(f"value = {text}")["value"]):
        # JSON would send nan as null, which unsets a setting.
        with suppress(ValueError, TypeError, RecursionError):
            return json.loads(json.dumps(read(text), allow_nan=False))
    return text
