"""Command ids, which make a resend safe."""

import msgspec
from msgspec import UNSET

from gateway.market import publish, risk
from gateway.market.commands import Caller
from gateway.market.fields import copier
from gateway.market.order import Order
from gateway.market.pit import Pit, UsedId
from protocol import commands
from protocol._text import quoted
from protocol.answers import CountOk, FillOk, Ok, answer_type
from protocol.errors import Rejected
from protocol.events import Report
from protocol.prices import parse_price

# JSON, because a setting can hold a number too large for MessagePack.
_encode = msgspec.json.Encoder(order="sorted").encode
_as_sent = copier(commands.Order, Order, "price", "stop", qty="sent_qty", route="sent_route")


def earlier_answer(pit: Pit, caller: Caller, command: commands.Command, key: str) -> Ok | Report | None:
    """The answer to a command whose id has been seen; None if the id has since become free."""
    if (used := pit.used_ids.get(key)) is not None:
        if used.meaning != _meaning(command):
            raise _taken(command)
        return _repeat(pit, caller, command, used)
    order = pit.find_order(caller.user, command.id)
    if order is None:
        return None
    if order.day >= pit.setup.day - 1:
        if not is_same_order(order, command):
            raise _taken(command)
        return _present_state(pit, order)
    if isinstance(command, commands.Order) and order.ref in pit.orders:
        raise Rejected(
            "duplicate_id", f"order {quoted(command.id)} is still open from an earlier day: use a new id"
        )
    return None


def take_id(pit: Pit, command: commands.Command, key: str, answer: Ok | Report) -> None:
    """An order needs none of this: its own record holds its id."""
    used = UsedId(_meaning(command))
    if isinstance(answer, CountOk):
        used.count, used.contracts = answer.count, answer.contracts
    elif isinstance(answer, FillOk):
        used.contracts = answer.from_book or 0
    pit.used_ids.put(key, used)


def _repeat(pit: Pit, caller: Caller, command: commands.Command, used: UsedId) -> Ok | Report:
    if isinstance(command, commands.Cancel | commands.Replace):
        order = pit.find_order(caller.user, command.order_id)
        assert order is not None, "an order is kept at least as long as the commands that changed it"
        return _present_state(pit, order)
    if answer_type(type(command)) is CountOk:
        return CountOk(used.count, used.contracts, duplicate=True)
    if answer_type(type(command)) is FillOk:
        return FillOk(used.contracts, duplicate=True)
    return Ok(duplicate=True)


def _present_state(pit: Pit, order: Order) -> Report:
    report = publish.describe_order(pit, order, [])
    report.duplicate = True
    return report


def is_same_order(order: Order, command: commands.Command) -> bool:
    """Whether this is the command that entered the order, whatever its id."""
    price, stop = publish.price_text(order.sent_price), publish.price_text(order.sent_stop)
    sent = _as_sent(order, price=price or UNSET, stop=stop or UNSET)
    return _meaning(sent) == _meaning(command)


def _meaning(command: commands.Command) -> bytes:
    """The same for any spelling of a command. Defaults are left out, so a new field changes nothing."""
    fields = msgspec.to_builtins(command)
    for name in ("id", "number", "oldest"):
        fields.pop(name, None)
    for name in ("price", "stop", "bid", "ask"):
        if name in fields:
            fields[name] = parse_price(fields[name])
    if isinstance(command, commands.SetRisk):
        fields["limits"] = risk.checked(command.limits)
    return _encode(fields)


def _taken(command: commands.Command) -> Rejected:
    return Rejected("duplicate_id", f"id {quoted(command.id)} was used for a different command: use a new id")
