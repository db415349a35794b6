"""The ClOrdIDs by which a FIX session knows its orders. Each cancel or replace gives the order a new one.

A ClOrdID is in use for the trading day, and for as long as it is an open order's. A command's own id names
the FIX message that it came from, so a message that is sent again is known by that.
"""

from collections.abc import Callable

from gateway.market import publish, resend
from gateway.market.commands import Caller, Chain
from gateway.market.order import Order, id_key
from gateway.market.pit import Pit, UsedId
from protocol import commands
from protocol._text import quoted
from protocol.answers import Ok
from protocol.errors import Rejected
from protocol.events import Report
from protocol.limits import MAX_QTY

_CarryOut = Callable[[Caller, commands.Command], Ok | Report]


class Declined(Ok, tag="declined"):
    """A refusal that comes with the order concerned. It is always `duplicate`, since nothing happened."""

    code: str
    """`duplicate` if the ClOrdID was used for this same request."""
    message: str
    order: Report


def apply(pit: Pit, carry_out: _CarryOut, caller: Caller, command: commands.Command) -> Ok | Report:
    """A plain `Ok` says that this very message has been carried out before."""
    chain = caller.chain
    assert chain is not None
    if isinstance(command, commands.GetOrder):
        return publish.describe_order(pit, _order_known_as(pit, caller, chain.cl_ord_id), [])
    key = _key(caller.user, caller.fix_session, chain.cl_ord_id)
    if key in pit.used_ids.page_of and (earlier := _earlier_answer(pit, caller, command, chain, key)):
        return earlier
    if type(command) is commands.Order:
        answer = carry_out(caller, command)
        pit.used_ids.put(key, UsedId(command.id.encode(), pit.setup.day))
        return answer
    assert isinstance(command, commands.Cancel | commands.Replace)
    order = _order_known_as(pit, caller, chain.orig_cl_ord_id)
    current = order.cl_ord_id
    try:
        _aim(command, chain, order)
        order.cl_ord_id = chain.cl_ord_id
        answer = carry_out(caller, command)
    except Rejected as refusal:
        order.cl_ord_id = current
        return _declined(pit, refusal.code, refusal.message, order)
    assert isinstance(answer, Report)
    answer.orig_cl_ord_id = current
    pit.used_ids.put(key, UsedId(order.order_id.encode(), pit.setup.day))
    return answer


def carry_over(pit: Pit) -> None:
    """As a day opens, file each open order's ClOrdID afresh, so that it is not forgotten."""
    for order in pit.orders.values():
        if order.cl_ord_id is not None:
            key = _key(order.firm, order.fix_session, order.cl_ord_id)
            pit.used_ids.put(key, UsedId(order.order_id.encode(), pit.setup.day - 1))


def _key(user: str, session: str | None, cl_ord_id: str) -> str:
    """No command's key begins with a tab."""
    return f"\t{user}\t{session}\t{cl_ord_id}"


def _find(pit: Pit, caller: Caller, cl_ord_id: str) -> Order | None:
    used = pit.used_ids.get(_key(caller.user, caller.fix_session, cl_ord_id))
    return None if used is None else pit.find_order(caller.user, used.meaning.decode())


def _order_known_as(pit: Pit, caller: Caller, cl_ord_id: str) -> Order:
    if (order := _find(pit, caller, cl_ord_id)) is None:
        raise Rejected("unknown_order", f"this session has no order {quoted(cl_ord_id)}")
    return order


def _earlier_answer(pit: Pit, caller: Caller, command: commands.Command, chain: Chain, key: str) -> Ok | None:
    """None if the ClOrdID has become free."""
    if pit.find_order(caller.user, command.id) or id_key(caller.user, command.id) in pit.used_ids.page_of:
        return Ok(duplicate=True)
    used, order = pit.used_ids.get(key), _find(pit, caller, chain.cl_ord_id)
    if used is None or order is None:
        return None
    if used.count < pit.setup.day and not (order.leaves and order.cl_ord_id == chain.cl_ord_id):
        return None
    advice = f"ClOrdID {quoted(chain.cl_ord_id)} is in use: use a new one"
    if isinstance(command, commands.Order):
        is_same = resend.is_same_order(order, command)
    else:
        changed = _order_known_as(pit, caller, chain.orig_cl_ord_id)
        is_same, order = changed.ref == order.ref and chain.cl_ord_id != chain.orig_cl_ord_id, changed
    return _declined(pit, "duplicate" if is_same else "duplicate_id", advice, order)


def _aim(command: commands.Cancel | commands.Replace, chain: Chain, order: Order) -> None:
    """Make it an ordinary command for that order, which is what the log then holds."""
    if not order.leaves:
        raise Rejected("too_late", f"order {quoted(chain.orig_cl_ord_id)} is already {order.status}")
    if order.cl_ord_id != chain.orig_cl_ord_id:
        raise Rejected("unknown_order", f"the order's ClOrdID is now {quoted(order.cl_ord_id)}")
    for name, value in (chain.terms or {}).items():
        if value != str(getattr(order, name)):
            raise Rejected("bad_message", f"the order's {name} cannot change: cancel it and send another")
    command.series, command.order_id = order.series, order.order_id
    if isinstance(command, commands.Replace):
        if command.price is None and order.price is not None:
            raise Rejected("bad_message", "a limit order cannot become a market order: cancel it first")
        if command.stop is None and order.held:
            raise Rejected("bad_message", "a stop order keeps a stop price until it is elected")
        # The client has been told of a quantity without the busted contracts.
        command.qty = chain.qty + order.busted_qty
        if command.qty > MAX_QTY:
            raise Rejected("bad_qty", f"with its busted contracts, the order would be over {MAX_QTY}")


def _declined(pit: Pit, code: str, message: str, order: Order) -> Declined:
    return Declined(code, message, publish.describe_order(pit, order, []), duplicate=True)
