"""What one client can cost the gateway and the others."""

import asyncio
import re
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from gateway.fix import connection
from gateway.fix.codec import frame, timestamp
from gateway.store.fix_store import FixStore, FixWrites
from gateway.store.opening import open_for_reading
from tests.fix.messages import FIX44
from tests.fix.venue import fix_venue_text
from tests.support.tools import free_port

MEGABYTE = 2**20


async def pour(client, chunks):
    """Until the gateway cuts it off, or stops reading."""
    with suppress(ConnectionError, TimeoutError):
        for chunk in chunks:
            if client.writer.is_closing():
                return True
            client.writer.write(chunk)
            await asyncio.wait_for(client.writer.drain(), 1)
        return False
    return True


@pytest.mark.parametrize("logs_on", [False, True])
@pytest.mark.parametrize("start", [b"8=FIX.4.4\x019=999999999999\x01", b"8=FIX.4.4\x019=5"])
async def test_endless_bytes_end_the_connection(venue, bare, logs_on, start):
    client = bare()
    await (client.log_on if logs_on else client.connect)(venue.fix_port)
    assert await pour(client, [start, *[b"7" * MEGABYTE] * 64])
    await (other := bare("FIRM2")).log_on(venue.fix_port)
    await other.expect_nothing()


async def test_a_client_that_never_logs_on_is_cut_off(venue, bare, monkeypatch, caplog):
    monkeypatch.setattr(connection, "LOGIN_SECONDS", 0.1)
    await (await bare().connect(venue.fix_port)).expect_the_end()
    assert "it sent no whole message" in caplog.text


def peak_megabytes(gateway):
    return (
        int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{gateway.process.pid}/status").read_text())[1]) / 1024
    )


@pytest.fixture
async def process(start_process):
    if sys.platform != "linux":
        pytest.skip("it reads a process's memory as Linux shows it")
    gateway = await start_process(fix_venue_text(), fix_port=(port := free_port()))
    await gateway.open_market(size=1_000_000)
    gateway.fix_port = port
    return gateway


async def is_served(client):
    client.order(f"11={client.next_out}|38=1")
    return await client.expect("150=0", "39=2")


async def test_a_client_that_never_reads_is_held_up_alone(process, bare):
    await (other := bare("FIRM2")).log_on(process.fix_port)
    before, deaf = peak_megabytes(process), await bare().connect(process.fix_port, reads=False)
    deaf.send("35=A|98=0|108=0")
    assert await pour(deaf, (deaf.message(f"35=1|112={'x' * 100_000}") for _ in range(2_000)))
    await is_served(other)
    assert peak_megabytes(process) - before < 50


@pytest.mark.slow
async def test_a_resend_of_a_million_messages_goes_at_the_readers_pace(process, bare, tmp_path):
    count, header = 1_000_000, f"\x0149=RAES\x0152={timestamp(0)}\x0156=FIRM1\x0158={'x' * 100}\x01"
    async with open_for_reading(tmp_path / "data", None) as redis:
        store = FixStore(redis, "FIRM1")
        _, state = await store.acquire("test", 60)
        for start in range(1, count, 50_000):
            writes = FixWrites()
            for first in range(start, start + 50_000, 500):
                messages = (frame(FIX44, f"35=j\x0134={n}{header}") for n in range(first, first + 500))
                writes.keep(first + 499, b"".join(messages))
            writes.numbers(1, start + 50_000, 1, [])
            await store.commit(state, 60, writes)
        await store.commit(state, 0, FixWrites())
    await (other := bare("FIRM2")).log_on(process.fix_port)
    before, client = peak_megabytes(process), await bare().connect(process.fix_port, reads=False)
    client.send("35=A|98=0|108=0")
    client.send("35=2|7=1|16=0")

    resent, tail, turns = 0, b"", 0
    while resent < count:
        data = tail + await client.reader.readexactly(min(MEGABYTE, (count - resent) * 100))
        resent, tail, turns = resent + data.count(b"\x0135=j\x01"), data[-5:], turns + 1
        if turns % 20 == 0:
            await is_served(other)
    assert peak_megabytes(process) - before < 30


async def test_a_slow_drop_copy_misses_nothing(venue, bare, monkeypatch):
    monkeypatch.setattr("gateway.fix.writer._MOST_UNSENT_BYTES", 10_000)
    await venue.dpm.do("refresh", series=(copy := bare("COPY")).series, bid_size=10**6, ask_size=10**6)
    await copy.log_on(venue.fix_port)
    copy.writer.transport.pause_reading()
    firm, order = await venue.wire("FIRM1"), {"type": "order", "series": copy.series, "side": "buy", "qty": 1}
    for start in range(0, 3_000, 500):
        await asyncio.gather(*await firm.post(*(order | {"id": str(n)} for n in range(start, start + 500))))
    copy.writer.transport.resume_reading()
    for number in range(3_000):
        for status in "02":
            message = await copy.inbox.get()
            assert (message[11], message[39]) == (str(number), status)


async def test_a_mass_status_of_many_pages_has_each_order_once(venue, bare):
    await (client := bare()).log_on(venue.fix_port)
    firm, order = (
        await venue.wire("FIRM1"),
        {"type": "order", "series": client.series, "side": "buy", "qty": 1},
    )
    for _ in range(3):
        await asyncio.gather(*await firm.post(*[order | {"price": "1.00"}] * 700))
    for request in "AB":
        client.send(f"35=AF|584={request}|585=7")
    for request in "AB":
        statuses = [await client.inbox.get() for _ in range(2_100)]
        assert len({status[37] for status in statuses}) == 2_100
        assert [status[912] for status in statuses].index("Y") == 2_099
        statuses[-1].check(f"584={request}|911=2100")
