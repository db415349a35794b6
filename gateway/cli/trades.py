"""What has traded: `raes story`, `positions` and `bust`."""

import sys
from typing import Annotated

import msgspec
import typer

from gateway.cli import wording
from gateway.cli.shell import FIRMS, STAFF, AnyClass, Shell, thin
from protocol.answers import Step


@thin("Trade", (*STAFF, *FIRMS))
async def story(
    shell: Shell, ref: Annotated[str, typer.Argument(metavar="REF", help="Such as XYZ-O1.")]
) -> None:
    """Show each step of an order, and the rule that decided it.

    A firm sees its own orders. Staff see any, and who got each fill.
    """
    found = await shell.client.get_story(shell.locate(ref, "XYZ-O1")[1])
    lines = [f"{found.ref}  {step.report.firm} {wording.terms(step.report)}" for step in found.steps[:1]]
    if found.incomplete:
        lines.append("Its first steps are older than the history that is kept.")
    spans_days = len({wording.day(step.ts) for step in found.steps}) > 1
    shell.say(found, *lines, *(line for step in found.steps for line in _step_lines(step, spans_days)))


@thin("Trade", (*STAFF, *FIRMS, "maker"))
async def positions(shell: Shell, class_name: AnyClass = None) -> None:
    """List positions: a firm's or a maker's own, or for staff everyone's."""
    rows = []
    for name in shell.classes(class_name):
        found = await shell.client.get_positions(name)
        rows += [{"class": name} | msgspec.to_builtins(position) for position in found.positions]
        if found.incomplete:
            print(f"raes: {name}'s positions lack trades that were gone at an upgrade", file=sys.stderr)
    columns = ["series", "user", "account", "bought", "sold", "net", "cash"]
    if any("since" in row for row in rows):
        columns.append("since")
    titles = [column.title() for column in columns]
    shell.table(rows, titles, lambda row: [*map(row.get, columns)], "There are no positions.")


@thin("Work the floor", STAFF)
async def bust(
    shell: Shell, trade_id: Annotated[str, typer.Argument(metavar="TRADE", help="Such as XYZ-T1.")]
) -> None:
    """Take back a trade of the open day, for both sides."""
    trade_id = shell.locate(trade_id, "XYZ-T1")[1]
    shell.say(await shell.client.bust(trade_id), f"{trade_id} is busted.")


def _step_lines(step: Step, with_day: bool) -> list[str]:
    when = f"{wording.day(step.ts)} " * with_day + wording.clock(step.ts)
    indent = " " * (len(when) + 7)
    contras = (f"{indent}{part.trade_id}: {part.qty} with {part.user}" for part in step.contra or ())
    return [f"{when}  {step.rule:<3}  {step.text}", *contras]
