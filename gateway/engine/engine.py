"""A gateway's runners, and its dealings with the other gateways: who is alive, and who owns what."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import msgspec
from redis.exceptions import RedisError

from gateway import Problem
from gateway.engine.clock import Clock
from gateway.engine.desk import Desk
from gateway.engine.listener import Listener
from gateway.engine.metrics import ClassMetrics, Metrics
from gateway.engine.pending import GATEWAY
from gateway.engine.runner import Runner
from gateway.market import EndSession, Install
from gateway.store import presence
from gateway.store.class_store import ClassStore
from gateway.store.errors import Unavailable
from gateway.store.redis import CALL_SECONDS, Redis
from gateway.store.tasks import keep_running
from gateway.venue import Venue
from protocol.answers import Reject

logger = logging.getLogger(__name__)

BATCH_COMMANDS = 350
"""A commit's fixed cost is small by this size. A larger batch leaves the disk and the clients idle."""
_BEAT_SECONDS = 0.4
_SILENCE_SECONDS = 2.5
"""A gateway that has not beaten for this long is taken for dead."""
_SETTLE_SECONDS = 1.5
"""After an outage or a handover, how long the others get to show where they stand."""
_START_SECONDS = 60
_STOP_SECONDS = 2


class _Note(msgspec.Struct):
    """What a gateway tells the others."""

    can_own: list[str]
    owned: int


class Engine:
    def __init__(
        self,
        venue: Venue,
        redis: Redis,
        clock: Clock,
        listeners: Mapping[str, Listener],
        on_taken_for_dead: Callable[[], None],
        batch_commands: int = BATCH_COMMANDS,
    ) -> None:
        self.name = secrets.token_hex(6)
        self.on_taken_for_dead = on_taken_for_dead
        """Other gateways may have ended this one's sessions."""
        self._redis = redis
        self._tasks: list[asyncio.Task[None]] = []
        self._runner_tasks: list[asyncio.Task[None]] = []
        self._has_beaten = False
        self._quiet_until = 0.0
        metrics = self.metrics = Metrics()
        self.runners: dict[str, Runner] = {}
        for name, settings in venue.classes.items():
            install = Install(
                venue.trading_date, settings, venue.makers(name), venue.firms(name), venue.history_days
            )
            store, counts = ClassStore(redis, name), ClassMetrics(metrics, name)
            self.runners[name] = Runner(
                Desk(self.name, store, listeners[name], clock, batch_commands), install, counts
            )
            _add_gauges(metrics, name, self.runners[name])

    async def start(self) -> None:
        """Return once every class has taken its settings from venue.toml, or is known not to be trading."""
        await self._beat()
        self._runner_tasks = [keep_running(name, runner.run) for name, runner in self.runners.items()]
        self._tasks = [
            keep_running(job.__name__, job) for job in (self._go_on_beating, self._watch, self._rediscover)
        ]
        desks = [runner.desk for runner in self.runners.values()]
        await _until(lambda: all(desk.installed or desk.trouble for desk in desks), _START_SECONDS)
        for desk in desks:
            if isinstance(desk.installed, Reject):
                clashes = desk.installed.code != "unavailable"
                hint = " (the edit clashes with what the class has stored)" if clashes else ""
                raise Problem(f"classes.{desk.store.name}: {desk.installed.message}{hint}")
        # The sessions of gateways that died end before anyone can trade here.
        await self._beat()

    async def stop(self) -> None:
        """Finish what is pending, and free the classes at once."""
        runners = self.runners.values()
        await _until(
            lambda: all(r.desk.trouble or not r.desk.pending.requests for r in runners), _STOP_SECONDS
        )
        for runner in runners:
            runner.leave()
        await _until(lambda: not any(runner.has_lease for runner in runners), _STOP_SECONDS)
        for task in self._tasks + self._runner_tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, *self._runner_tasks, return_exceptions=True)
        with suppress(Unavailable):
            await presence.leave(self._redis, self.name)

    async def sync(self, names: Iterable[str]) -> bool:
        """Wait until all that these classes have committed has been published here. False if not known."""
        return all([await self.runners[name].sync() for name in names])

    async def idle(self) -> None:
        """Wait until every command taken is answered, and every timer that is due has been committed."""
        await _until(lambda: all(runner.is_idle for runner in self.runners.values()), _START_SECONDS)

    def not_trading(self) -> dict[str, str]:
        """Each class that cannot trade now, and why."""
        desks = {name: runner.desk for name, runner in self.runners.items()}
        return {name: d.trouble or "starting" for name, d in desks.items() if d.trouble or not d.installed}

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(0.1)
            for runner in self.runners.values():
                runner.check_patience()

    async def _rediscover(self) -> None:
        while True:
            await asyncio.sleep(1)
            with suppress(RedisError, OSError):
                async with asyncio.timeout(CALL_SECONDS):
                    await self._redis.topology.discover()

    async def _go_on_beating(self) -> None:
        while True:
            await asyncio.sleep(_BEAT_SECONDS)
            await self._beat()

    async def _beat(self) -> None:
        owners = {runner: runner.owner for runner in self.runners.values() if runner.owner is not None}
        # Listed before the beat: a gateway that started after it would be missing from the reply.
        sessions = {runner: owner.market.sessions() for runner, owner in owners.items()}
        tickets = {owner.staging: set(owner.staging.tickets) for owner in owners.values()}
        can_own = [name for name, r in self.runners.items() if not (r.desk.trouble or r.is_leaving)]
        note = _Note(can_own, len(owners))
        started = time.monotonic()
        silence = _SILENCE_SECONDS if started >= self._quiet_until else 0
        try:
            gateways = await presence.beat(self._redis, self.name, msgspec.json.encode(note), silence)
        except Unavailable:
            self._quiet_until = time.monotonic() + _SETTLE_SECONDS
            return
        alive = {name: found.note for name, found in gateways.items() if found.is_alive}
        if alive.pop(self.name, None) is None and self._has_beaten:
            self.on_taken_for_dead()
        self._has_beaten = True
        for runner, open_sessions in sessions.items():
            for session in open_sessions:
                if session.partition(":")[0] not in (self.name, *alive):
                    runner.submit_own(GATEWAY, EndSession(session))
        for staging, known in tickets.items():
            staging.forget(known - gateways.keys() - {self.name})
        if started >= self._quiet_until:
            self._share_classes({name: msgspec.json.decode(text, type=_Note) for name, text in alive.items()})

    def _share_classes(self, others: dict[str, _Note]) -> None:
        """Give classes to gateways with fewer. The quietest go first, since a class pauses while it loads."""
        owners = [runner.owner for runner in self.runners.values() if runner.owner is not None]
        count = len(owners)
        for owner in sorted(owners, key=lambda owner: owner.market.seq):
            able = [name for name, note in others.items() if owner.market.name in note.can_own]
            heir = min(able, key=lambda name: others[name].owned, default=None)
            if heir is not None and count - others[heir].owned >= 2:
                owner.hand_over(heir)
                count -= 1
                others[heir].owned += 1
                self._quiet_until = time.monotonic() + _SETTLE_SECONDS


def _add_gauges(metrics: Metrics, name: str, runner: Runner) -> None:
    metrics.classes[name].depths = lambda: runner.owner.market.depths() if runner.owner else None


async def _until(condition: Callable[[], bool], seconds: float) -> None:
    give_up = time.monotonic() + seconds
    while not condition() and time.monotonic() < give_up:  # noqa: ASYNC110
        await asyncio.sleep(0.005)
