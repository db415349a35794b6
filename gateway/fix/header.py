"""What can be wrong with a well-formed message's header, and the Reject that says so."""

from gateway.fix.codec import FIX42, fields, seconds_at, timestamp
from gateway.fix.parser import Fault, Message, Reason

MOST_SECONDS_OFF = 120
_ROUTED_BACK = {115: 128, 116: 129, 144: 145, 128: 115, 129: 116, 145: 144}
_LAST_REASON_IN_42 = 11


def wrong_party(them: str, us: str) -> Fault:
    return Fault(Reason.COMPID_PROBLEM, None, f"this session has 49={them} and 56={us}")


def time_fault(sent: str, now: float) -> Fault | None:
    if abs(seconds_at(sent[:17]) - int(now)) <= MOST_SECONDS_OFF:
        return None
    detail = f"SendingTime (52) is {sent}, over {MOST_SECONDS_OFF} seconds from {timestamp(now)} UTC"
    return Fault(Reason.SENDINGTIME_ACCURACY_PROBLEM, None, detail)


def duplicate_fault(message: Message) -> Fault | None:
    """For a message with PossDupFlag."""
    first_sent, sent = message.fields.get(122), message.fields.get(52)
    if message.type == "4" or sent is None:
        return None
    if first_sent is None:
        return Fault(Reason.REQUIRED_TAG_MISSING, 122, "OrigSendingTime (122)")
    # A time in whole seconds is as late as any within that second.
    if first_sent[: len(sent)] > sent:
        return Fault(Reason.SENDINGTIME_ACCURACY_PROBLEM, None, "OrigSendingTime (122) is later")
    return None


def reject(version: str, number: int, message: Message, fault: Fault) -> str:
    """Its body, after any header fields that route it back."""
    route = {back: message.fields.get(tag) for tag, back in _ROUTED_BACK.items()}
    reason = None if version == FIX42 and fault.reason > _LAST_REASON_IN_42 else int(fault.reason)
    return fields(route | {45: number, 58: str(fault), 371: fault.tag, 372: message.type, 373: reason})
