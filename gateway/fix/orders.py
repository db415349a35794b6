"""Order entry: takes D, F, G and H to their classes, and answers those that leave no event."""

from collections.abc import Callable
from functools import partial

import msgspec

from gateway.fix import refusals, reports, requests
from gateway.fix.calls import Answer, Call
from gateway.fix.context import Context
from gateway.fix.instruments import names_a_series, series_in
from gateway.fix.parser import Fields, Message
from gateway.fix.refusals import Business, Reply
from gateway.market import Chain, Declined
from protocol._text import quoted
from protocol.answers import Reject
from protocol.commands import Command
from protocol.errors import Rejected
from protocol.events import Report

_STATUS_UNKNOWN = ("unavailable", "rate_limited")


class OrderEntry:
    """Each `take_` method returns False if it must be offered the message again later."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._answered: Callable[[Call, Answer], None] = self._answer

    def take_order(self, number: int, message: Message) -> bool:
        context = self._context
        try:
            if not context.admit(number, message):
                return False
            context.check_may_trade()
            order, chain = requests.new_order(message.fields, context.suffix(number))
            return self._submit(number, message, context.login.class_for(order), order, chain)
        except Rejected as refusal:
            context.reply_in_turn(number, self._refusal(number, message, _reject(refusal)))
            return True

    def take_change(self, number: int, message: Message) -> bool:
        context, values, name = self._context, message.fields, None
        try:
            name = self._class_of(values[41], values)
            if not context.admit(number, message):
                return False
            context.check_may_trade()
            translate = requests.cancel if message.type == "F" else requests.replace
            return self._submit(number, message, name, *translate(values, context.suffix(number)))
        except Rejected as refusal:
            if name is None:
                context.reply_in_turn(number, self._refusal(number, message, _reject(refusal)))
            else:
                self._refuse_with_status(number, message, name, _reject(refusal))
            return True

    def take_status(self, number: int, message: Message) -> bool:
        context, values = self._context, message.fields
        try:
            if not context.admit(number, message):
                return False
            name = self._class_of(values[11], values)
        except Rejected as refusal:
            context.reply_in_turn(number, self._refusal(number, message, _reject(refusal)))
        else:
            query = requests.status(values[11], context.suffix(number))
            context.calls.submit(Call(number, message.text, name, *query, self._answered))
        return True

    def _submit(self, number: int, message: Message, name: str, command: Command, chain: Chain) -> bool:
        context, client_id = self._context, chain.cl_ord_id
        is_resent = context.is_resent(number, message)
        if is_resent and not context.login.subscription(name).is_live:
            # The events yet to be read may show that it has been carried out.
            return False
        if (ids := context.client_ids) is not None:
            if (other := ids.class_of(client_id)) is not None and other != name:
                # An answer, or an event yet to be read, may free it.
                if ids.is_claimed(client_id) or not context.login.subscription(other).is_live:
                    return False
                raise Rejected("duplicate_id", f"ClOrdID {quoted(client_id)} is in use in {other}")
            ids.claim(client_id, name)
        context.calls.submit(Call(number, message.text, name, command, chain, self._answered, is_resent))
        return True

    def _class_of(self, client_id: str, values: Fields) -> str:
        context = self._context
        context.check_is_firm()
        if context.client_ids is None and context.classes:
            return context.classes[0]
        if context.client_ids is not None and (name := context.client_ids.class_of(client_id)):
            return name
        try:
            return context.class_of_root(
                series_in(values)[:-15] if names_a_series(values) else values.get(55, "")
            )
        except Rejected:
            raise Rejected("unknown_order", f"this session has no order {quoted(client_id)}") from None

    def _answer(self, call: Call, answer: Answer) -> None:
        number, message = call.number, self._message(call)
        reply = None
        if isinstance(answer, Declined):
            reply = self._declined(number, message, answer)
        elif isinstance(answer, Report):
            reply = self._status(message, answer)
        elif isinstance(answer, Reject):
            if message.type in "FG" and answer.code != "unknown_order":
                self._refuse_with_status(number, message, call.class_, answer)
                return
            reply = self._refusal(number, message, answer)
        # Otherwise this very message has landed before, and its report comes from the log.
        self._context.reply(number, reply)

    def _declined(self, number: int, message: Message, answer: Declined) -> Reply | None:
        if answer.code == "duplicate" and message.fields.get(97) == "Y":
            return self._status(message, answer.order)
        if answer.code == "duplicate" and message.fields.get(43) == "Y":
            return None
        refusal = Reject("duplicate_id" if answer.code == "duplicate" else answer.code, answer.message)
        if message.type == "D":
            return self._refusal(number, message, refusal)
        self._count(refusal)
        return refusals.of_change(message, refusal, answer.order)

    def _status(self, message: Message, order: Report) -> Reply:
        return "8", reports.status(self._context.version, order, {790: message.fields.get(790)})

    def _refuse_with_status(self, number: int, message: Message, name: str, refusal: Reject) -> None:
        """An OrderCancelReject must give the order's status, which only its class knows."""
        query = requests.status(message.fields[41], self._context.suffix(number))
        self._context.calls.submit(
            Call(number, message.text, name, *query, partial(self._refuse_change, refusal))
        )

    def _refuse_change(self, refusal: Reject, call: Call, status: Answer) -> None:
        self._count(refusal)
        if isinstance(status, Reject) and status.code != "unknown_order":
            text = refusals.words(refusal)
            reply = refusals.of_message(
                call.number, self._message(call), Business.APPLICATION_NOT_AVAILABLE, text
            )
        else:
            reply = refusals.of_change(
                self._message(call), refusal, status if isinstance(status, Report) else None
            )
        self._context.reply(call.number, reply)

    def _refusal(self, number: int, message: Message, refusal: Reject) -> Reply:
        self._count(refusal)
        if message.type in "FG":
            return refusals.of_change(message, refusal, None)
        if message.type == "H" and refusal.code in _STATUS_UNKNOWN:
            # An ExecutionReport would say that the order itself was rejected.
            text = refusals.words(refusal)
            return refusals.of_message(number, message, Business.APPLICATION_NOT_AVAILABLE, text)
        return refusals.of_order(
            self._context.version, message.fields, self._context.reply_id(number), refusal
        )

    def _message(self, call: Call) -> Message:
        message = self._context.session.parser.parse(call.text)
        assert isinstance(message, Message)
        return message

    def _count(self, refusal: Reject) -> None:
        self._context.gateway.refusals.note(msgspec.json.encode(refusal))


def _reject(refusal: Rejected) -> Reject:
    return Reject(refusal.code, refusal.message)
