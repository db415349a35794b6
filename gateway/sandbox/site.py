"""The gateway's site, with the control's routes, and websockets that note what they receive."""

from collections.abc import Iterable, Sized
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from gateway.sandbox.control import Control
from gateway.sandbox.gateway import SandboxGateway
from gateway.sandbox.journal import decode_exactly
from gateway.server.site import Site
from gateway.server.writer import Socket


class _NotingSocket(Socket):
    def __init__(self, gateway: SandboxGateway, **options: Any) -> None:
        super().__init__(**options)
        self._gateway = gateway
        self._user: str | None = None

    def waiting_frames(self) -> Sized:
        """None, so that a transcript does not depend on how the frames arrived."""
        return ()

    async def receive(self, timeout: float | None = None) -> Any:
        frame = await super().receive(timeout)
        if frame.type in (WSMsgType.TEXT, WSMsgType.BINARY):
            data: Any = frame.data
            found = data.decode(errors="replace")
            with suppress(ValueError, RecursionError):
                found = decode_exactly(data)
            for message in found if isinstance(found, list) else [found]:
                self._note(message)
        return frame

    def _note(self, message: Any) -> None:
        if self._user is None and isinstance(message, dict) and isinstance(message.get("token"), str):
            user = self._gateway.directory.user_with(message["token"])
            self._user = user.id if user else None
        self._gateway.journal.receive(self._user, message)


class SandboxSite(Site):
    _gateway: SandboxGateway

    def application(self, routes: Iterable[web.AbstractRouteDef]) -> web.Application:
        return super().application([*routes, *Control(self._gateway).routes()])

    def _new_socket(self, **options: Any) -> Socket:
        return _NotingSocket(self._gateway, **options)

    async def _websocket(self, request: web.Request) -> web.StreamResponse:
        def cut() -> None:
            if request.transport is not None:
                request.transport.abort()

        self._gateway.connections.add(cut)
        try:
            return await super()._websocket(request)
        finally:
            self._gateway.connections.discard(cut)
