"""What the handlers of a logged-on session's requests share."""

from functools import partial

from gateway.fix.calls import Calls
from gateway.fix.client_ids import ClientIds
from gateway.fix.parser import Message
from gateway.fix.refusals import Reply
from gateway.fix.session import Session
from gateway.session.gateway import Gateway
from gateway.session.session import Session as Login
from gateway.venue import FixSession
from protocol.errors import Rejected


class Context:
    def __init__(self, config: FixSession, session: Session, gateway: Gateway, login: Login) -> None:
        self.config = config
        self.session = session
        self.gateway = gateway
        self.login = login
        self.client_ids: ClientIds | None = None
        self.calls = Calls(login)
        self.version = session.outbound.version

    @property
    def classes(self) -> tuple[str, ...]:
        return self.login.user.classes

    def suffix(self, number: int) -> str:
        """Names one of the client's messages, for good."""
        return f"@{self.config.sender}.{self.session.outbound.generation}.{number}"

    def number_in(self, command_id: str) -> int | None:
        """That of the message behind one of this session's commands, unless the numbers have been reset."""
        generation, number = map(int, command_id.rsplit(".", 2)[1:])
        return number if generation == self.session.outbound.generation else None

    def trading_date(self, name: str) -> str:
        return self.gateway.hubs[name].trading_date if name in self.gateway.venue.classes else ""

    def reply_id(self, number: int) -> str:
        return f"R{self.session.outbound.generation}-{number}"

    def is_resent(self, number: int, message: Message) -> bool:
        """Whether an earlier connection may have passed it to a class."""
        return number < self.session.logon_number or message.fields.get(43) == "Y"

    def admit(self, number: int, message: Message) -> bool:
        """Count it against the user's rate. A resent message waits, since to refuse it might be untrue."""
        limit = self.login.rate_limit
        if limit.take(1):
            return True
        if self.is_resent(number, message):
            return False
        raise Rejected("rate_limited", f"a user may send {limit.per_second:,} commands a second: slow down")

    def check_is_firm(self) -> None:
        user = self.login.user
        if user.role != "firm":
            raise Rejected("forbidden", f"orders are for role firm, and {user.id} is {user.role}")

    def check_may_trade(self) -> None:
        if self.config.drop_copy:
            raise Rejected("forbidden", "this session is a drop copy, and takes no orders")

    def class_of_root(self, root: str) -> str:
        """A class's own name will do too."""
        directory = self.gateway.directory
        name = directory.class_of_root(root.upper()) or root
        directory.check_class(self.login.user, name)
        return name

    def reply(self, number: int, reply: Reply | None) -> None:
        """The last word on a message that went to a class."""
        if reply is not None:
            self.session.outbound.send(*reply)
        self.session.settle(number)

    def reply_in_turn(self, number: int, reply: Reply) -> None:
        """The answer to the message being taken, if it needs no class."""
        self.session.answer_in_turn(number, partial(self.session.outbound.send, *reply))
