"""Each limit at its edge, and clients that misbehave."""

import asyncio
import json
import time

import pytest

from tests.server.helpers import autoquote, buy, certificates, do_all, kinds, metric, padded, seqs, settled
from tests.server.raw import BINARY, CLOSE, PING, PONG, TEXT, UPGRADE, frame, raw, tcp
from tests.support.tools import eventually
from tests.support.venues import CALL, token, venue
from tests.support.wire import command

KIB, MIB = 2**10, 2**20


@pytest.fixture(params=["plain", "tls"])
async def either(request, start_gateway, start_redis, tmp_path):
    """A gateway to drive the market through, and `connect` to one with TLS or to that same one."""
    url = start_redis().url
    gateway = tested = await start_gateway(redis=url)
    await gateway.open_market(size=1_000_000)
    context = None
    if request.param == "tls":
        options, context = certificates(tmp_path)
        tested = await start_gateway(redis=url, **options)
    return gateway, lambda user=None, **login: raw(tested, user, context, **login)


async def long_reports(firm, first, count):
    """JSON writes each of these characters as six."""
    orders = [buy(id="\x01" * 56 + str(first + n)) for n in range(count)]
    return [report for at in range(0, count, 500) for report in await do_all(firm, orders[at : at + 500])]


async def test_a_frame_may_hold_256_kib_and_no_more(solo):
    dpm = await solo.open_market()
    firm = await solo.wire("FIRM1")

    await firm.socket.send_str(padded(buy(id="fits"), 256 * KIB))
    await firm.wait_for("report", reply_to="fits")
    before = await settled(dpm)
    await firm.socket.send_str(padded(buy(id="over"), 256 * KIB + 1))

    assert await firm.closed() == 1009
    assert await settled(dpm) == before


async def test_close_1009_reaches_a_client_that_is_still_sending(either):
    _, connect = either
    async with connect("FIRM1") as firm:
        firm.writer.write(frame(padded(buy(id="huge"), 16 * MIB)))
        await firm.writer.drain()
        assert await firm.closed() == 1009


async def test_a_frame_may_hold_a_thousand_messages_and_no_more(solo):
    dpm = await solo.open_market()
    firm = await solo.wire("FIRM1")
    before = await settled(dpm)

    await firm.post(*(buy(1, "1.00") for _ in range(1_001)))
    assert await settled(firm) == before
    assert [(m["code"], m["reply_to"]) for m in firm.messages[1:-1]] == [("bad_message", None)]
    assert len(await do_all(firm, [buy(1, "1.00") for _ in range(1_000)])) == 1_000


async def test_ids_quantities_and_prices_hold_at_their_edges(solo):
    dpm = await solo.open_market()
    firm = await solo.wire("FIRM1")
    cases = [
        (firm, buy(id="x" * 64), None),
        (firm, buy(id="x" * 65), "bad_message"),
        (firm, buy(id=""), "bad_message"),
        (firm, buy(1_000_000), None),
        (firm, buy(1_000_001), "bad_qty"),
        (firm, buy(-1), "bad_qty"),
        (firm, buy(1, "100000.00"), None),
        (firm, buy(1, "100000.10"), "bad_price"),
        (dpm, autoquote(size=1_000_000), None),
        (dpm, autoquote(size=1_000_001), "bad_qty"),
        (dpm, autoquote(size=0), "bad_qty"),
        (dpm, autoquote(bid=None, ask="0", size=0), None),
    ]
    for wire, message, code in cases:
        [answer] = await wire.post(message)
        assert (await answer).get("code") == code, message


async def test_what_cannot_be_read_is_refused_and_the_connection_goes_on(solo):
    await solo.open_market()
    order = json.dumps(buy(id="known"))
    nameless = [b"", b"{", b"null", b"5", b"\xff\xfe", b"[" * 200_000, b'{"type":"order"}', b'{"id":7}']
    named = [
        order.replace("order", "ordre"),
        order.replace(": 1", ": NaN"),
        order.replace("buy", "\\ud800"),
        order[:-1] + ',"tif":' + "[" * 5_000 + "]" * 5_000 + "}",
        json.dumps(command("login", id="known", token=[token("FIRM1")])),
    ]
    async with raw(solo, "FIRM1") as firm:
        for payload in (*nameless, *named, "[]"):
            firm.writer.write(frame(payload))
        firm.writer.write(frame(order, BINARY))
        firm.send([buy(id="before"), 5, {"id": "bad"}, buy(id="after")])
        await firm.until(reply_to="after")

    refusals = firm.of_type("reject")
    assert {refusal["code"] for refusal in refusals} == {"bad_message"}
    assert [r["reply_to"] for r in refusals] == [None] * 8 + ["known"] * 5 + [None, None, "bad"]
    assert [report["order_id"] for report in firm.of_type("report")] == ["before", "after"]
    assert token("FIRM1") not in json.dumps(refusals)


async def test_fragments_are_joined_pings_answered_and_a_malformed_frame_closes(solo):
    await solo.open_market()
    text = json.dumps(buy(id="split"))
    async with raw(solo, "FIRM1") as firm:
        firm.writer.write(frame(text[:20], TEXT & 0x7F) + frame("hello", PING) + frame(text[20:], 0x80))
        assert await firm.read_frame() == (PONG, b"hello")
        assert (await firm.until(reply_to="split"))["filled"] == 1
        firm.writer.write(frame("?", 0x83))
        assert await firm.closed() == 1002


@pytest.mark.parametrize(
    ("last", "code"), [(frame(b"", CLOSE), 1000), (frame("?", 0x83), 1002)], ids=["close", "malformed"]
)
async def test_frames_of_every_kind_in_one_write_keep_their_order_to_the_last(solo, last, code):
    await solo.open_market(size=1_000)
    watcher, ids = await solo.wire("FIRM1"), [f"n{n}" for n in range(300)]
    frames = [frame(json.dumps(buy(id=name))) for name in ids]
    frames[200] = frame(json.dumps([buy(id=ids[200])]))
    for place, other in (150, frame("{")), (20, frame("[]")), (10, frame("?", PING)), (5, frame("", BINARY)):
        frames.insert(place, other)

    async with raw(solo, "FIRM1") as firm:
        firm.writer.write(b"".join(frames) + last)
        assert await firm.closed() == code

    await watcher.wait_for("report", order_id=ids[-1])
    assert [event["order_id"] for event in watcher.events] == ids
    assert len(firm.of_type("reject")) == 2


async def test_the_rate_limit_is_for_each_user_over_all_his_connections(start_gateway):
    gateway = await start_gateway(venue(rate_limit=20))
    await gateway.open_market(size=1_000)
    first, second, other = [await gateway.wire(user) for user in ("FIRM1", "FIRM1", "FIRM2")]

    started = time.monotonic()
    answers = await asyncio.gather(*await first.post(*(buy(id=f"n{n}") for n in range(21))))
    more = await asyncio.gather(*await second.post(*(buy() for _ in range(20))))
    earned = 20 * (time.monotonic() - started)

    assert [answer.get("code") for answer in answers] == [None] * 20 + ["rate_limited"]
    assert sum(answer["type"] == "report" for answer in more) <= earned
    await do_all(other, [buy() for _ in range(20)])

    async def resent():
        [answer] = await first.post(buy(id="n20"))
        return (await answer)["type"] == "report" and answer.result()

    assert "duplicate" not in await eventually(resent)


async def test_ten_seconds_to_log_in_or_to_finish_an_http_request(solo):
    started = time.monotonic()
    async with raw(solo) as silent, tcp(solo) as (mute, _), tcp(solo) as (halting, writer):
        chatty, member = await solo.wire(), await solo.wire("VIEWER")
        writer.write(UPGRADE[:40])
        await chatty.ask("get_class", class_="XYZ")

        assert await silent.closed() == 1008
        assert time.monotonic() - started > 9.9
        assert await chatty.closed() == 1008
        assert await asyncio.wait_for(asyncio.gather(mute.read(), halting.read()), 30) == [b"", b""]
        assert await settled(member) > 0


async def test_a_client_that_stops_reading_is_dropped_past_16_mib_and_resumes(solo):
    await solo.open_market(size=1_000_000)
    firm, reports = await solo.wire("FIRM1", batch=True), []

    async with raw(solo, "FIRM1") as stalled:
        start = stalled.messages[0]["seq"]["XYZ"]
        while await metric(solo, "raes_connections") == 3:
            reports += await long_reports(firm, len(reports), 1_000)
            assert len(reports) < 100_000
        assert await stalled.closed() == 1006
    seen = stalled.of_type("report")
    async with raw(solo, "FIRM1", since={"XYZ": seen[-1]["seq"] if seen else start}, batch=True) as resumed:
        await resumed.until(seq=reports[-1]["seq"])

    report_bytes = len(json.dumps(resumed.messages[-1], separators=(",", ":")))
    assert 16 * MIB < (len(reports) - len(seen)) * report_bytes < 19 * MIB
    assert seqs(seen + resumed.of_type("report")) == seqs(reports)


async def test_a_huge_commit_goes_at_the_readers_pace(solo, monkeypatch):
    monkeypatch.setattr("gateway.server.writer.MAX_UNSENT_BYTES", 2 * MIB)
    await solo.open_market()
    firm, watcher = await solo.wire("FIRM1", batch=True), await solo.wire("VIEWER")
    await do_all(firm, [buy(1, "1.00") for _ in range(21_000)])
    await firm.close()
    await watcher.do("subscribe", class_="XYZ", channel="quotes")

    async with raw(solo, "ADMIN", batch=True) as admin:
        await admin.ask("subscribe", class_="XYZ", channel="floor")
        admin.send(command("close_day", id="close", class_="XYZ"))
        await watcher.wait_for("class", trading_date="2026-12-22")
        await admin.until(reply_to="close")

    assert kinds(admin.messages[2:]) == ["report"] * 21_000 + ["class", "wheel", "ok"]
    assert seqs(admin.messages[2:-1]) == sorted(set(seqs(admin.messages[2:-1])))


async def test_a_replay_waits_for_a_slow_reader_but_live_events_do_not(either, monkeypatch):
    monkeypatch.setattr("gateway.server.writer.MAX_UNSENT_BYTES", 1.5 * MIB)
    gateway, connect = either
    firm = await gateway.wire("FIRM1", batch=True)

    async with connect("FIRM1", batch=True) as stalled:
        reports = await long_reports(firm, 0, 6_000)
        async with connect("FIRM1", batch=True, since={"XYZ": 0}) as slow:
            for _ in range(50):
                await settled(firm)
            await slow.ask("get_class", class_="XYZ")
        assert await asyncio.wait_for(stalled.closed(), 30) == 1006

    assert seqs(slow.of_type("report")) == seqs(reports)


async def test_history_trimmed_under_a_slow_replay_is_never_silently_skipped(solo):
    await solo.open_market(size=1_000_000)
    firm, admin = await solo.wire("FIRM1", batch=True), await solo.wire("ADMIN")
    reports = await long_reports(firm, 0, 6_000)

    async with raw(solo, "FIRM1", since={"XYZ": 0}, batch=True) as slow:
        for _ in range(6):
            await admin.do("close_day", class_="XYZ")
            await do_all(firm, [buy()])
        assert await slow.closed() == 1008

    seen = slow.of_type("report")
    assert (slow.messages[-1]["code"], seqs(seen)) == ("history_gone", seqs(reports[: len(seen)]))


@pytest.mark.parametrize(
    "junk", [frame("{"), frame("[]"), frame(b"", PING), frame(json.dumps([5] * 1_000))], ids=len
)
async def test_a_flood_of_junk_is_left_waiting_while_others_trade(solo, junk):
    await solo.open_market(size=1_000)
    firm = await solo.wire("FIRM2")

    async with raw(solo) as flooder:
        flooder.writer.write(junk * (32 * MIB // len(junk)))
        for _ in range(50):
            assert (await firm.do("order", series=CALL, side="buy", qty=1))["filled"] == 1
        assert flooder.writer.transport.get_write_buffer_size() > 16 * MIB
