"""A gateway's mailbox: the stream in which the others write to it. A letter may be lost or repeated."""

from gateway.store.keys import mailbox_key
from gateway.store.redis import CALL_SECONDS, Argument, Redis

Letter = list[tuple[bytes, bytes]]
"""Its parts, each with the name of its kind."""

_KEPT_MS = 60_000
_WAIT_MS = 1_000
_LETTERS = 32
_START = b"0-0"


async def post(redis: Redis, gateway: str, letter: Letter) -> None:
    arguments: list[Argument] = [_KEPT_MS, *(text for part in letter for text in part)]
    await redis.run("post", [mailbox_key(gateway)], arguments)


class Mailbox:
    def __init__(self, redis: Redis, gateway: str) -> None:
        self._redis = redis
        self._key = mailbox_key(gateway)
        self._position = _START
        self._untrimmed = 0

    async def read(self) -> list[Letter]:
        """The next letters, or none after a second."""
        key = self._key
        command = ("XREAD", "COUNT", _LETTERS, "BLOCK", _WAIT_MS, "STREAMS", key, self._position)
        reply = await self._redis.call(key, command, CALL_SECONDS + _WAIT_MS / 1000, alone=True)
        entries = reply[0][1] if reply else []
        if self._untrimmed >= (_LETTERS if entries else 1):
            time, number = self._position.split(b"-")
            await self._redis.call(key, ("XTRIM", key, "MINID", b"%b-%d" % (time, int(number) + 1)))
            self._untrimmed = 0
        # If the stream is made again after Redis's clock has gone back, its letters have lower positions.
        self._position = entries[-1][0] if entries else _START
        self._untrimmed += len(entries)
        return [list(zip(fields[::2], fields[1::2], strict=True)) for _, fields in entries]
