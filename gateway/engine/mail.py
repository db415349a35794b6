"""What gateways tell each other: commands for a class's owner, and news of its commits.

Nothing depends on a letter's arrival. Commands are sent again until they are answered, and news only says
when to look in the store.
"""

import asyncio
from collections.abc import Callable, Collection
from contextlib import suppress

import msgspec

from gateway.engine.forwarded import Forwarded, decode_forwarded
from gateway.store.errors import Unavailable
from gateway.store.mail import Mailbox, post
from gateway.store.redis import Redis
from gateway.store.tasks import keep_running

_RETRY_SECONDS = 0.05
_MOST_PARTS = 256


class News(msgspec.Struct, array_like=True, gc=False):
    """How a class stands after a commit. A later release may add fields at the end."""

    name: str
    epoch: int
    seq: int
    oldest: int
    class_seq: int
    is_stuck: bool = False
    """Whether its owner cannot trade it, so that another should try."""


_encode_news = msgspec.msgpack.Encoder().encode
_decode_news = msgspec.msgpack.Decoder(list[News]).decode


class _Outbox:
    """What is waiting to go to one gateway. One letter is in flight at a time, so they keep their order."""

    def __init__(self, redis: Redis, gateway: str) -> None:
        self.news: dict[str, News] = {}
        self.commands: list[tuple[bytes, asyncio.Future[None]]] = []
        self.is_due = asyncio.Event()
        self._redis = redis
        self._gateway = gateway
        self._task = keep_running(f"writing to gateway {gateway}", self._run)

    def close(self) -> None:
        """A gateway that has gone is no outage. Its letters count as lost, and go to the next owner."""
        self._task.cancel()
        _answer(self.commands, None)

    async def _run(self) -> None:
        while True:
            await self.is_due.wait()
            commands, self.commands = self.commands[:_MOST_PARTS], self.commands[_MOST_PARTS:]
            news, self.news = self.news, {}
            if not self.commands:
                self.is_due.clear()
            letter = [(b"commands", text) for text, _ in commands]
            failure: Unavailable | None = None
            try:
                await post(self._redis, self._gateway, [(b"news", _encode_news([*news.values()])), *letter])
            except Unavailable as error:
                failure, self.news = error, news | self.news
            finally:
                _answer(commands, failure)


def _answer(commands: list[tuple[bytes, asyncio.Future[None]]], failure: Unavailable | None) -> None:
    for _, posted in commands:
        if not posted.done():
            posted.set_exception(failure) if failure else posted.set_result(None)


class Mail:
    """This gateway's mailbox, and an outbox for each of the others."""

    def __init__(self, gateway: str, redis: Redis) -> None:
        self._outboxes: dict[str, _Outbox] = {}
        self._redis = redis
        self._mailbox = Mailbox(redis, gateway)

    @property
    def addressees(self) -> Collection[str]:
        return self._outboxes.keys()

    def address(self, gateways: Collection[str]) -> None:
        """Write to these from now on, and send them the news that was not urgent."""
        for gateway in self._outboxes.keys() - gateways:
            self._outboxes.pop(gateway).close()
        for gateway in gateways:
            if (outbox := self._outbox(gateway)).news:
                outbox.is_due.set()

    def forward(self, owner: str, commands: bytes) -> asyncio.Future[None]:
        outbox, posted = self._outbox(owner), asyncio.get_running_loop().create_future()
        outbox.commands.append((commands, posted))
        outbox.is_due.set()
        return posted

    def announce(self, news: News, at_once_to: Collection[str]) -> None:
        """The others hear at the next heartbeat."""
        for gateway in at_once_to:
            self._outbox(gateway).is_due.set()
        for outbox in self._outboxes.values():
            outbox.news[news.name] = news

    async def read(self, on_news: Callable[[News], None], on_commands: Callable[[Forwarded], None]) -> None:
        while True:
            # A failure that matters shows in the heartbeat or in a commit.
            with suppress(Unavailable):
                while True:
                    for letter in await self._mailbox.read():
                        for kind, text in letter:
                            if kind == b"news":
                                for news in _decode_news(text):
                                    on_news(news)
                            elif kind == b"commands" and (forwarded := decode_forwarded(text)):
                                on_commands(forwarded)
            await asyncio.sleep(_RETRY_SECONDS)

    def _outbox(self, gateway: str) -> _Outbox:
        if gateway not in self._outboxes:
            self._outboxes[gateway] = _Outbox(self._redis, gateway)
        return self._outboxes[gateway]
