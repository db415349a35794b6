"""A store that keeps nothing: the embedded server's program, with no files to leave behind."""

import asyncio
import secrets
import socket
import subprocess
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from gateway import Problem
from gateway.store.errors import Unavailable
from gateway.store.program import start_server
from gateway.store.redis import Redis
from gateway.store.url import parse_redis_url

_TRIES = 5

Snapshot = dict[bytes, bytes]


@asynccontextmanager
async def scratch_store() -> AsyncIterator[Redis]:
    # Another program may take the port between our look and the server's start.
    for _ in range(_TRIES):
        async with AsyncExitStack() as stack:
            port, password = _free_port(), secrets.token_hex(16)
            server = stack.enter_context(
                start_server(["-"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, cwd="/")
            )
            stack.callback(server.kill)
            assert server.stdin is not None
            with server.stdin as settings:
                settings.write(f'bind 127.0.0.1\nport {port}\nrequirepass {password}\nsave ""\n'.encode())
            redis = Redis(parse_redis_url(f"redis://:{password}@127.0.0.1:{port}"))
            stack.push_async_callback(redis.close)
            if await _answers(server, redis):
                yield redis
                return
    raise Problem("the embedded server would not start on 127.0.0.1")


async def take_snapshot(redis: Redis) -> Snapshot:
    return {key: await redis.call("", ("DUMP", key)) for key in await redis.call("", ("KEYS", "*"))}


async def put_back(redis: Redis, snapshot: Snapshot) -> None:
    await redis.call("", ("FLUSHALL", "ASYNC"))
    for key, dumped in snapshot.items():
        await redis.call("", ("RESTORE", key, 0, dumped))


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


async def _answers(server: subprocess.Popen[bytes], redis: Redis) -> bool:
    while server.poll() is None:
        with suppress(Unavailable):
            return bool(await redis.call("", ("PING",)))
        await asyncio.sleep(0.005)
    return False
