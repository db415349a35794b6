"""A firm's limits and its lockout: `raes risk` and `reset-risk`."""

from typing import Annotated

import msgspec
import typer

from gateway import Problem
from gateway.cli import wording
from gateway.cli.shell import AnyClass, Firm, Shell, firm_or_staff, in_each, thin
from protocol import commands


@thin("Trade", firm_or_staff)
async def risk(
    shell: Shell,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CLASS] [LIMIT=VALUE]...",
            help="max_qty, max_notional, price_band or max_open_orders. null clears one.",
        ),
    ] = None,
    firm: Firm = None,
) -> None:
    """Show or set a firm's risk limits.

    For example: raes risk XYZ max_qty=100 price_band=0.50
    """
    pairs = list(words or ())
    written = pairs.pop(0) if pairs and "=" not in pairs[0] else None
    if pairs:
        written = shell.one_class(written)
        await shell.client.send(commands.SetRisk(written, dict(map(_limit, pairs)), firm))
    await in_each(shell.classes(written), lambda name: _show(shell, name, firm))


@thin("Trade", firm_or_staff)
async def reset_risk(shell: Shell, class_name: AnyClass = None, firm: Firm = None) -> None:
    """End a firm's lockout. Its limits stay."""

    async def reset(name: str) -> None:
        await shell.client.reset_risk(name, firm=firm)
        await _show(shell, name, firm)

    await in_each(shell.classes(class_name), reset)


async def _show(shell: Shell, name: str, firm: str | None) -> None:
    found = await shell.client.get_risk(name, firm=firm)
    shell.say(
        {"class": name} | msgspec.to_builtins(found), f"{found.firm} in {name}: {wording.limits(found)}"
    )


def _limit(pair: str) -> tuple[str, int | float | str | None]:
    name, equals, value = (part.strip().lower() for part in pair.partition("="))
    if not (name and equals and value):
        raise Problem(f"{pair!r} is not LIMIT=VALUE: write it like max_qty=100, or max_qty=null to clear it")
    if value in ("null", "none"):
        return name.replace("-", "_"), None
    return name.replace("-", "_"), int(value) if value.isdecimal() and len(value) < 19 else value
