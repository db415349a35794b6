"""Reads the [[fix]] tables of venue.toml."""

import re
from collections.abc import Mapping, Sequence
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Any

from gateway import Problem
from gateway.venue.model import FixSession, User
from gateway.venue.tidying import check_keys
from protocol._text import quoted

_SWITCHES = ("reset_on_logon", "cancel_on_disconnect", "drop_copy", "log_messages")
_KEYS = ("sender", "target", "user", "version", "allow_from", *_SWITCHES)
_COMP_ID = re.compile(r"[ -z]{1,32}")
_VERSION = re.compile(r"(?:fix[. ]?)?4\.?([24])")


def fix_sessions(tables: Sequence[object], users: Sequence[User]) -> tuple[FixSession, ...]:
    sessions: dict[str, FixSession] = {}
    roles = {user.id: user.role for user in users}
    for number, table in enumerate(tables, 1):
        if not isinstance(table, dict):
            raise Problem('fix: a session is a table: write [[fix]], and under it sender = "FIRM1"')
        session = _session(table, number, roles)
        if sessions.setdefault(session.sender, session) is not session:
            raise Problem(f"fix: sender {quoted(session.sender)} appears twice: give each session its own")
    return tuple(sessions.values())


def _session(table: Mapping[str, Any], number: int, roles: Mapping[str, str]) -> FixSession:
    check_keys(table, _KEYS, f"fix session number {number}: ")
    sender = _comp_id(table.get("sender"), f"fix session number {number}: sender")
    where, user = f"fix session {sender}: ", table.get("user", sender)
    if not isinstance(user, str) or user not in roles:
        known = ", ".join(list(roles)[:12])
        raise Problem(f"{where}user must be the id of one of the users ({known}), not {quoted(user)}")
    switches = {key: table.get(key, False) for key in _SWITCHES}
    for key, value in switches.items():
        if not isinstance(value, bool):
            raise Problem(f"{where}{key} must be true or false, not {quoted(value)}")
    if switches["drop_copy"] and roles[user] != "firm":
        raise Problem(f"{where}drop_copy is of a firm's reports, and {user} is a {roles[user]}: name a firm")
    return FixSession(
        sender,
        _comp_id(table.get("target", "RAES"), f"{where}target"),
        user,
        _version(table.get("version"), where),
        tuple(_network(address, where) for address in table.get("allow_from", ())),
        **switches,
    )


def _comp_id(value: object, key: str) -> str:
    if not isinstance(value, str) or not _COMP_ID.fullmatch(value):
        raise Problem(
            f"{key} must be 1 to 32 ASCII characters in quotes, none of {{|}}~, not {quoted(value)}"
        )
    return value


def _version(value: object, where: str) -> str | None:
    if value is None:
        return None
    if not (found := _VERSION.fullmatch(str(value))):
        raise Problem(f'{where}version must be "4.2" or "4.4", or be left out, not {quoted(value)}')
    return f"FIX.4.{found[1]}"


def _network(address: object, where: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(str(address).strip(), strict=False)
    except ValueError:
        raise Problem(
            f'{where}allow_from must list addresses like "127.0.0.1" or "10.0.0.0/8", not {quoted(address)}'
        ) from None
