"""A firm's commands: `raes order`, `orders`, `replace`, `cancel` and `cancel-all`."""

from datetime import datetime
from typing import Annotated, Literal

import typer

from gateway import Problem
from gateway.cli import wording
from gateway.cli.shell import FIRMS, AnyClass, Firm, Shell, firm_or_staff, in_each, thin
from protocol import commands
from protocol.events import Report

_PANEL = "Trade"
_Order = Annotated[str, typer.Argument(metavar="ORDER", help="An open order's ref or id.")]
_EXTRAS = {"Stop": "stop", "Expires": "expire_date", "Account": "account"}
"""Columns that are shown only if some order has a value."""


@thin(_PANEL, FIRMS)
async def order(
    shell: Shell,
    side: Annotated[commands.Side, typer.Argument(metavar="buy|sell", case_sensitive=False)],
    qty: Annotated[int, typer.Argument(metavar="QTY")],
    series: Annotated[str, typer.Argument(metavar="SERIES", help="Such as XYZ270115C00050000.")],
    price: Annotated[str | None, typer.Option(help="The limit. Default: a market order.")] = None,
    stop: Annotated[str | None, typer.Option(help="Hold it until the market reaches this price.")] = None,
    tif: Annotated[
        commands.TimeInForce | None,
        typer.Option(case_sensitive=False, help="Time in force. Default: day, or gtc with --expire-date."),
    ] = None,
    expire_date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Its last trading date."),
    ] = None,
    account: Annotated[str | None, typer.Option(help="The account, within the firm.")] = None,
    open_close: Annotated[
        commands.OpenClose | None,
        typer.Option(case_sensitive=False, help="Whether it opens or closes a position."),
    ] = None,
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
    report = await shell.client.order(
        series,
        side,
        qty,
        price,
        tif=tif or ("gtc" if expire_date else "day"),
        capacity=capacity,
        route=route,
        stop=stop,
        expire_date=expire_date.date() if expire_date else None,
        account=account,
        open_close=open_close,
        id=order_id or "",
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
    found = await _open_orders(shell, class_name)
    extras = {title: name for title, name in _EXTRAS.items() if any(getattr(o, name) for o in found)}
    shell.table(
        found,
        ("Ref", "Id", "Side", "Qty", "Series", "Limit", "TIF", "Filled", "Left", "Where", "Reason", *extras),
        lambda o: (
            *(o.ref, o.order_id, o.side, o.qty, o.series, o.price or "market", o.tif, o.filled, o.leaves),
            *("held" if o.held else wording.PLACES.get(o.queue, "book"), o.reason),
            *(getattr(o, name) for name in extras.values()),
        ),
        f"{shell.client.login.user} has no open orders.",
    )


@thin(_PANEL, FIRMS)
async def replace(
    shell: Shell,
    order: _Order,
    qty: Annotated[int | None, typer.Option(help="The new total, fills included.")] = None,
    price: Annotated[str | None, typer.Option(help="The new limit.")] = None,
    stop: Annotated[str | None, typer.Option(help="The new stop, while the order is held.")] = None,
) -> None:
    """Change an open order's quantity, price or stop."""
    if qty is None and price is None and stop is None:
        raise Problem("say what to change: give --qty, --price or --stop")
    found = await _find(shell, order)
    _show(shell, await shell.client.replace(found, found.qty if qty is None else qty, price, stop=stop))


@thin(_PANEL, FIRMS)
async def cancel(shell: Shell, order: _Order) -> None:
    """Cancel what is left of an order."""
    _show(shell, await shell.client.cancel(await _find(shell, order)))


@thin(_PANEL, firm_or_staff)
async def cancel_all(
    shell: Shell,
    class_name: AnyClass = None,
    series: Annotated[str | None, typer.Option(help="Only in this series.")] = None,
    side: Annotated[commands.Side | None, typer.Option(case_sensitive=False, help="Only this side.")] = None,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
    lockout: Annotated[
        bool, typer.Option("--lockout", help="Also refuse the firm's new orders, until `raes reset-risk`.")
    ] = False,
    firm: Firm = None,
) -> None:
    """Cancel all of a firm's open orders."""
    names = shell.classes(class_name)
    if series is not None and class_name is None:
        names = [(await shell.client.send(commands.GetQuote(series))).quote.class_]

    async def cancel_in(name: str) -> None:
        done = await shell.client.cancel_all(
            name, series=series, side=side, account=account, lockout=lockout, firm=firm
        )
        locked = f"; {firm or shell.client.login.user} is locked out" if lockout else ""
        shell.say(
            {"class": name, "count": done.count, "contracts": done.contracts},
            f"{name}: cancelled {wording.orders(done)}{locked}.",
        )

    await in_each(names, cancel_in)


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
