"""An order's story: each of its reports, with the rule that decided it and a sentence that explains it."""

from collections.abc import Iterable, Iterator
from itertools import islice, repeat
from typing import Any

import msgspec

from gateway.market.commands import Caller
from protocol._text import quoted
from protocol.answers import Contra, Step, StoryOk
from protocol.errors import Rejected
from protocol.events import Allocation, AnyEvent, Basis, Cause, Fill, Report, Trade
from protocol.limits import STORY_STEPS
from protocol.prices import average_price, parse_price
from protocol.symbols import parse_symbol

_decode_events = msgspec.json.Decoder(AnyEvent).decode_lines
_decode_commands = msgspec.json.Decoder(tuple[int, str, dict[str, Any]]).decode_lines

_QUEUES = {"par": "PAR", "bart": "BART", "live_ammo": "Live Ammo"}
_WITH = {
    "wheel": "with the wheel's makers",
    "book": "with booked orders",
    "manual": "with the crowd in open outcry",
    "trigger": "by Trigger",
}
_BARS = {
    "not_customer": "RAES executes only customers' orders, and this is a broker-dealer's",
    "raes_off": "RAES was switched off",
    "no_quote": "No {quote} was shown here",
    "book_locked": "A booked order met or crossed the crowd's quote, which stops RAES",
    "reroute_period": "The quote's size had been used up, and its reroute period was still running",
    "no_market_makers": "No maker was logged on to the wheel",
    "queue_full": "The manual queues were full",
    "book_full": "The book was full",
}
_CANCELS = {
    None: ("O7", "The firm cancelled"),
    "staff": ("R2", "Staff cancelled"),
    "disconnected": ("O7", "The order's connection was lost, which cancelled"),
}


def earlier_arrival(first: Report, events: bytes, commands: bytes) -> Cause | None:
    """The cause of an old order's first kept report, if its commit shows that the order was already there."""
    for event in _decode_events(events):
        # A booked order is reported straight after its trade, and the order that took it later.
        if event.seq == first.seq - 1 and isinstance(event, Trade) and event.via == "book":
            return "fill"
    for seq, user, command in _decode_commands(commands):
        if seq >= first.seq:
            break
        if command["type"] == "replace" and (user, command["order_id"]) == (first.firm, first.order_id):
            return "replaced" if first.reason or first.status != "cancelled" else "cancelled"
        if command["type"] == "move" and command["ref"] == first.ref:
            return "moved"
    return None


def tell(
    caller: Caller, ref: str, events: Iterable[AnyEvent], after: int = 0, first_cause: Cause | None = None
) -> StoryOk:
    """`events` holds the order's reports and, for staff, the other events of its trades."""
    reports: list[Report] = []
    contra: dict[str, list[Contra]] = {}
    for event in events:
        if isinstance(event, Allocation):
            contra.setdefault(event.trade_id, []).append(Contra(event.trade_id, event.maker, event.qty))
        elif isinstance(event, Report) and event.ref == ref:
            reports.append(event)
        elif isinstance(event, Report):
            contra |= {fill.trade_id: [Contra(fill.trade_id, event.firm, fill.qty)] for fill in event.fills}
    if not reports or not (caller.is_staff or reports[0].firm == caller.user):
        whose = "there is no order" if caller.is_staff else f"{caller.user} has no order"
        raise Rejected("unknown_order", f"{whose} with ref {quoted(ref)} in the history that is kept")
    steps = []
    for before, report in islice(_completed(reports, first_cause, after), STORY_STEPS):
        rule, text = _explain(report, before)
        parts = [part for fill in report.fills for part in contra.get(fill.trade_id, ())]
        steps.append(Step(report.ts, report, rule, text, parts if caller.is_staff else None))
    is_last = not steps or steps[-1].report is reports[-1]
    return StoryOk(ref, steps, reports[0].cause != "accepted", None if is_last else steps[-1].report.seq)


def _completed(
    reports: list[Report], first_cause: Cause | None, after: int
) -> Iterator[tuple[Report | None, Report]]:
    """Each report with the one before. Those from format 1 or 2 get a cause, and if possible an average."""
    fills: dict[str, Fill] = {}
    qty = cost = 0
    for before, report in zip([None, *reports], reports, strict=False):
        if report.cause is None:
            report.cause = (first_cause if before is None else None) or _old_cause(report, before)
            fills |= {fill.trade_id: fill for fill in report.fills}
            gone = [fills.pop(trade_id) for trade_id in report.busted if trade_id in fills]
            for sign, fill in *zip(repeat(1), report.fills), *zip(repeat(-1), gone):
                qty, cost = qty + sign * fill.qty, cost + sign * fill.qty * parse_price(fill.price)
            report.incomplete = qty != report.filled
            report.avg_price = average_price(cost, qty) if qty and not report.incomplete else None
        if report.seq > after:
            yield before, report


def _explain(report: Report, before: Report | None) -> tuple[str, str]:
    left = f"the {before.leaves:,} left" if before else "what was left"
    match report.cause:
        case "accepted":
            return _arrival(report, f"{report.side.capitalize()} {_terms(report)}")
        case "elected":
            opening = f"The {_own_quote(report)} or a trade reached the stop of {report.stop}"
            rule, text = _arrival(report, f"{opening}, so the order was no longer held")
            return "S2", f"{text[:-1]} ({rule})."
        case "replaced":
            opening = f"The firm changed the order to {_terms(report)}"
            if before is None and not (report.basis or report.fills):
                return "O7", f"{opening}, with {report.leaves:,} left."
            if _kept_its_place(report, before):
                return "O7", f"{opening}. It kept its place, with {report.leaves:,} left."
            rule, text = _arrival(report, f"{opening}, so it lost its place and started again")
            return "O7", f"{text[:-1]} ({rule})."
        case "fill":
            return _later_fill(report, before)
        case "cancelled":
            rule, who = _CANCELS.get(report.reason) or ("L3", f"{_BARS['book_full']}, which cancelled")
            return rule, f"{who} {left}."
        case "expired":
            return "D1", f"{_last_close(report)}, so {left} expired."
        case "bust":
            return "X1", _bust(report)
    return "L3", f"{_count(report.leaves, 'was')} moved to {_QUEUES.get(report.queue or '', 'the book')}."


def _last_close(report: Report) -> str:
    if report.tif == "day":
        return "The day closed"
    expiry = parse_symbol(report.series).expiry
    if report.expire_date and report.expire_date < expiry:
        return f"The order was good until {report.expire_date}, and the next trading date was later"
    return f"Its series could trade until {expiry}, and the next trading date was later"


def _bust(report: Report) -> str:
    trade = f" of {report.bust.qty:,} at {report.bust.price}" if report.bust else ""
    filled = _count(report.filled, "is") if report.filled else "nothing is"
    fate = f"{_count(report.leaves, 'is')} still open" if report.leaves else "it ends as cancelled"
    return (
        f"Staff took back trade {report.busted[-1]}{trade}, so {filled} filled. "
        f"Busted contracts do not return to the order, and {fate}."
    )


def _old_cause(report: Report, before: Report | None) -> Cause:
    if len(report.busted) > (len(before.busted) if before else 0):
        return "bust"
    if report.status == "expired" or (report.status == "cancelled" and report.reason in _CANCELS):
        return "expired" if report.status == "expired" else "cancelled"
    if before is None:
        is_new = report.filled == sum(fill.qty for fill in report.fills)
        is_later = any(fill.via in ("manual", "trigger") for fill in report.fills)
        return "accepted" if is_new and not is_later else "fill" if report.fills else "replaced"
    if (report.qty, report.price) != (before.qty, before.price):
        return "replaced"
    return "fill" if report.fills else "moved" if report.queue != before.queue else "replaced"


def _terms(report: Report) -> str:
    stop = f" with a stop of {report.stop}" if report.held else ""
    return f"{report.qty:,} at {report.price or 'the market'}{stop}"


def _own_quote(report: Report) -> str:
    return "bid" if report.side == "buy" else "ask"


def _kept_its_place(report: Report, before: Report | None) -> bool:
    if before is None:
        return False
    return (report.price, report.stop) == (before.price, before.stop) and report.qty <= before.qty


def _arrival(report: Report, opening: str) -> tuple[str, str]:
    """What O1 made of the order."""
    quote, basis = "ask" if report.side == "buy" else "bid", report.basis or Basis("")
    if report.held:
        own, way = _own_quote(report), "above" if report.side == "buy" else "below"
        return "S1", f"{opening}. It is held out of sight until the {own} or a trade is at or {way} the stop."
    sentences = [opening]
    if basis.rule == "O8":
        sentences.append(f"Another exchange showed {basis.price}, and RAES stepped up to match or beat it")
    if basis.rule == "B1" and report.status == "filled":
        sentences.append(f"RAES takes orders of up to {basis.size:,}, but booked customers come first")
    if report.fills:
        sentences.append(_traded(report.fills))
    if report.status != "filled":
        sentences.append(f"{_obstacle(report, basis, quote)}, so {_fate(report)}")
    usual = "O3" if report.reason in ("size_exhausted", "no_market_makers") else "O1"
    return basis.rule or ("O2" if report.status == "filled" else usual), ". ".join(sentences) + "."


def _obstacle(report: Report, basis: Basis, quote: str) -> str:
    """An old report has no `basis`, so each figure has a way to do without."""
    if report.reason in _BARS:
        return _BARS[report.reason].format(quote=quote)
    if report.reason == "size_exhausted":
        if basis.rule == "O8":
            return f"The crowd's quote had {basis.size:,} left"
        size = basis.size or sum(fill.qty for fill in report.fills)
        price = report.fills[0].price if report.fills else basis.price
        return f"{_count(size, 'was')} shown at {price}" if size else "Too few were shown"
    if report.reason == "over_raes_size":
        return f"RAES takes orders of up to {basis.size:,}" if basis.size else "It was too large for RAES"
    if basis.rule == "B4":
        return f"Another exchange had a better price, {basis.price}, for the booked order that it would take"
    if report.reason == "nbbo":
        here = f" than the {report.firm_price} here" if report.firm_price else ""
        return f"Another exchange showed {f'{basis.price}, ' if basis.price else ''}a better {quote}{here}"
    shown = f"the {quote} of {basis.price}" if basis.price else f"any {quote}"
    return f"Its limit of {report.price} did not reach {shown}"


def _fate(report: Report) -> str:
    if report.queue is not None:
        return f"{report.leaves:,} went to {_QUEUES[report.queue]}"
    if report.status == "booked":
        return f"{report.leaves:,} went into the book"
    why = {"ioc": " (immediate or cancel)", "fok": " (fill or kill)"}.get(report.tif, "")
    return f"{_count(report.qty - report.filled - report.busted_qty, 'was')} cancelled{why}"


def _later_fill(report: Report, before: Report | None) -> tuple[str, str]:
    traded, via = _traded(report.fills), report.fills[-1].via
    left = f", leaving {report.leaves:,}" if report.leaves else ", which completed the order"
    rule = report.basis.rule if report.basis else {"manual": "L2", "trigger": "T1", "wheel": "L1"}.get(via)
    if rule is None and (before is None or before.queue is None):
        fill = report.fills[0]
        return "O2", f"Another order took {fill.qty:,} from the book at {fill.price}{left}."
    opening = {
        "T1": "The crowd's quote reached the order's limit. ",
        "B3": "Booked customers come before the crowd. ",
        "L2": "",
    }.get(rule or "", "The DPM sent Live Ammo to RAES. ")
    return rule or "L1", f"{opening}{traded}{left}."


def _traded(fills: list[Fill]) -> str:
    totals: dict[tuple[str, str], int] = {}
    for fill in fills:
        totals[fill.price, fill.via] = totals.get((fill.price, fill.via), 0) + fill.qty
    *first, last = (
        f"{qty:,} {'' if at else 'traded '}at {price} {_WITH[via]}"
        for at, ((price, via), qty) in enumerate(totals.items())
    )
    return f"{', '.join(first)}, and {last}" if first else last


def _count(qty: int, verb: str) -> str:
    return f"{qty:,} {verb if qty == 1 else {'was': 'were', 'is': 'are'}[verb]}"
