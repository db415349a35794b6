"""FIX order entry, beside a C++ QuickFIX acceptor that has a file store and no market."""

import asyncio
import itertools
import random
import socket
import subprocess
import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import cast

from bench.rates import IN_FLIGHT, ROUND_SECONDS, ROUNDS, SERIES, take_turns
from bench.rig import FIRMS, OUT, RAES, fresh_rig
from bench.rounds import calmest
from bench.rows import Findings, Row
from gateway import Problem
from gateway.fix.codec import FIX44, frame, timestamp
from gateway.fix.instruments import instrument
from gateway.load.runs import Result
from gateway.load.workloads import ASK, BID

_SESSION = f'\n[[fix]]\nsender = "{FIRMS[0]}"\nallow_from = ["127.0.0.1"]\n'
_FILLED, _ACKNOWLEDGED = b"\x0139=2\x01", b"\x0139=0\x01"
_STALL_SECONDS = 30


async def fix(findings: Findings) -> None:
    label = "FIX: filled orders, each with an acknowledgement and a fill"
    try:
        program = await asyncio.to_thread(_build)
    except Problem as problem:
        findings.add(Row(label, f"not run: {problem}"))
        return
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    async with (
        fresh_rig() as rig,
        rig.gateway(RAES, _SESSION, "--fix-port", str(port)) as gateway,
        rig.server([str(program), "{port}", str(rig.folder / "quickfix")]) as peer,
    ):
        series = await gateway.set_stage(SERIES)
        ours, theirs = [await _Firm.log_on(at, series) for at in (port, int(peer.address.split(":")[1]))]
        trials = {"raes": partial(ours.trade, IN_FLIGHT), "peer": partial(theirs.trade, IN_FLIGHT)}
        rates = await take_turns(trials, findings)

        async def round_trips() -> list[float]:
            return [(await firm.trade(1)).latency(50) * 1000 for firm in (ours, theirs)]

        trips = await calmest(round_trips, ROUNDS // 3, findings)
        for firm in (ours, theirs):
            firm.transport.abort()
    figure = f"{rates['raes']:,.0f}/s; QuickFIX {rates['peer']:,.0f}/s"
    findings.add(Row(label, figure, rates.ratios("raes", "peer"), "x QuickFIX", 1))
    our_trip, their_trip = map(median, zip(*trips, strict=True))
    figure = f"{our_trip:.2f} ms, with two syncs; QuickFIX {their_trip:.2f} ms, with none"
    findings.add(Row("FIX: median round trip, from an order to its fill", figure))


def _build() -> Path:
    OUT.mkdir(exist_ok=True)
    program, source = OUT / "quickfix_acceptor", Path(__file__).with_name("quickfix_acceptor.cpp")
    command = ["g++", "-std=c++14", "-O2", "-w", str(source), "-o", str(program), "-lquickfix", "-lpthread"]
    try:
        subprocess.run(command, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise Problem("it needs g++ and libquickfix-dev") from None
    return program


class _Firm(asyncio.Protocol):
    """It only counts what it is sent, so that it is not what is measured."""

    def __init__(self, series: Sequence[str]) -> None:
        rng = random.Random(1)
        self._orders = itertools.cycle(
            f"{instrument(FIX44, rng.choice(series))}54={side}\x0138={rng.randint(1, 19)}\x0140=2\x01"
            f"44={price}\x0159=0\x01"
            for side, price in rng.choices([(1, ASK), (2, BID)], k=4_096)
        )
        self._numbers = itertools.count(1)
        self._sent_at: deque[float] = deque()
        self._unread = b""
        self._acknowledged = 0
        self._result, self._end = Result(), 0.0
        self._has_news = asyncio.Event()

    @classmethod
    async def log_on(cls, port: int, series: Sequence[str]) -> "_Firm":
        _, firm = await asyncio.get_running_loop().create_connection(lambda: cls(series), "127.0.0.1", port)
        logon = f"35=A\x0134={next(firm._numbers)}{_header(timestamp(time.time()))}98=0\x01108=600\x01"
        firm.transport.write(frame(FIX44, logon))
        await firm._until_quiet()
        return firm

    async def trade(self, in_flight: int) -> Result:
        result = self._result = Result()
        self._acknowledged, started = 0, time.perf_counter()
        self._end = started + ROUND_SECONDS
        self._send(in_flight)
        await self._until_quiet()
        result.seconds = time.perf_counter() - started
        if self._acknowledged != len(result.latencies):
            raise Problem(
                f"{self._acknowledged} orders were acknowledged, and {len(result.latencies)} filled"
            )
        return result

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        whole, _, self._unread = (self._unread + data).rpartition(b"\x0110=")
        self._acknowledged += whole.count(_ACKNOWLEDGED)
        now, count, oldest = time.perf_counter(), whole.count(_FILLED), self._sent_at.popleft
        self._result.latencies.extend([now - oldest() for _ in range(count)])
        if count and now < self._end:
            self._send(count)
        if not self._sent_at:
            self._has_news.set()

    async def _until_quiet(self) -> None:
        self._has_news.clear()
        try:
            await asyncio.wait_for(self._has_news.wait(), _STALL_SECONDS)
        except TimeoutError:
            raise Problem(f"a FIX acceptor has left {len(self._sent_at)} orders unfilled") from None

    def _send(self, count: int) -> None:
        header = _header(stamp := timestamp(time.time()))
        messages = [
            frame(FIX44, f"35=D\x0134={number}{header}11={number}\x01{order}60={stamp}\x01")
            for _, number, order in zip(range(count), self._numbers, self._orders, strict=False)
        ]
        self._sent_at += [time.perf_counter()] * count
        self.transport.write(b"".join(messages))


def _header(stamp: str) -> str:
    return f"\x0149={FIRMS[0]}\x0152={stamp}\x0156=RAES\x01"
