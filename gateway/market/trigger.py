"""Trigger: a new crowd quote executes the booked orders that it reaches (T1-T5)."""

from collections import Counter
from fractions import Fraction
from typing import Literal

from gateway.market import publish, waiting
from gateway.market.commands import Caller
from gateway.market.makers import acting_maker, known_contra, record_agency_volume
from gateway.market.order import Order
from gateway.market.pit import Pit, Timer, serial
from gateway.market.series import QuoteSide, Series
from gateway.market.state import TriggerItem
from protocol._text import quoted
from protocol.commands import Announce, Claim, Endorse
from protocol.errors import Rejected
from protocol.events import Fill
from protocol.prices import format_price
from protocol.settings import Settings


def fire(pit: Pit, series: Series) -> None:
    """T1. Call whenever a locked series, or anything that may hold Trigger back, has changed."""
    booked = _side_to_fire(pit, series)
    if booked is None or series.awaits_quote:
        series.awaits_quote = booked is not None
        return
    crowd = series.opposite(booked)
    eligible = series.eligible_size(crowd)
    volume = min(eligible, series.settings.trigger_volume or eligible)
    while volume and (price := booked.book.price) and crowd.within(crowd.price, price):
        # Taking the last order that locks clears this again.
        booked.trigger_fired = True
        order = booked.book.first()
        qty = min(volume, order.leaves)
        _new_item(pit, series, order, qty, price)
        volume -= qty


def wait_for_quote(pit: Pit, series: Series) -> None:
    """After a close. So also on loading: a stored series that could fire has been kept from it by one."""
    series.awaits_quote = _side_to_fire(pit, series) is not None


def _side_to_fire(pit: Pit, series: Series) -> QuoteSide | None:
    if not (
        series.is_locked() and series.settings.trigger and pit.raes_is_on(series) and pit.crowd.logged_on
    ):
        return None
    booked = series.bid if series.bids_lock() else series.ask
    return None if booked.trigger_fired or series.book_is_protected(booked) else booked


def _new_item(pit: Pit, series: Series, order: Order, qty: int, price: int) -> None:
    pit.item_count += 1
    fill = publish.trade(pit, series, order, qty, price, "trigger")
    waiting.fill(pit, order, qty, price)
    order.open_items += 1
    publish.report(pit, order, "fill", [fill])
    item = TriggerItem(pit.latest_item, order.ref, fill.trade_id, series.symbol, order.side, qty, price)
    publish.trigger(pit, item)


def claim(pit: Pit, caller: Caller, command: Claim) -> None:
    """T4. A second claim keeps its place in the dict, and so in the round."""
    maker = acting_maker(pit, caller, command.maker)
    item = _unannounced(open_item(pit, command.trigger))
    item.claims[maker] = command.qty
    publish.trigger(pit, item)


def announce(pit: Pit, _: Caller, command: Announce) -> None:
    item = _unannounced(open_item(pit, command.trigger))
    item.state = "announced"
    publish.trigger(pit, item)


def endorse(pit: Pit, caller: Caller, command: Endorse) -> None:
    """T5."""
    item, settings = open_item(pit, command.trigger), pit.setup.settings
    dpm = None if command.maker is None else known_contra(pit, command.maker)
    if not (command.dpm_at_price and item.claims and _dpm_share(item.qty, settings)):
        dpm = None
    elif dpm is None:
        dpm = pit.crowd.name_of(acting_maker(pit, caller, None))
    agency = claimed(item.qty, item.claims, dpm, settings)
    parts = Counter(agency)
    if for_wheel := item.qty - parts.total():
        pit.refuse_if_nobody_logged_on()
        parts.update(pit.crowd.assign(for_wheel))
    record_agency_volume(pit, agency)
    pit.ledger.endorse(serial(item.trade_id), dict(parts), agency)
    fill = Fill(item.trade_id, item.qty, format_price(item.price), "trigger")
    publish.allocations(pit, item.series, item.side, fill, parts)
    close(pit, item, "endorsed")
    pit.file(pit.orders[item.ref])


def claimed(qty: int, claims: dict[str, int], dpm: str | None, settings: Settings) -> dict[str, int]:
    """T5's first two steps. `dpm` is given if he was at the price."""
    parts = Counter[str]()
    if dpm is not None and claims and (share := _dpm_share(qty, settings)):
        parts[dpm] = share
    parts.update(_round_robin(qty - parts.total(), claims))
    return dict(parts)


def _dpm_share(qty: int, settings: Settings) -> int:
    return qty * Fraction(str(settings.dpm_share)) // 100


def _round_robin(qty: int, claims: dict[str, int]) -> dict[str, int]:
    """One contract at a time in the order of the claims, with the whole rounds counted at once."""
    given = dict.fromkeys(claims, 0)
    while qty and (wanting := [maker for maker in claims if given[maker] < claims[maker]]):
        rounds = max(1, min(qty // len(wanting), *(claims[maker] - given[maker] for maker in wanting)))
        for maker in wanting[:qty]:
            given[maker] += rounds
            qty -= rounds
    return {maker: part for maker, part in given.items() if part}


def close(pit: Pit, item: TriggerItem, state: Literal["endorsed", "void"]) -> None:
    item.state = state
    publish.trigger(pit, item)
    pit.orders[item.ref].open_items -= 1
    if pit.setup.close_waiting and not pit.items:
        pit.set_timer(pit.setup.close_due_us, Timer.CLOSE)


def open_item(pit: Pit, name: str) -> TriggerItem:
    if name in pit.items:
        return pit.items[name]
    if pit.has_issued(name, "G", pit.item_count):
        raise Rejected("too_late", f"{name} has already been endorsed or voided")
    raise Rejected("unknown_trigger", f"there is no Trigger item {quoted(name)} in {pit.name}")


def _unannounced(item: TriggerItem) -> TriggerItem:
    if item.state != "pending":
        raise Rejected("too_late", f"{item.trigger} has already been announced")
    return item
