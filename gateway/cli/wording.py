"""Events, in words for people."""

import time
from datetime import datetime

from msgspec.structs import asdict

from protocol import events
from protocol.answers import CountOk, RiskOk
from protocol.times import parse_time

PLACES = {"par": "PAR", "bart": "BART", "live_ammo": "Live Ammo", "book": "the book"}


def seconds_until(moment: str) -> int:
    return round(parse_time(moment) / 1e6 - time.time())


def clock(moment: str) -> str:
    """Local time, to the millisecond."""
    return datetime.fromisoformat(moment).astimezone().strftime("%H:%M:%S.%f")[:-3]


def day(moment: str) -> str:
    """The local date."""
    return str(datetime.fromisoformat(moment).astimezone().date())


def pairs(numbers: dict[str, int]) -> str:
    return ", ".join(f"{name} {number}" for name, number in numbers.items())


def orders(counted: CountOk) -> str:
    return f"{count(counted.count, 'order')} for {count(counted.contracts, 'contract')}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def terms(order: events.Report) -> str:
    extras = {"stop": order.stop, "until": order.expire_date, "for": order.account}
    added = "".join(f" {word} {value}" for word, value in extras.items() if value)
    return f"{order.side} {order.qty} {order.series} at {order.price or 'market'}{added}"


def standing(order: events.Report) -> str:
    """Such as `20 filled, 5 routed to PAR (size_exhausted)`."""
    reason = f" ({order.reason})" if order.reason else ""
    if order.status == "filled":
        return f"filled, average {order.avg_price}" if _has_other_prices(order) else "filled"
    if order.held:
        rest = f"{order.leaves} held"
    elif order.queue:
        rest = f"{order.leaves} routed to {PLACES[order.queue]}"
    else:
        rest = f"{order.leaves or order.qty - order.filled} {order.status}"
    return f"{order.filled} filled, {rest}{reason}" if order.filled else f"{rest}{reason}"


def _has_other_prices(order: events.Report) -> bool:
    """Whether the average says something that this report's fills do not."""
    return bool(order.avg_price and order.fills) and order.fills[0].price != order.avg_price


def limits(risk: events.RiskUpdate | RiskOk) -> str:
    """Such as `max_qty 10 (staff 50); locked out by staff`."""
    own, staff = asdict(risk.limits), asdict(risk.staff_limits)
    named = [
        f"{name} {value}" + ("" if staff[name] is None else f" (staff {staff[name]})")
        for name, value in own.items()
        if value is not None
    ]
    locked = f"; locked out by {'staff' if risk.locked_by == 'staff' else 'itself'}" * risk.locked_out
    return f"{', '.join(named) or 'no limits'}{locked}"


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
            if news.bust is not None:
                fills += f"; {fill(news.bust)} is busted"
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
            trade = f"{news.qty} {news.series} at {news.price} ({news.trade_id})"
            return f"{news.maker} no longer {news.side}s {trade}"
        case events.RiskUpdate():
            return f"{news.firm} in {news.class_}: {limits(news)}"
