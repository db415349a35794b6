"""Reads `--redis`: one server, the seeds of a cluster, or sentinels."""

import os
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from redis.asyncio.connection import UnixDomainSocketConnection, parse_url

from gateway import Problem

Address = tuple[str, int]

_URL = re.compile(r"(rediss?)(\+sentinel|\+cluster)?://([^/?]*@)?([^/?]*)([^?]*)(.*)", re.I | re.S)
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
    if text.startswith("unix://"):
        options = _checked(dict(parse_url(text)), ("path",))
        return RedisUrl(f"unix://{options['path']}", [("", 0)], options)
    match = _URL.fullmatch(text)
    if match is None:
        raise ValueError
    scheme, kind, credentials, hosts, path, query = match.groups(default="")
    # Otherwise a piece of the password would pass for a host or an option, and be shown in a message.
    if "@" in path + query:
        raise Problem("in --redis, write a password's / as %2F, ? as %3F and @ as %40")
    label, name = f"{scheme}{kind}://{hosts}{path}", None
    if kind.lower() == "+sentinel":
        name, _, database = path[1:].partition("/")
        path = f"/{database}"
    if name == "" or not re.fullmatch(r"/?[0-9]*", path):
        raise ValueError
    addresses = [_address(host, 26379 if name else 6379) for host in hosts.split(",")]
    options = dict(parse_url(f"{scheme}://{path}{query}"))
    username, _, password = map(unquote, credentials[:-1].partition(":"))
    options |= {key: value for key, value in (("username", username), ("password", password)) if value}
    options = _checked(options, _TLS_OPTIONS if scheme.lower() == "rediss" else ())
    for_sentinels = {key: value for key, value in options.items() if key not in _OPTIONS}
    for key in ("username", "password"):
        for_sentinels[key] = options.pop(f"sentinel_{key}", None)
    return RedisUrl(label, addresses, options, name and unquote(name), for_sentinels)


def _address(text: str, default_port: int) -> Address:
    parts = parse_url(f"redis://{text}")
    return parts["host"], parts.get("port", default_port)


def _checked(options: dict[str, Any], extra: tuple[str, ...]) -> dict[str, Any]:
    for key in options:
        if key not in (*_OPTIONS, *extra, "connection_class"):
            raise Problem(f"--redis has no option {key!r} here; there are: {', '.join((*_OPTIONS, *extra))}")
        if key in _TLS_FILES and not os.access(options[key], os.R_OK):
            raise Problem(f"--redis names {options[key]} as {key}, and that file cannot be read")
    if options.get("ssl_cert_reqs", "required") not in ("required", "optional", "none"):
        raise Problem("in --redis, ssl_cert_reqs is required, optional or none")
    return options
