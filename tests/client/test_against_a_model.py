"""Seeded commands and cuts. The model is a market in memory that gets each command once, in call order."""

import asyncio
import random
import time

import msgspec
import pytest

from gateway.market import Caller, Install, Market
from protocol import Rejected, commands
from protocol.events import Report
from tests.client.proxy import Proxy
from tests.faults.proxy import Proxy as StoreProxy
from tests.support.tools import eventually
from tests.support.venues import CALL, venue

NO_TIMERS = {"XYZ": {"reroute_seconds": 0, "replenish_seconds": 0}}
NEVER_CARRIED_OUT = ("rate_limited", "unavailable")
PRICES = ("1.00", "1.50", "1.90", "2.00", "2.10")


class Model:
    def __init__(self, described):
        self._market = Market("XYZ")
        self._market.advance(time.time_ns() // 1_000)
        install = Install(described.trading_date, NO_TIMERS["XYZ"], described.makers("XYZ"), ["FIRM1"])
        self._market.apply(Caller("ADMIN", "admin"), install)
        self.reports = []

    def answer(self, client, command):
        try:
            return self._market.apply(Caller(client.login.user, client.login.role), command)
        except Rejected as refusal:
            return refusal
        finally:
            self.reports += [event for event in self._market.take_events() if isinstance(event, Report)]


def comparable(answer):
    if isinstance(answer, Exception):
        return repr(answer)
    fields = msgspec.to_builtins(answer)
    return {k: v for k, v in fields.items() if k not in ("seq", "ts", "deadline", "reply_to", "duplicate")}


def firm_command(rng, count):
    """A cancel or a replace may name an order that is yet to come, so that it would pass if sent again."""
    other, qty, price = f"c{count + rng.randint(-6, 3)}", rng.randint(1, 9), rng.choice(PRICES)
    order = commands.Order(CALL, rng.choice(("buy", "sell")), qty, price)
    replace, cancel = commands.Replace(CALL, other, qty, price), commands.Cancel(CALL, other)
    return rng.choices((order, replace, cancel, commands.CancelAll("XYZ")), (9, 6, 3, 1))[0]


def dpm_command(rng, _):
    bid, ask = sorted(rng.sample(PRICES, 2))
    quote = commands.Autoquote(CALL, bid, ask, rng.randint(5, 50), rng.randint(5, 50))
    state = commands.SetState("XYZ", rng.choice(("open", "open", "open", "halted")))
    return rng.choice((quote, quote, commands.Refresh(CALL, ask=ask), state))


class Trial:
    def __init__(self, seed, described, proxies):
        self.rng, self.model, self.proxies = random.Random(seed), Model(described), proxies
        self.count = self.duplicates = 0

    async def check(self, client, sent, answers):
        answers = await asyncio.wait_for(asyncio.gather(*answers, return_exceptions=True), 60)
        for command, answer in zip(sent, answers, strict=True):
            if getattr(answer, "code", None) not in NEVER_CARRIED_OUT:
                assert comparable(answer) == comparable(self.model.answer(client, command)), command
                self.duplicates += getattr(answer, "duplicate", False)

    async def burst(self, client, new_command, harm=None):
        sent, answers = [], []
        for _ in range(self.rng.randint(2, 4)):
            for proxy in self.proxies:
                proxy.is_deaf |= self.rng.random() < 0.5
                proxy.is_mute |= self.rng.random() < 0.2
            for _ in range(self.rng.randint(1, 8)):
                self.count += 1
                sent.append(msgspec.structs.replace(new_command(self.rng, self.count), id=f"c{self.count}"))
                answers.append(client.send(sent[-1]))
            await asyncio.sleep(self.rng.choice((0, 0.003, 0.02)))
            self._cut(chance=0.3)
        if harm is not None:
            await harm()
        self._cut(chance=1)
        await self.check(client, sent, answers)

    async def run(self, firm, dpm, bursts, harms=()):
        opening = [commands.Autoquote(CALL, "1.90", "2.00", 50, 50), commands.Logon("XYZ", id="on")]
        await self.check(dpm, opening, map(dpm.send, opening))
        harm_at = dict(zip(self.rng.sample(range(bursts), len(harms)), harms, strict=True))
        for number in range(bursts):
            who = (dpm, dpm_command) if number % 3 == 2 else (firm, firm_command)
            await self.burst(*who, harm_at.get(number))
        # The firm's open orders, and each of its reports once.
        last = [commands.GetOrders("XYZ"), commands.CancelAll("XYZ", id="last")]
        await eventually(lambda: firm.is_connected)
        shown, expected = await firm.send(last[0]), self.model.answer(firm, last[0])
        assert [*map(comparable, shown.orders)] == [*map(comparable, expected.orders)]
        await self.check(firm, last[1:], [firm.send(last[1])])
        await firm.close()
        reports = [comparable(event) async for event in firm.events()]
        assert reports == [*map(comparable, self.model.reports)]
        assert self.duplicates > 0

    def _cut(self, chance):
        for proxy in self.proxies:
            proxy.deliver_late()
        if self.rng.random() < chance:
            cut = self.rng.choice((Proxy.cut, Proxy.cut_for_the_client))
            for proxy in self.proxies:
                cut(proxy)


@pytest.fixture(autouse=True)
def _quick_to_reconnect(monkeypatch):
    monkeypatch.setattr("protocol._gateways._FIRST_PAUSE_SECONDS", 0.002)
    monkeypatch.setattr("protocol._requests._REFILL_SECONDS", 60)


@pytest.mark.parametrize(("seed", "rate_limit"), [(1, 0), (2, 0), (3, 100)])
async def test_cut_connections_change_nothing(seed, rate_limit, start_gateway, stack, connect):
    described = venue(NO_TIMERS, rate_limit=rate_limit)
    proxy = await stack.enter_async_context(Proxy(await start_gateway(described)))
    firm, dpm = [await connect(proxy.url, user) for user in ("FIRM1", "DPM")]

    await Trial(seed, described, [proxy]).run(firm, dpm, bursts=30)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4])
async def test_nor_do_restarts_takeovers_and_a_store_that_goes_away(
    seed, start_gateway, start_redis, stack, connect, caplog
):
    described, link = venue(NO_TIMERS), await StoreProxy(start_redis().port).start()
    stack.push_async_callback(link.close)
    gateways = [await start_gateway(described, redis=link.url) for _ in range(2)]
    proxies = [await stack.enter_async_context(Proxy(gateway)) for gateway in gateways]
    firm, dpm = [await connect([proxy.url for proxy in proxies], user) for user in ("FIRM1", "DPM")]

    async def restart_each():
        for gateway in gateways:
            await gateway.stop()
            await gateway.start()

    async def cut_the_store():
        link.cut()

    async def lose_the_store():
        link.is_refusing = True
        link.cut()
        for proxy in proxies:
            proxy.cut()
        # Long enough for what is resent to be refused for now.
        await asyncio.sleep(1.5)
        link.is_refusing = False

    harms = [restart_each, restart_each, cut_the_store, cut_the_store, lose_the_store]
    await Trial(seed, described, proxies).run(firm, dpm, bursts=24, harms=harms)
    caplog.clear()
