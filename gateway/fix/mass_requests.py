"""FIX 4.4's requests for many orders, q and AF."""

from collections import deque

from gateway.fix import refusals, reports, requests
from gateway.fix.calls import Answer, Call
from gateway.fix.codec import fields
from gateway.fix.context import Context
from gateway.fix.instruments import series_in
from gateway.fix.parser import Fields, Message
from gateway.fix.refusals import Business
from protocol.answers import CountOk, OrdersOk, Reject
from protocol.commands import CancelAll, GetOrders
from protocol.errors import Rejected
from protocol.events import Report

_OF_A_SERIES, _OF_A_CLASS, _OF_ALL = "1", "2", "7"
_MOST_PAGES_AT_ONCE = 32
_NO_ORDER = {37: "NONE", 17: 0, 150: "I", 39: 8, 55: "[N/A]", 54: 7, 151: 0, 14: 0, 6: 0}


class MassCancel:
    """All its classes get it at once, so that it stands in its place among the session's orders in each."""

    def __init__(self, context: Context, number: int, message: Message) -> None:
        self._context, self._number, self._message = context, number, message
        self._awaited = self._count = 0
        self._refused: dict[str, Reject] = {}

    def start(self) -> bool:
        context, number, message, values = self._context, self._number, self._message, self._message.fields
        try:
            if not context.admit(number, message):
                return False
            context.check_is_firm()
            context.check_may_trade()
            if values[530] not in (_OF_A_CLASS, _OF_ALL):
                raise Rejected("bad_message", "MassCancelRequestType (530) must be 2 (one class) or 7 (all)")
            side = requests.side_in(values) if 54 in values else None
            names = _classes(context, values[530], values)
        except Rejected as refusal:
            reject = Reject(refusal.code, refusal.message)
            context.reply_in_turn(number, refusals.of_mass_cancel(values, context.reply_id(number), reject))
            return True
        self._awaited = len(names)
        for name in names:
            command = CancelAll(name, side=side, id=requests.command_id(name, context.suffix(number)))
            context.calls.submit(
                Call(number, message.text, name, command, None, self._add, context.is_resent(number, message))
            )
        return True

    def _add(self, call: Call, answer: Answer) -> None:
        self._awaited -= 1
        if isinstance(answer, CountOk):
            self._count += answer.count
        elif isinstance(answer, Reject):
            self._refused[call.class_] = answer
        if self._awaited:
            return
        values, request_id = self._message.fields, self._context.reply_id(self._number)
        reply = (
            "r",
            fields({11: values[11], 37: request_id, 530: values[530], 531: values[530], 533: self._count}),
        )
        for refusal in list(self._refused.values())[:1]:
            where = ", ".join(list(self._refused)[:12])
            text = f"{self._count} orders were cancelled, but none in {where}: {refusal.message}"
            reply = refusals.of_mass_cancel(values, request_id, Reject(refusal.code, text))
        self._context.reply(self._number, reply)


class MassStatus:
    """Pages of open orders. One report is held back, since the last must say that it is the last."""

    def __init__(self, context: Context, number: int, message: Message) -> None:
        self._context, self._number, self._message = context, number, message
        self._pages: deque[tuple[str, str | None]] = deque()
        """Those yet to be asked for: a class, and where in it to go on."""
        self._awaited = 0
        self._refusal: Reject | None = None
        self._series: str | None = None
        self._held: Report | None = None
        self._count = 0
        self.is_done = False

    def start(self) -> bool:
        context, number, message, values = self._context, self._number, self._message, self._message.fields
        try:
            if not context.admit(number, message):
                return False
            context.check_is_firm()
            if values[585] not in (_OF_A_SERIES, _OF_A_CLASS, _OF_ALL):
                raise Rejected("bad_message", "MassStatusReqType (585) must be 1, 2 or 7")
            if values[585] == _OF_A_SERIES:
                self._series = series_in(values)
                names = [context.class_of_root(self._series[:-15])]
            else:
                names = _classes(context, values[585], values)
        except Rejected as refusal:
            self.is_done = True
            context.reply_in_turn(number, self._refuse(Reject(refusal.code, refusal.message)))
            return True
        self._pages += ((name, None) for name in names)
        self.go_on()
        return True

    def go_on(self) -> None:
        """Call while the client is reading what it is sent."""
        while self._pages and self._awaited < _MOST_PAGES_AT_ONCE:
            name, after = self._pages.popleft()
            query = GetOrders(name, after, id=requests.command_id(name, self._context.suffix(self._number)))
            self._awaited += 1
            self._context.calls.submit(Call(self._number, self._message.text, name, query, None, self._add))

    def before(self, report: Report) -> None:
        """A status must not follow a later report of its order."""
        if self._held is not None and self._held.ref == report.ref:
            self._send_held(is_last=False)

    def _add(self, call: Call, answer: Answer) -> None:
        self._awaited -= 1
        if isinstance(answer, Reject):
            self._refusal = answer
            self._pages.clear()
        elif isinstance(answer, OrdersOk) and self._refusal is None:
            for report in filter(self._is_wanted, answer.orders):
                self._send_held(is_last=False)
                self._held = report
            if answer.next is not None:
                self._pages.appendleft((call.class_, answer.next))
        if not (self._awaited or self._pages):
            self._finish()

    def _is_wanted(self, report: Report) -> bool:
        side = self._message.fields.get(54)
        return self._series in (None, report.series) and (not side or requests.SIDES.get(side) == report.side)

    def _send_held(self, is_last: bool) -> None:
        if self._held is not None:
            self._count += 1
            more = {584: self._message.fields[584], 911: self._count if is_last else None}
            body = reports.status(self._context.version, self._held, {**more, 912: "Y" if is_last else "N"})
            self._context.session.outbound.send("8", body)
            self._held = None

    def _finish(self) -> None:
        reply = None
        if self._refusal is not None:
            reply = self._refuse(self._refusal)
        elif self._held is None:
            request = {584: self._message.fields[584], 911: self._count, 912: "Y"}
            reply = "8", fields(_NO_ORDER | request | {58: "no more open orders"})
        self._send_held(is_last=reply is None)
        self.is_done = True
        self._context.reply(self._number, reply)

    def _refuse(self, refusal: Reject) -> refusals.Reply:
        reason = Business.UNKNOWN_SECURITY if refusal.code.startswith("unknown") else Business.OTHER
        return refusals.of_message(self._number, self._message, reason, refusals.words(refusal))


def _classes(context: Context, scope: str, values: Fields) -> list[str]:
    if not context.classes:
        raise Rejected("forbidden", f"{context.login.user.id} may use no class")
    if scope == _OF_ALL:
        return list(context.classes)
    root = values.get(311) or values.get(55)
    if root is None:
        raise Rejected("unknown_class", "name the class in UnderlyingSymbol (311)")
    return [context.class_of_root(series_in(values)[:-15] if len(root) > 16 else root)]
