"""An order's report as the bodies of ExecutionReports. Each is a pure function of one event."""

from functools import lru_cache

from gateway.fix.codec import FIX42, escaped, fields
from gateway.fix.instruments import instrument
from protocol.events import Fill, Report
from protocol.prices import average_price, parse_price

_ENDED = {"filled": "2", "cancelled": "4", "expired": "C"}
_TIMES_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4"}
_LETTERS = {"buy": "B", "sell": "S"}
_MILLIONTHS_IN_A_CENT = 10_000


def executions(version: str, report: Report) -> list[str]:
    """The acknowledgement, a message for each fill, then any cancel."""
    if report.bust is not None:
        return _bust(version, report, report.bust)
    is_42, fills, qty, cause = version == FIX42, report.fills, _order_qty(report), report.cause
    order = _order(version, report, qty) + "20=0\x01" if is_42 else _order(version, report, qty)
    chain = "" if report.orig_cl_ord_id is None else f"41={report.orig_cl_ord_id}\x01"
    text = _text(report) if report.leaves else ""
    if cause == "accepted":
        filled = cents = 0
        bodies = [
            f"{order}17={report.class_}-{report.seq}-1\x01150=0\x0139=0\x01151={qty}\x0114=0\x016=0\x01{text}"
        ]
    else:
        (filled, cents), bodies = _before(report), []
        if cause in ("replaced", "moved", "elected"):
            kind, more, chain = ("5", chain, "") if cause == "replaced" else ("D", "378=4\x01", "")
            state = "1" if filled else "5" if is_42 and kind == "5" else "0"
            totals = {17: _exec_id(report, 1), 150: kind, 39: state, 151: qty - filled, 14: filled}
            bodies.append(f"{order}{fields(totals)}6={_average(cents, filled)}\x01{more}{text}")
    for fill in fills:
        filled += fill.qty
        cents += fill.qty * parse_price(fill.price)
        state = "2" if filled == qty else "1"
        average = report.avg_price if fill is fills[-1] and report.avg_price else _average(cents, filled)
        bodies.append(
            f"{order}17={fill.trade_id}-{_LETTERS[report.side]}\x01150={state if is_42 else 'F'}\x01"
            f"39={state}\x0132={fill.qty}\x0131={fill.price}\x01151={qty - filled}\x0114={filled}\x01"
            f"6={average}\x01{text}"
        )
    if report.status in ("cancelled", "expired"):
        bodies.append(order + _outcome(report, _exec_id(report, 2), _ENDED[report.status]) + chain)
    return bodies


def status(version: str, report: Report, more: dict[int, object]) -> str:
    order = _order(version, report, _order_qty(report))
    if version == FIX42:
        return f"{order}20=3\x01{_outcome(report, '0', ord_status(report))}"
    return order + _outcome(report, "0", "I") + fields(more)


def ord_status(report: Report) -> str:
    return _ENDED.get(report.status) or ("1" if report.filled else "0")


def _bust(version: str, report: Report, bust: Fill) -> list[str]:
    """Busted contracts never open again, so an open order is then restated without them."""
    is_42, qty = version == FIX42, _order_qty(report)
    trade = {19: f"{bust.trade_id}-{_LETTERS[report.side]}", 32: bust.qty, 31: bust.price}
    bodies = [
        _order(version, report, qty + bust.qty if report.leaves else qty)
        + fields({20: 1 if is_42 else None, **trade})
        + _outcome(report, _exec_id(report, 1), ord_status(report) if is_42 else "H")
    ]
    if report.leaves:
        restated = fields({20: 0 if is_42 else None, 378: 5}) + _outcome(report, _exec_id(report, 2), "D")
        bodies.append(_order(version, report, qty) + restated)
    return bodies


def _order_qty(report: Report) -> int:
    return report.qty - report.busted_while_open


def _exec_id(report: Report, part: int) -> str:
    return f"{report.class_}-{report.seq}-{part}"


def _outcome(report: Report, exec_id: str, kind: str) -> str:
    return (
        f"17={exec_id}\x01150={kind}\x0139={ord_status(report)}\x01151={report.leaves}\x01"
        f"14={report.filled}\x016={report.avg_price or 0}\x01{_text(report)}"
    )


def _order(version: str, report: Report, qty: int) -> str:
    """What every message about the order repeats. Text that came by FIX goes back as it came."""
    client_id, account, more = report.cl_ord_id, report.account, ""
    if client_id is None:
        client_id, account = escaped(report.order_id), account and escaped(account)
    if account or report.open_close or report.stop or report.expire_date:
        effect, date = report.open_close, report.expire_date
        more = fields(
            {1: account, 77: effect and effect[0].upper(), 99: report.stop, 432: date and f"{date:%Y%m%d}"}
        )
    if report.price is None:
        kind = "40=3" if report.stop else "40=1"
    else:
        kind = f"40={4 if report.stop else 2}\x0144={report.price}"
    return (
        f"37={report.ref}\x0111={client_id}\x01{instrument(version, report.series)}"
        f"54={'1' if report.side == 'buy' else '2'}\x0138={qty}\x01{kind}\x01"
        f"59={'6' if report.expire_date else _TIMES_IN_FORCE[report.tif]}\x01{more}60={_utc(report.ts)}\x01"
    )


def _text(report: Report) -> str:
    if report.queue is None:
        return f"58={report.reason}\x01" if report.reason else ""
    return f"58={report.queue}: {report.reason}\x01" if report.reason else f"58={report.queue}\x01"


def _before(report: Report) -> tuple[int, int]:
    """The contracts filled before this report, and their cost in cents, worked back from the average."""
    if not report.avg_price:
        return report.filled - sum(fill.qty for fill in report.fills), 0
    dollars, _, decimals = report.avg_price.partition(".")
    millionths = int(dollars + decimals.ljust(6, "0")) * report.filled
    filled, cents = report.filled, (millionths + _MILLIONTHS_IN_A_CENT // 2) // _MILLIONTHS_IN_A_CENT
    for fill in report.fills:
        filled, cents = filled - fill.qty, cents - fill.qty * parse_price(fill.price)
    return filled, cents if filled else 0


def _average(cents: int, filled: int) -> str:
    return average_price(cents, filled) if filled and cents > 0 else "0"


@lru_cache(maxsize=64)
def _utc(ts: str) -> str:
    """These versions of FIX stop at milliseconds."""
    return f"{ts[:4]}{ts[5:7]}{ts[8:10]}-{ts[11:23]}"
