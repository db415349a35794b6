"""No background task dies in silence: a failure is logged, and the task starts again."""

import asyncio

import pytest

from gateway.engine.engine import Engine
from gateway.engine.runner import Runner
from gateway.store import presence
from gateway.store.embedded import EmbeddedServer
from gateway.store.mail import Mailbox
from gateway.store.memory import Memory
from tests.faults.looking import buy, settled, until_ready
from tests.support.tools import eventually

TASKS = [
    (Engine, "_go_on_beating"),
    (Engine, "_watch"),
    (Engine, "_patrol"),
    (Mailbox, "read"),
    (presence, "hold_lifeline"),
    (Runner, "run"),
    (Memory, "watch"),
    (EmbeddedServer, "_supervise"),
]


async def test_each_task_that_fails_is_logged_and_started_again(start_gateway, monkeypatch, caplog):
    starts = dict.fromkeys((name for _, name in TASKS), 0)

    def fail_once(name, real):
        async def job(*arguments):
            starts[name] += 1
            if starts[name] == 1:
                raise ZeroDivisionError(f"staged in {name}")
            return await real(*arguments)

        return job

    for holder, name in TASKS:
        monkeypatch.setattr(holder, name, fail_once(name, getattr(holder, name)))

    gateway = await start_gateway()

    await eventually(lambda: min(starts.values()) > 1)
    assert [name for name in starts if f"ZeroDivisionError: staged in {name}" not in caplog.text] == []
    await until_ready(gateway)
    await gateway.open_market()
    assert (await settled(await gateway.wire("FIRM1"), buy("one")))["filled"] == 1


@pytest.mark.parametrize("redis", ["embedded", "its own"])
async def test_none_outlives_the_gateway(start_gateway, server, redis):
    before = asyncio.all_tasks()
    gateway = await start_gateway(**{} if redis == "embedded" else {"redis": server.url})

    await gateway.stop()

    await eventually(lambda: asyncio.all_tasks() <= before, 5)
