"""Starts and stops a whole gateway: its socket, its store, its engine and its routes."""

import errno
import ipaddress
import logging
import socket
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    ExitStack,
    asynccontextmanager,
    contextmanager,
)
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from gateway import Problem
from gateway.engine.clock import SystemClock
from gateway.fix.acceptor import Acceptor
from gateway.server.reloading import hangups, reload_when, warn_of_strangers
from gateway.server.site import Site
from gateway.server.tls import Certificate
from gateway.session.gateway import Gateway
from gateway.store.embedded import DEFAULT_FOLDER
from gateway.store.opening import open_for_trading
from gateway.store.redis import Redis
from gateway.store.tasks import keep_running
from gateway.venue import Venue
from protocol.limits import LOGIN_SECONDS

logger = logging.getLogger(__name__)

_BACKLOG = 1_024


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `raes serve`."""

    host: str = "127.0.0.1"
    port: int = 8750
    """0 takes any free port."""
    data_dir: Path = DEFAULT_FOLDER
    redis: str | None = field(default=None, repr=False)
    wait_replicas: int = 0
    tls_cert: Path | None = None
    tls_key: Path | None = None
    heartbeat_seconds: float = 20
    allow_origins: tuple[str, ...] = ()
    config: Path | None = None
    """The venue's file. With it, SIGHUP reads that and the TLS files again."""


def _on_the_system_clock(venue: Venue, redis: Redis) -> Gateway:
    return Gateway(venue, redis, SystemClock())


@asynccontextmanager
async def serving(
    venue: Venue,
    options: Options,
    new_gateway: Callable[[Venue, Redis], Gateway] = _on_the_system_clock,
    routes: Iterable[web.AbstractRouteDef] = (),
    site_type: type[Site] = Site,
    store: AbstractAsyncContextManager[Redis] | None = None,
    fix: Acceptor | None = None,
) -> AsyncIterator[str]:
    """A gateway that trades for as long as the block runs. Gives its address, like `http://127.0.0.1:8750`."""
    if options.tls_key and not options.tls_cert:
        raise Problem("--tls-key needs --tls-cert")
    certificate = Certificate(options.tls_cert, options.tls_key) if options.tls_cert else None
    tls = certificate.context if certificate else None
    _keep_requests_out_of_the_log()
    async with AsyncExitStack() as stack:
        # First in and last out, since a SIGHUP that nothing handles ends the process.
        asked = stack.enter_context(hangups()) if options.config else None
        listener = stack.enter_context(_bind(options.host, options.port))
        fix_listener = fix and stack.enter_context(_bind(options.host, fix.port, "--fix-port"))
        host, port = listener.getsockname()[:2]
        if tls is None and not ipaddress.ip_address(host).is_loopback:
            logger.warning(
                "listening on %s without TLS: tokens cross the network in clear; see --tls-cert", host
            )
        warn_of_strangers(venue)
        redis = await stack.enter_async_context(
            store or open_for_trading(options.data_dir, options.redis, venue.classes, options.wait_replicas)
        )
        gateway = new_gateway(venue, redis)
        site = site_type(gateway, options.heartbeat_seconds, options.allow_origins)
        # No access log: a careless client could put a token in a URL.
        runner = web.AppRunner(
            site.application(routes),
            access_log=None,
            shutdown_timeout=1,
            keepalive_timeout=LOGIN_SECONDS,
            auto_decompress=False,
        )
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        stack.push_async_callback(gateway.stop)
        stack.push_async_callback(site.close_connections)
        await gateway.start()
        with _listening_on(options.host, options.port):
            await web.SockSite(runner, listener, ssl_context=tls, backlog=_BACKLOG).start()
        if asked and options.config:
            reloading = partial(reload_when, asked, gateway, options.config, certificate)
            stack.callback(keep_running("reloading", reloading).cancel)
        if fix and fix_listener:
            with _listening_on(options.host, fix.port, "--fix-port"):
                fix_listener.listen(_BACKLOG)
            await stack.enter_async_context(fix.listening(gateway, fix_listener, tls))
        shown = "localhost" if ipaddress.ip_address(host).is_unspecified else options.host
        yield f"{'https' if tls else 'http'}://{f'[{shown}]' if ':' in shown else shown}:{port}"


def _keep_requests_out_of_the_log() -> None:
    """aiohttp logs each malformed request and each subprotocol offered, and either may hold a token."""
    logging.getLogger("aiohttp.server").addFilter(_is_not_a_bad_request)
    logging.getLogger("aiohttp.websocket").setLevel(logging.ERROR)


def _is_not_a_bad_request(record: logging.LogRecord) -> bool:
    return not (
        record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | web.RequestPayloadError)
    )


def _bind(host: str, port: int, flag: str = "--port") -> socket.socket:
    """Before anything else starts, so that a busy port is found at once. Nothing can connect yet."""
    with _listening_on(host, port, flag), ExitStack() as on_failure:
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        listener = on_failure.enter_context(socket.socket(family))
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        on_failure.pop_all()
    return listener


@contextmanager
def _listening_on(host: str, port: int, flag: str = "--port") -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            advice = f"stop what is there, or choose another {flag}"
            raise Problem(f"port {port} is already in use on {host}: {advice}") from None
        raise Problem(f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}") from None
