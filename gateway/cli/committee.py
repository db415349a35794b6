"""A class's state, settings and day: `raes state`, `configure` and `close-day`."""

import json
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, get_args

import msgspec
import typer

from gateway import Problem
from gateway.cli.shell import ANYONE, COMMITTEE, STAFF, OneClass, Shell, thin
from protocol import commands, parse_symbol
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
) -> None:
    """End a class's trading day, and open the next."""
    name = shell.one_class(class_name)
    await shell.client.send(commands.CloseDay(name, next_date.date() if next_date else None))
    await _show_states(shell, [name])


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
