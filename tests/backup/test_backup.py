"""`raes backup` and `raes restore`."""

import asyncio
import itertools
import json

import pytest

from gateway import Problem
from gateway.backup import restoring, saving
from gateway.backup.checking import check
from gateway.store.opening import open_for_reading, open_for_restoring
from tests.faults.looking import buy, raes, settled, size_left, stored_orders
from tests.store.dump import dump, load
from tests.store.test_copied_files import check_restored
from tests.store.test_replicas import start_cluster
from tests.store.write_fixture import fixture_path
from tests.support.tools import eventually


async def back_up(url, path, show=lambda _: None):
    async with open_for_reading(None, url) as redis:
        return await saving.save(redis, path, show)


async def restore(url, path, is_latest=True, show=lambda _: None):
    async with open_for_restoring(None, url) as redis:
        await restoring.restore(redis, path, check(path), is_latest, show)


@pytest.fixture
def stored(start_redis):
    """A server with a venue that an earlier release left."""
    load((server := start_redis()).client(), json.loads(fixture_path(2).read_text()))
    return server


async def test_a_running_venue_is_saved_and_goes_on_in_a_new_folder(start_gateway, tmp_path):
    gateway, path, new = await start_gateway(), tmp_path / "venue.backup", tmp_path / "new"
    await gateway.open_market(size=100)
    await settled(firm := await gateway.wire("FIRM1"), buy("kept", 10))
    await settled(firm, buy("booked", price="1.00"))

    saved = await asyncio.to_thread(raes, "backup", path, "--data-dir", tmp_path / "data")
    lost = await settled(firm, buy("lost", 20))
    restored = await asyncio.to_thread(raes, "restore", path, "--data-dir", new)

    assert (saved.stderr, restored.stderr) == ("", "")
    assert f"Wrote and checked {path}" in saved.stdout
    assert "XYZ goes on from seq" in restored.stdout
    assert path.stat().st_mode & 0o077 == 0
    await check_restored(await start_gateway(data_dir=new), lost)


async def test_every_kind_of_key_comes_back_as_it_was_in_an_older_server(stored, server, tmp_path):
    old, new = stored.client(), server.client()
    old.rpush("raes:{other}:list", *range(5_000))
    old.zadd("raes:{other}:scores", {f"m{n}": n + 0.1 for n in range(3_000)})
    old.set("raes:{other}:brief", b"\xff\0", ex=1_000)
    with old.pipeline() as many:
        for number in range(1, 451):
            many.xadd("raes:{other}:long", {"n": number}, id=f"{number}-0")
        many.xadd("raes:{other}:empty", {"n": 1}, id="7-7", maxlen=0, approximate=False).execute()
    old.set("not ours", 1)

    await back_up(stored.url, tmp_path / "b")
    await restore(server.url, tmp_path / "b")

    assert new.lrange("raes:{other}:list", 0, -1) == old.lrange("raes:{other}:list", 0, -1)
    assert new.zrange("raes:{other}:scores", 0, -1, withscores=True)[-1] == (b"m2999", 2999.1)
    assert (new.get("raes:{other}:brief"), 900 < new.ttl("raes:{other}:brief") <= 1_000) == (b"\xff\0", True)
    assert new.xinfo_stream("raes:{other}:empty")["last-generated-id"] == b"7-7"
    assert old.delete("not ours") - new.delete("not ours") == 1
    for each in (old, new):
        assert each.delete("raes:{other}:list", "raes:{other}:scores", "raes:{other}:brief") == 3
    assert dump(new) == dump(old)


@pytest.mark.slow
async def test_a_cluster_is_saved_as_it_trades_and_restored_to_another(start_node, start_gateway, tmp_path):
    source, target = await asyncio.gather(start_cluster(start_node), start_cluster(start_node))
    # The first master holds the classes. These keys belong to the other two.
    source[1].client().set("raes:{06S}:a", 1)
    source[2].client().set("raes:{Qi}:a", 2)
    gateway = await start_gateway(redis=source[1].url)
    await gateway.open_market(size=1_000_000)
    firm, acknowledged = await gateway.wire("FIRM1"), []

    async def trade():
        for number in itertools.count():
            acknowledged.append((await settled(firm, buy(str(number))))["order_id"])

    trading = asyncio.create_task(trade())
    await eventually(lambda: len(acknowledged) > 250)
    before = len(acknowledged)
    await back_up(source[2].url, tmp_path / "b")
    trading.cancel()
    await restore(target[2].url, tmp_path / "b")

    orders = await stored_orders(target[0].url)
    assert before <= len(orders) == int(orders[-1]) + 1
    assert (target[1].client().get("raes:{06S}:a"), target[2].client().get("raes:{Qi}:a")) == (b"1", b"2")
    assert (await asyncio.to_thread(raes, "audit", "--redis", target[0].url)).returncode == 0
    assert await size_left(await (await start_gateway(redis=target[1].url)).wire("FIRM1")) == 10**6 - len(
        orders
    )


async def test_a_key_made_and_a_log_trimmed_during_the_copy_are_taken_in(
    stored, server, tmp_path, monkeypatch
):
    redis, copy_out = stored.client(), saving.copy_out
    with redis.pipeline() as many:
        for number in range(1, 451):
            many.xadd("raes:{other}:log", {"n": number}, id=f"{number}-0")
        many.execute()

    async def disturbed(store, keys):
        async for piece in copy_out(store, keys):
            if piece.key == "raes:{other}:log":
                redis.xtrim(piece.key, minid="300-0", approximate=False)
                redis.set("raes:{other}:new", 1)
            yield piece

    monkeypatch.setattr(saving, "copy_out", disturbed)
    await back_up(stored.url, tmp_path / "b")
    await restore(server.url, tmp_path / "b")

    assert dump(server.client()) == dump(redis)


async def test_a_cut_or_changed_file_is_refused(stored, tmp_path):
    await back_up(stored.url, path := tmp_path / "b")
    data = path.read_bytes()

    places = [*range(60), *range(60, len(data), 97), *range(len(data) - 40, len(data))]
    cut = (data[:at] for at in places)
    changed = (data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :] for at in places)
    for damaged in (*cut, *changed, data + data):
        path.write_bytes(damaged)
        with pytest.raises(Problem, match=r"is damaged|is not a file that|has been changed"):
            check(path)


@pytest.mark.parametrize(
    ("harm", "fault"),
    [
        (("DEL", "raes:{XYZ}:state"), "its records are those of seq 0"),
        (("XTRIM", "raes:{XYZ}:log", "MAXLEN", 2), "the log lacks some of the events"),
        (("HSET", "raes:{XYZ}:orders", "XYZ-O1", "[]"), "a record cannot be read"),
    ],
)
async def test_a_damaged_stores_copy_does_not_replace_a_sound_one(stored, tmp_path, harm, fault):
    (folder := tmp_path / "backups").mkdir()
    await back_up(stored.url, path := folder / "b")
    sound = path.read_bytes()
    stored.client().execute_command(*harm)

    with pytest.raises(Problem, match=f"b.unsound: XYZ: {fault}"):
        await back_up(stored.url, path)

    assert (path.read_bytes(), sorted(each.name for each in folder.iterdir())) == (sound, ["b", "b.unsound"])


async def test_nothing_of_the_users_is_overwritten(stored, server, tmp_path):
    (mine := tmp_path / "venue.toml").write_text("mine")
    before = dump(stored.client())
    await back_up(stored.url, tmp_path / "b")

    with pytest.raises(Problem, match="is not an earlier backup"):
        await back_up(stored.url, mine)
    with pytest.raises(Problem, match="holds no venue's data"):
        await back_up(server.url, tmp_path / "b")
    with pytest.raises(Problem, match=r"cannot write to .*: No such file"):
        await back_up(stored.url, tmp_path / "no" / "b")
    with pytest.raises(Problem, match="already holds a venue"):
        await restore(stored.url, tmp_path / "b")

    assert (mine.read_text(), dump(stored.client())) == ("mine", before)


async def test_no_gateway_starts_on_half_a_restore_and_it_can_be_run_again(
    stored, server, start_gateway, tmp_path
):
    await back_up(stored.url, tmp_path / "b")
    with pytest.raises(ZeroDivisionError):
        await restore(server.url, tmp_path / "b", show=lambda done: 1 / (done < 0.8))

    with pytest.raises(Problem, match="a restore into this store has not finished"):
        await start_gateway(redis=server.url)

    await restore(server.url, tmp_path / "b")
    assert dump(server.client()) == dump(stored.client())
