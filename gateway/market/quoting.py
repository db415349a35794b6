"""New quotes: Autoquote, the DPM's refresh, and the other exchanges' (Q4, Q5, Q9)."""

from gateway.market.commands import Caller
from gateway.market.pit import Pit
from gateway.market.series import QuoteSide, Series, price_on_grid
from protocol import limits
from protocol.commands import Autoquote, Away, Refresh
from protocol.errors import Rejected
from protocol.prices import format_price, parse_price
from protocol.settings import Settings
from protocol.symbols import parse_symbol


def autoquote(pit: Pit, _: Caller, command: Autoquote) -> None:
    ticks = pit.setup.settings.ticks
    bid = price_on_grid(command.bid, ticks) if command.bid is not None else 0
    ask = price_on_grid(command.ask, ticks) if command.ask is not None else 0
    _quote(pit, command.series, bid, command.bid_size, ask, command.ask_size)


def refresh(pit: Pit, _: Caller, command: Refresh) -> None:
    settings = pit.setup.settings
    if command.bid is None and command.ask is None:
        old = pit.find_series(command.series)
    else:
        old = pit.series.get(command.series) or pit.new_series(command.series)
    bid, bid_size = _revised(old.bid, command.bid, command.bid_size, settings)
    ask, ask_size = _revised(old.ask, command.ask, command.ask_size, settings)
    _quote(pit, command.series, bid, bid_size, ask, ask_size).reopen()


def away(pit: Pit, _: Caller, command: Away) -> None:
    series = pit.find_series(command.series)
    bid, ask = (0 if text is None else parse_price(text) for text in (command.bid, command.ask))
    series.set_away(bid, ask)


def _revised(
    side: QuoteSide, price: str | None, size: int | None, settings: Settings
) -> tuple[int, int | None]:
    return (
        side.price if price is None else price_on_grid(price, settings.ticks),
        (side.full_size or None) if size is None else size,
    )


def _quote(pit: Pit, symbol: str, bid: int, bid_size: int | None, ask: int, ask_size: int | None) -> Series:
    if bid and not bid_size:
        raise _no_size("bid", bid_size)
    if ask and not ask_size:
        raise _no_size("ask", ask_size)
    if 0 < ask <= bid:
        raise Rejected(
            "bad_quote", f"the bid, {format_price(bid)}, must be below the ask, {format_price(ask)}"
        )
    series = pit.series.get(symbol) or _list(pit, symbol)
    series.requote(bid, bid_size if bid and bid_size else 0, ask, ask_size if ask and ask_size else 0)
    return series


def _no_size(side: str, size: int | None) -> Rejected:
    if size is None:
        return Rejected("bad_quote", f"the {side} has a price but no size: add {side}_size")
    return Rejected("bad_qty", f"{side}_size must be at least 1 where there is a price")


def _list(pit: Pit, symbol: str) -> Series:
    parts, setup = parse_symbol(symbol), pit.setup
    if parts.root not in setup.settings.roots:
        raise Rejected("unknown_series", f"{parts.root} is not one of {pit.name}'s roots")
    if parts.expiry < setup.trading_date:
        raise Rejected(
            "bad_quote", f"{symbol} expired on {parts.expiry}, before the trading date, {setup.trading_date}"
        )
    if len(pit.series) >= limits.MAX_SERIES:
        raise Rejected(
            "bad_quote", f"{pit.name} already lists {limits.MAX_SERIES:,} series, the most allowed"
        )
    series = pit.series[symbol] = pit.new_series(symbol)
    return series
