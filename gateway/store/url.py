"""Reads `--redis`: one server, the seeds of a cluster, or sentinels."""

import os
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from redis.asyncio.connection import UnixDomainSocketConnection, parse_url

from gateway import Problem

Address = tuple[str, int]

_URL = re.compile(r"(rediss?|valkeys?)(\+sentinel|\+cluster)?://([^/?]*@)?([^/?]*)([^?]*)(.*)", re.I | re.S)
_HOST = re.compile(r"([\w.-]+|\[[0-9a-f:.]+(%[\w.-]+)?\])(:[0-9]*)?", re.I)
_STRAY = re.compile(r"[=&#;?@\s]")
"""What has one of these may be an option in the wrong place, a password perhaps, so no message shows it."""
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_TLS_OPTIONS = (*_TLS_FILES, "ssl_cert_reqs", "ssl_check_hostname")
_OPTIONS = ("db", "username", "password", "sentinel_username", "sentinel_password")
_FORMS = (
    "redis://[user:password@]host:port[,host:port][/db], rediss://... for TLS, "
    "redis+sentinel://host:port[,host:port]/name or unix:///path"
)


@dataclass(frozen=True)
class RedisUrl:
    label: str
    """For messages: it has no passwords."""
    addresses: list[Address]
    options: dict[str, Any] = field(repr=False)
    sentinel_name: str | None = None
    sentinel_options: dict[str, Any] = field(default_factory=dict, repr=False)


def parse_redis_url(text: str) -> RedisUrl:
    try:
        return _parse(text)
    except (ValueError, KeyError):
        # The URL is not repeated, because it may hold a password.
        raise Problem(f"--redis must look like {_FORMS}") from None


def socket_url(path: str) -> RedisUrl:
    return RedisUrl(
        f"unix://{path}", [("", 0)], {"path": path, "connection_class": UnixDomainSocketConnection}
    )


def _parse(text: str) -> RedisUrl:
    text = text.strip().encode().decode()
    if text.startswith("unix://"):
        return _parse_socket(text)
    match = _URL.fullmatch(text)
    if match is None:
        raise ValueError
    scheme, kind, credentials, hosts, path, query = match.groups(default="")
    # Otherwise a piece of the password would pass for a host or an option, and be shown in a message.
    if "@" in path + query or "#" in query:
        raise Problem("in --redis, write a password's / as %2F, ? as %3F, # as %23 and @ as %40")
    label, name = f"{scheme}{kind}://{hosts}{path}", None
    if kind.lower() == "+sentinel":
        name, _, database = path[1:].partition("/")
        name, path = unquote(name), f"/{database}"
    is_misplaced = _STRAY.search(name or "") or re.search(r"(^|\W|%3F)\w*password=", credentials)
    if name == "" or is_misplaced or not re.fullmatch(r"/?[0-9]*", path):
        raise ValueError
    addresses = [_address(host, 26379 if name else 6379) for host in hosts.split(",")]
    is_tls = scheme.lower() in ("rediss", "valkeys")
    options = dict(parse_url(f"{'rediss' if is_tls else 'redis'}://{path}{query}"))
    options |= _login(credentials[:-1], options)
    options = _checked(options, _TLS_OPTIONS if is_tls else ())
    for_sentinels = {key: value for key, value in options.items() if key not in _OPTIONS}
    for key in ("username", "password"):
        for_sentinels[key] = options.pop(f"sentinel_{key}", None)
    return RedisUrl(label, addresses, options, name, for_sentinels)


def _parse_socket(text: str) -> RedisUrl:
    credentials, at, rest = text.removeprefix("unix://").rpartition("@/")
    if not at or credentials.startswith("/"):
        credentials, at, rest = "", "", text.removeprefix("unix://")
    options: dict[str, Any] = dict(parse_url(f"unix://{at[1:]}{rest}"))
    if "#" in rest or not _can_be_shown(options["path"]):
        raise ValueError
    options = _checked(options | _login(credentials, options), ("path",))
    return RedisUrl(f"unix://{options['path']}", [("", 0)], options)


def _login(credentials: str, options: dict[str, Any]) -> dict[str, str]:
    """One word alone is the password, as for redis-cli, unless an option gives that."""
    username, colon, password = credentials.partition(":")
    if not colon and "password" not in options:
        username, password = "", username
    return {key: unquote(value) for key, value in (("username", username), ("password", password)) if value}


def _address(text: str, default_port: int) -> Address:
    if not _HOST.fullmatch(text):
        raise ValueError
    parts = parse_url(f"redis://{text}")
    parts["host"].encode("idna")
    return parts["host"], parts.get("port", default_port)


def _can_be_shown(path: str) -> bool:
    return os.path.lexists(path) or not _STRAY.search(path.replace(" ", ""))


def _checked(options: dict[str, Any], extra: tuple[str, ...]) -> dict[str, Any]:
    follows_password = False
    for key, value in options.items():
        if key not in (*_OPTIONS, *extra, "connection_class"):
            # It may be the rest of a password with an & in it.
            shown = (
                f"option {key!r}" if re.fullmatch("[a-z_]+", key) and not follows_password else "such option"
            )
            raise Problem(f"--redis has no {shown} here; there are: {', '.join((*_OPTIONS, *extra))}")
        if key in _TLS_FILES and not os.access(value, os.R_OK):
            shown = value if _can_be_shown(value) else "a file"
            raise Problem(f"--redis names {shown} as {key}, and that file cannot be read")
        follows_password |= key.endswith("password")
    if options.get("ssl_cert_reqs", "required") not in ("required", "optional", "none"):
        raise Problem("in --redis, ssl_cert_reqs is required, optional or none")
    return options
