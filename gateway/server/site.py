"""The gateway's routes."""

import asyncio
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from aiohttp import hdrs, web
from prometheus_client import Gauge, exposition
from yarl import URL

from gateway.server.connection import Connection
from gateway.server.writer import Socket
from gateway.session.gateway import Gateway
from protocol.limits import MAX_FRAME_BYTES

_CONSOLE = Path(__file__).parent.parent / "console"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Site:
    """The HTTP application, and the websockets that it has open."""

    def __init__(self, gateway: Gateway, heartbeat_seconds: float, origins: Collection[str]) -> None:
        self._gateway = gateway
        self._heartbeat_seconds = heartbeat_seconds
        self._origins = {origin.rstrip("/").lower() for origin in origins}
        self._connections: set[Connection] = set()
        self._is_stopping = False
        connections = Gauge("raes_connections", "Open websockets.", registry=gateway.registry)
        connections.set_function(self._connections.__len__)

    def application(self, routes: Iterable[web.AbstractRouteDef]) -> web.Application:
        application = web.Application()
        application.on_response_prepare.append(_add_headers)
        application.add_routes(
            [
                web.get("/v1/ws", self._websocket),
                web.get("/v1/asyncapi.json", _asyncapi),
                web.get("/healthz", _health),
                web.get("/readyz", self._readiness),
                web.get("/metrics", self._metrics),
                web.get("/", _console),
                web.get("/console/{name:.+}", _console),
                *routes,
            ]
        )
        return application

    async def close_connections(self) -> None:
        self._is_stopping = True
        await asyncio.gather(*(connection.leave() for connection in self._connections))

    async def _websocket(self, request: web.Request) -> web.StreamResponse:
        if not self._is_allowed_origin(request):
            raise web.HTTPForbidden(text="This page's origin is not the gateway's: see --allow-origin.\n")
        if self._is_stopping:
            raise web.HTTPServiceUnavailable(text="The gateway is stopping.\n")
        socket = self._new_socket(
            heartbeat=self._heartbeat_seconds or None,
            # aiohttp refuses a message of exactly this size.
            max_msg_size=MAX_FRAME_BYTES + 1,
            autoclose=False,
            autoping=False,
            compress=False,
            decode_text=False,
            timeout=1,
        )
        try:
            await socket.prepare(request)
        except ConnectionError:
            return web.Response()
        except ValueError:
            raise web.HTTPBadRequest(text="This is not a websocket handshake.\n") from None
        if request.transport is not None:
            connection = Connection(request, socket, self._gateway)
            self._connections.add(connection)
            try:
                await connection.serve()
            finally:
                self._connections.remove(connection)
        return socket

    def _new_socket(self, **options: Any) -> Socket:
        return Socket(**options)

    def _is_allowed_origin(self, request: web.Request) -> bool:
        """Only a browser sends an Origin, and it lets any page open a websocket."""
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is None or origin.lower() in self._origins:
            return True
        try:
            page = URL(origin)
            return page.host is not None and page.origin() == URL(f"{page.scheme}://{request.host}").origin()
        except ValueError:
            return False

    async def _readiness(self, _: web.Request) -> web.Response:
        lines = [f"{name}: {cause}\n" for name, cause in self._gateway.engine.not_trading().items()]
        if self._is_stopping:
            lines.append("stopping\n")
        return web.Response(status=503 if lines else 200, text="".join(lines) or "ready\n")

    async def _metrics(self, _: web.Request) -> web.Response:
        headers = {hdrs.CONTENT_TYPE: exposition.CONTENT_TYPE_PLAIN_0_0_4}
        # With thousands of classes it takes long enough to hold up trading.
        body = await asyncio.to_thread(exposition.generate_latest, self._gateway.registry)
        return web.Response(body=body, headers=headers)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


async def _health(_: web.Request) -> web.Response:
    return web.Response(text="alive\n")


async def _console(request: web.Request) -> web.FileResponse:
    name = request.match_info.get("name", "index.html")
    if name not in _console_files():
        raise web.HTTPNotFound
    return web.FileResponse(_CONSOLE / name)


@cache
def _console_files() -> set[str]:
    """No other name reaches the file system."""
    return {path.relative_to(_CONSOLE).as_posix() for path in _CONSOLE.rglob("*") if path.is_file()}


async def _asyncapi(_: web.Request) -> web.Response:
    return web.Response(body=_asyncapi_text(), content_type="application/json")


@cache
def _asyncapi_text() -> bytes:
    from gateway.server.asyncapi import document

    return msgspec.json.encode(document())
