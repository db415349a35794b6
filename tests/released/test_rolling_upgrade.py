"""Today's gateway joins a released one that is trading, as when they are restarted one at a time."""

import asyncio
import itertools

import pytest

from tests.faults.looking import PASSING, answer_to, buy, settled, stored_orders, until_not_ready
from tests.support.tools import eventually
from tests.support.venues import venue_text


@pytest.mark.slow
async def test_no_order_is_lost_or_doubled(released, today, serve, start_redis):
    url, ids, sent = start_redis().url, map(str, itertools.count()), []
    old = await serve(released, venue_text(), "--redis", url)
    await old.open_market(size=1_000_000)
    firm = await old.wire("FIRM1", cancel_on_disconnect=True)
    await settled(firm, buy("rests", price="1.00"))

    async def trade_until_refused():
        while True:
            sent.append(next(ids))
            if (answer := await answer_to(firm, buy(sent[-1])))["type"] == "reject":
                return answer
            await asyncio.sleep(0.01)

    refusal, new = await asyncio.gather(trade_until_refused(), serve(today, venue_text(), "--redis", url))

    assert refusal["code"] in PASSING
    await until_not_ready(old, "upgrade raes")
    moved = await new.wire("FIRM1")
    assert (await settled(moved, buy(sent[-1])))["filled"] == 1
    assert await stored_orders(url) == ["rests", *sent]
    await old.stop()

    async def nothing_rests():
        return not (await moved.do("get_orders", class_="XYZ"))["orders"]

    await eventually(nothing_rests)
    await today.raes("audit", "--redis", url)
    assert "Traceback" not in old.log.read_text() + new.log.read_text()
