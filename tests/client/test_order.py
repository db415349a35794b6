"""A client's commands take effect at most once and in the order of the calls, and their answers are whole."""

import asyncio

import pytest

from protocol import Rejected, commands
from protocol.events import Report, Trade
from tests.client.proxy import Proxy
from tests.faults.proxy import Proxy as StoreProxy
from tests.server.helpers import has_connections
from tests.support.tools import eventually
from tests.support.venues import CALL, venue


async def lose_the_answers(proxy, market, user, send):
    """Call `send`, and return its futures once its last command, a logon or an order, has landed unseen."""
    proxy.is_deaf = True
    watcher = await market.wire("ADMIN")
    await watcher.do("subscribe", class_="XYZ", channel="floor")
    answers = send()
    if user.login.role == "firm":
        answers.append(user.send(commands.Cancel(CALL, "marker")))
        await watcher.wait_for("report", order_id="marker", status="cancelled")
    else:
        answers.append(user.send(commands.Logon("XYZ")))
        await watcher.wait_for("wheel")
    return asyncio.gather(*answers, return_exceptions=True)


@pytest.fixture
async def firm(proxy, connect):
    firm = await connect(proxy.url, "FIRM1")
    await firm.order(CALL, "buy", 1, "0.05", id="marker")
    return firm


@pytest.fixture
async def limited(start_gateway, stack, connect):
    async def start(rate_limit):
        gateway = await start_gateway(venue(rate_limit=rate_limit))
        await gateway.open_market(size=1_000)
        proxy = await stack.enter_async_context(Proxy(gateway))
        return proxy, await connect(proxy.url, "FIRM1")

    return start


@pytest.fixture
async def pair(start_gateway, start_redis, stack):
    """Two gateways, and the proxy through which the first reaches Redis. The second owns the classes."""
    redis = start_redis()
    link = await StoreProxy(redis.port).start()
    stack.push_async_callback(link.close)
    second = await start_gateway(redis=redis.url)
    await second.open_market(size=1_000)
    first = await start_gateway(redis=link.url)
    yield first, second, link
    link.is_refusing = False


async def test_a_resent_autoquote_does_not_undo_a_later_refresh(market, proxy, connect):
    dpm = await connect(proxy.url, "DPM")
    quotes = commands.Autoquote(CALL, "0.90", "1.00", 5, 5), commands.Refresh(CALL, ask="2.00")
    answers = await lose_the_answers(proxy, market, dpm, lambda: [*map(dpm.send, quotes)])

    proxy.cut()

    assert [answer.duplicate for answer in await answers] == [True] * 3
    assert (await dpm.send(commands.GetQuote(CALL))).quote.ask == "2.00"


async def test_a_refusal_stands_even_if_the_command_would_now_pass(market, proxy, firm):
    order, dpm = await firm.order(CALL, "buy", 5, "1.00"), await market.wire("DPM")
    await dpm.do("set_state", class_="XYZ", state="halted")
    answers = await lose_the_answers(
        proxy, market, firm, lambda: [firm.replace(order, 50, "2.00"), firm.replace(order, 2)]
    )
    await dpm.do("set_state", class_="XYZ", state="open")

    proxy.cut()

    refused, replaced, _ = await answers
    now = await firm.send(commands.GetOrder(CALL, order.order_id))
    assert (refused.code, replaced.qty, now.qty, now.filled) == ("halted", 2, 2, 0)


async def test_the_answer_to_a_resent_replace_has_its_fills(market, proxy, firm):
    order = await firm.order(CALL, "buy", 5, "1.00")
    answers = await lose_the_answers(proxy, market, firm, lambda: [firm.replace(order, 7, "2.00")])

    proxy.cut()

    replaced, _ = await answers
    assert (replaced.duplicate, [(fill.qty, fill.price) for fill in replaced.fills]) == (True, [(7, "2.00")])


async def test_a_cancel_does_not_overtake_its_order_behind_the_rate_limit(limited):
    proxy, firm = await limited(5)
    proxy.is_mute = True
    orders = [firm.order(CALL, "buy", 1, "1.00", id=str(n)) for n in range(6)]
    await eventually(lambda: proxy.held)

    proxy.cut()
    await orders[0]
    cancel = firm.send(commands.Cancel(CALL, "5"))

    assert [report.status for report in await asyncio.gather(*orders, cancel)] == [
        *["booked"] * 6,
        "cancelled",
    ]


async def test_commands_that_waited_out_an_outage_are_not_refused_for_their_rate(limited):
    proxy, firm = await limited(100)
    proxy.cut(stay_down=True)
    await eventually(lambda: not firm.is_connected)
    orders = [firm.order(CALL, "buy", 1) for _ in range(130)]

    proxy.is_down = False
    reports = await asyncio.gather(*orders)
    reports += await asyncio.gather(*(firm.order(CALL, "buy", 1) for _ in range(20)))

    assert [report.ref for report in reports] == [f"XYZ-O{n}" for n in range(1, 151)]


async def test_a_caller_that_is_over_the_rate_limit_by_itself_is_told(limited):
    _, firm = await limited(5)

    answers = await asyncio.gather(
        *(firm.order(CALL, "buy", 1) for _ in range(1_500)), return_exceptions=True
    )

    carried_out = [answer.ref for answer in answers if isinstance(answer, Report)]
    assert {answer.code for answer in answers if isinstance(answer, Rejected)} == {"rate_limited"}
    assert carried_out == [f"XYZ-O{n + 1}" for n in range(len(carried_out))]
    assert 5 <= len(carried_out) < 100


async def test_a_new_login_first_cancels_what_a_half_open_connection_left(market, proxy, connect):
    firm, watcher = await connect(proxy.url, "FIRM1", cancel_on_disconnect=True), await market.wire("FIRM1")
    old = await firm.order(CALL, "buy", 1, "1.00")
    proxy.is_mute = True
    withdrawn = firm.order(CALL, "buy", 2, "1.00")
    await eventually(lambda: proxy.held)
    withdrawn.cancel()
    first_login = firm.login

    proxy.cut_for_the_client()
    await eventually(lambda: firm.login is not first_login)

    cancelled = await watcher.wait_for("report", ref=old.ref, reason="disconnected")
    assert cancelled["seq"] <= firm.login.seq["XYZ"]
    proxy.deliver_late()
    new = await firm.order(CALL, "buy", 3, "1.00")
    proxy._pairs[0].to_gateway.close()
    await eventually(lambda: has_connections(market, 3))
    assert [order.ref for order in (await firm.send(commands.GetOrders("XYZ"))).orders] == [new.ref]
    assert [report["qty"] for report in watcher.events] == [1, 1, 3]


@pytest.mark.slow
async def test_clients_leave_a_gateway_that_is_cut_off_from_redis(pair, connect, monkeypatch, caplog):
    monkeypatch.setattr("protocol._link._PROBE_SECONDS", 0.5)
    first, second, link = pair
    firm, viewer = [await connect([first.url, second.url], user) for user in ("FIRM1", "VIEWER")]
    await viewer.subscribe("XYZ", "trades")

    link.is_refusing = True
    link.cut()
    reports = await asyncio.gather(*(firm.order(CALL, "buy", qty) for qty in (1, 2, 3)))

    assert [(report.ref, report.filled) for report in reports] == [(f"XYZ-O{n}", n) for n in (1, 2, 3)]
    trade = await anext(viewer.events())
    assert isinstance(trade, Trade)
    assert trade.qty == 1
    caplog.clear()


@pytest.mark.slow
async def test_a_client_stays_and_is_refused_when_no_gateway_is_any_better(pair, connect, caplog):
    first, _, link = pair
    firm = await connect([first.url, first.url], "FIRM1")
    login = firm.login

    link.is_refusing = True
    link.cut()

    with pytest.raises(Rejected, match="unavailable"):
        await firm.send(commands.GetQuote(CALL))
    assert firm.login is login
    caplog.clear()
