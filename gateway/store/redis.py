"""Calls Redis, and says of each failure whether the call may have taken effect.

redis-py's own clients for Cluster and Sentinel resend after an error, and cannot follow a call with WAIT on
the same connection. So this uses its connections, and follows redirections itself.

Calls that wait for the same server leave together, on a few connections at most. Two calls keep their order
only if the second is made after the first is answered.
"""

import asyncio
import hashlib
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Coroutine
from functools import cache
from importlib.resources import files
from typing import Any

from redis import exceptions
from redis.asyncio.connection import AbstractConnection

from gateway.store.errors import OutOfMemory, Unavailable, describe
from gateway.store.node import Node, exchange
from gateway.store.pipeline import Argument as Argument
from gateway.store.pipeline import Call, send_together
from gateway.store.tasks import start
from gateway.store.topology import Topology
from gateway.store.url import Address, RedisUrl

CALL_SECONDS = 2.0
_REPLICA_WAIT_MS = 1_000
_SLOT_MOVING_SECONDS = 0.01
_MOST_CALLS = 64
_MOST_CONNECTIONS = 8
"""For each server. It reads some 16 KB from each between syncs, so one connection would share out too few."""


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
        """Told the key of a round trip's last commit before anyone else is. It may raise `Unavailable`."""
        self.known_fault: Callable[[], str | None] = lambda: None
        """Why the server is down, where that is known better than a failed call can say."""
        self.full: set[Address] = set()
        """The servers at their `maxmemory`. A refusal adds one, and `memory.watch` takes it out."""
        self._waiting: defaultdict[Address | None, deque[Call]] = defaultdict(deque)
        self._senders = Counter[Address | None]()
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def confirms(self) -> bool:
        """Whether a `replicated` call does more than the server's own reply does."""
        return bool(self.replicas or self.topology.sentinels or self.witness)

    @property
    def is_embedded(self) -> bool:
        return self.witness is not None

    def is_full(self, key: str) -> bool:
        return bool(self.full) and self.topology.address_for(key) in self.full

    def run(
        self,
        script: str,
        keys: list[str],
        arguments: list[Argument],
        seconds: float = CALL_SECONDS,
        replicated: bool = False,
        when_full: bool = False,
        alone: bool = False,
    ) -> asyncio.Future[Any]:
        """With `when_full`, the script runs even though the server is at its `maxmemory`."""
        digest, source = _script(script, when_full)
        command = ("EVALSHA", digest, len(keys), *keys, *arguments)
        return self.call(keys[0], command, seconds, replicated, source, alone)

    def call(
        self,
        key: str,
        command: tuple[Argument, ...],
        seconds: float = CALL_SECONDS,
        replicated: bool = False,
        source: bytes = b"",
        alone: bool = False,
    ) -> asyncio.Future[Any]:
        """Send a command to the server that holds `key`. It is sent again only after a refusal.

        A `replicated` call that wrote nothing must return 0. One that blocks or cannot queue goes `alone`.
        """
        call = Call(key, command, seconds, replicated, source, asyncio.get_running_loop().create_future())
        if alone:
            task = self._start(self._send_alone(call))
            call.reply.add_done_callback(lambda reply: reply.cancelled() and task.cancel())
        else:
            self._queue(call)
        return call.reply

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self.topology.close()

    def _start(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks.add(task := start(job, on_failure=lambda: None))
        task.add_done_callback(self._tasks.discard)
        return task

    def _queue(self, call: Call) -> None:
        address = self.topology.address_for(call.key)
        waiting = self._waiting[address]
        if len(waiting) % _MOST_CALLS == 0 and self._senders[address] < _MOST_CONNECTIONS:
            self._senders[address] += 1
            self._start(self._send_waiting(address, waiting))
        waiting.append(call)

    async def _send_waiting(self, address: Address | None, waiting: deque[Call]) -> None:
        try:
            while waiting:
                calls = [waiting.popleft() for _ in range(min(len(waiting), _MOST_CALLS))]
                again = await self._send([call for call in calls if not call.reply.done()], waiting)
                for call in again:
                    if call.asking is None:
                        self._queue(call)
                    else:
                        await self._send_alone(call)
        finally:
            self._senders[address] -= 1

    async def _send_alone(self, call: Call) -> None:
        while await self._send([call], deque()):
            pass

    async def _send(self, calls: list[Call], waiting: deque[Call]) -> list[Call]:
        """Returns those to send again. If the server does not answer, those `waiting` for it fail too."""
        if not calls:
            return []
        node, in_doubt, seconds = None, False, max(call.seconds for call in calls)
        refused: list[tuple[Call, Exception]] = []
        failure: Exception | None = None
        try:
            async with asyncio.timeout(seconds):
                asking = calls[0].asking
                node = self.topology.node(asking) if asking else await self.topology.node_for(calls[0].key)
                connection = await node.take()
                try:
                    in_doubt = True
                    if unconfirmed := await send_together(connection, calls, refused):
                        await self._confirm(unconfirmed, node, connection)
                finally:
                    await node.give_back(connection)
        except (exceptions.RedisError, OSError) as error:
            if node is not None:
                self.topology.failed(node)
            waited = seconds if isinstance(error, TimeoutError) else 0
            cause = self.known_fault() or describe(error, seconds)
            failure = Unavailable(cause, in_doubt, waited)
            while waited and waiting:
                waiting.popleft().fail(Unavailable(cause, False, waited))
        except Exception as error:
            failure = error
        again = await self._answer_refused(refused, node) if node and refused else []
        if failure is not None:
            for call in calls:
                if not any(call is other for other in again):
                    call.fail(failure)
        return again

    async def _answer_refused(self, refused: list[tuple[Call, Exception]], node: Node) -> list[Call]:
        again, now = [], asyncio.get_running_loop().time()
        for call, refusal in refused:
            call.give_up_at = call.give_up_at or now + call.seconds
            if now < call.give_up_at and self._redirect(call, refusal, node):
                again.append(call)
                continue
            # A script that fails as it runs keeps what it has written.
            in_doubt, cause = "@user_script" in str(refusal), describe(refusal, call.seconds)
            if isinstance(refusal, exceptions.OutOfMemoryError) and not in_doubt:
                self.full.add(node.address)
                call.fail(OutOfMemory(cause, in_doubt))
            else:
                # It may be a replica now, and the address may already lead to its master.
                self.topology.failed(node)
                await node.close()
                call.fail(Unavailable(self.known_fault() or cause, in_doubt))
        if any(isinstance(refusal, exceptions.TryAgainError) for _, refusal in refused):
            await asyncio.sleep(_SLOT_MOVING_SECONDS)
        return again

    def _redirect(self, call: Call, refusal: Exception, node: Node) -> bool:
        """Whether the refusal only says to send the call in another way, which is then noted."""
        if isinstance(refusal, exceptions.NoScriptError):
            call.command = ("EVAL", call.source, *call.command[2:])
        elif isinstance(refusal, exceptions.AskError):
            call.asking = (refusal.host or node.address[0], refusal.port)
            if isinstance(refusal, exceptions.MovedError):
                self.topology.moved(call.key, call.asking)
                call.asking = None
        elif isinstance(refusal, exceptions.TryAgainError):
            call.asking = None
        else:
            return False
        return True

    async def _confirm(
        self, replies: list[tuple[Call, Any]], node: Node, connection: AbstractConnection
    ) -> None:
        if self.replicas:
            await self._wait_for_replicas(node, connection)
        await self.topology.confirm(node)
        if self.witness and (key := next((call.key for call, reply in reversed(replies) if reply), None)):
            self.witness(key)
        for call, reply in replies:
            call.succeed(reply)

    async def _wait_for_replicas(self, node: Node, connection: AbstractConnection) -> None:
        try:
            count = await exchange(connection, ("WAIT", self.replicas, _REPLICA_WAIT_MS))
        except exceptions.RedisError as error:
            raise Unavailable(f"waiting for replicas: {error}", in_doubt=True) from error
        if count < self.replicas:
            # They may have left it for a new master.
            self.topology.failed(node)
            raise Unavailable(f"only {count} of {self.replicas} replicas answer", in_doubt=True)
