"""The reading side of a websocket: its frames, its login, and a limit on what its junk costs the others."""

import asyncio
import time
from contextlib import suppress

from aiohttp import WebSocketError, WSCloseCode, WSMsgType, web

from gateway.server.writer import Socket, Writer
from gateway.session.gateway import Gateway
from gateway.session.session import Message, Session, refuse
from gateway.session.throttle import Throttle
from protocol._codec import decode_frames
from protocol.answers import Reject
from protocol.commands import Login
from protocol.errors import Rejected
from protocol.limits import LOGIN_SECONDS, MAX_FRAME_BYTES

_MESSAGES_PER_TURN = 512
_MESSAGES_TOGETHER = 128
_SMALL_FRAME_BYTES = 512
_TEXT = WSMsgType.TEXT
_LONGEST_FRAME_SECONDS = 0.05
_SHORTEST_REST_SECONDS = 0.01
_LAST_ANSWERS_SECONDS = 2.0


class Connection:
    """One websocket, from its handshake to its close."""

    def __init__(self, request: web.Request, socket: Socket, gateway: Gateway) -> None:
        self._writer = Writer(request, gateway.refusals)
        self._socket = socket
        self._gateway = gateway
        self._session: Session | None = None
        self._login_timer = asyncio.get_running_loop().call_later(
            LOGIN_SECONDS,
            self._writer.say_goodbye,
            WSCloseCode.POLICY_VIOLATION,
            f"log in within {LOGIN_SECONDS} seconds",
        )
        self._junk = Throttle(share=0.1)

    async def serve(self) -> None:
        try:
            await self._read()
        except WebSocketError as error:
            is_too_big = error.code == WSCloseCode.MESSAGE_TOO_BIG
            reason = f"a frame holds at most {MAX_FRAME_BYTES:,} bytes" if is_too_big else "a malformed frame"
            self._writer.say_goodbye(error.code, reason)
        except ConnectionError:
            self._writer.drop()
        else:
            self._writer.hang_up()
        finally:
            self._login_timer.cancel()
            if self._session is not None:
                self._gateway.log_out(self._session)
        await self._writer.gone()

    async def leave(self) -> None:
        """The gateway is stopping: take no more commands, answer those taken, and close."""
        if self._session is not None:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._session.finish(), _LAST_ANSWERS_SECONDS)
        self._writer.say_goodbye(WSCloseCode.GOING_AWAY, "the gateway is stopping")
        await self._writer.gone()

    async def _read(self) -> None:
        receive, waiting, read = self._socket.receive, self._socket.waiting_frames(), 0
        receive_waiting = self._socket.receiver_of_waiting()
        while True:
            kind, data, _ = await receive()
            frames: list[bytes] = []
            started = time.monotonic()
            # Small messages that came together are taken together, which costs about what one array does.
            while kind is _TEXT:
                frames.append(data)
                if not (waiting and len(data) <= _SMALL_FRAME_BYTES and data.startswith(b"{")):
                    break
                if len(frames) >= _MESSAGES_TOGETHER:
                    break
                kind, data, _ = await receive_waiting()
            messages = decode_frames(frames)
            count, wasted = len(messages), 0
            if messages and self._session is not None and not self._writer.has_said_goodbye:
                wasted = await self._session.submit(messages)
            elif messages:
                wasted = await self._take_before_login(messages)
            if kind is not _TEXT or count < len(frames):
                count, wasted = count + 1, wasted + 1
                if not self._take_other(kind, data):
                    return
            if wasted:
                await self._rest(started, wasted / count)
            # aiohttp hands over what it has buffered without letting anything else run.
            if (read := read + count) >= _MESSAGES_PER_TURN:
                read = 0
                await asyncio.sleep(0)

    async def _take_before_login(self, messages: list[Message]) -> int:
        """Commands may follow the login in its frame. Returns how many messages came to nothing."""
        for index, message in enumerate(messages):
            if self._writer.has_said_goodbye:
                return len(messages)
            try:
                self._session = await self._log_in(message)
            except Rejected as refusal:
                refuse(self._writer, message, refusal.code, refusal.message)
                if refusal.code == "bad_token":
                    self._writer.say_goodbye(WSCloseCode.POLICY_VIOLATION, "bad token")
            else:
                self._login_timer.cancel()
                return index + await self._session.submit(messages[index + 1 :])
        return len(messages)

    async def _log_in(self, message: Message) -> Session:
        if not isinstance(message, Login):
            raise Rejected("not_logged_in", "send `login` first")
        self._writer.flush()
        self._writer.batch = message.batch
        if (user := self._gateway.directory.user_with(message.token)) is None:
            raise Rejected("bad_token", "that token is nobody's: copy it from the venue's file")
        if message.session is not None and message.session.name.startswith("fix:"):
            raise Rejected("bad_message", "session names that begin with fix: are kept for FIX")
        gateway, writer = self._gateway, self._writer
        session = await gateway.log_in(user, writer, message)
        if message.session is not None:
            # Its client needs a seq in each new class, to resume from.
            session.on_more_classes = lambda: writer.send_answer(gateway.login_answer(session.user))
        return session

    def _take_other(self, kind: WSMsgType, data: object) -> bool:
        """A frame with no messages. False if the connection has ended."""
        if kind is WSMsgType.BINARY:
            self._writer.send_error(Reject("bad_message", "send JSON in text frames, not binary ones"))
        elif kind is WSMsgType.PING:
            assert isinstance(data, bytes | bytearray)
            self._writer.send_control(WSMsgType.PONG, bytes(data))
        elif isinstance(data, WebSocketError):
            raise data
        return kind in (WSMsgType.TEXT, WSMsgType.BINARY, WSMsgType.PING, WSMsgType.PONG)

    async def _rest(self, started: float, part_wasted: float) -> None:
        # Its orders may be waiting to be cancelled, which must not wait for the rest of its junk.
        if self._writer.is_gone:
            raise ConnectionResetError
        # The time may include waiting, so it is capped. A clock that leaves that out costs a system call.
        self._junk.worked(min(time.monotonic() - started, _LONGEST_FRAME_SECONDS) * part_wasted)
        if (seconds := self._junk.rest_seconds) > _SHORTEST_REST_SECONDS:
            await asyncio.sleep(seconds)
