"""This gateway's heartbeat, and what it shows of the others.

A gateway holds one lease for all its classes. The lease only says when another may take them: an epoch fences
off the old owner, so taking a class too soon costs time and nothing else.

Silence is counted on our own steady clock, and only while we are in touch with Redis. So neither a step in
Redis's clock nor an outage that everyone shares makes anybody look dead.
"""

import asyncio
import logging
import time
from dataclasses import dataclass

import msgspec

from gateway.engine.clock import MOST_SKEW_US, Clock
from gateway.store import presence
from gateway.store.errors import Unavailable
from gateway.store.keys import FORMAT
from gateway.store.redis import CALL_SECONDS, Redis
from gateway.store.tasks import keep_running

logger = logging.getLogger(__name__)

BEAT_SECONDS = 0.12
_BEAT_ALONE_SECONDS = 0.4
LEASE_SECONDS = 1.5
_DISCONNECTED_LEASE_SECONDS = 0.3
"""For a gateway whose lifeline has closed, as it does when the process dies."""
_DEAD_SECONDS = 2.5
"""After this its clients count as disconnected."""
_REJOIN_SECONDS = CALL_SECONDS + 1
"""After an outage or a failover the others may still be at the old master. This much silence is excused."""
_SETTLE_SECONDS = 0.8
_LIFELINE_RETRY_SECONDS = 0.05


class _Note(msgspec.Struct):
    """What a gateway tells the others."""

    format: int = 2
    is_able: bool = False
    """Whether it may own classes."""
    has_lifeline: bool = False
    can_own: list[str] = []
    owned: int = 0
    """Gateways of formats 1 and 2 insist on these two."""


@dataclass(slots=True)
class _Peer:
    """Another gateway, as of our last beat."""

    beat: presence.Beat
    note: _Note
    silent_seconds: float

    @property
    def has_lease(self) -> bool:
        is_gone = self.note.has_lifeline and not self.beat.is_connected
        lease_seconds = _DISCONNECTED_LEASE_SECONDS if is_gone else LEASE_SECONDS
        return self.beat.is_alive and self.note.is_able and self.silent_seconds < lease_seconds


class Peers:
    """Who is alive, who may own classes, and whether this gateway may."""

    def __init__(self, gateway: str, redis: Redis, clock: Clock) -> None:
        self.gateway = gateway
        self.alive: set[str] = set()
        """The others whose clients count as connected."""
        self.with_lease: set[str] = set()
        """The others whose classes are not to be taken."""
        self.with_mailbox: set[str] = set()
        self.trouble: str | None = "the gateway is starting"
        """Why the last beat was not answered."""
        self.has_missed_news = False
        """Whether the last beat ended a time in which anything may have happened to any class."""
        self.was_taken_for_dead = False
        """Whether the last beat showed that."""
        self.clock_fault: str | None = "the gateway has not yet compared its clock with Redis's"
        """While there is one, this gateway owns nothing."""
        self._redis = redis
        self._clock = clock
        self._peers: dict[str, _Peer] = {}
        self._gone: set[str] = set()
        self._own: presence.Beat | None = None
        self._known_dead_at: int | None = 0
        self._last_ms = 0
        self._answered_at = self._unsettled_at = 0.0
        self._is_wanted = asyncio.Event()
        self._next_beat = asyncio.Event()
        self._lifeline: asyncio.Task[None] | None = None
        self._lifeline_at = 0.0

    @property
    def is_in_touch(self) -> bool:
        return self.trouble is None

    @property
    def is_alone(self) -> bool:
        return not self.alive and time.monotonic() - self._answered_at < _SETTLE_SECONDS

    @property
    def is_settled(self) -> bool:
        """Whether the others have had time to see that this gateway may own classes."""
        is_able = self.is_in_touch and self.clock_fault is None
        return is_able and time.monotonic() - self._unsettled_at > _SETTLE_SECONDS

    def is_known(self, gateway: str) -> bool:
        return gateway in self._peers or gateway == self.gateway

    def is_silent(self, gateway: str) -> bool:
        """Whether its lease has run out, as opposed to being given up."""
        peer = self._peers.get(gateway)
        return peer is not None and peer.note.is_able and not peer.has_lease

    async def may_take_from(self, owner: str) -> bool:
        if owner not in self._peers and owner not in self._gone:
            # It may have started since our last beat.
            self._is_wanted.set()
            await self._next_beat.wait()
            if self.is_in_touch and owner not in self._peers:
                self._gone.add(owner)
        return self.is_in_touch and self.clock_fault is None and owner not in self.with_lease

    async def until_next_beat(self) -> None:
        seconds = BEAT_SECONDS if self.alive or not self.is_in_touch else _BEAT_ALONE_SECONDS
        timer = asyncio.get_running_loop().call_later(seconds, self._is_wanted.set)
        await self._is_wanted.wait()
        timer.cancel()

    async def beat(self) -> None:
        """Raises `Unavailable`."""
        self._is_wanted.clear()
        done, self._next_beat = self._next_beat, asyncio.Event()
        try:
            await self._beat()
        except Unavailable as error:
            self.trouble = f"Redis is unavailable ({error})"
            raise
        finally:
            done.set()

    async def leave(self) -> None:
        """Free every class at once. Raises `Unavailable`."""
        try:
            await presence.leave(self._redis, self.gateway)
        finally:
            if self._lifeline is not None:
                self._lifeline.cancel()

    async def _beat(self) -> None:
        if any(peer.beat.is_alive and peer.silent_seconds > 0 for peer in self._peers.values()):
            # It may be silent only here, having moved to a new master.
            await presence.find_master(self._redis)
        started, is_first = time.monotonic(), not self._last_ms
        # A new gateway is given the benefit of the doubt, or the others would take what it has just taken.
        is_able = is_first or self.clock_fault is None
        note = _Note(FORMAT, is_able, bool(self._own and self._own.is_connected))
        silent = {
            name: peer.beat.at_ms
            for name, peer in self._peers.items()
            if self.is_in_touch and peer.beat.is_alive and peer.silent_seconds >= _DEAD_SECONDS
        }
        # Only once: if the reply is lost, we may have been marked dead again.
        known_dead_at, self._known_dead_at = self._known_dead_at, None if self._last_ms else 0
        now_ms, beats = await presence.beat(
            self._redis, self.gateway, msgspec.json.encode(note), known_dead_at, silent
        )
        now, own = time.monotonic(), beats.pop(self.gateway, None)
        dead_at = 0 if own is None else None if own.is_alive else own.at_ms
        self.was_taken_for_dead = dead_at is not None and dead_at != known_dead_at
        self._known_dead_at = dead_at if self.was_taken_for_dead else None
        is_unbroken = self.is_in_touch and self._is_as_left(own)
        self.has_missed_news = not is_first and not (is_unbroken and now - self._answered_at < LEASE_SECONDS)
        self._watch(beats, now_ms, None if is_first else now - self._answered_at, is_unbroken)
        self._own, self._last_ms, self._answered_at, self.trouble = own, now_ms, now, None
        if is_first or self.has_missed_news or not is_able:
            self._unsettled_at = now
        if now - started < CALL_SECONDS:
            self._compare_clocks(now_ms)
        self._keep_lifeline(now)
        if self.was_taken_for_dead:
            self._is_wanted.set()

    def _is_as_left(self, own: presence.Beat | None) -> bool:
        """A failover need not fail a beat. It may show only in the loss of our last one, or our lifeline."""
        had_lifeline = self._own is not None and self._own.is_connected
        return own is not None and own.at_ms == self._last_ms and (own.is_connected or not had_lifeline)

    def _watch(
        self, beats: dict[str, presence.Beat], now_ms: int, seconds: float | None, is_unbroken: bool
    ) -> None:
        peers, excused = {}, 0 if is_unbroken else _REJOIN_SECONDS
        for name, beat in beats.items():
            peer = self._peers.get(name)
            if peer is None or peer.beat.at_ms != beat.at_ms or not is_unbroken:
                # At our first beat, Redis's clock is all that there is to go by.
                silent_seconds = abs(now_ms - beat.at_ms) / 1000 if seconds is None else -excused
                peer = _Peer(beat, msgspec.json.decode(beat.note, type=_Note), silent_seconds)
            else:
                # A long wait for our own beat says nothing of theirs.
                peer.silent_seconds += min(seconds or 0, 2 * BEAT_SECONDS)
                peer.beat = beat
            peers[name] = peer
        self._peers = peers
        self.alive = {name for name, peer in peers.items() if peer.beat.is_alive}
        self.with_lease = {name for name in self.alive if peers[name].has_lease}
        self.with_mailbox = {name for name in self.alive if peers[name].note.format >= FORMAT}

    def _compare_clocks(self, store_ms: int) -> None:
        clock = self._clock
        offset_us = clock.now_us() - clock.steady_us()
        ahead_us = clock.compare(None if self._redis.is_embedded else store_ms * 1000)
        fault = None
        if abs(ahead_us) > MOST_SKEW_US:
            fault = (
                f"this host's clock is {abs(ahead_us) / 1e6:,.0f} seconds "
                f"{'ahead of' if ahead_us > 0 else 'behind'} Redis's, so this gateway owns no class: "
                "set both clocks right"
            )
        if fault and (self.clock_fault is None or self._lifeline is None):
            logger.warning("%s", fault)
        # Alarms must be set again after a step.
        has_stepped = abs(clock.now_us() - clock.steady_us() - offset_us) > 100_000
        has_changed = (fault is None) != (self.clock_fault is None)
        self.has_missed_news |= self._lifeline is not None and (has_stepped or has_changed)
        self.clock_fault = fault

    def _keep_lifeline(self, now: float) -> None:
        """One to a server that is no longer the master may stay open, so the beat has the last word."""
        is_lost = not (self._own and self._own.is_connected) and now - self._lifeline_at > 2 * CALL_SECONDS
        if self._lifeline is None or is_lost:
            if self._lifeline is not None:
                self._lifeline.cancel()
            self._lifeline, self._lifeline_at = keep_running("the lifeline", self._hold_lifeline), now

    async def _hold_lifeline(self) -> None:
        while True:
            await presence.hold_lifeline(self._redis, self.gateway)
            await asyncio.sleep(_LIFELINE_RETRY_SECONDS)
