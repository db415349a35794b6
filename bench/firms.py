"""What held stops cost a quote, and what a long day costs a story."""

import asyncio
import gc
import time
from datetime import date
from random import Random
from statistics import median

from bench.rates import IN_FLIGHT, SERIES, firms, only
from bench.rig import Server, fresh_rig
from bench.rows import Findings, Row
from gateway import Problem
from gateway.load.runs import flat_out
from gateway.market import Caller, Install, Market
from protocol import Client
from protocol.commands import Autoquote, Order
from protocol.prices import format_price

_SERIES = "XYZ270115C00050000"
_FIRM, _ADMIN = Caller("FIRM", "firm"), Caller("ADMIN", "admin")
_QUOTES = [Autoquote(_SERIES, format_price(5_000 + step), "51.00", 10, 10) for step in range(100)]
_ROUNDS = 51


async def stops(findings: Findings) -> None:
    few, many = await asyncio.to_thread(_quote_costs_us)
    label = "Cost of a quote with 100,000 stops held, against 1,000"
    findings.add(Row(label, f"the rules alone: {many:.1f} us; {few:.1f} us", many / few, "x", at_most=2))


async def story(findings: Findings) -> None:
    async with fresh_rig() as one, one.gateway() as short, fresh_rig() as other, other.gateway() as long:
        days = [(short, await _day(short, 10_000)), (long, await _day(long, 500_000))]
        rounds = [[await _story_ms(gateway, ref) for gateway, ref in days] for _ in range(_ROUNDS)]
    few, many = map(median, zip(*rounds, strict=True))
    label = "Time for a story in a day of 500,000 orders, against 10,000"
    findings.add(Row(label, f"{many:.1f} ms; {few:.1f} ms", many / few, "x", at_most=2))


def _quote_costs_us() -> tuple[float, float]:
    markets = _holding(1_000), _holding(100_000)
    gc.collect()
    few, many = zip(*([_quote_us(market) for market in markets] for _ in range(_ROUNDS)), strict=True)
    if markets[1].size != 100_001:
        raise Problem("a quote elected some of the stops")
    return median(few), median(many)


def _holding(count: int) -> Market:
    """All in the series that is quoted, on both sides, at thousands of prices."""
    market, random = Market("XYZ"), Random(2002)
    market.apply(_ADMIN, Install(date(2002, 1, 25), {"ticks": "penny_all"}, {}, [_FIRM.user]))
    market.apply(_ADMIN, _QUOTES[0])
    for number in range(count // 2):
        away = random.randint(1, 4_999)
        market.apply(_FIRM, Order(_SERIES, "buy", 1, stop=format_price(5_100 + away), id=f"b{number}"))
        market.apply(_FIRM, Order(_SERIES, "sell", 1, stop=format_price(5_000 - away), id=f"s{number}"))
    market.take_changes()
    return market


def _quote_us(market: Market) -> float:
    started_ns = time.process_time_ns()
    for quote in _QUOTES:
        market.apply(_ADMIN, quote)
        market.take_changes()
    return (time.process_time_ns() - started_ns) / len(_QUOTES) / 1e3


async def _day(gateway: Server, count: int) -> str:
    """The `ref` of an order that is booked before all the others, and cancelled after them."""
    series = await gateway.set_stage(SERIES)
    async with Client(gateway.address, "FIRM15", keep_events=False) as firm:
        order = await firm.order(series[0], "buy", 1, "0.05")
        only("filled", await flat_out(await firms(gateway, series, 15), IN_FLIGHT, count=count))
        await firm.cancel(order)
    return order.ref


async def _story_ms(gateway: Server, ref: str) -> float:
    async with Client(gateway.address, "ADMIN", keep_events=False) as staff:
        started = time.perf_counter()
        steps = (await staff.get_story(ref)).steps
        spent = time.perf_counter() - started
    if len(steps) != 2:
        raise Problem(f"the story of {ref} has {len(steps)} steps, not 2")
    return spent * 1e3
