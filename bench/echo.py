"""The limit of the stack: aiohttp and msgspec on uvloop, reading each order and answering it, and no more."""

import sys

import msgspec
import uvloop
from aiohttp import WSMsgType, web

from gateway.server.writer import Writer
from gateway.session.metrics import Refusals
from protocol.answers import Ok
from protocol.commands import Login, Order

_decode = msgspec.json.Decoder(Order | Login).decode
_encode = msgspec.json.Encoder().encode


async def _echo(request: web.Request) -> web.StreamResponse:
    socket = web.WebSocketResponse(compress=False, decode_text=False)
    await socket.prepare(request)
    async for frame in socket:
        if frame.type is WSMsgType.TEXT:
            await socket.send_frame(_encode(Ok(reply_to=_decode(frame.data).id)), WSMsgType.TEXT)
    return socket


async def _echo_gathering_writes(request: web.Request) -> web.StreamResponse:
    socket = web.WebSocketResponse(compress=False, decode_text=False)
    await socket.prepare(request)
    writer = Writer(request, Refusals())
    async for frame in socket:
        writer.send_answer(_encode(Ok(reply_to=_decode(frame.data).id)))
    return socket


if __name__ == "__main__":
    application = web.Application()
    application.router.add_get("/v1/ws", _echo_gathering_writes if "--gather" in sys.argv else _echo)
    web.run_app(
        application, host="127.0.0.1", port=int(sys.argv[1]), loop=uvloop.new_event_loop(), print=None
    )
