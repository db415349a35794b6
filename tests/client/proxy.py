"""A TCP proxy in front of a test's gateway, which can cut connections and lose or delay what they carry."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass


@dataclass(eq=False)
class _Pair:
    to_client: asyncio.StreamWriter
    to_gateway: asyncio.StreamWriter
    held: bytes = b""
    is_half_open: bool = False


class Proxy:
    def __init__(self, gateway):
        self._port = gateway.options["port"]
        self._pairs = []
        self._tasks = set()
        self.connections = 0
        self.is_down = False
        self.is_deaf = False
        """Whether the gateway's bytes are lost. A cut ends that."""
        self.is_mute = False
        """Whether the client's bytes are held back. A cut ends that."""
        self.bytes_per_connection = lambda: float("inf")
        """Each connection is cut once the gateway has sent this many."""

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = f"127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut(stay_down=True)
        await asyncio.gather(*self._tasks)

    @property
    def held(self):
        return b"".join(pair.held for pair in self._pairs)

    def cut(self, stay_down=False):
        self.is_down = stay_down
        self.cut_for_the_client()
        while self._pairs:
            self._pairs.pop().to_gateway.transport.abort()

    def cut_for_the_client(self):
        """The gateway sees nothing happen."""
        self.is_deaf = self.is_mute = False
        for pair in self._pairs:
            pair.is_half_open = True
            pair.to_client.transport.abort()

    def deliver_late(self):
        """What was held back on connections that the client has left reaches the gateway after all."""
        for pair in self._pairs:
            if pair.is_half_open and not pair.to_gateway.is_closing():
                pair.to_gateway.write(pair.held)
                pair.held = b""

    async def _serve(self, from_client, to_client):
        self._tasks.add(asyncio.current_task())
        try:
            from_gateway, to_gateway = await asyncio.open_connection("127.0.0.1", self._port)
        except OSError:
            to_client.transport.abort()
            return
        self._pairs.append(pair := _Pair(to_client, to_gateway))
        if self.is_down:
            self.cut(stay_down=True)
        self.connections += 1
        await asyncio.gather(self._pass_up(from_client, pair), self._pass_down(from_gateway, pair))

    async def _pass_up(self, from_client, pair):
        with suppress(ConnectionError):
            while data := await from_client.read(2**16):
                pair.held += data
                if not self.is_mute:
                    pair.to_gateway.write(pair.held)
                    pair.held = b""
                    await pair.to_gateway.drain()
        if not pair.is_half_open:
            pair.to_gateway.close()

    async def _pass_down(self, from_gateway, pair):
        bytes_left = self.bytes_per_connection()
        with suppress(ConnectionError):
            while bytes_left and (data := await from_gateway.read(min(bytes_left, 2**16))):
                bytes_left -= len(data)
                if not (self.is_deaf or pair.is_half_open):
                    pair.to_client.write(data)
                    await pair.to_client.drain()
        pair.to_client.close()
        pair.to_gateway.close()
