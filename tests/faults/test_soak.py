"""The fault test in short, and proof that it can fail."""

import subprocess
import sys
import time

import pytest

from tests.faults.clock import SteppedClock
from tests.faults.kinds import CHORES, FAULTS
from tests.faults.ledger import Broken
from tests.faults.rig import SET_UPS
from tests.faults.soak import schedule, soak
from tests.support.mutant import mutant
from tests.support.redis_server import RedisServer
from tests.support.tools import need_tool

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="it steps clocks and sets limits as Linux does"
)


def share_of(set_up):
    """The kinds are dealt out among the set-ups that can have them. `make soak` gives each set-up all."""
    kinds = [(name, fault.set_ups) for name, fault in FAULTS.items() if name != "close_a_large_day"]
    return [name for turn, (name, set_ups) in enumerate(kinds) if set_ups[turn % len(set_ups)] == set_up]


async def survive(folder, set_up, steps):
    ledger, traders = await soak(folder, set_up, 1, steps)

    assert any("duplicate" in answer for trader in traders for answer in trader.acknowledged.values())
    assert {"filled", "booked"} <= {report["status"] for report in ledger.orders.values()}


def test_a_step_reaches_the_clocks_of_redis_and_of_python(tmp_path):
    clock = SteppedClock(tmp_path / "clock")
    server = RedisServer(tmp_path / "redis", need_tool("redis-server"))
    server.environment = clock.environment
    try:
        server.start()
        clock.set_ahead(-4_000)
        ask = [sys.executable, "-c", "import time; print(time.time_ns() // 10**9)"]
        told = server.client().time()[0], int(subprocess.check_output(ask, env=clock.environment))
    finally:
        server.kill()

    assert [round(seconds - time.time(), -3) for seconds in told] == [-4_000, -4_000]


async def test_nothing_acknowledged_is_lost_or_doubled(tmp_path):
    steps = [["lose_client_answer", "lose_commit_reply"], ["close_day", "kill_gateway"], ["step_clock"]]
    await survive(tmp_path, "redis", [*steps, ["kill_store", "cut_clients"], ["lose_client_answer"]])


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("set_up", SET_UPS)
async def test_nor_by_any_kind_of_fault(tmp_path, set_up):
    await survive(tmp_path, set_up, [[name] for name in (*share_of(set_up), "lose_client_answer")])


def test_a_long_run_has_every_kind_and_pairs_and_repeats_with_its_seed():
    plans = {set_up: schedule(1, set_up, 250) for set_up in SET_UPS}
    steps = [{*step} - {*CHORES} for plan in plans.values() for step in plan]

    assert {name for plan in plans.values() for step in plan for name in step} == {*FAULTS}
    assert sum(map(len, steps)) == 1_000
    assert sum(len(step) == 2 for step in steps) > 100
    assert plans["redis"] == schedule(1, "redis", 250) != schedule(2, "redis", 250)


@pytest.mark.slow
async def test_it_fails_without_the_fence(tmp_path):
    with pytest.raises(Broken, match=r"log has seq \d+ after"):
        await soak(tmp_path, "redis", 1, [["delay_commit"]] * 8, mutant("no_fence"))


@pytest.mark.slow
async def test_it_fails_without_the_id_check(tmp_path):
    with pytest.raises(Broken, match="carried out twice"):
        await soak(tmp_path, "redis", 1, [["lose_client_answer"]] * 8, mutant("no_id_check"))


@pytest.mark.slow
async def test_it_fails_if_one_sentinel_is_believed(tmp_path):
    with pytest.raises(Broken, match="traded without a majority"):
        await soak(tmp_path, "sentinel", 1, [["strand_with_old_master"]] * 4, mutant("no_majority"))
