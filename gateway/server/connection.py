"""One websocket: reads its frames, logs it in, and keeps it from costing the others anything."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

import msgspec
from aiohttp import WebSocketError, WSCloseCode, WSMsgType, web

from gateway.server.directory import Directory
from gateway.server.outlet import Outlet, Socket
from gateway.server.session import Session
from gateway.server.throttle import Throttle
from gateway.venue import User
from protocol import commands
from protocol._codec import decode_frame
from protocol.answers import Reject
from protocol.commands import Command, Login
from protocol.errors import Rejected
from protocol.limits import LOGIN_SECONDS, MAX_FRAME_BYTES

_MOST_UNANSWERED = 4_096
_COSTLY: dict[type[Command], int] = {
    commands.GetFloor: 0,
    commands.GetOrders: 0,
    commands.GetLiveAmmo: 0,
    commands.GetClass: 4,
    commands.GetWheel: 4,
}
"""How many may be unanswered before each of these, so that a batch holds few of them."""
_UNUSUAL = frozenset({*_COSTLY, Reject, commands.Configure})
_MESSAGES_PER_TURN = 512
_LONGEST_FRAME_SECONDS = 0.05
_SHORTEST_REST_SECONDS = 0.01
_LAST_ANSWERS_SECONDS = 2.0

_Message = Command | Reject
_encode = msgspec.json.Encoder().encode


class Connection:
    def __init__(
        self,
        request: web.Request,
        socket: Socket,
        directory: Directory,
        new_session: Callable[[User, Outlet], Session],
    ) -> None:
        self.outlet = Outlet(request)
        self.session: Session | None = None
        self._socket = socket
        self._directory = directory
        self._new_session = new_session
        self._login_timer = asyncio.get_running_loop().call_later(
            LOGIN_SECONDS,
            self.outlet.say_goodbye,
            WSCloseCode.POLICY_VIOLATION,
            f"log in within {LOGIN_SECONDS} seconds",
        )
        self._is_leaving = False
        self._wasted = 0
        """How many of this frame's messages came to nothing."""
        self._waste = Throttle(share=0.1)

    async def serve(self) -> None:
        try:
            await self._read()
        except WebSocketError as error:
            is_too_big = error.code == WSCloseCode.MESSAGE_TOO_BIG
            reason = f"a frame holds at most {MAX_FRAME_BYTES:,} bytes" if is_too_big else "a malformed frame"
            self.outlet.say_goodbye(error.code, reason)
        except ConnectionError:
            self.outlet.drop()
        else:
            self.outlet.hang_up()
        finally:
            self._login_timer.cancel()
            if self.session is not None:
                self.session.close()
        await self.outlet.gone()

    async def leave(self) -> None:
        """The gateway is stopping: take no more commands, answer those taken, and close."""
        self._is_leaving = True
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(_LAST_ANSWERS_SECONDS):
                await self.outlet.answered(all_but=0)
        self.outlet.say_goodbye(WSCloseCode.GOING_AWAY, "the gateway is stopping")
        await self.outlet.gone()

    async def _read(self) -> None:
        receive, read = self._socket.receive, 0
        while True:
            kind, data, _ = await receive()
            started, count = time.monotonic(), 1
            if kind is WSMsgType.TEXT and (messages := decode_frame(data)):
                count = len(messages)
                await self._take(messages)
            elif not self._take_other(kind, data):
                return
            if self._wasted:
                await self._rest(started, count)
            # aiohttp hands over what it has buffered without letting anything else run.
            if (read := read + count) >= _MESSAGES_PER_TURN:
                read = 0
                await asyncio.sleep(0)

    async def _take(self, messages: list[_Message]) -> None:
        outlet = self.outlet
        while self.session is None and messages and not outlet.has_said_goodbye:
            await self._log_in(messages.pop(0))
        if outlet.unanswered > _MOST_UNANSWERED:
            await outlet.answered(all_but=_MOST_UNANSWERED)
        if (session := self.session) is None or self._is_leaving or outlet.has_said_goodbye:
            self._refuse_all(messages, "unavailable", "this gateway is stopping: it was not carried out")
            return
        allowed = session.allowance.take(len(messages))
        if allowed == len(messages) > 1 and session.submit_together(messages):
            return
        for message in messages[:allowed]:
            try:
                if type(message) in _UNUSUAL:
                    await self._take_unusual(session, message)
                else:
                    session.submit(message)  # type: ignore[arg-type]
            except Rejected as refusal:
                self._refuse(message, refusal.code, refusal.message)
        if allowed < len(messages):
            advice = f"a user may send {session.allowance.per_second:,} commands a second: slow down"
            self._refuse_all(messages[allowed:], "rate_limited", advice)

    async def _take_unusual(self, session: Session, message: _Message) -> None:
        if isinstance(message, Reject):
            raise Rejected(message.code, message.message)
        if type(message) in _COSTLY:
            await self.outlet.answered(all_but=_COSTLY[type(message)])
        session.submit(message)
        # New roots change where the next commands go.
        if isinstance(message, commands.Configure) and "roots" in message.settings:
            await self.outlet.answered(all_but=0)

    async def _log_in(self, message: _Message) -> None:
        if not isinstance(message, Login):
            self._refuse(message, "not_logged_in", "send `login` first")
            return
        self.outlet.flush()
        self.outlet.batch = message.batch
        if (user := self._directory.user_with(message.token)) is None:
            self._refuse(message, "bad_token", "that token is nobody's: copy it from the venue's file")
            self.outlet.say_goodbye(WSCloseCode.POLICY_VIOLATION, "bad token")
            return
        session = self._new_session(user, self.outlet)
        try:
            await session.open(message)
        except Rejected as refusal:
            self._refuse(message, refusal.code, refusal.message)
        else:
            self.session = session
            self._login_timer.cancel()

    def _take_other(self, kind: WSMsgType, data: object) -> bool:
        """A frame with no messages. False if the connection has ended."""
        self._wasted += 1
        if kind is WSMsgType.BINARY:
            self.outlet.send(_encode(Reject("bad_message", "send JSON in text frames, not binary ones")))
        elif kind is WSMsgType.PING:
            assert isinstance(data, bytes | bytearray)
            self.outlet.send_control(WSMsgType.PONG, bytes(data))
        elif isinstance(data, WebSocketError):
            raise data
        return kind in (WSMsgType.TEXT, WSMsgType.BINARY, WSMsgType.PING, WSMsgType.PONG)

    def _refuse(self, message: _Message, code: str, advice: str) -> None:
        """A message that could not be read keeps its own refusal."""
        self._wasted += 1
        self.outlet.send(
            _encode(message if isinstance(message, Reject) else Reject(code, advice, message.id))
        )

    def _refuse_all(self, messages: list[_Message], code: str, advice: str) -> None:
        for message in messages:
            self._refuse(message, code, advice)

    async def _rest(self, started: float, count: int) -> None:
        # Its orders may be waiting to be cancelled, which must not wait for the rest of its junk.
        if self.outlet.is_gone:
            raise ConnectionResetError
        # The time may include waiting, so it is capped. A clock that leaves that out costs a system call.
        self._waste.worked(min(time.monotonic() - started, _LONGEST_FRAME_SECONDS) * self._wasted / count)
        self._wasted = 0
        if (seconds := self._waste.rest_seconds) > _SHORTEST_REST_SECONDS:
            await asyncio.sleep(seconds)
