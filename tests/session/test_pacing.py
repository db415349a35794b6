"""A flood is taken in slices only while a quiet client trades beside it."""

import asyncio
import itertools

from gateway.engine.runner import Runner
from gateway.session import pacing
from protocol import commands
from tests.session.conftest import do, log_in
from tests.support.venues import CALL

_ids = map(str, itertools.count())


def buys(count):
    return [commands.Order(CALL, "buy", 1, id=next(_ids)) for _ in range(count)]


async def test_a_quiet_clients_order_waits_behind_a_slice_of_a_flood_at_most(core, monkeypatch):
    for name in ("_LONGEST_PAUSE_SECONDS", "_BESIDE_SECONDS", "_PACED_SECONDS"):
        monkeypatch.setattr(pacing, name, 60)
    sizes, submit = [], Runner.submit
    monkeypatch.setattr(Runner, "submit", lambda one, some: sizes.append(len(some)) or submit(one, some))
    dpm, loud, quiet = [await log_in(core, user) for user in ("DPM", "FIRM1", "FIRM2")]
    quote = commands.Autoquote(CALL, "1.90", "2.00", 9_000, 9_000, id="quote")
    await do(dpm, quote, commands.Logon("XYZ", maker="A", id="logon"))
    await do(loud, *buys(500))
    assert sizes[-1] == 500
    await do(quiet, *buys(1))

    flood = buys(500)
    flooding = asyncio.create_task(do(loud, *flood))
    await asyncio.sleep(0)
    [(report, _)] = await do(quiet, *buys(1))

    answers = await flooding
    assert [command for _, command in answers] == flood
    assert sum(answer["seq"] < report["seq"] for answer, _ in answers) <= pacing._SLICE
