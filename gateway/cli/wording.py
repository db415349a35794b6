"""Events, in words for people."""

import time
from datetime import datetime

from protocol import events
from protocol.answers import CountOk
from protocol.times import parse_time

PLACES = {"par": "PAR", "bart": "BART", "live_ammo": "Live Ammo", "book": "the book"}


def seconds_until(moment: str) -> int:
    return round(parse_time(moment) / 1e6 - time.time())


def clock(moment: str) -> str:
    """Local time, to the millisecond."""
    return datetime.fromisoformat(moment).astimezone().strftime("%H:%M:%S.%f")[:-3]


def pairs(numbers: dict[str, int]) -> str:
    return ", ".join(f"{name} {number}" for name, number in numbers.items())


def orders(counted: CountOk) -> str:
    return f"{count(counted.count, 'order')} for {count(counted.contracts, 'contract')}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def terms(order: events.Report) -> str:
    return f"{order.side} {order.qty} {order.series} at {order.price or 'market'}"


def standing(order: events.Report) -> str:
    """Such as `20 filled, 5 routed to PAR (size_exhausted)`."""
    reason = f" ({order.reason})" if order.reason else ""
    if order.status == "filled":
        return "filled"
    if order.queue:
        rest = f"{order.leaves} routed to {PLACES[order.queue]}"
    else:
        rest = f"{order.leaves or order.qty - order.filled} {order.status}"
    return f"{order.filled} filled, {rest}{reason}" if order.filled else f"{rest}{reason}"


def fill(trade: events.Fill) -> str:
    return f"{trade.qty} at {trade.price} via {trade.via}"


def quote_state(quote: events.Quote) -> str:
    if quote.state == "reroute" and quote.reroute_until:
        return f"reroute {max(0, seconds_until(quote.reroute_until))}s"
    return quote.state


def event(news: events.AnyEvent) -> str:
    match news:
        case events.Report():
            fills = "".join(f"; {fill(trade)}" for trade in news.fills)
            return f"{news.ref} {news.firm} {terms(news)}: {standing(news)}{fills}"
        case events.Allocation():
            return f"{news.maker} {news.side}s {news.qty} {news.series} at {news.price} via {news.via}"
        case events.Trigger():
            claims = f"; claims: {pairs(news.claims)}" if news.claims else ""
            return (
                f"{news.trigger} {news.side} {news.qty} {news.series} at {news.price}: {news.state}{claims}"
            )
        case events.Trade() | events.Bust():
            return f"{news.qty} {news.series} at {news.price} ({news.trade_id})"
        case events.Quote():
            sides = f"{news.bid_size} x {news.bid or '-'} / {news.ask or '-'} x {news.ask_size}"
            return f"{news.series} {sides} {quote_state(news)}"
        case events.ClassUpdate():
            delisted = f"; {len(news.delisted):,} series delisted" if news.delisted else ""
            return f"{news.class_} is {news.state} on {news.trading_date}{delisted}"
        case events.WheelUpdate():
            return f"{news.class_} spokes: {pairs(news.spokes) or 'nobody is logged on'}"
        case events.Alert():
            return f"{news.kind}: {news.ref or news.class_}"
        case events.AllocationBust():
            return f"{news.maker} gives back {news.qty} {news.series} at {news.price} ({news.trade_id})"
        case events.RiskUpdate():
            return f"{news.firm} is {'locked out of' if news.locked_out else 'free to trade'} {news.class_}"
