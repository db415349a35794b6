"""Who may log on, and taking a session's lease."""

import asyncio
import hmac
from ipaddress import IPv6Address, ip_address

from gateway.fix.codec import FIX42, FIX44, Garbled
from gateway.fix.header import time_fault
from gateway.fix.parser import Message
from gateway.store.errors import Unavailable
from gateway.store.fix_store import FixState, FixStore
from gateway.venue import FixSession, User, Venue, token_digest
from protocol._text import quoted

LEASE_SECONDS = 3.0
RENEWAL_SECONDS = 1.0
_POLL_SECONDS = 0.05


class Refused(Exception):
    """A logon has failed, and the session is as it was."""


class BadPassword(Refused):
    pass


def session_named(first: Message | Garbled, venue: Venue) -> FixSession | None:
    sender = first.fields.get(49) if isinstance(first, Message) else None
    return next((session for session in venue.fix if session.sender == sender), None)


def check(logon: Message | Garbled, venue: Venue, host: str, now: float) -> tuple[FixSession, User]:
    """A connection's first message, from `host`. Raises `Refused`."""
    if isinstance(logon, Garbled):
        raise Refused(f"its first message cannot be read: {logon.cause}")
    if logon.type != "A":
        raise Refused(f"its first message has MsgType {quoted(logon.type)}, and must be a Logon (A)")
    values = logon.fields
    if values[8] not in (FIX42, FIX44):
        raise Refused(f"BeginString (8) must be {FIX42} or {FIX44}, not {quoted(values[8])}")
    if logon.fault is not None:
        raise Refused(f"its Logon is not sound. {logon.fault}")
    if (config := session_named(logon, venue)) is None:
        raise Refused(f"the venue has no [[fix]] session whose sender is {quoted(values[49])}")
    if (cause := _mismatch(logon, config, now)) is not None:
        raise Refused(cause)
    user = next(user for user in venue.users if user.id == config.user)
    if not _is_trusted(host, config):
        password, tag = values.get(554) or values.get(96), 96 if values[8] == FIX42 else 554
        if password is None:
            raise BadPassword(f"there is no password: put the user's token in tag {tag}")
        token = password.encode("latin-1").decode(errors="replace")
        if not hmac.compare_digest(token_digest(token), user.digest):
            raise BadPassword("the password is not the token of this session's user")
    return config, user


async def take_lease(store: FixStore, owner: str) -> FixState:
    """The gateway that holds it may be dead, so wait to see whether it is renewed or runs out."""
    try:
        is_taken, first = await store.acquire(owner, LEASE_SECONDS)
        state = first
        while not is_taken:
            if state.lease_ms != first.lease_ms:
                raise Refused("it is already logged on, at another gateway")
            await asyncio.sleep(_POLL_SECONDS)
            is_taken, state = await store.acquire(owner, LEASE_SECONDS)
    except Unavailable as error:
        raise Refused(f"its numbers cannot be read from Redis: {error}") from None
    return state


def _mismatch(logon: Message, config: FixSession, now: float) -> str | None:
    values = logon.fields
    if values[56] != config.target:
        return f"TargetCompID (56) must be {quoted(config.target)}, not {quoted(values[56])}"
    if config.version not in (None, values[8]):
        return f"this session is {config.version}, not {values[8]}"
    if (fault := time_fault(values[52], now)) is not None:
        return fault.detail
    if values[98] != "0":
        return "EncryptMethod (98) must be 0: use TLS instead"
    if int(values[108]) < 0:
        return "HeartBtInt (108) cannot be negative"
    return None


def _is_trusted(host: str, config: FixSession) -> bool:
    address = ip_address(host.partition("%")[0])
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped
    return any(address in network for network in config.allow_from)
