"""A gateway with no socket: tests hand it commands, and read what it gives a `Wire`."""

import asyncio
import json

import pytest

from gateway.engine.clock import SystemClock
from gateway.session.gateway import Gateway
from gateway.store.opening import open_for_trading
from protocol.commands import Login
from tests.support.venues import venue


class ListWire:
    """Keeps what it is sent, each with the command that it answers."""

    def __init__(self):
        self.sent, self.is_dropped = [], False

    def send_answer(self, text, command=None):
        self.sent.append((json.loads(text), command))

    send_report = send_event = send_answer

    def send_quotes(self, quotes):
        for text in quotes.texts:
            self.send_event(text)

    def flush(self):
        pass

    def is_backed_up(self):
        return False

    async def room(self):
        await asyncio.sleep(0)

    def drop(self):
        self.is_dropped = True

    def take(self):
        sent, self.sent = self.sent, []
        return sent


async def log_in(gateway, user_id, **fields):
    [user] = [user for user in gateway.venue.users if user.id == user_id]
    return await gateway.log_in(user, ListWire(), Login(id="login", token="", **fields))


async def do(session, *commands):
    """All that the wire has been sent by the time that these are answered."""
    await session.submit(commands)
    await session.unanswered.at_most(0)
    return session.wire.take()


@pytest.fixture
async def core(tmp_path):
    described = venue()
    async with open_for_trading(tmp_path / "data", None, described.classes) as redis:
        gateway = Gateway(described, redis, SystemClock())
        await gateway.start()
        yield gateway
        await gateway.stop()
