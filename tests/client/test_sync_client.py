"""`SyncClient`. The gateway runs in the test's loop, so the client's calls are made from other threads."""

import asyncio
import inspect
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from raes import Client, Disconnected, Rejected, SyncClient, commands
from tests.support.tools import eventually
from tests.support.venues import CALL, token


def loop_threads():
    return [thread for thread in threading.enumerate() if thread.name.endswith("(run)")]


def test_it_has_all_that_client_has_with_the_same_arguments():
    for name in (name for name in vars(Client) if not name.startswith("_") or name == "__init__"):
        ours, theirs = getattr(SyncClient, name), getattr(Client, name)
        if callable(theirs) and name != "events":
            assert inspect.signature(ours).parameters == inspect.signature(theirs).parameters, name


@pytest.mark.parametrize("in_a_running_loop", [False, True])
async def test_it_trades_and_leaves_no_thread(market, in_a_running_loop):
    def program():
        with SyncClient(market.url, token("FIRM1")) as firm:
            order = firm.order(CALL, "buy", 5, "1.50")
            assert list(firm.events(timeout=0)) == [order]
            with pytest.raises(Rejected, match="bad_qty"):
                firm.replace(order, 0)
            cancelled = firm.cancel(order)
            assert firm.send(commands.GetOrders("XYZ")).orders == []
            assert (firm.login.user, firm.is_connected, len(loop_threads())) == ("FIRM1", True, 1)
        assert list(firm.events()) == [cancelled]
        with pytest.raises(Disconnected, match="closed"):
            firm.order(CALL, "buy", 1)

    async def notebook_cell():
        program()

    await asyncio.to_thread((lambda: asyncio.run(notebook_cell())) if in_a_running_loop else program)
    assert loop_threads() == []


async def test_a_failure_to_connect_leaves_no_thread(market):
    client = SyncClient(market.url, "nobody's")
    with pytest.raises(Disconnected, match="connect first"):
        client.order(CALL, "buy", 1)
    with pytest.raises(Rejected, match="bad_token"):
        await asyncio.to_thread(client.connect)
    assert loop_threads() == []


async def test_threads_share_it_and_closing_ends_their_waits(market):
    def program():
        with ThreadPoolExecutor(5) as pool, SyncClient(market.url, token("FIRM1")) as firm:
            events = pool.submit(list, firm.events())
            reports = list(pool.map(lambda _: firm.order(CALL, "buy", 1), range(40)))
        assert events.result() == sorted(reports, key=lambda report: report.seq)

    await asyncio.to_thread(program)


async def test_it_reconnects_between_calls_and_on_reconnect_may_call_it(proxy):
    answers = []
    maker = SyncClient(
        proxy.url, token("C"), on_reconnect=lambda: answers.append(maker.send(commands.Logon("XYZ")))
    )
    await asyncio.to_thread(maker.connect)

    proxy.cut()

    await eventually(lambda: answers)
    assert "C" in (await asyncio.to_thread(maker.send, commands.GetWheel("XYZ"))).logged_on
    await asyncio.to_thread(maker.close)
