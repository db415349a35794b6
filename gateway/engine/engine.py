"""A gateway's runners, and the few tasks that look after them all, so that a quiet class costs nothing."""

import asyncio
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from typing import TypeVar

from gateway import Problem
from gateway.engine.clock import Clock
from gateway.engine.forwarded import Forwarded
from gateway.engine.listener import Listener
from gateway.engine.mail import Mail, News
from gateway.engine.metrics import Metrics
from gateway.engine.peers import Peers
from gateway.engine.pending import GATEWAY
from gateway.engine.runner import Runner
from gateway.engine.services import Services
from gateway.engine.trouble_log import TroubleLog
from gateway.engine.turns import Turns
from gateway.market import EndSession, Install
from gateway.store.class_store import ClassStore
from gateway.store.errors import Unavailable
from gateway.store.redis import Redis
from gateway.store.tasks import keep_running
from gateway.venue import Venue
from protocol.answers import Ok, Reject

BATCH_COMMANDS = 350
"""A commit's fixed cost is small by this size. A larger batch leaves the disk and the clients idle."""
_START_SECONDS = 60
_STOP_SECONDS = 2
_SYNC_SECONDS = 2
_ROUND_SECONDS = 0.1
_PATROLLED_EACH_ROUND = 4
_CHECKED_AT_ONCE = 64
_SHARE_ROUNDS = 5
_MOST_TAKEN_AT_ONCE = 256
_THREADS = 8

Item = TypeVar("Item")


class Engine:
    """Runs a venue's classes at one gateway."""

    def __init__(
        self,
        redis: Redis,
        clock: Clock,
        on_taken_for_dead: Callable[[], None],
        batch_commands: int = BATCH_COMMANDS,
    ) -> None:
        name = self.name = secrets.token_hex(6)
        self.metrics = Metrics()
        self.runners: dict[str, Runner] = {}
        self.redis = redis
        self._on_taken_for_dead = on_taken_for_dead
        """Other gateways may have ended this one's sessions."""
        peers, mail = self._peers, self._mail = Peers(name, redis, clock), Mail(name, redis)
        threads = ThreadPoolExecutor(_THREADS, "large class")
        self._services = Services(
            name, clock, peers, mail, Turns(), self.metrics, TroubleLog(), threads, batch_commands
        )
        self._tasks: list[asyncio.Task[None]] = []
        self._installing: dict[str, asyncio.Future[Ok | Reject]] = {}
        self._waited_for: set[Runner] = set()
        self._to_check: dict[Runner, None] = {}
        self._to_tidy: set[Runner] = set()
        """Those to search for what dead gateways have left."""
        self._beating = asyncio.Lock()

    async def start(self, venue: Venue, listeners: Mapping[str, Listener]) -> None:
        await self._beat()
        jobs = (self._go_on_beating, self._read_mail, self._watch, self._patrol)
        self._tasks += (keep_running(job.__name__, job) for job in jobs)
        await self.install(venue, listeners)
        # The sessions of gateways that died end before anyone can trade here.
        await self._beat()

    async def install(self, venue: Venue, listeners: Mapping[str, Listener]) -> None:
        """Add any new classes. Return once each has taken its settings from the file, or is not trading."""
        answers = {}
        for name, settings in venue.classes.items():
            runner = self.runners.get(name) or self._add(name, listeners[name])
            makers, firms = venue.makers(name), venue.firms(name)
            if answer := runner.install(
                Install(venue.trading_date, settings, makers, firms, venue.history_days)
            ):
                answers[name] = answer
        self._installing |= answers
        await _until_each(
            answers, lambda name: answers[name].done() or self.runners[name].trouble, _START_SECONDS
        )
        for name, answer in answers.items():
            if answer.done() and isinstance(refusal := answer.result(), Reject):
                clashes = refusal.code != "unavailable"
                hint = " (the edit clashes with what the class has stored)" if clashes else ""
                raise Problem(f"classes.{name}: {refusal.message}{hint}")

    async def stop(self) -> None:
        """Finish what is pending, and free the classes at once."""
        await _until_each(self._waited_for, lambda one: one.trouble or not one.is_waited_for, _STOP_SECONDS)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._mail.address(())
        self._services.threads.shutdown(wait=False, cancel_futures=True)
        with suppress(Unavailable):
            await self._peers.leave()

    async def sync(self, names: Iterable[str]) -> bool:
        """Wait until all that these classes have committed has been published here. False if not known."""
        give_up, asked = time.monotonic() + _SYNC_SECONDS, [self.runners[name] for name in names]
        runners = [runner for runner in asked if runner.trouble is None]
        is_known, seqs = len(runners) == len(asked), {}
        if self._peers.is_alone and len(runners) > _CHECKED_AT_ONCE:
            runners = [runner for runner in runners if runner.owner != self.name or not runner.is_asleep]
        spans = {runner: runner.span() for runner in runners}
        if spans:
            await asyncio.wait(spans.values(), timeout=_SYNC_SECONDS)
        for runner, span in spans.items():
            if span.cancel() or span.exception():
                is_known = False
            else:
                oldest, seqs[runner] = (int(number or 0) for number in span.result())
                runner.reach(oldest, seqs[runner])
        is_reached = await _until_each(seqs, lambda one: one.seq >= seqs[one], give_up - time.monotonic())
        return is_known and is_reached

    async def idle(self) -> None:
        """Wait until every command taken is answered, and every timer that is due has been committed."""

        def is_idle(runner: Runner) -> object:
            return runner.trouble or (runner.is_asleep and not runner.is_waited_for)

        await _until_each([None], lambda _: all(map(is_idle, self.runners.values())), _START_SECONDS)

    def not_trading(self) -> dict[str, str]:
        """Each class that cannot trade now, and why. A wrong clock is listed as `clock`."""
        self._installing = {name: answer for name, answer in self._installing.items() if not answer.done()}
        causes = {name: why for name, one in self.runners.items() if (why := one.why_not_trading())}
        if self._peers.clock_fault is not None:
            causes["clock"] = self._peers.clock_fault
        return dict.fromkeys(self._installing, "starting") | causes

    def _add(self, name: str, listener: Listener) -> Runner:
        store = ClassStore(self.redis, name)
        runner = Runner(self._services, store, listener, self._waited_for.add, self._to_tidy.add)
        self.runners[name] = runner
        self._tasks.append(keep_running(name, runner.run))
        return runner

    async def _read_mail(self) -> None:
        def hear(news: News) -> None:
            if runner := self.runners.get(news.name):
                runner.hear(news)

        def receive(forwarded: Forwarded) -> None:
            if runner := self.runners.get(forwarded.name):
                runner.receive(forwarded)

        await self._mail.read(hear, receive)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_ROUND_SECONDS)
            for runner in list(self._waited_for):
                if runner.is_waited_for:
                    runner.check_patience()
                else:
                    self._waited_for.remove(runner)

    async def _patrol(self) -> None:
        """Check every class now and then, in case news was lost, and sooner those that are in doubt."""
        rounds, unseen = 0, list[Runner]()
        while True:
            await asyncio.sleep(_ROUND_SECONDS)
            unseen = unseen or list(self.runners.values())
            for _ in range(min(len(unseen), _PATROLLED_EACH_ROUND)):
                self._to_check[runner := unseen.pop()] = None
                self._to_tidy.add(runner)
            if (rounds := rounds + 1) % _SHARE_ROUNDS == 0:
                self._to_check.update((one, None) for one in self.runners.values() if one.trouble)
                await self._take_fair_share()
            while self._to_check and await self._check(list(islice(self._to_check, _CHECKED_AT_ONCE))):
                pass

    async def _check(self, runners: list[Runner]) -> bool:
        """A few at a time, so that a class that a client waits for has no queue. False if none can trade."""
        for runner in runners:
            del self._to_check[runner]
            runner.check()
        await _until_each(runners, lambda one: one.is_asleep or one.is_waited_for, _ROUND_SECONDS)
        return not all(runner.trouble for runner in runners)

    async def _take_fair_share(self) -> None:
        """From the gateway with the most classes. The quietest go first, since a class pauses to load."""
        if not (self._peers.with_lease and self._peers.is_settled):
            return
        counts = Counter(runner.owner for runner in self.runners.values())
        richest = max(self._peers.with_lease, key=counts.__getitem__)
        if count := max(0, min((counts[richest] - counts[self.name]) // 2, _MOST_TAKEN_AT_ONCE)):
            theirs = [runner for runner in self.runners.values() if runner.owner == richest]
            for runner in sorted(theirs, key=lambda runner: runner.seq)[:count]:
                runner.want()
                self._to_check[runner] = None

    async def _go_on_beating(self) -> None:
        while True:
            await self._peers.until_next_beat()
            await self._beat()

    async def _beat(self) -> None:
        async with self._beating:
            peers = self._peers
            alive, with_lease, addressees = peers.alive, peers.with_lease, peers.with_mailbox
            # Listed before the beat: a gateway that started after it would be missing from the reply.
            listed = {runner: runner.sessions_and_gateways() for runner in self._to_tidy}
            self._to_tidy.clear()
            try:
                await peers.beat()
            except Unavailable:
                self._to_tidy.update(listed)
                return
            if peers.was_taken_for_dead:
                self._on_taken_for_dead()
            for runner, (sessions, gateways) in listed.items():
                self._tidy(runner, sessions, gateways)
            self._mail.address(peers.with_mailbox)
            if peers.with_mailbox - addressees:
                for runner in self.runners.values():
                    runner.announce()
            if alive - peers.alive:
                self._to_tidy.update(self.runners.values())
            if peers.has_missed_news or with_lease - peers.with_lease:
                self._doubt(None if peers.has_missed_news else with_lease - peers.with_lease)

    def _doubt(self, owners: set[str] | None) -> None:
        """Check these gateways' classes, or all. Those that a client waits for go first."""
        for runner in self.runners.values():
            if owners is None or runner.owner in owners:
                runner.doubt()
                self._to_check[runner] = None

    def _tidy(self, runner: Runner, sessions: list[str], gateways: set[str]) -> None:
        for session in sessions:
            if (gateway := session.partition(":")[0]) != self.name and gateway not in self._peers.alive:
                runner.submit_own(GATEWAY, EndSession(session))
        if forgotten := {gateway for gateway in gateways if not self._peers.is_known(gateway)}:
            runner.forget(forgotten)


async def _until_each(items: Iterable[Item], condition: Callable[[Item], object], seconds: float) -> bool:
    """Whether each has met the condition at some moment within that time."""
    give_up = time.monotonic() + seconds
    for item in list(items):
        while not condition(item):
            if time.monotonic() > give_up:
                return False
            await asyncio.sleep(0.002)
    return True
