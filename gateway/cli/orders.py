"""A firm's commands: `raes order`, `orders`, `replace`, `cancel` and `cancel-all`."""

from typing import Annotated, Literal

import typer
from msgspec import UNSET

from gateway import Problem
from gateway.cli import wording
from gateway.cli.shell import FIRMS, STAFF, AnyClass, Shell, thin
from protocol import commands
from protocol.events import Report

_PANEL = "Trade"
_Order = Annotated[str, typer.Argument(metavar="ORDER", help="An open order's ref or id.")]


@thin(_PANEL, FIRMS)
async def order(
    shell: Shell,
    side: Annotated[commands.Side, typer.Argument(metavar="buy|sell", case_sensitive=False)],
    qty: Annotated[int, typer.Argument(metavar="QTY")],
    series: Annotated[str, typer.Argument(metavar="SERIES", help="Such as XYZ270115C00050000.")],
    price: Annotated[str | None, typer.Option(help="The limit. Default: a market order.")] = None,
    tif: Annotated[commands.TimeInForce, typer.Option(case_sensitive=False, help="Time in force.")] = "day",
    capacity: Annotated[commands.Capacity, typer.Option(help="Whose order it is.")] = "customer",
    route: Annotated[Literal["bart"] | None, typer.Option(help="If it is routed, to the booth.")] = None,
    order_id: Annotated[
        str | None, typer.Option("--id", help="Yours. With it, running this again cannot trade twice.")
    ] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Follow it until nothing is left.")] = False,
) -> None:
    """Send an order."""
    if order_id == "":
        raise Problem("--id is empty: give 1 to 64 characters, or leave it out")
    limit = UNSET if price is None else price
    report = await shell.client.send(
        commands.Order(series, side, qty, limit, tif, capacity, route, id=order_id or "")
    )
    _show(shell, report)
    if wait and report.leaves:
        async for news in shell.client.events():
            if isinstance(news, Report) and news.ref == report.ref and news.seq > report.seq:
                _show(shell, news)
                if not news.leaves:
                    return


@thin(_PANEL, FIRMS)
async def orders(shell: Shell, class_name: AnyClass = None) -> None:
    """List a firm's open orders."""
    shell.table(
        await _open_orders(shell, class_name),
        ("Ref", "Id", "Side", "Qty", "Series", "Limit", "TIF", "Filled", "Left", "Where", "Reason"),
        lambda o: (
            *(o.ref, o.order_id, o.side, o.qty, o.series, o.price or "market", o.tif, o.filled, o.leaves),
            *(wording.PLACES.get(o.queue, "book"), o.reason),
        ),
        f"{shell.client.login.user} has no open orders.",
    )


@thin(_PANEL, FIRMS)
async def replace(
    shell: Shell,
    order: _Order,
    qty: Annotated[int | None, typer.Option(help="The new total, fills included.")] = None,
    price: Annotated[str | None, typer.Option(help="The new limit.")] = None,
) -> None:
    """Change an open order's quantity or price."""
    if qty is None and price is None:
        raise Problem("say what to change: give --qty, --price or both")
    found = await _find(shell, order)
    _show(shell, await shell.client.replace(found, found.qty if qty is None else qty, price))


@thin(_PANEL, FIRMS)
async def cancel(shell: Shell, order: _Order) -> None:
    """Cancel what is left of an order."""
    _show(shell, await shell.client.cancel(await _find(shell, order)))


@thin(_PANEL, lambda given: FIRMS if given["firm"] is None else STAFF)
async def cancel_all(
    shell: Shell,
    class_name: AnyClass = None,
    firm: Annotated[str | None, typer.Option(help="For staff: whose orders.")] = None,
) -> None:
    """Cancel all of a firm's open orders."""
    for name in shell.classes(class_name):
        done = await shell.client.send(commands.CancelAll(name, firm))
        shell.say(
            {"class": name, "count": done.count, "contracts": done.contracts},
            f"{name}: cancelled {wording.orders(done)}.",
        )


def _show(shell: Shell, report: Report) -> None:
    again = " (sent before, and not carried out again)" if report.duplicate else ""
    shell.say(
        report,
        f"{report.ref}  {wording.terms(report)}: {wording.standing(report)}{again}",
        *(f"  {fill.trade_id}  {wording.fill(fill)}" for fill in report.fills),
    )


async def _open_orders(shell: Shell, class_name: str | None) -> list[Report]:
    found = []
    for name in shell.classes(class_name):
        page = await shell.client.send(commands.GetOrders(name))
        found += page.orders
        while page.next is not None:
            page = await shell.client.send(commands.GetOrders(name, page.next))
            found += page.orders
    return found


async def _find(shell: Shell, written: str) -> Report:
    """An id is unique only within a class, so a ref comes first."""
    found = [
        o
        for o in await _open_orders(shell, None)
        if written == o.order_id or written.upper() == o.ref.upper()
    ]
    exact = [o for o in found if o.ref == written]
    if len(found) > 1 and not exact:
        raise Problem(f"{written!r} names several orders: give one of {', '.join(o.ref for o in found)}")
    if not found:
        raise Problem(
            f"{shell.client.login.user} has no open order {written!r}: it may be finished; "
            "`raes orders` lists the open ones"
        )
    return (exact or found)[0]
