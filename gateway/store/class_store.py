"""One class in Redis: its owner, its records, and the commit that changes them."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from gateway.store.errors import MasterChanged
from gateway.store.keys import FORMAT, class_key
from gateway.store.log import Entry, Log
from gateway.store.redis import CALL_SECONDS, Argument, Redis
from gateway.store.topology import Server

_REPLIES_KEPT_MS = 3_600_000
_PAGE_RECORDS = 500
_PLAN_BYTES_PER_SECOND = 500_000

_encode = msgspec.json.Encoder().encode


@dataclass(frozen=True, slots=True)
class Meta:
    format: int
    epoch: int
    version: int
    """How many commits there have been."""
    seq: int
    oldest: int
    """The oldest `since` that can be resumed."""
    owner: str
    stopped: bool
    tickets: dict[str, int]
    """For each gateway, the last of its commands that has been dealt with."""

    @classmethod
    def read(cls, stored: list[bytes]) -> "Meta":
        fields = dict(zip((name.decode() for name in stored[::2]), stored[1::2], strict=True))
        return cls(
            format=int(fields.get("format", FORMAT)),
            epoch=int(fields.get("epoch", 0)),
            version=int(fields.get("version", 0)),
            seq=int(fields.get("seq", 0)),
            oldest=int(fields.get("oldest", 0)),
            owner=fields.get("owner", b"").decode(),
            stopped="stopped" in fields,
            tickets={name[7:]: int(value) for name, value in fields.items() if name.startswith("ticket:")},
        )


@dataclass(frozen=True, slots=True)
class View:
    """A class at one instant, as one gateway sees it."""

    is_taken: bool
    """Whether the gateway has just become its owner."""
    meta: Meta
    replies: list[bytes]
    entries: list[Entry]
    """The first few that were asked for."""


class Writes:
    """What one commit writes, in the form that commit.lua takes."""

    def __init__(self, name: str) -> None:
        self._prefix = class_key(name, "")
        self.keys = [self._prefix + "meta"]
        self.plan: list[str | int] = []
        self.values: list[Any] = []
        self.meta: list[str | int] = []
        """Names and values for the meta hash."""

    def append(self, entry: Entry) -> None:
        """Call first: only this can fail for a reason that the script does not check beforehand."""
        self._add("log", "XADD", *entry.stored())

    def trim_log(self, oldest: int) -> None:
        self._add("log", "XTRIM", ["MINID", f"{oldest + 1}-0"], {})

    def put(self, table: str, records: Mapping[str, bytes | None]) -> None:
        """None deletes."""
        if None in records.values():
            self._add(table, "HDEL", [name for name, value in records.items() if value is None], {})
            records = {name: value for name, value in records.items() if value is not None}
        if records:
            self._add(table, "HSET", (), records)

    def reply(self, gateway: str, last_ticket: int, oldest_ticket: int, replies: bytes) -> None:
        part = f"replies:{gateway}"
        self._add(part, "XADD", ["MINID", oldest_ticket, f"{last_ticket}-0"], {"replies": replies})
        self._add(part, "PEXPIRE", [_REPLIES_KEPT_MS], {})

    def drop_replies(self, gateway: str) -> None:
        """With its ticket. Replies ahead of that would make a later commit fail half way."""
        self._add(f"replies:{gateway}", "PEXPIRE", [0], {})

    def _add(self, part: str, command: str, words: Sequence[str | int], values: Mapping[str, Any]) -> None:
        self.keys.append(self._prefix + part)
        self.plan += [command, len(words), len(values), *words, *values]
        self.values += values.values()


@dataclass(slots=True)
class Lease:
    """What an owner must show for a commit to be taken."""

    gateway: str
    epoch: int
    version: int


def work_waiting(redis: Redis, name: str) -> asyncio.Future[Any]:
    """The class's queued orders and open Trigger items, as of its last commit."""
    key = class_key(name, "meta")
    return redis.call(key, ("HGET", key, "waiting"))


class ClassStore:
    def __init__(self, redis: Redis, name: str) -> None:
        self.redis = redis
        self.name = name
        self.log = Log(redis, name)
        self._meta = class_key(name, "meta")
        self._read_from: Server | None = None

    @property
    def is_full(self) -> bool:
        return self.redis.is_full(self._meta)

    @property
    def can_fail_over(self) -> bool:
        """Whether a server that answers may still be unable to confirm a commit."""
        return bool(self.redis.replicas or self.redis.topology.sentinels)

    async def meta(self) -> Meta:
        return Meta.read(await self.redis.call(self._meta, ("HGETALL", self._meta)))

    async def seq(self) -> int:
        return int(await self.redis.call(self._meta, ("HGET", self._meta, "seq")) or 0)

    def span(self) -> asyncio.Future[list[bytes | None]]:
        """`oldest` and `seq`, as stored. It needs no task, so that thousands can be asked for at once."""
        return self.redis.call(self._meta, ("HMGET", self._meta, "oldest", "seq"))

    async def look(
        self, gateway: str, take_from: str = "", first_ticket: int = 1, after_seq: int | None = None
    ) -> View:
        """With `take_from`, first take the class under a new epoch, if it is that gateway's or nobody's."""
        name, first_entry = self.name, "" if after_seq is None else f"{after_seq + 1}-0"
        keys = [self._meta, class_key(name, f"replies:{gateway}"), self.log.key, class_key(name, "inbox")]
        self._read_from = self.redis.topology.server_for(self._meta)
        arguments: list[Argument] = [gateway, take_from, FORMAT, first_ticket, first_entry]
        taken, stored, replies, entries = await self.redis.run("look", keys, arguments)
        return View(
            bool(taken), Meta.read(stored), [fields[1] for _, fields in replies], [*map(Entry.read, entries)]
        )

    def commit(self, lease: Lease, writes: Writes, when_full: bool) -> asyncio.Future[Any]:
        """Write all or nothing. The reply is false if the owner, the epoch or the version has changed."""
        fence, meta = (lease.gateway, lease.epoch, lease.version), writes.meta
        plan = _encode([*fence, *writes.plan, "HSET", len(meta), 0, *meta])
        seconds = CALL_SECONDS + len(plan) / _PLAN_BYTES_PER_SECOND
        return self.redis.run("commit", writes.keys, [plan, *writes.values], seconds, True, when_full)

    async def replicated(self) -> None:
        """Return once all that was read, from the last `look` on, is as safe as an answered commit."""
        if self.redis.confirms:
            await self.redis.run("barrier", [self._meta], [], replicated=True)
            if self._read_from is None or self._read_from != self.redis.topology.server_for(self._meta):
                raise MasterChanged(self.name)

    async def table(self, table: str) -> dict[str, bytes]:
        return (await self.tables([table]))[table]

    async def tables(self, names: Sequence[str]) -> dict[str, dict[str, bytes]]:
        """Read in pages, so that Redis goes on serving the other classes."""
        keys = [class_key(self.name, name) for name in names]
        first_pages = await self.redis.run("first_pages", keys, [_PAGE_RECORDS]) if keys else []
        tables: dict[str, dict[str, bytes]] = {}
        for name, key, (cursor, page) in zip(names, keys, first_pages, strict=True):
            records = tables[name] = dict(zip(map(bytes.decode, page[::2]), page[1::2], strict=True))
            is_whole = cursor == b"0"
            while not is_whole:
                cursor, page = await self.redis.call(key, ("HSCAN", key, cursor, "COUNT", _PAGE_RECORDS))
                records.update(zip(map(bytes.decode, page[::2]), page[1::2], strict=True))
                # A cursor skips records if the key has moved to another server meanwhile. Then start again.
                is_whole = cursor == b"0" and len(records) >= await self.redis.call(key, ("HLEN", key))
        return tables

    async def stop(self, seq_seen: int) -> None:
        await self.redis.run("stop", [self._meta], [seq_seen, FORMAT])
