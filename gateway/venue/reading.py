"""Reads venue.toml. Every mistake is reported with the file, the key and the fix."""

import os
import re
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path
from typing import Any, get_args

from gateway import Problem
from gateway.files.cells import Ambiguous, BadRow
from gateway.files.dates import Dates
from gateway.market.calendar import TODAY
from gateway.market.settings import revised
from gateway.venue.fix_tables import fix_sessions
from gateway.venue.model import User, Venue, token_digest
from gateway.venue.tidying import check_keys, load_table, tidy
from protocol._text import quoted
from protocol.commands import Role
from protocol.errors import Rejected
from protocol.limits import MAX_ID_LENGTH
from protocol.settings import Settings, SettingValue

_TOP_KEYS = ("trading_date", "rate_limit", "history_days", "users", "classes", "fix")
_TOKEN_KEYS = ("token", "token_env", "token_sha256")
_USER_KEYS = ("id", "role", *_TOKEN_KEYS, "classes", "route", "unit")
_CLASS_NAME = re.compile(r"[A-Za-z0-9._-]{1,16}")


def read_venue(path: Path) -> Venue:
    table = _load(path)
    try:
        return parse_venue(table)
    except Problem as problem:
        raise Problem(f"{path}: {problem}") from None


def find_token(path: Path, user_id: str | None, roles: Collection[str]) -> str:
    """`user_id`'s token, or else that of the first user who has one in the first of `roles` that has any.

    The rest of the file is not checked: a client need not hold the other users' `token_env` variables.
    """
    users = _users_as_written(path)
    if user_id is None:
        fitting = [user for role in roles for user in users if user.get("role") == role]
    else:
        fitting = [user for user in users if user.get("id") == user_id]
        fitting = fitting or [user for user in users if str(user.get("id")).upper() == user_id.upper()]
        if len(fitting) != 1:
            known = ", ".join(quoted(user.get("id")) for user in users[:12])
            raise Problem(f"{path} has no single user {quoted(user_id)}: give --user one of {known}")
    for user in fitting:
        if token := _token_of(user):
            return token
    wanted = quoted(user_id) if user_id else f"a user with the role {' or '.join(roles)}"
    variable = next((user["token_env"] for user in fitting if "token_env" in user), None)
    fix = f"set the environment variable {quoted(variable)}, or " if variable else ""
    raise Problem(f"{path} has no token for {wanted}: {fix}give --token")


def find_tokens(path: Path, role: str) -> list[str]:
    """The token of every user in this role, where the file or the environment holds it."""
    tokens = [_token_of(user) for user in _users_as_written(path) if user.get("role") == role]
    return [token for token in tokens if token]


def tokens_by_user(path: Path) -> dict[str, str]:
    """Those that the file or the environment holds."""
    return {user["id"]: token for user in _users_as_written(path) if (token := _token_of(user))}


def _users_as_written(path: Path) -> list[dict[str, Any]]:
    table = _load(path)
    try:
        return _user_tables(tidy(table).get("users"))
    except Problem as problem:
        raise Problem(f"{path}: {problem}") from None


def _token_of(user: Mapping[str, Any]) -> str | None:
    token = user.get("token") or _from_environment(str(user.get("token_env", "")))
    return token if isinstance(token, str) else None


def _load(path: Path) -> dict[str, Any]:
    if not os.path.lexists(path):
        raise Problem(f"there is no {path}: write one with `raes init`, or name yours with --config")
    return load_table(path)


def parse_venue(table: Mapping[str, Any]) -> Venue:
    """`table` is the file's content, as `tomllib` gives it."""
    table = tidy(table)
    check_keys(table, _TOP_KEYS, "")
    classes = _classes(table.get("classes"))
    trading_date = _trading_date(table.get("trading_date"))
    users = _users(table.get("users"), tuple(classes))
    return Venue(
        trading_date,
        users,
        classes,
        _whole_number(table, "rate_limit", default=10_000, least=0),
        _whole_number(table, "history_days", default=5, least=5),
        fix_sessions(table.get("fix", []), users),
    )


def _whole_number(table: Mapping[str, Any], key: str, default: int, least: int) -> int:
    value = table.get(key, default)
    if type(value) is not int or value < least:
        raise Problem(f"{key} must be a whole number, at least {least}, not {quoted(value)}")
    return value


def _trading_date(value: object) -> date:
    if value is None:
        return TODAY
    try:
        day = Dates(None).day(str(value), "trading_date")
    except Ambiguous:
        raise Problem(
            f"trading_date {quoted(value)} can be read with the month or the day first: "
            "write it with the year first, like 2002-01-25"
        ) from None
    except BadRow:
        raise Problem(f"trading_date must be a date like 2002-01-25, not {quoted(str(value))}") from None
    if not 1973 <= day.year <= 2098:
        raise Problem(f"trading_date must be in the years 1973 to 2098, not {day}")
    return day


def _classes(tables: object) -> dict[str, dict[str, SettingValue]]:
    if not isinstance(tables, dict) or not tables:
        raise Problem("classes: there must be at least one: add a line like [classes.XYZ]")
    classes: dict[str, dict[str, SettingValue]] = {}
    class_of: dict[str, str] = {}
    for name, table in tables.items():
        if not _CLASS_NAME.fullmatch(name) or not isinstance(table, dict):
            raise Problem(
                f"classes.{quoted(name)}: a class is a table like [classes.XYZ], "
                "named with up to 16 letters, digits, dots, dashes or underscores"
            )
        if misplaced := [key for key in table if key in _TOP_KEYS]:
            raise Problem(f"classes.{name}: {misplaced[0]} is the whole venue's: move it to the file's top")
        classes[name] = table
        try:
            roots = revised(Settings(), {"roots": [name], **classes[name]}).roots
        except Rejected as refusal:
            raise Problem(f"classes.{name}: {refusal.message}") from None
        for root in roots:
            if class_of.setdefault(root, name) != name:
                raise Problem(f"classes.{name}: roots: {root} is also in {class_of[root]}; keep it in one")
    return classes


def _user_tables(tables: object) -> list[dict[str, Any]]:
    if not isinstance(tables, list) or not tables or not all(isinstance(table, dict) for table in tables):
        raise Problem("users: there must be at least one: add [[users]] with an id, a role and a token")
    return tables


def _users(tables: object, classes: tuple[str, ...]) -> tuple[User, ...]:
    users: dict[str, User] = {}
    holders: dict[bytes, str] = {}
    for number, table in enumerate(_user_tables(tables), 1):
        user = _user(table, number, classes)
        if user.id in users:
            raise Problem(f"users: id {quoted(user.id)} appears twice: give each user its own")
        if holders.setdefault(user.digest, user.id) != user.id:
            raise Problem(f"user {user.id}: token is the same as {holders[user.digest]}'s: give each its own")
        users[user.id] = user
    for user in users.values():
        if user.unit in users and users[user.unit].unit != user.unit:
            raise Problem(f"user {user.id}: unit {quoted(user.unit)} is another user's id: rename the unit")
    return tuple(users.values())


def _user(table: Mapping[str, Any], number: int, all_classes: tuple[str, ...]) -> User:
    check_keys(table, _USER_KEYS, f"user number {number}: ")
    user_id = _name(table.get("id"), f"user number {number}: id")
    where = f"user {user_id}: "
    role, route, unit = table.get("role", ""), table.get("route"), table.get("unit")
    if role not in get_args(Role):
        raise Problem(f"{where}role must be one of {', '.join(get_args(Role))}, not {quoted(role)}")
    if route is not None and (route != "bart" or role != "firm"):
        raise Problem(f'{where}route can only be "bart", and only for a firm: change or remove it')
    if unit is not None and role not in ("maker", "dpm"):
        raise Problem(f"{where}unit is only for a maker or a dpm: remove it")
    classes = table.get("classes", list(all_classes))
    known = set(all_classes)
    if not isinstance(classes, list) or not all(isinstance(name, str) and name in known for name in classes):
        some = ", ".join(all_classes[:12]) + (", ..." if len(all_classes) > 12 else "")
        raise Problem(f"{where}classes must list some of {some}, not {quoted(classes)}")
    unit = None if unit is None else _name(unit, f"{where}unit")
    return User(user_id, role, _digest(table, where), tuple(dict.fromkeys(classes)), route is not None, unit)


def _name(value: object, key: str) -> str:
    if not isinstance(value, str) or not 1 <= len(value) <= MAX_ID_LENGTH or not value.isprintable():
        raise Problem(f"{key} must be 1 to {MAX_ID_LENGTH} characters in quotes, not {quoted(value)}")
    return value


def _digest(table: Mapping[str, Any], where: str) -> bytes:
    """No message here repeats a token."""
    given = [key for key in _TOKEN_KEYS if key in table]
    if len(given) != 1:
        raise Problem(f"{where}give exactly one of token, token_env and token_sha256")
    key, value = given[0], table[given[0]]
    if not isinstance(value, str) or not value:
        raise Problem(f"{where}{key} must be text in quotes, and not empty")
    if key == "token_sha256":
        if not re.fullmatch(r"[0-9a-fA-F]{64}", value):
            raise Problem(f"{where}token_sha256 must be 64 hexadecimal digits")
        return bytes.fromhex(value)
    token = _from_environment(value) if key == "token_env" else value
    if not token:
        raise Problem(f"{where}token_env: set the environment variable {quoted(value)} to the token")
    return token_digest(token)


def _from_environment(variable: str) -> str:
    return os.environ.get(variable, "").strip()
