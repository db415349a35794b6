"""One class in Redis: its lease, its records, and the commit that changes them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from gateway.store.errors import Deposed, MasterChanged
from gateway.store.keys import FORMAT, class_key
from gateway.store.log import Entry, Log
from gateway.store.mail import Mail
from gateway.store.redis import CALL_SECONDS, Argument, Redis
from gateway.store.topology import Server

_REPLIES_KEPT_MS = 3_600_000
_ARGUMENTS_PER_SECOND = 100_000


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
    inbox: str
    """How far the inbox has been read."""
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
            inbox=fields.get("inbox", b"0-0").decode(),
            tickets={name[7:]: int(value) for name, value in fields.items() if name.startswith("ticket:")},
        )


class Writes:
    """What one commit writes, in the form that commit.lua takes."""

    def __init__(self, name: str) -> None:
        self._prefix = class_key(name, "")
        self.keys = [self._prefix + "meta"]
        self.arguments: list[Argument] = []
        self.meta: list[Argument] = []
        """Names and values, written along with the lease."""

    def append(self, entry: Entry) -> None:
        """Call first: only this can fail for a reason that the script does not check beforehand."""
        self._add("log", "stream", "XADD", entry.fields())

    def trim_log(self, oldest: int) -> None:
        self._add("log", "stream", "XTRIM", ["MINID", f"{oldest + 1}-0"])

    def put(self, table: str, records: Mapping[str, Argument | None]) -> None:
        """None deletes."""
        kept: list[Argument] = []
        deleted: list[Argument] = []
        for name, value in records.items():
            if value is None:
                deleted.append(name)
            else:
                kept += name, value
        if deleted:
            self._add(table, "hash", "HDEL", deleted)
        if kept:
            self._add(table, "hash", "HSET", kept)

    def reply(self, gateway: str, last_ticket: int, oldest_ticket: int, replies: bytes) -> None:
        part = f"replies:{gateway}"
        self._add(part, "stream", "XADD", ["MINID", oldest_ticket, f"{last_ticket}-0", "replies", replies])
        self._add(part, "stream", "PEXPIRE", [_REPLIES_KEPT_MS])

    def drop_replies(self, gateway: str) -> None:
        """With its ticket. Replies ahead of that would make a later commit fail half way."""
        self._add(f"replies:{gateway}", "stream", "PEXPIRE", [0])

    def trim_inbox(self, position: str) -> None:
        self._add("inbox", "stream", "XTRIM", ["MINID", position])

    def _add(self, part: str, kind: str, command: str, arguments: list[Argument]) -> None:
        self.keys.append(self._prefix + part)
        self.arguments += kind, command, len(arguments)
        self.arguments += arguments


@dataclass(slots=True)
class Lease:
    """What an owner must show for a commit to be taken."""

    gateway: str
    epoch: int
    version: int


class ClassStore:
    def __init__(self, redis: Redis, name: str) -> None:
        self.redis = redis
        self.name = name
        self.log = Log(redis, name)
        self.mail = Mail(redis, name)
        self._meta = class_key(name, "meta")
        self._read_from: Server | None = None

    async def meta(self) -> Meta:
        return Meta.read(await self.redis.call(self._meta, ("HGETALL", self._meta)))

    async def seq(self) -> int:
        return int(await self.redis.call(self._meta, ("HGET", self._meta, "seq")) or 0)

    async def acquire(self, gateway: str, lease_seconds: float) -> tuple[bool, Meta]:
        """Take the class under a new epoch if it is free. A lease of 0 seconds takes nothing."""
        arguments: list[Argument] = [gateway, round(lease_seconds * 1000), FORMAT]
        self._read_from = self.redis.topology.server_for(self._meta)
        taken, stored = await self.redis.run("acquire", [self._meta], arguments)
        return bool(taken), Meta.read(stored)

    async def commit(
        self, lease: Lease, lease_seconds: float, writes: Writes | None = None, heir: str | None = None
    ) -> None:
        """Write all or nothing, and renew the lease or pass it to `heir`. Raises `Deposed` if fenced."""
        writes = writes or Writes(self.name)
        arguments: list[Argument] = [lease.gateway, lease.epoch, lease.version, round(lease_seconds * 1000)]
        arguments += writes.arguments
        arguments += "owner", lease.gateway if heir is None else heir, *writes.meta
        seconds = CALL_SECONDS + len(writes.arguments) / _ARGUMENTS_PER_SECOND
        if not await self.redis.run("commit", writes.keys, arguments, seconds, True):
            raise Deposed(self.name)

    async def replicated(self) -> None:
        """Return once all that was read, from the last `acquire` on, is as safe as an answered commit."""
        if self.redis.confirms:
            # It writes, because WAIT waits for no less.
            await self.redis.call(self._meta, ("HINCRBY", self._meta, "barrier", 1), replicated=True)
            if self._read_from is None or self._read_from != self.redis.topology.server_for(self._meta):
                raise MasterChanged(self.name)

    async def table(self, table: str) -> dict[str, bytes]:
        """Read in pages, so that Redis goes on serving the other classes."""
        key, cursor, records = class_key(self.name, table), b"0", dict[str, bytes]()
        while True:
            is_first = cursor == b"0"
            cursor, page = await self.redis.call(key, ("HSCAN", key, cursor, "COUNT", 500))
            records.update(zip(map(bytes.decode, page[::2]), page[1::2], strict=True))
            # A cursor skips records if the key has moved to another server meanwhile. Then go round again.
            if cursor == b"0" and (is_first or len(records) >= await self.redis.call(key, ("HLEN", key))):
                return records

    async def tables(self, names: Iterable[str]) -> dict[str, dict[str, bytes]]:
        return {name: await self.table(name) for name in names}

    async def stop(self, seq_seen: int) -> None:
        await self.redis.run("stop", [self._meta], [seq_seen, FORMAT])
