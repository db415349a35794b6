"""Runners are woken a few at a time."""

import asyncio
from collections import Counter

from gateway.engine.turns import Turns


async def passes_when_woken(turns, count):
    """For each of so many sleepers, how many passes of the loop went by before it woke."""
    sleepers, woken, passes = [asyncio.Future() for _ in range(count)], {}, 0
    for sleeper in sleepers:
        turns.wake(sleeper)
    while len(woken) < count:
        assert passes < 1_000
        woken = {sleeper: passes for sleeper in sleepers if sleeper.done()} | woken
        await asyncio.sleep(0)
        passes += 1
    return [woken[sleeper] for sleeper in sleepers]


async def test_a_backlog_is_woken_oldest_first_with_other_work_between():
    passes = await passes_when_woken(Turns(), 500)

    assert passes == sorted(passes)
    assert max(Counter(passes).values()) == 48
    assert not any(number + 1 in passes for number in passes)


async def test_a_lone_runner_never_waits_for_company():
    turns = Turns()
    waits = [wait for _ in range(200) for wait in await passes_when_woken(turns, 1)]

    assert waits.count(0) > 190
    assert max(waits) < 10
