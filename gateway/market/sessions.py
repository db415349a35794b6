"""`cancel_on_disconnect`. Sessions are stored, so that one outlives the gateway that held it."""

from gateway.market.commands import Caller, EndSession, OpenSession
from gateway.market.makers import take_off_wheel
from gateway.market.orders import cancel_many, open_orders
from gateway.market.pit import Pit


def open_session(pit: Pit, caller: Caller, _: OpenSession | None = None) -> None:
    if caller.session is not None and caller.session not in pit.sessions.users:
        pit.sessions.users[caller.session] = caller.user
        if caller.name is not None:
            pit.sessions.names[caller.session] = caller.name
        pit.changed_parts.add("sessions")


def end_session(pit: Pit, caller: Caller, command: EndSession) -> None:
    if command.session:
        _end(pit, command.session)
        return
    for session, name in list(pit.sessions.names.items()):
        if (pit.sessions.users[session], name) == (caller.user, caller.name) and session != caller.session:
            _end(pit, session)


def _end(pit: Pit, session: str) -> None:
    sessions = pit.sessions
    sessions.names.pop(session, None)
    user = sessions.users.pop(session, None)
    if user is None:
        return
    pit.changed_parts.add("sessions")
    entered_on_it = [order for order in open_orders(pit, user) if order.session == session]
    cancel_many(pit, entered_on_it, "disconnected")
    # A maker who has reconnected and logged on again is in the care of his new session.
    if sessions.logons.get(user) not in sessions.users:
        sessions.logons.pop(user, None)
        take_off_wheel(pit, user)
