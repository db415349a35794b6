"""Channel `quotes`, and the hash that anyone may read."""

import json

from tests.server.helpers import autoquote, buy, chain, do_all, kinds, seqs, settled
from tests.server.raw import raw
from tests.support.tools import eventually, need_tool
from tests.support.venues import CALL, PUT, venue
from tests.support.wire import command


def board(quotes):
    return {quote["series"]: quote["bid_size"] for quote in quotes}


async def test_it_begins_with_every_current_quote_and_follows_changes(pair):
    owner, gateway = pair
    feed, viewer = await owner.wire("FEED"), await gateway.wire("VIEWER")
    await do_all(feed, [autoquote(PUT, size=5)])
    await do_all(feed, [autoquote(PUT, size=6)])

    await viewer.do("subscribe", class_="XYZ", channel="quotes")
    await do_all(feed, [autoquote(PUT, size=7)])
    await viewer.wait_for("quote", bid_size=7)
    await viewer.do("unsubscribe", class_="XYZ", channel="quotes")
    await do_all(feed, [autoquote(PUT, size=8)])
    await viewer.do("subscribe", class_="XYZ", channel="quotes")
    await viewer.wait_for("quote", bid_size=8)

    told = [message.get("bid_size", "ok") for message in viewer.messages[1:]]
    assert told == ["ok", 1_000_000, 6, 7, "ok", "ok", 1_000_000, 8]


async def test_since_brings_every_class_event_that_was_missed(solo):
    await solo.open_market()
    admin, viewer = await solo.wire("ADMIN"), await solo.wire("VIEWER")
    await do_all(admin, [autoquote(chain(1)[0])])
    since = await settled(admin)
    await admin.do("close_day", class_="XYZ", next_date="2027-01-19")
    await admin.do("set_state", class_="XYZ", state="halted")

    await viewer.do("subscribe", class_="XYZ", channel="quotes", since=since)
    await settled(viewer)

    assert [(e["state"], e["delisted"]) for e in viewer.of_type("class")] == [
        ("open", [CALL]),
        ("halted", []),
    ]
    assert list(board(viewer.of_type("quote"))) == chain(1)


async def test_a_slow_reader_of_a_large_class_skips_quotes_but_gets_the_last(solo):
    feed, symbols = await solo.wire("FEED", batch=True), chain(5_000)
    await do_all(feed, [autoquote(series, size=1) for series in symbols])

    async with raw(solo, "VIEWER", batch=True) as slow:
        await slow.ask("subscribe", class_="XYZ", channel="quotes")
        for size in range(2, 6):
            await do_all(feed, [autoquote(series, size=size) for series in symbols])
        await slow.until(series=symbols[-1], bid_size=5)

    quotes = slow.of_type("quote")
    assert board(quotes) == dict.fromkeys(symbols, 5)
    assert len(quotes) < 4 * len(symbols)
    assert seqs(quotes) == sorted(set(seqs(quotes)))


async def test_snapshots_of_many_classes_go_at_the_readers_pace(start_gateway, monkeypatch):
    monkeypatch.setattr("gateway.server.writer.MAX_UNSENT_BYTES", 2**20)
    names = [f"C{number}" for number in range(10)]
    gateway = await start_gateway(venue({name: {} for name in names}))
    symbols = [series for name in names for series in chain(1_000, name)]
    feed = await gateway.wire("FEED", batch=True)
    await do_all(feed, map(autoquote, symbols))

    async with raw(gateway, "VIEWER", batch=True) as slow:
        slow.send([command("subscribe", id=name, class_=name, channel="quotes") for name in names])
        for name in names:
            await settled(feed, name=name)
        while len(slow.messages) < 1 + len(names) + len(symbols) and not slow.close_code:
            await slow.read()

    assert board(slow.of_type("quote")).keys() == set(symbols)


async def test_leaving_a_snapshot_half_read_does_not_stop_a_replay(solo):
    dpm = await solo.open_market(size=1_000_000)
    await do_all(await solo.wire("FIRM1", batch=True), [buy() for _ in range(4_000)])
    await do_all(dpm, map(autoquote, chain(1_001, "ABC")))

    async with raw(solo, "ADMIN", batch=True) as slow:
        slow.send(command("subscribe", id="floor", class_="XYZ", channel="floor", since=0))
        # Each commit is a few turns of the loop, which is time for the replay to fill the socket.
        for kind in ("subscribe", "unsubscribe") * 2:
            for _ in range(25):
                await settled(dpm)
            slow.send(command(kind, id=kind, class_="ABC", channel="quotes"))
        await settled(dpm, dpm, name="ABC")
        await slow.until(ref="XYZ-O4000")

    assert kinds(slow.messages).count("report") == 4_000


async def test_the_hash_holds_each_series_current_quote(start_gateway, start_redis):
    server = start_redis(need_tool("redis-server"))
    gateway = await start_gateway(venue({"XYZ": {"reroute_seconds": 30}}), redis=server.url)
    dpm = await gateway.open_market(size=20)
    await do_all(dpm, [autoquote(chain(1)[0]), command("subscribe", class_="XYZ", channel="quotes")])

    with server.client(decode_responses=True) as redis:

        def stored():
            return {series: json.loads(text) for series, text in redis.hgetall("raes:{XYZ}:quotes").items()}

        await do_all(await gateway.wire("FIRM1"), [buy(20)])
        assert (stored()[CALL]["state"], stored()[CALL]["ask_size"]) == ("reroute", 1)
        await eventually(lambda: stored() == {quote["series"]: quote for quote in dpm.of_type("quote")})
        await (await gateway.wire("ADMIN")).do("close_day", class_="XYZ", next_date="2027-01-19")
        assert list(stored()) == chain(1)
