"""FIX's fault test in short, and proof that it can fail."""

import pytest

from tests.faults.ledger import Broken
from tests.fix.quickfix import need_quickfix
from tests.fix.soak import soak
from tests.support.mutant import mutant

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _quickfix():
    need_quickfix()


async def test_each_order_is_carried_out_once_and_each_fill_is_told_once(tmp_path):
    for firm in await soak(tmp_path, "redis", 1, ["overtake_an_order", "delay_fix_commit", "kill_store"]):
        assert firm.session.logons > 2
        assert firm.fills
        assert firm.refused


async def test_it_fails_without_the_epoch_check(tmp_path):
    with pytest.raises(Broken, match=r"too low|told twice"):
        await soak(tmp_path, "redis", 1, ["delay_fix_commit"] * 4, mutant("no_epoch_check"))


async def test_it_fails_without_the_settled_numbers(tmp_path):
    with pytest.raises(Broken, match=r"(told|answered) twice"):
        await soak(tmp_path, "redis", 1, ["overtake_an_order"] * 6, mutant("no_settled_numbers"))
