"""`raes quote`, `refresh`, `autoquote` and `away`."""

import asyncio
from typing import Annotated, Any

import typer

from gateway import Problem
from gateway.cli import wording
from gateway.cli.shell import ANYONE, STAFF, Shell, thin
from gateway.sim.board import wait_for_board
from protocol import Rejected, commands, parse_symbol
from protocol.events import CrowdQuote, Quote

_FEEDS = ("feed", *STAFF)
_CHANGES = ("bid", "ask", "size", "bid_size", "ask_size")
_NO_QUOTE = CrowdQuote(None, 0, 0, None, 0, 0)

_Series = Annotated[str, typer.Argument(metavar="SERIES", help="Such as XYZ270115C00050000.")]
_Target = Annotated[str | None, typer.Argument(metavar="[SERIES|CLASS]", help="Default: every class.")]
_Price = Annotated[str | None, typer.Option(metavar="PRICE", help="0 is no price.")]
_Size = Annotated[int | None, typer.Option(help="Both sides' size.")]
_SideSize = Annotated[int | None, typer.Option(help="This side's size.")]


def _quote_roles(given: dict[str, Any]) -> tuple[str, ...]:
    return _FEEDS if any(given[name] is not None for name in _CHANGES) else ANYONE


@thin("Trade", _quote_roles)
async def quote(
    shell: Shell,
    target: _Target = None,
    bid: _Price = None,
    ask: _Price = None,
    size: _Size = None,
    bid_size: _SideSize = None,
    ask_size: _SideSize = None,
) -> None:
    """Show a series' quote or a class's board, or set a quote.

    What is left out is kept. Only `refresh` refills an unchanged price or ends a reroute period.
    """
    series = _series_named(shell, target)
    if (bid, ask, size, bid_size, ask_size) == (None,) * 5:
        _show(shell, await _quotes(shell, [series]) if series else await _board(shell, target))
        return
    if series is None:
        raise Problem("a price or a size is for one series: name it, like XYZ270115C00050000")
    old = await _crowd_quote(shell, series)
    bid, ask = _first(bid, old.bid), _first(ask, old.ask)
    sizes = _first(bid_size, size, old.bid_size or None), _first(ask_size, size, old.ask_size or None)
    await _set(shell, commands.Autoquote(series, bid, ask, *sizes))


@thin("Work the floor", _FEEDS)
async def autoquote(
    shell: Shell,
    series: _Series,
    bid: _Price = None,
    ask: _Price = None,
    size: _Size = None,
    bid_size: _SideSize = None,
    ask_size: _SideSize = None,
) -> None:
    """Send a whole quote as a feed would.

    A side that is left out has no price. The first quote lists the series.
    """
    await _set(shell, commands.Autoquote(series, bid, ask, _first(bid_size, size), _first(ask_size, size)))


@thin("Work the floor", STAFF)
async def refresh(
    shell: Shell,
    target: _Target = None,
    bid: _Price = None,
    ask: _Price = None,
    size: _Size = None,
    bid_size: _SideSize = None,
    ask_size: _SideSize = None,
) -> None:
    """End a reroute period and refill the size.

    For a series, it can also set prices and sizes. For a class, it refreshes every series that is rerouting.
    """
    if series := _series_named(shell, target):
        await _set(shell, commands.Refresh(series, bid, ask, _first(bid_size, size), _first(ask_size, size)))
        return
    if (bid, ask, size, bid_size, ask_size) != (None,) * 5:
        raise Problem("a price or a size is for one series: name it, like XYZ270115C00050000")
    rerouting = [found.series for found in await _board(shell, target) if found.reroute_until]
    for series in rerouting:
        await shell.client.send(commands.Refresh(series))
    _show(shell, await _quotes(shell, rerouting), "No series is rerouting.")


@thin("Work the floor", _FEEDS)
async def away(shell: Shell, series: _Series, bid: _Price = None, ask: _Price = None) -> None:
    """Set the other exchanges' best prices.

    A side that is left out has no price.
    """
    await shell.do(commands.Away(series, bid, ask), f"{series} is {bid or '-'} / {ask or '-'} elsewhere.")


def _first(*values: Any) -> Any:
    return next((value for value in values if value is not None), None)


def _series_named(shell: Shell, target: str | None) -> str | None:
    """None for a class. What looks more like a symbol gets a symbol's error."""
    if target is None or target.upper() in map(str.upper, shell.client.login.classes):
        return None
    return str(parse_symbol(target)) if sum(map(str.isdigit, target)) > 3 else None


async def _crowd_quote(shell: Shell, series: str) -> CrowdQuote:
    try:
        return (await shell.client.send(commands.GetQuote(series))).quote.crowd
    except Rejected as refusal:
        if refusal.code != "unknown_series":
            raise
        return _NO_QUOTE


async def _set(shell: Shell, command: commands.Autoquote | commands.Refresh) -> None:
    await shell.client.send(command)
    _show(shell, await _quotes(shell, [command.series]))


async def _quotes(shell: Shell, symbols: list[str]) -> list[Quote]:
    return [(await shell.client.send(commands.GetQuote(series))).quote for series in symbols]


async def _board(shell: Shell, class_name: str | None) -> list[Quote]:
    boards: dict[str, dict[str, Quote]] = {name: {} for name in shell.classes(class_name)}

    async def read() -> None:
        async for event in shell.client.events():
            if isinstance(event, Quote):
                boards[event.class_][event.series] = event

    async def follow(name: str) -> None:
        await shell.client.subscribe(name, "quotes")
        await wait_for_board(boards[name], lambda: shell.client.send(commands.GetClass(name)))

    reader = asyncio.create_task(read())
    try:
        await asyncio.gather(*map(follow, boards))
    finally:
        reader.cancel()
        await asyncio.gather(reader, return_exceptions=True)
    quotes = [found for board in boards.values() for found in board.values()]
    return sorted(quotes, key=lambda found: parse_symbol(found.series))


def _show(shell: Shell, quotes: list[Quote], empty: str = "No series is listed.") -> None:
    shell.table(
        quotes,
        ("Series", "Size", "Bid", "Ask", "Size", "State"),
        lambda q: (
            q.series,
            _size(q.bid, q.bid_size, q.crowd.bid, q.crowd.bid_size),
            q.bid,
            q.ask,
            _size(q.ask, q.ask_size, q.crowd.ask, q.crowd.ask_size),
            wording.quote_state(q),
        ),
        empty,
    )


def _size(price: str | None, shown: int, crowd_price: str | None, full: int) -> str | None:
    if price is None:
        return None
    return f"{shown} of {full}" if price == crowd_price and shown < full else str(shown)
