"""The crowd's commands: `raes logon`, `logoff`, `queues`, `book`, `fill`, `move` and `live-ammo`."""

from typing import Annotated, Any, Literal

import msgspec
import typer

from gateway import Problem
from gateway.cli import wording
from gateway.cli.shell import MAKERS, STAFF, AnyClass, OneClass, Shell, thin
from protocol import commands
from protocol.answers import BookEntry, FloorOk, QueueEntry

_PANEL = "Work the floor"
_EXAMPLE = "XYZ-O12"
_QUEUES = ("par", "bart", "live_ammo")

Maker = Annotated[str | None, typer.Option(help="For staff: the maker to act for.")]
_Ref = Annotated[str, typer.Argument(metavar="REF", help=f"The order's, such as {_EXAMPLE}.")]


def maker_roles(given: dict[str, Any]) -> tuple[str, ...]:
    return MAKERS if given["maker"] is None else STAFF


@thin(_PANEL, maker_roles)
async def logon(
    shell: Shell,
    class_name: OneClass = None,
    maker: Maker = None,
    max_qty: Annotated[int, typer.Option(help="The most in one turn, under Variable RAES.")] = 100,
) -> None:
    """Put a maker on the wheel."""
    name = shell.one_class(class_name)
    await shell.do(
        commands.Logon(name, max_qty, maker), f"{maker or shell.client.login.user} is on {name}'s wheel."
    )


@thin(_PANEL, maker_roles)
async def logoff(shell: Shell, class_name: OneClass = None, maker: Maker = None) -> None:
    """Take a maker off the wheel."""
    name = shell.one_class(class_name)
    await shell.do(commands.Logoff(name, maker), f"{maker or shell.client.login.user} is off {name}'s wheel.")


@thin(_PANEL, STAFF)
async def queues(shell: Shell, class_name: AnyClass = None) -> None:
    """List the orders on PAR, BART and Live Ammo."""
    entries = []
    for name in shell.classes(class_name):
        found = (await shell.floor(name)).queues
        for queue in _QUEUES:
            entries += [
                {"class": name, "queue": queue} | msgspec.to_builtins(e) for e in getattr(found, queue)
            ]
    shell.table(
        entries,
        ("Ref", "Queue", "Firm", "Side", "Left", "Series", "Limit", "Reason", "Firm for", "Due"),
        lambda e: (
            *(e["ref"], wording.PLACES[e["queue"]], e["firm"], e["side"], e["leaves"], e["series"]),
            *(e["price"] or "market", e["reason"]),
            f"{e['firm_qty']} at {e['firm_price']}" if e["firm_qty"] else None,
            f"{left}s" if (left := wording.seconds_until(e["deadline"])) >= 0 else "overdue",
        ),
        "The queues are empty.",
    )


@thin(_PANEL, STAFF)
async def book(shell: Shell, class_name: AnyClass = None) -> None:
    """List the customers' orders in the book."""
    entries = []
    for name in shell.classes(class_name):
        entries += [{"class": name} | msgspec.to_builtins(entry) for entry in (await shell.floor(name)).book]
    shell.table(
        entries,
        ("Ref", "Firm", "Side", "Left", "Series", "Limit"),
        lambda entry: [entry[key] for key in ("ref", "firm", "side", "leaves", "series", "price")],
        "The book is empty.",
    )


@thin(_PANEL, STAFF)
async def fill(
    shell: Shell,
    ref: _Ref,
    contra: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MAKER[=QTY]]...", help="Who takes the other side. Default: you, for all that is left."
        ),
    ] = None,
    price: Annotated[str | None, typer.Option(help="Default: the firm price, or else the limit.")] = None,
) -> None:
    """Fill a queued or booked order by hand."""
    name, ref = shell.locate(ref, _EXAMPLE)
    takers = _takers(contra or [shell.client.login.user])
    if price is None or None in takers.values():
        order = _waiting(await shell.floor(name), ref)
        price = _usual_price(order) if price is None else price
        rest = order.leaves - sum(qty or 0 for qty in takers.values())
        takers = {maker: rest if qty is None else qty for maker, qty in takers.items()}
    parts = {maker: qty or 0 for maker, qty in takers.items()}
    await shell.client.send(commands.ManualFill(name, ref, price, parts))
    shell.say(
        {"class": name, "ref": ref, "price": price, "contra": parts},
        f"{ref}: filled {sum(parts.values())} at {price} against {wording.pairs(parts)}.",
    )


@thin(_PANEL, lambda given: ("firm",) if given["to"] == "bart" else STAFF)
async def move(
    shell: Shell,
    ref: _Ref,
    to: Annotated[Literal["par", "bart", "live_ammo", "book"], typer.Argument(case_sensitive=False)],
) -> None:
    """Move an order to another queue, or to the book."""
    name, ref = shell.locate(ref, _EXAMPLE)
    await shell.do(commands.Move(name, ref, to), f"{ref} has moved to {wording.PLACES[to]}.")


@thin(_PANEL, STAFF)
async def live_ammo(
    shell: Shell,
    class_name: OneClass = None,
    execute: Annotated[bool, typer.Option("--execute", help="Do it. Default: only count.")] = False,
) -> None:
    """Send Live Ammo to RAES, even past the size shown."""
    name = shell.one_class(class_name)
    if execute:
        counted = await shell.client.send(commands.LiveAmmoToRaes(name))
        shell.say(counted, f"Executed {wording.orders(counted)}.")
    else:
        counted = await shell.client.send(commands.GetLiveAmmo(name))
        shell.say(counted, f"With --execute, this would execute {wording.orders(counted)}.")


def _takers(words: list[str]) -> dict[str, int | None]:
    """None for the one who takes the rest."""
    takers: dict[str, int | None] = {}
    for word in words:
        maker, _, qty = word.rpartition("=") if "=" in word else (word, "", None)
        if qty is not None and not (qty.isascii() and qty.isdigit() and len(qty) < 10):
            raise Problem(f"{word!r}: write a maker and his contracts like MM1=5")
        if maker in takers or (qty is None and None in takers.values()):
            raise Problem(f"{word!r}: name each maker once, and give all but one a quantity, like MM1=5")
        takers[maker] = None if qty is None else int(qty)
    return takers


def _waiting(floor: FloorOk, ref: str) -> BookEntry:
    for order in (*floor.queues.par, *floor.queues.bart, *floor.queues.live_ammo, *floor.book):
        if order.ref == ref:
            return order
    raise Problem(f"{ref} is not waiting: it may be finished; `raes queues` and `raes book` list what is")


def _usual_price(order: BookEntry) -> str:
    if isinstance(order, QueueEntry) and order.firm_price and (order.firm_qty or not order.price):
        return order.firm_price
    if order.price is None:
        raise Problem(f"{order.ref} is a market order that had no quote: give --price")
    return order.price
