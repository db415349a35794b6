"""The real gateway on a stepped clock, with sessions that can be spoiled and a store that can be put back."""

import asyncio
from collections.abc import Callable, Collection
from itertools import count
from typing import cast

from gateway.sandbox.clock import SteppedClock
from gateway.sandbox.faults import Faults
from gateway.sandbox.fix import SandboxAcceptor
from gateway.sandbox.hub import NotingHub, Orders
from gateway.sandbox.journal import Journal
from gateway.sandbox.session import FaultySession, FaultyWire
from gateway.sandbox.store import Snapshot, put_back, take_snapshot
from gateway.session.gateway import Gateway
from gateway.session.hub import Hub
from gateway.session.session import Session
from gateway.session.wire import Wire
from gateway.store.opening import register
from gateway.store.redis import Redis
from gateway.venue import User, Venue
from protocol.commands import Login
from protocol.errors import Rejected


class SandboxGateway(Gateway):
    session_type = FaultySession
    hub_type = NotingHub
    clock: SteppedClock

    def __init__(
        self, venue: Venue, redis: Redis, clock: SteppedClock, tokens: Collection[str], fix: SandboxAcceptor
    ) -> None:
        super().__init__(venue, redis, clock, batch_commands=1)
        self.faults = Faults()
        self.journal = fix.journal = Journal(clock, tokens)
        self.orders: Orders = {}
        self.ids = count(1)
        """For commands that the control sends."""
        self.connections: set[Callable[[], None]] = set()
        """What cuts each one, logged in or not."""
        self._at_the_start: Snapshot = {}
        self._fix = fix
        self._resets = 0
        self._is_resetting = False

    async def start(self) -> None:
        await register(self.redis, self.venue.classes)
        await super().start()

    async def log_in(self, user: User, wire: Wire, login: Login) -> Session:
        resets = self._resets
        if self._is_resetting:
            wire.drop()
            raise Rejected("unavailable", "the sandbox is being reset: connect again")
        faulty = FaultyWire(wire, user.id, self.journal, self.faults, self.clock)
        session = await super().log_in(user, cast(Wire, faulty), login)
        if resets != self._resets:
            wire.drop()
            self.log_out(session)
        return session

    async def log_in_plainly(self, user: User, wire: Wire) -> Session:
        """With no faults, and outside the journal."""
        return await super().log_in(user, wire, Login(""))

    async def settle(self) -> None:
        """Wait for all that has come in, or fallen due, to be committed and sent out."""
        # What is waiting in a socket takes a turn of the loop to be read, and another to be taken.
        for _ in range(3):
            await asyncio.sleep(0)
        await self.engine.idle()
        while changes := [task for one in self.sessions if (task := cast(FaultySession, one).changing_class)]:
            await asyncio.wait(changes)
            await self.engine.idle()

    async def advance(self, to_us: int) -> None:
        await self.clock.advance(to_us, self.settle)

    async def reset(self, to_the_present: bool = False) -> None:
        """With `to_the_present`, what the store holds now is the start that later resets go back to."""
        async with self._fix.paused("the sandbox is being reset"):
            await self._reset(to_the_present)

    async def _reset(self, to_the_present: bool) -> None:
        self._is_resetting, self._resets = True, self._resets + 1
        try:
            for cut in list(self.connections):
                cut()
            await self.stop()
            if to_the_present:
                self._at_the_start = await take_snapshot(self.redis)
            await put_back(self.redis, self._at_the_start)
            self.clock.reset()
            await self.start()
        finally:
            self._is_resetting = False
        self.faults.clear()
        self.journal.clear()
        self.orders.clear()
        self.ids = count(1)

    def _new_hub(self, name: str) -> Hub:
        hub = cast(NotingHub, super()._new_hub(name))
        hub.orders = self.orders
        return hub
