"""Turns state into events."""

from functools import lru_cache

from gateway.market.fields import copier
from gateway.market.ledger import Deal, Party
from gateway.market.order import Order
from gateway.market.participation import Volumes
from gateway.market.pit import Pit
from gateway.market.series import Series
from gateway.market.state import Risk, TriggerItem
from protocol.commands import Side
from protocol.events import (
    Alert,
    Allocation,
    AllocationBust,
    AwayQuote,
    Basis,
    Cause,
    ClassUpdate,
    CrowdQuote,
    Fill,
    Quote,
    QuoteState,
    Report,
    RiskUpdate,
    Trade,
    Trigger,
    Via,
    WheelUpdate,
)
from protocol.prices import average_price, format_price
from protocol.times import format_time


@lru_cache(maxsize=65_536)
def price_text(cents: int | None) -> str | None:
    return format_price(cents) if cents else None


_average_price = lru_cache(maxsize=65_536)(average_price)
_new_trigger = copier(Trigger, TriggerItem, "class_", "price", "claims")
_new_report = copier(Report, Order, "class_", "price", "stop", "avg_price", "fills")


def describe_order(pit: Pit, order: Order, fills: list[Fill]) -> Report:
    described = _new_report(
        order,
        class_=pit.name,
        price=price_text(order.price) if order.price else None,
        stop=price_text(order.stop) if order.stop else None,
        avg_price=_average_price(order.cost, order.filled) if order.filled and not order.incomplete else None,
        fills=fills,
    )
    if (firm_quote := order.firm_quote) is not None:
        described.firm_price = price_text(firm_quote.price)
        described.firm_qty, described.firm_left = firm_quote.qty, firm_quote.owed
        described.deadline = format_time(firm_quote.deadline_us)
    return described


def report(pit: Pit, order: Order, cause: Cause, fills: list[Fill], basis: Basis | None = None) -> Report:
    """Every change to an order ends here."""
    order.seq = pit.seq = pit.seq + 1
    order.ts, order.cause, order.basis = pit.ts, cause, basis
    event = describe_order(pit, order, fills)
    pit.events.append(event)
    pit.file(order)
    return event


def trade(
    pit: Pit,
    series: Series,
    order: Order,
    qty: int,
    price: int,
    via: Via,
    makers: dict[str, int] | None = None,
    booked: Order | None = None,
) -> Fill:
    """Every trade is made here. With neither `makers` nor `booked`, it is the latest Trigger item's."""
    pit.trade_count += 1
    pit.seq += 1
    pit.contracts_by_via[via] += qty
    fill = Fill(f"{pit.name}-T{pit.trade_count}", qty, format_price(price), via)
    pit.events.append(Trade(pit.name, pit.seq, pit.ts, fill.trade_id, series.symbol, qty, fill.price, via))
    party = Party(order.ref, order.firm, order.order_id, order.account)
    deal = Deal(series.symbol, order.side, qty, price, via, party, makers)
    if makers is not None:
        allocations(pit, series.symbol, order.side, fill, makers)
        if via == "manual":
            deal.agency = makers
    elif booked is not None:
        deal.booked = Party(booked.ref, booked.firm, booked.order_id, booked.account)
    else:
        deal.item = pit.latest_item
    pit.ledger.add(pit.trade_count, deal)
    if series.stops is not None:
        series.note_trade(price)
    return fill


def allocations(
    pit: Pit,
    symbol: str,
    order_side: Side,
    fill: Fill,
    parts: dict[str, int],
    kind: type[Allocation | AllocationBust] = Allocation,
) -> None:
    side: Side = "sell" if order_side == "buy" else "buy"
    for maker in parts:
        seq = pit.seq = pit.seq + 1
        pit.events.append(
            kind(
                pit.name, seq, pit.ts, maker, fill.trade_id, symbol, side, parts[maker], fill.price, fill.via
            )
        )


def describe_item(pit: Pit, item: TriggerItem) -> Trigger:
    return _new_trigger(item, class_=pit.name, price=format_price(item.price), claims=dict(item.claims))


def trigger(pit: Pit, item: TriggerItem) -> None:
    """Every change to an item ends here."""
    item.seq, item.ts = pit.next_seq(), pit.ts
    pit.events.append(describe_item(pit, item))
    if item.state in ("endorsed", "void"):
        del pit.items[item.trigger]
    else:
        pit.items[item.trigger] = item


def alert(pit: Pit, kind: str, ref: str | None) -> None:
    pit.events.append(Alert(pit.name, pit.next_seq(), pit.ts, kind, ref))


def risk_update(pit: Pit, firm: str, risk: Risk) -> None:
    pit.events.append(
        RiskUpdate(
            class_=pit.name,
            seq=pit.next_seq(),
            ts=pit.ts,
            firm=firm,
            limits=risk.limits,
            staff_limits=risk.staff_limits,
            locked_out=risk.locked_by is not None,
            locked_by=risk.locked_by,
        )
    )


def class_update(pit: Pit, overridden: list[Series], delisted: list[str]) -> None:
    """D3."""
    setup = pit.setup
    overrides = {series.symbol: dict(series.overrides) for series in overridden}
    pit.events.append(
        ClassUpdate(
            pit.name,
            pit.next_seq(),
            pit.ts,
            setup.trading_date,
            setup.state,
            setup.settings,
            delisted,
            overrides,
        )
    )


def wheel_update(pit: Pit, review: Volumes | None = None) -> None:
    crowd = pit.crowd
    event = WheelUpdate(
        pit.name, pit.next_seq(), pit.ts, crowd.spokes, crowd.percent, crowd.wheel.remaining()
    )
    event.owed, event.owed_limit, event.review = crowd.owed(), crowd.wheel.owed_limit(), review
    pit.events.append(event)


def describe_quote(pit: Pit, series: Series) -> Quote:
    """Q3, Q8. It has the `seq` and time of the series' latest quote event."""
    bid, ask, until_us = series.bid, series.ask, series.reroute_until_us
    crowd = CrowdQuote(
        price_text(bid.price),
        bid.full_size,
        bid.size_left,
        price_text(ask.price),
        ask.full_size,
        ask.size_left,
    )
    state: QuoteState = "halted" if pit.setup.state == "halted" else "open"
    # Most series show the crowd's quote as it is. Not asking `shown` saves 8% of an Autoquote.
    bid_text, bid_size, ask_text, ask_size = crowd.bid, bid.size_left, crowd.ask, ask.size_left
    if bid.book.price or ask.book.price or until_us:
        (bid_price, bid_size), (ask_price, ask_size) = series.shown(bid), series.shown(ask)
        bid_text, ask_text = price_text(bid_price), price_text(ask_price)
        if state == "open":
            state = "locked" if series.is_locked() else "reroute" if until_us else "open"
    until = format_time(until_us) if until_us else None
    away = AwayQuote(price_text(bid.away), price_text(ask.away)) if bid.away or ask.away else None
    return Quote(
        pit.name,
        series.seq,
        series.ts,
        series.symbol,
        bid_text,
        bid_size,
        ask_text,
        ask_size,
        state,
        until,
        crowd,
        away,
    )


def quotes(pit: Pit) -> None:
    """One event for each series whose quote changed, however many times, since the last call."""
    for series in pit.touched.values():
        quote = describe_quote(pit, series)
        if quote != series.published:
            quote.seq = series.seq = pit.seq = pit.seq + 1
            quote.ts = series.ts = pit.ts
            series.published = quote
            pit.events.append(quote)
    pit.changed_series.update(pit.touched)
    pit.touched.clear()
