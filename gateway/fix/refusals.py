"""The messages that refuse a request. Each function gives a MsgType and a body."""

from enum import IntEnum

from gateway.fix.codec import FIX42, escaped, fields
from gateway.fix.parser import Fields, Message
from gateway.fix.reports import ord_status
from protocol.answers import Reject
from protocol.events import Report

Reply = tuple[str, str]

_ORD_REJ_REASONS = {"unknown_series": 1, "halted": 2, "duplicate_id": 6}
_CXL_REJ_REASONS = {"too_late": 0, "unknown_order": 1}
_MASS_CANCEL_REASONS = {"unknown_class": 2, "bad_message": 0}


class Business(IntEnum):
    """BusinessRejectReason (380)."""

    OTHER = 0
    UNKNOWN_SECURITY = 2
    UNSUPPORTED_MESSAGE_TYPE = 3
    APPLICATION_NOT_AVAILABLE = 4


def words(refusal: Reject) -> str:
    return escaped(f"{refusal.code}: {refusal.message}")


def of_order(version: str, values: Fields, exec_id: str, refusal: Reject) -> Reply:
    """It repeats what it can of the order, or of the request for an order's status."""
    is_42 = version == FIX42
    repeated = (11, 1, 55, 167, 200, 205 if is_42 else 541, 201, 202, 54, 38, 40, 44, 99, 59)
    body: dict[int, object] = {37: "NONE", **{tag: values.get(tag) for tag in repeated}}
    body[55] = body[55] or "[N/A]"
    body |= {17: exec_id, 20: 0 if is_42 else None, 150: 8, 39: 8, 103: _ORD_REJ_REASONS.get(refusal.code, 0)}
    return "8", fields(body | {151: 0, 14: 0, 6: 0, 58: words(refusal)})


def of_change(message: Message, refusal: Reject, order: Report | None) -> Reply:
    values = message.fields
    body = {
        37: "NONE" if order is None else order.ref,
        11: values[11],
        41: values[41],
        39: "8" if order is None else ord_status(order),
        434: 1 if message.type == "F" else 2,
        102: _CXL_REJ_REASONS.get(refusal.code, 2),
        58: words(refusal),
    }
    return "9", fields(body)


def of_mass_cancel(values: Fields, request_id: str, refusal: Reject) -> Reply:
    reason = _MASS_CANCEL_REASONS.get(refusal.code)
    return "r", fields(
        {11: values[11], 37: request_id, 530: values[530], 531: 0, 532: reason, 58: words(refusal)}
    )


def of_message(number: int, message: Message, reason: Business, text: str) -> Reply:
    reference = message.fields.get(584 if message.type == "AF" else 11) if reason != 3 else None
    return "j", fields({45: number, 58: text, 372: message.type, 379: reference, 380: int(reason)})
