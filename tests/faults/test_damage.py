"""Files cut, changed and missing: the embedded server starts with all that it acknowledged, or not at all."""

import asyncio
import os
import shutil
import signal
from random import Random

import pytest

from gateway import Problem
from gateway.store import aof
from gateway.store.embedded import EmbeddedServer
from gateway.store.opening import open_for_reading
from gateway.store.seal import Seal
from tests.faults.looking import (
    PASSING,
    answer_to,
    buy,
    compact,
    raes,
    settled,
    size_left,
    until_not_ready,
)
from tests.faults.test_embedded import server_pid
from tests.support.gateways import InProcessGateway
from tests.support.venues import venue

TORN = aof.MULTI + b"*4\r\n$4\r\nHSET\r\n$15\r\nraes:{XYZ}:meta\r\n$3\r\nseq\r\n$3\r\n999\r\n" + aof.EXEC


@pytest.fixture(scope="module")
def traded(tmp_path_factory):
    """A folder as a kill would leave it just after an answer: one order in its snapshot, and one after."""
    live, copy = tmp_path_factory.mktemp("live"), tmp_path_factory.mktemp("copy")

    async def trade():
        gateway = await InProcessGateway(venue(), data_dir=live).start()
        await gateway.open_market(size=20)
        await settled(firm := await gateway.wire("FIRM1"), buy("first", 2))
        await compact(live)
        await settled(firm, buy("last", 3))
        shutil.copytree(live, copy, ignore=shutil.ignore_patterns("*.sock"), dirs_exist_ok=True)
        await gateway.close()

    asyncio.run(trade())
    [appended] = copy.glob("*/*.incr.aof")
    data = appended.read_bytes()
    appended.write_bytes(data[: data.rindex(aof.EXEC) + len(aof.EXEC)])
    return copy


@pytest.fixture
def folder(traded, tmp_path):
    return shutil.copytree(traded, tmp_path / "data")


def file_of(folder, ending):
    [path] = folder.rglob(f"*{ending}")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in (folder / aof.FOLDER).iterdir()}


def changed(data, at, byte=None):
    return data[:at] + (byte or bytes([data[at] ^ 1])) + data[at + 1 :]


async def refusal(folder):
    before = contents(folder)
    with pytest.raises(Problem, match="is damaged, and has been left alone") as problem:
        await EmbeddedServer(folder).start()
    assert contents(folder) == before
    return str(problem.value)


@pytest.mark.parametrize("ending", ["manifest", "incr.aof"])
async def test_no_cut_and_no_changed_byte_passes(folder, ending):
    data = (path := file_of(folder, ending)).read_bytes()
    for at in range(len(data) - 1, -1, -1 - len(data) // 300):
        for damaged in (data[:at], changed(data, at)):
            path.write_bytes(damaged)
            with pytest.raises(aof.Damage):
                Seal(folder)
    assert path.name in await refusal(folder)


async def test_a_damaged_snapshot_stops_the_start(folder):
    data = (path := file_of(folder, "base.rdb")).read_bytes()
    for at in (0, 3, 8, len(data) - 1, *Random(1).sample(range(len(data)), 4)):
        for damaged in (data[:at], changed(data, at)):
            path.write_bytes(damaged)
            assert ".base.rdb" in await refusal(folder)


@pytest.mark.parametrize("is_sealed", [True, False])
@pytest.mark.parametrize("ending", ["manifest", "incr.aof", "base.rdb"])
async def test_a_missing_file_is_named(folder, ending, is_sealed):
    (path := file_of(folder, ending)).unlink()
    if not is_sealed:
        (folder / "seal").unlink()
    assert f"{path.name} is missing" in await refusal(folder)


async def test_files_that_are_all_missing_or_all_older_stop_the_start(folder, start_gateway, tmp_path):
    older = shutil.copytree(folder / aof.FOLDER, tmp_path / "older")
    gateway = await start_gateway()
    await compact(folder)
    await settled(await gateway.wire("FIRM1"), buy("later"))
    await gateway.stop()

    shutil.rmtree(folder / aof.FOLDER)
    with pytest.raises(Problem, match="manifest is missing"):
        await gateway.start()
    older.rename(folder / aof.FOLDER)
    assert "is not the latest" in await refusal(folder)

    accepted = await asyncio.to_thread(raes, "accept-loss", "--restored", "--data-dir", folder)
    assert accepted.returncode == 0, accepted
    await gateway.start()
    assert await size_left(await gateway.wire("FIRM1")) == 15


@pytest.mark.parametrize("is_sealed", [True, False])
def test_a_write_torn_at_any_byte_is_dropped(folder, is_sealed):
    data = (path := file_of(folder, "incr.aof")).read_bytes()
    for at in range(len(TORN)):
        for zeros in (b"", bytes(100_000)):
            if not is_sealed:
                (folder / "seal").unlink()
            path.write_bytes(data + TORN[:at] + zeros)
            Seal(folder).close()
            assert path.read_bytes() == data


@pytest.mark.parametrize("seal", ["kept", "missing", "cut", "behind"])
async def test_it_trades_on_after_a_power_cut(folder, start_gateway, seal):
    with file_of(folder, "incr.aof").open("ab") as file:
        file.write(TORN[:-5])
    if seal == "missing":
        (folder / "seal").unlink()
    elif seal == "cut":
        os.truncate(folder / "seal", 20)
    elif seal == "behind":
        (empty := folder.parent / "empty").mkdir()
        Seal(empty).close()
        shutil.copy(empty / "seal", folder)

    firm = await (await start_gateway()).wire("FIRM1")

    assert (await settled(firm, buy("last", 3)))["duplicate"]
    assert ((await settled(firm, buy("next", 7)))["ref"], await size_left(firm)) == ("XYZ-O3", 8)


def test_without_a_seal_no_changed_byte_passes_for_a_torn_write(folder):
    """As in a folder from an earlier release. A change inside a value cannot be seen there."""
    data = (path := file_of(folder, "incr.aof")).read_bytes()
    framing = [at + 1 for at, byte in enumerate(data) if byte in b"*$"] + [*range(len(data) - 14, len(data))]
    refused = 0
    for at in framing:
        (folder / "seal").unlink(missing_ok=True)
        path.write_bytes(damaged := changed(data, at, b"9"))
        try:
            Seal(folder).close()
        except aof.Damage:
            refused += 1
        assert path.read_bytes() == damaged
    assert refused > len(framing) * 0.8


async def test_the_seal_keeps_up_through_compactions_and_kills(start_gateway, tmp_path):
    folder, gateway = tmp_path / "data", await start_gateway()
    await gateway.open_market(size=100)
    firm = await gateway.wire("FIRM1")
    async with open_for_reading(folder, None) as redis:
        # A compaction that never ends leaves the writes in two files.
        await redis.call("", ("CONFIG", "SET", "rdb-key-save-delay", 1_000_000))
        await redis.call("", ("BGREWRITEAOF",))
    await settled(firm, buy("during"))
    os.killpg(server_pid(folder), signal.SIGKILL)
    await settled(firm, buy("after"))
    await gateway.stop()

    paths = sorted(folder.glob("*/*.incr.aof"))
    assert len(paths) == 2
    for path in paths:
        data = path.read_bytes()
        path.write_bytes(data[: data.rindex(aof.MULTI, 0, data.rindex(b"raes:{XYZ}:log"))])
        assert f"{path.name} has been cut" in await refusal(folder)
        path.write_bytes(data)
    await gateway.start()
    for number in range(2):
        await compact(folder)
        await settled(await gateway.wire("FIRM1"), buy(f"compacted{number}"))
    await gateway.stop()
    await gateway.start()
    assert await size_left(await gateway.wire("FIRM1")) == 96


async def test_nothing_is_acknowledged_into_a_file_that_has_been_removed(folder, start_gateway):
    gateway = await start_gateway()
    firm = await gateway.wire("FIRM1")

    file_of(folder, "incr.aof").unlink()

    assert (await answer_to(firm, buy("nowhere")))["code"] in PASSING
    await until_not_ready(gateway, "incr.aof has been cut or removed")
