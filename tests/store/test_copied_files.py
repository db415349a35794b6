"""A copy of the server's own files, or a snapshot, is a backup too, once the loss is accepted."""

import asyncio
import shutil
import subprocess

from gateway.store.loss import accept_loss
from gateway.store.opening import open_for_reading
from tests.faults.looking import buy, raes, settled, size_left
from tests.support.redis_server import RedisServer
from tests.support.tools import eventually, need_tool
from tests.support.venues import token


async def trade_around(gateway, back_up):
    """Returns the report of an order that came after the backup."""
    await gateway.open_market(size=100)
    firm = await gateway.wire("FIRM1")
    await settled(firm, buy("kept", 10))
    await settled(firm, buy("booked", price="1.00"))
    back_up()
    lost = await settled(firm, buy("lost", 20))
    await gateway.stop()
    return lost


async def check_restored(gateway, lost):
    firm = await gateway.wire("FIRM1")
    assert await size_left(firm) == 90
    assert (await settled(firm, buy("kept", 10)))["duplicate"]
    assert [order["order_id"] for order in (await firm.do("get_orders", class_="XYZ"))["orders"]] == [
        "booked"
    ]
    report = await settled(firm, buy("next", 20))
    assert report["seq"] > lost["seq"]
    assert report["ref"] != lost["ref"]
    assert report["fills"][0]["trade_id"] != lost["fills"][0]["trade_id"]
    refusal = await (await gateway.wire()).ask("login", token=token("FIRM1"), since={"XYZ": lost["seq"]})
    assert refusal["code"] == "history_gone"


async def test_the_embedded_servers_files_are_copied_while_it_runs(start_gateway, tmp_path):
    restored = tmp_path / "restored"
    lost = await trade_around(
        await start_gateway(),
        lambda: shutil.copytree(tmp_path / "data" / "appendonlydir", restored / "appendonlydir"),
    )

    accepted = await asyncio.to_thread(raes, "accept-loss", "--restored", "--data-dir", restored)

    assert [line.split()[0] for line in accepted.stdout.splitlines()] == ["ABC", "XYZ", "Clients"], accepted
    await check_restored(await start_gateway(data_dir=restored), lost)


async def test_a_snapshot_of_redis_is_loaded_into_a_new_server(start_gateway, server, tmp_path):
    new = RedisServer(tmp_path / "new", need_tool("redis-server"), appendonly="no")
    server.client().config_set("repl-diskless-sync-delay", 0)
    command = [need_tool("redis-cli"), "-u", server.url, "--rdb", new.folder / "dump.rdb"]
    lost = await trade_around(
        await start_gateway(redis=server.url),
        lambda: subprocess.run(command, check=True, capture_output=True),
    )

    try:
        async with open_for_reading(None, new.start().url) as redis:
            new.client().config_set("appendonly", "yes")
            await eventually(lambda: not new.client().info()["aof_rewrite_in_progress"])
            assert await accept_loss(redis, ["XYZ"], is_restored=True)
        await check_restored(gateway := await start_gateway(redis=new.url), lost)
        await gateway.stop()
    finally:
        new.kill()


async def test_the_same_backup_restored_again_skips_further(start_gateway, tmp_path):
    await (await start_gateway()).stop()
    seqs = []
    for folder in (tmp_path / "first", tmp_path / "second"):
        shutil.copytree(tmp_path / "data" / "appendonlydir", folder / "appendonlydir")
        async with open_for_reading(folder, None) as redis:
            assert await accept_loss(redis, ["XYZ"], is_restored=False) == {}
            assert await accept_loss(redis, ["NONE"], is_restored=True) == {}
            seqs += (await accept_loss(redis, ["XYZ"], is_restored=True)).values()
    assert seqs[1] > seqs[0] + 1_000
