"""A client's order messages as commands. Each function raises `Rejected` for what raes cannot take."""

import re
from datetime import date
from functools import lru_cache

from msgspec import UNSET

from gateway.fix.instruments import date_in, names_a_series, series_in
from gateway.fix.parser import Fields
from gateway.market import Chain
from protocol._text import quoted
from protocol.commands import Cancel, GetOrder, OpenClose, Order, Replace, Side, TimeInForce
from protocol.errors import Rejected
from protocol.limits import MAX_ID_LENGTH, MAX_QTY
from protocol.prices import parse_price

SIDES: dict[str, Side] = {"1": "buy", "2": "sell"}
_TIMES_IN_FORCE: dict[str, TimeInForce] = {"0": "day", "1": "gtc", "3": "ioc", "4": "fok", "6": "gtc"}
_OPEN_CLOSE: dict[str | None, OpenClose | None] = {None: None, "O": "open", "C": "close"}
_NOT_HONOURED = {18: "ExecInst", 110: "MinQty", 111: "MaxFloor"}
_FURTHER_TERMS = (1, 77, 100, 204, 528)
_LONGEST_ACCOUNT = 32
_QTY = re.compile(r"0*([0-9]{1,7})(?:\.0*)?")
_UNKNOWN = "?"
"""A series or an order's id that the class fills in, from the ClOrdID."""


def command_id(client_id: str, suffix: str) -> str:
    """`suffix` names the message, and makes a resend safe. The ClOrdID is there for people to read."""
    return client_id[: MAX_ID_LENGTH - len(suffix)] + suffix


def new_order(values: Fields, suffix: str) -> tuple[Order, Chain]:
    client_id, series = _client_id(values), series_in(values)
    price, stop = _prices(values)
    order = Order(
        series,
        side_in(values),
        _qty(values.get(38)),
        UNSET if price is None else price,
        _time_in_force(values),
        id=command_id(client_id, suffix),
    )
    if stop or not values.keys().isdisjoint(_FURTHER_TERMS):
        is_for_a_dealer = values.get(204) == "1" or values.get(528) in ("G", "P", "R")
        order.capacity = "broker_dealer" if is_for_a_dealer else "customer"
        order.route = "bart" if values.get(100, "").upper() == "BART" else None
        order.account, order.open_close, order.stop = _account(values), _open_close(values), stop or UNSET
    if order.tif == "gtc":
        order.expire_date = _expire_date(values)
    return order, Chain(client_id)


def cancel(values: Fields, suffix: str) -> tuple[Cancel, Chain]:
    client_id = _client_id(values)
    command = Cancel(_UNKNOWN, _UNKNOWN, id=command_id(client_id, suffix))
    return command, Chain(client_id, values[41], _terms(series=_series_if_named(values)))


def replace(values: Fields, suffix: str) -> tuple[Replace, Chain]:
    client_id, qty, (price, stop) = _client_id(values), _qty(values.get(38)), _prices(values)
    terms = _terms(
        series=_series_if_named(values),
        side=side_in(values),
        account=_account(values),
        open_close=_open_close(values),
    )
    if 59 in values:
        terms |= {"tif": _time_in_force(values), "expire_date": str(_expire_date(values))}
    command = Replace(_UNKNOWN, _UNKNOWN, qty, price, stop, id=command_id(client_id, suffix))
    return command, Chain(client_id, values[41], terms, qty)


def status(client_id: str, suffix: str) -> tuple[GetOrder, Chain]:
    return GetOrder(_UNKNOWN, _UNKNOWN, id=suffix), Chain(client_id)


def side_in(values: Fields) -> Side:
    try:
        return SIDES[values[54]]
    except KeyError:
        raise _refusal("Side (54) must be 1 to buy, or 2 to sell") from None


def _terms(**given: object) -> dict[str, str]:
    return {name: str(value) for name, value in given.items() if value is not None}


def _client_id(values: Fields) -> str:
    if len(values[11]) > MAX_ID_LENGTH:
        raise _refusal(f"ClOrdID (11) may have at most {MAX_ID_LENGTH} characters")
    return values[11]


def _series_if_named(values: Fields) -> str | None:
    return series_in(values) if names_a_series(values) else None


@lru_cache(maxsize=4_096)
def _qty(text: str | None) -> int:
    if text is None:
        raise Rejected("bad_qty", "add OrderQty (38)")
    found = _QTY.fullmatch(text) if len(text) < 40 else None
    if found is None or not 1 <= int(found[1]) <= MAX_QTY:
        raise Rejected(
            "bad_qty", f"OrderQty (38) must be a whole number from 1 to {MAX_QTY}, not {quoted(text)}"
        )
    return int(found[1])


def _prices(values: Fields) -> tuple[str | None, str | None]:
    """The limit and the stop. A price that the order's type has no use for is skipped."""
    kind = values[40]
    if 18 in values or 110 in values or 111 in values:
        tag = min(_NOT_HONOURED.keys() & values.keys())
        raise _refusal(f"{_NOT_HONOURED[tag]} ({tag}) is not supported: leave it out")
    if kind not in "1234":
        raise _refusal("OrdType (40) must be 1 (market), 2 (limit), 3 (stop) or 4 (stop limit)")
    price = _price(values, 44, "a limit order needs Price (44)") if kind in "24" else None
    return price, _price(values, 99, "a stop order needs StopPx (99)") if kind in "34" else None


def _price(values: Fields, tag: int, if_missing: str) -> str:
    if tag not in values:
        raise Rejected("bad_price", if_missing)
    parse_price(values[tag])
    return values[tag]


def _time_in_force(values: Fields) -> TimeInForce:
    try:
        return _TIMES_IN_FORCE[values.get(59, "0")]
    except KeyError:
        raise _refusal("TimeInForce (59) must be 0 (day), 1 (GTC), 3 (IOC), 4 (FOK) or 6 (GTD)") from None


def _expire_date(values: Fields) -> date | None:
    if values.get(59) != "6":
        return None
    if 432 not in values:
        raise _refusal("a good-till-date order needs ExpireDate (432)")
    return date_in(values[432], "ExpireDate (432)", "bad_message")


def _account(values: Fields) -> str | None:
    account = values.get(1)
    if account is not None and len(account) > _LONGEST_ACCOUNT:
        raise _refusal(f"Account (1) may have at most {_LONGEST_ACCOUNT} characters")
    return account


def _open_close(values: Fields) -> OpenClose | None:
    try:
        return _OPEN_CLOSE[values.get(77)]
    except KeyError:
        raise _refusal("tag 77 must be O to open, or C to close") from None


def _refusal(message: str) -> Rejected:
    return Rejected("bad_message", message)
