"""What stands above a FIX session: it hands each request to its handler, and turns events into reports."""

from collections.abc import Callable, Mapping

import msgspec

from gateway.fix import refusals, reports
from gateway.fix.client_ids import ClientIds
from gateway.fix.context import Context
from gateway.fix.cursors import Cursors
from gateway.fix.market_data import MarketData
from gateway.fix.mass_requests import MassCancel, MassStatus
from gateway.fix.orders import OrderEntry
from gateway.fix.parser import Message
from gateway.fix.refusals import Business
from gateway.fix.session import State
from gateway.fix.wire import News
from gateway.session.wire import Quotes
from gateway.store.fix_store import FixWrites
from protocol.answers import Reject
from protocol.commands import Command
from protocol.events import Report

_REPORT = b'{"type":"report"'


_decode_report = msgspec.json.Decoder(Report).decode


class Application:
    def __init__(
        self,
        context: Context,
        cursors: Mapping[str, int],
        client_ids: Mapping[str, bytes],
        note: Callable[[str], None],
    ) -> None:
        """The cursors and the ClOrdIDs are as stored."""
        self.context = context
        self.cursors = Cursors(context.login, cursors)
        self.take_up_classes(client_ids)
        self._note = note
        self._market_data = MarketData(context)
        self._mass_status: MassStatus | None = None
        orders = OrderEntry(context)
        self._handlers: dict[str, Callable[[int, Message], bool]] = {
            "D": orders.take_order,
            "F": orders.take_change,
            "G": orders.take_change,
            "H": orders.take_status,
            "q": lambda number, message: MassCancel(context, number, message).start(),
            "AF": self._take_mass_status,
            "V": self._market_data.take,
            "j": self._take_business_reject,
        }

    def take_up_classes(self, client_ids: Mapping[str, bytes]) -> None:
        context = self.context
        if context.login.user.role == "firm":
            self.cursors.add_new(context.classes)
            if len(context.classes) > 1 and context.client_ids is None:
                context.client_ids = ClientIds(client_ids, context.trading_date)

    def take(self, number: int, message: Message) -> bool:
        return self._handlers.get(message.type, self._take_unsupported)(number, message)

    def digest(self, news: list[News], now: float, is_full: bool) -> None:
        """If it `is_full`, later events wait in their logs until the client has read what it has."""
        context = self.context
        for item, command, is_event in news:
            if isinstance(item, Quotes):
                if context.session.state is State.OPEN:
                    self._market_data.post(item.texts)
            elif not is_event:
                assert command is not None
                self._take_answer(command, item, now)
            elif item.startswith(_REPORT):
                report = _decode_report(item)
                self._take_report(report)
                if is_full:
                    self._fall_behind(report.class_)
                if command is not None:
                    call = context.calls.finish(command)
                    if context.client_ids is not None and call.chain is not None:
                        context.client_ids.release(call.chain.cl_ord_id)
                    context.session.settle(call.number)
                elif report.cause == "accepted" and report.fix_session == context.config.sender:
                    # The order may be resent days later, when its class has forgotten it.
                    context.session.inbound.settle_ahead(context.number_in(report.order_id))

    def go_on(self) -> None:
        """With any long answer. Call while the client is reading what it is sent."""
        if self._mass_status is not None:
            self._mass_status.go_on()
            if self._mass_status.is_done:
                self._mass_status = None

    def tidy(self) -> None:
        """Call every few seconds, with no news waiting."""
        self.cursors.pass_over_others()
        if self.context.client_ids is not None:
            self.context.client_ids.forget_closed_days()

    def write(self, writes: FixWrites) -> None:
        self.cursors.write(writes)
        if self.context.client_ids is not None:
            self.context.client_ids.write(writes)

    def close(self) -> None:
        self._market_data.close()

    def _take_report(self, report: Report) -> None:
        context = self.context
        if context.session.state is not State.OPEN:
            self.cursors.stop_before(report.class_, report.seq)
            return
        self.cursors.move(report.class_, report.seq)
        is_its_own = report.fix_session == context.config.sender
        if is_its_own and context.client_ids is not None:
            context.client_ids.note(report)
        if is_its_own or context.config.drop_copy:
            if self._mass_status is not None:
                self._mass_status.before(report)
            context.session.outbound.send_all("8", reports.executions(context.version, report))

    def _fall_behind(self, name: str) -> None:
        if (subscription := self.context.login.subscription(name)).is_live:
            # It sends nothing twice. One that was level with the log would be live again at once.
            subscription.rewind(subscription.position - 1)

    def _take_answer(self, command: Command, text: bytes, now: float) -> None:
        context = self.context
        if (answered := context.calls.answer(command, text, now)) is None:
            return
        call, answer = answered
        if isinstance(answer, Reject) and answer.code == "superseded":
            context.session.close("it has logged on at another gateway")
            return
        if context.client_ids is not None and call.chain is not None and command.changes:
            context.client_ids.release(call.chain.cl_ord_id)
        call.then(call, answer)

    def _take_mass_status(self, number: int, message: Message) -> bool:
        if self._mass_status is not None:
            return False
        request = MassStatus(self.context, number, message)
        if (is_taken := request.start()) and not request.is_done:
            self._mass_status = request
        return is_taken

    def _take_business_reject(self, number: int, message: Message) -> bool:
        """To refuse it as unsupported could start an endless exchange."""
        values = message.fields
        self._note(f"it refused our message {values.get(45, '')}: {values.get(58, 'it gave no cause')}")
        self.context.session.answer_in_turn(number, lambda: None)
        return True

    def _take_unsupported(self, number: int, message: Message) -> bool:
        reason = Business.UNSUPPORTED_MESSAGE_TYPE
        self._note(f"refused its message {number}: MsgType {message.type} is not supported")
        self.context.reply_in_turn(
            number, refusals.of_message(number, message, reason, "Unsupported Message Type")
        )
        return True
