"""Opens one logged-in websocket, and reads the gateway's messages."""

import asyncio
from contextlib import suppress
from http import HTTPStatus
from ssl import SSLContext
from typing import get_args

import aiohttp
import msgspec
from yarl import URL

from protocol.answers import LoginOk, Ok, Reject
from protocol.commands import Command, Login
from protocol.errors import Disconnected, Rejected
from protocol.events import AnyEvent

_CONNECT_SECONDS = 5
_KNOWN_TYPES = {kind.__struct_config__.tag for kind in (*get_args(AnyEvent), Ok, Reject)}


class _Head(msgspec.Struct):
    type: str


_split = msgspec.json.Decoder(list[msgspec.Raw]).decode
_decode = msgspec.json.Decoder(AnyEvent | Ok | Reject).decode


def websocket_url(address: str) -> URL:
    """`127.0.0.1:8750`, the console's link and the full URL all name the same gateway."""
    try:
        url = URL(address if "://" in address else f"ws://{address}")
        scheme = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}[url.scheme]
        if not url.host:
            raise ValueError(address)
    except (KeyError, ValueError):
        raise Disconnected(f"{address!r} is not a gateway's address, like ws://127.0.0.1:8750") from None
    return url.with_scheme(scheme).with_path(url.path if url.path.strip("/") else "/v1/ws")


def decode_message(raw: msgspec.Raw) -> AnyEvent | Ok | Reject | None:
    """None for a kind of event that a later gateway has added."""
    try:
        message: AnyEvent | Ok | Reject = _decode(raw)
    except msgspec.ValidationError:
        if msgspec.json.decode(raw, type=_Head).type in _KNOWN_TYPES:
            raise
        return None
    return message


class Connection:
    def __init__(self, socket: aiohttp.ClientWebSocketResponse[bool]) -> None:
        self._socket = socket
        self._unread: list[msgspec.Raw] = []

    @classmethod
    async def open(
        cls, http: aiohttp.ClientSession, url: URL, login: Login, heartbeat: float, ssl: SSLContext | None
    ) -> tuple["Connection", LoginOk]:
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                socket = await http.ws_connect(
                    url,
                    heartbeat=heartbeat or None,
                    max_msg_size=0,
                    ssl=ssl or True,
                    decode_text=False,
                    timeout=aiohttp.ClientWSTimeout(ws_close=1),
                )
                connection = cls(socket)
                try:
                    return connection, await connection._log_in(login)
                except BaseException:
                    await connection.close()
                    raise
        except (aiohttp.ClientError, OSError, msgspec.DecodeError) as error:
            raise Disconnected(f"cannot reach a gateway at {url}: {_cause(error)}") from error

    async def _log_in(self, login: Login) -> LoginOk:
        await self.write(msgspec.json.encode(login))
        messages = await self.read()
        if not messages:
            raise ConnectionResetError("it closed the connection")
        first, *self._unread = messages
        if isinstance(answer := decode_message(first), Reject):
            raise Rejected(answer.code, answer.message)
        return msgspec.json.decode(first, type=LoginOk)

    async def can_answer(self, query: Command) -> bool:
        """Whether the query reaches its class. All else that arrives meanwhile is lost."""
        await self.write(msgspec.json.encode(query))
        with suppress(TimeoutError, msgspec.DecodeError):
            async with asyncio.timeout(_CONNECT_SECONDS):
                while (messages := await self.read()) is not None:
                    for answer in map(decode_message, messages):
                        if isinstance(answer, Ok | Reject):
                            return isinstance(answer, Ok) or answer.code not in (
                                "unavailable",
                                "rate_limited",
                            )
        return False

    async def read(self) -> list[msgspec.Raw] | None:
        """The next frame's messages; None once the connection has ended."""
        if self._unread:
            messages, self._unread = self._unread, []
            return messages
        frame = await self._socket.receive()
        if frame.type is not aiohttp.WSMsgType.TEXT:
            return None
        return _split(frame.data) if frame.data[:1] == b"[" else [msgspec.Raw(frame.data)]

    async def write(self, frame: bytes) -> None:
        """A failure shows itself to the reader."""
        with suppress(aiohttp.ClientError, OSError):
            await self._socket.send_frame(frame, aiohttp.WSMsgType.TEXT)

    async def close(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(1):
                await self._socket.close()


def _cause(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer in {_CONNECT_SECONDS} seconds"
    if isinstance(error, aiohttp.WSServerHandshakeError) and error.status == HTTPStatus.SERVICE_UNAVAILABLE:
        return "it is not taking connections"
    if isinstance(error, aiohttp.ClientResponseError | msgspec.DecodeError):
        return "something else answers there"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return f"its certificate is not trusted ({getattr(error.certificate_error, 'verify_message', error)})"
    if isinstance(error, aiohttp.ClientSSLError):
        return "TLS failed; if it has none, use ws://"
    if isinstance(error, aiohttp.ServerDisconnectedError):
        return "it hung up; if it has TLS, use wss://"
    if isinstance(getattr(error, "os_error", None), ConnectionRefusedError):
        return "nothing is listening there"
    return str(error) or type(error).__name__
