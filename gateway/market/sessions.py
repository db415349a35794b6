"""`cancel_on_disconnect`. Sessions are stored, so that one outlives the gateway that held it."""

from gateway.market.commands import Caller, EndSession, OpenSession
from gateway.market.makers import take_off_wheel
from gateway.market.orders import cancel_many, open_orders
from gateway.market.pit import Pit


def open_session(pit: Pit, caller: Caller, _: OpenSession | None = None) -> None:
    if caller.session is not None and caller.session not in pit.sessions.users:
        pit.sessions.open(caller.session, caller.user, caller.name)


def end_session(pit: Pit, caller: Caller, command: EndSession) -> None:
    if command.session:
        _end(pit, command.session)
        return
    for session, name in list(pit.sessions.names.items()):
        if (pit.sessions.users[session], name) == (caller.user, caller.name) and session != caller.session:
            _end(pit, session)


def _end(pit: Pit, session: str) -> None:
    if (user := pit.sessions.users.get(session)) is not None:
        cancel_many(
            pit, [order for order in open_orders(pit, user) if order.session == session], "disconnected"
        )
        if pit.sessions.end(session):
            take_off_wheel(pit, user)
