"""The fault test in short, and proof that it can fail."""

import sys
import time
from datetime import datetime

import pytest

from tests.faults.kinds import CHORES, FAULTS
from tests.faults.ledger import Broken
from tests.faults.looking import buy, settled
from tests.faults.rig import SET_UPS, rigged
from tests.faults.soak import schedule, soak
from tests.faults.stores import tell

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="it steps clocks and sets limits as Linux does"
)


def mutant(name):
    return [sys.executable, "-m", "tests.faults.mutant", name]


async def survive(folder, set_up, steps):
    ledger, traders = await soak(folder, set_up, 1, steps)

    assert any("duplicate" in answer for trader in traders for answer in trader.acknowledged.values())
    assert {"filled", "booked"} <= {report["status"] for report in ledger.orders.values()}


@pytest.mark.slow
async def test_a_step_reaches_the_clocks_of_redis_and_of_a_gateway(tmp_path):
    async with rigged(tmp_path, "redis") as rig:
        rig.store.clocks[0].set_ahead(4_000)
        for clock in rig.clocks:
            clock.set_ahead(4_030)
        await rig.gateways[0].open_market()
        report = await settled(await rig.gateways[0].wire("FIRM1"), buy("one"))

        assert round((await tell(await rig.store.url(), "TIME"))[0] - time.time(), -1) == 4_000
        assert round(datetime.fromisoformat(report["ts"]).timestamp() - time.time(), -1) == 4_030


async def test_nothing_acknowledged_is_lost_or_doubled(tmp_path):
    steps = [["lose_client_answer", "lose_commit_reply"], ["close_day", "kill_gateway"], ["step_clock"]]
    await survive(tmp_path, "redis", [*steps, ["kill_store", "cut_clients"], ["lose_client_answer"]])


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("set_up", SET_UPS)
async def test_nor_by_any_kind_of_fault(tmp_path, set_up):
    kinds = {name for name, fault in FAULTS.items() if set_up in fault.set_ups} - {*CHORES}
    steps = schedule(1, set_up, len(kinds))
    assert {name for step in steps for name in step} == kinds | {*CHORES} - {"close_a_large_day"}
    await survive(tmp_path, set_up, steps)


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
