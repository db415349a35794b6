"""Calls Redis, and says of each failure whether the call may have taken effect.

redis-py's own clients for Cluster and Sentinel resend after an error, and cannot follow a call with WAIT on
the same connection. So this uses its connections, and follows redirections itself.
"""

import asyncio
import hashlib
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

from redis import exceptions
from redis.asyncio.connection import AbstractConnection

from gateway.store.errors import OutOfMemory, Unavailable, describe
from gateway.store.node import Node, exchange
from gateway.store.topology import Topology
from gateway.store.url import Address, RedisUrl

CALL_SECONDS = 2.0
_REPLICA_WAIT_MS = 1_000
_SLOT_MOVING_SECONDS = 0.01

Argument = str | bytes | int


@cache
def _script(name: str, when_full: bool = False) -> tuple[str, bytes]:
    source = (files("gateway.store") / "lua" / f"{name}.lua").read_bytes()
    if when_full:
        source = source.replace(b"#!lua\n", b"#!lua flags=allow-oom\n", 1)
    return hashlib.sha1(source, usedforsecurity=False).hexdigest(), source


class Redis:
    def __init__(self, url: RedisUrl, replicas: int = 0) -> None:
        self.label = url.label
        self.replicas = replicas
        """How many replicas must have a commit before anyone is told of it."""
        self.topology = Topology(url)
        self.witness: Callable[[str], None] | None = None
        """Told the key of each commit before anyone else is. It may raise `Unavailable`."""
        self.known_fault: Callable[[], str | None] = lambda: None
        """Why the server is down, where that is known better than a failed call can say."""
        self.full: set[Address] = set()
        """The servers at their `maxmemory`. A refusal adds one, and `memory.watch` takes it out."""

    @property
    def confirms(self) -> bool:
        """Whether a `replicated` call does more than the server's own reply does."""
        return bool(self.replicas or self.topology.sentinels or self.witness)

    def is_full(self, key: str) -> bool:
        return bool(self.full) and self.topology.address_for(key) in self.full

    async def run(
        self,
        script: str,
        keys: list[str],
        arguments: list[Argument],
        seconds: float = CALL_SECONDS,
        replicated: bool = False,
        when_full: bool = False,
    ) -> Any:
        """With `when_full`, the script runs even though the server is at its `maxmemory`."""
        digest, source = _script(script, when_full)
        command = ("EVALSHA", digest, len(keys), *keys, *arguments)
        return await self.call(keys[0], command, seconds, replicated, source)

    async def call(
        self,
        key: str,
        command: tuple[Argument, ...],
        seconds: float = CALL_SECONDS,
        replicated: bool = False,
        source: bytes = b"",
    ) -> Any:
        """Send a command to the server that holds `key`. It is sent again only after a refusal."""
        node, in_doubt, asking = None, False, False
        try:
            async with asyncio.timeout(seconds):
                while True:
                    node = node if node and asking else await self.topology.node_for(key)
                    connection = await node.take()
                    try:
                        in_doubt = True
                        reply = await _send(connection, command, asking, source)
                        if replicated:
                            await self._confirm(key, node, connection)
                        return reply
                    except exceptions.AskError as redirection:
                        in_doubt, asking = False, not isinstance(redirection, exceptions.MovedError)
                        target = (redirection.host or node.address[0], redirection.port)
                    except exceptions.TryAgainError:
                        in_doubt, asking, target = False, False, None
                    except (exceptions.ResponseError, exceptions.BusyLoadingError) as refusal:
                        # A script that fails as it runs keeps what it has written.
                        in_doubt = "@user_script" in str(refusal)
                        if not isinstance(refusal, exceptions.OutOfMemoryError):
                            # It may be a replica now, and the address may already lead to its master.
                            await node.close()
                        raise
                    finally:
                        await node.give_back(connection)
                    node = await self._redirect(key, target, asking)
        except (exceptions.RedisError, OSError) as error:
            if node is not None and isinstance(error, exceptions.OutOfMemoryError) and not in_doubt:
                self.full.add(node.address)
                raise OutOfMemory(describe(error, seconds), in_doubt) from error
            if node is not None:
                self.topology.failed(node)
            waited = seconds if isinstance(error, TimeoutError) else 0
            raise Unavailable(self.known_fault() or describe(error, seconds), in_doubt, waited) from error

    async def close(self) -> None:
        await self.topology.close()

    async def _redirect(self, key: str, target: tuple[str, int] | None, asking: bool) -> Node | None:
        if target is None:
            await asyncio.sleep(_SLOT_MOVING_SECONDS)
            return None
        if not asking:
            self.topology.moved(key, target)
        return self.topology.node(target)

    async def _confirm(self, key: str, node: Node, connection: AbstractConnection) -> None:
        if self.replicas:
            await self._wait_for_replicas(node, connection)
        await self.topology.confirm(node)
        if self.witness:
            self.witness(key)

    async def _wait_for_replicas(self, node: Node, connection: AbstractConnection) -> None:
        try:
            count = await exchange(connection, ("WAIT", self.replicas, _REPLICA_WAIT_MS))
        except exceptions.RedisError as error:
            raise Unavailable(f"waiting for replicas: {error}", in_doubt=True) from error
        if count < self.replicas:
            # They may have left it for a new master.
            self.topology.failed(node)
            raise Unavailable(f"only {count} of {self.replicas} replicas answer", in_doubt=True)


async def _send(connection: AbstractConnection, command: tuple[Any, ...], asking: bool, source: bytes) -> Any:
    if asking:
        await exchange(connection, ("ASKING",))
    try:
        return await exchange(connection, command)
    except exceptions.NoScriptError:
        return await _send(connection, ("EVAL", source, *command[2:]), asking, source)
