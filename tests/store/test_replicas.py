"""Real replicas, Sentinel and Cluster, with orders flowing through two gateways."""

import asyncio
import itertools
import signal
from contextlib import asynccontextmanager

import pytest
import redis
from redis.crc import key_slot

from gateway import Problem
from gateway.store.class_store import ClassStore
from gateway.store.errors import MasterChanged
from gateway.store.keys import class_key
from gateway.store.opening import open_for_trading
from tests.faults.looking import (
    answer_to,
    buy,
    settled,
    size_left,
    stored_orders,
    until_not_ready,
    until_ready,
)
from tests.support.redis_server import RedisServer, Sentinel
from tests.support.tools import eventually, free_port, need_tool

SIZE = 1_000_000
SLOT = key_slot(b"XYZ")


@pytest.fixture
def start_node(start_redis):
    return lambda **settings: start_redis(need_tool("redis-server"), repl_diskless_sync_delay=0, **settings)


async def until_replicas(master, count):
    def are_online():
        replicas = [value for name, value in master.info("replication").items() if name.startswith("slave")]
        return sum(isinstance(each, dict) and each["state"] == "online" for each in replicas) == count

    await eventually(are_online, 60)


@asynccontextmanager
async def under_load(start_gateway, url, **options):
    """Gives a way to wait for more orders. Afterwards, each must be in the log exactly once."""
    gateways = [await start_gateway(redis=url, **options) for _ in range(2)]
    await until_ready(*gateways)
    await gateways[0].open_market(size=SIZE)
    firms = [await gateway.wire("FIRM1") for gateway in gateways]
    ids, acknowledged, is_over = map(str, itertools.count()), [], False

    async def trade(firm):
        while not is_over:
            acknowledged.append((await settled(firm, buy(next(ids))))["order_id"])

    async def more_orders():
        wanted = len(acknowledged) + 40
        await eventually(lambda: len(acknowledged) >= wanted, 90)

    async with asyncio.TaskGroup() as group:
        for firm in firms * 2:
            group.create_task(trade(firm))
        await more_orders()
        yield more_orders
        await more_orders()
        is_over = True
    assert sorted(await stored_orders(url)) == sorted(acknowledged)
    for firm in firms:
        assert await size_left(firm) == SIZE - len(acknowledged)
        await eventually(lambda firm=firm: len(firm.events) >= len(acknowledged))
        assert [event["order_id"] for event in firm.events] == await stored_orders(url)


async def test_nobody_hears_of_a_commit_until_the_replicas_have_it(start_node, start_gateway):
    master = start_node()
    replica = start_node(replicaof=("127.0.0.1", master.port))
    await until_replicas(master.client(), 1)
    gateways = [await start_gateway(redis=master.url, wait_replicas=1) for _ in range(2)]
    await until_ready(*gateways)
    await gateways[0].open_market()
    firms = [await gateway.wire("FIRM1") for gateway in gateways]

    replica.signal(signal.SIGSTOP)

    assert (await answer_to(firms[0], buy("one")))["code"] in ("outcome_unknown", "unavailable")
    for gateway in gateways:
        await until_not_ready(gateway, "XYZ: Redis is unavailable (only 0 of 1 replicas answer)")
    assert [firm.events for firm in firms] == [[], []]

    replica.signal(signal.SIGCONT)

    await settled(firms[0], buy("one"))
    assert await stored_orders(replica.url) == ["one"]
    for firm in firms:
        await firm.wait_for("report", order_id="one")


async def test_one_masters_replicas_do_not_vouch_for_what_another_said(start_node):
    old, new = start_node(), start_node()
    start_node(replicaof=("127.0.0.1", new.port))
    await until_replicas(new.client(), 1)
    async with open_for_trading(None, old.url, ["XYZ"], replicas=1) as opened:
        store = ClassStore(opened, "XYZ")
        await store.look("gateway")

        opened.topology.moved(class_key("XYZ", "meta"), ("127.0.0.1", new.port))

        with pytest.raises(MasterChanged):
            await store.replicated()


@pytest.mark.slow
async def test_sentinel_fails_over_with_tls_and_passwords(start_gateway, tls, tmp_path):
    def node(name, **settings):
        port, secrets = free_port(), {"requirepass": "p@ss/1", "masterauth": "p@ss/1"}
        settings |= tls | secrets | {"port": 0, "tls_port": port, "repl_diskless_sync_delay": 0}
        servers.append(RedisServer(tmp_path / name, need_tool("redis-server"), **settings))
        servers[-1].port = port
        return servers[-1].start()

    servers, own = [], tls["tls_cert_file"]
    query = f"ssl_ca_certs={tls['tls_ca_cert_file']}&ssl_certfile={own}&ssl_keyfile={own}"
    try:
        master = node("master")
        for name in ("first", "second"):
            node(name, replicaof=("127.0.0.1", master.port))
        await until_replicas(redis.from_url(f"rediss://:p%40ss%2F1@127.0.0.1:{master.port}?{query}"), 2)
        lines = [
            f"sentinel monitor venue 127.0.0.1 {master.port} 2",
            "sentinel auth-pass venue p@ss/1",
            "sentinel down-after-milliseconds venue 1500",
            "sentinel failover-timeout venue 5000",
            "requirepass watch",
        ]
        lines += [f"{name.replace('_', '-')} {value}" for name, value in tls.items()]
        for name in ("sentinel1", "sentinel2"):
            servers.append(sentinel := Sentinel(tmp_path / name, need_tool("redis-server"), lines))
            sentinel.config.write_text(f"{sentinel.config.read_text()}port 0\ntls-port {sentinel.port}\n")
            sentinel.start()
        # The first sentinel named is down.
        hosts = ",".join(f"127.0.0.1:{port}" for port in (free_port(), servers[-2].port, sentinel.port))
        url = f"rediss+sentinel://:p%40ss%2F1@{hosts}/venue?sentinel_password=watch&{query}"
        with pytest.raises(Problem, match="know no master named 'other'"):
            await start_gateway(redis=url.replace(hosts + "/venue", f"127.0.0.1:{sentinel.port}/other"))

        async with under_load(start_gateway, url, wait_replicas=1):
            master.kill()
    finally:
        for server in servers:
            server.kill()


async def start_cluster(start_node, replicas=0):
    """Three masters, of which the first holds both classes, and then its replicas."""
    buses = [free_port() for _ in range(3 + replicas)]
    nodes = [start_node(cluster_enabled="yes", cluster_port=bus, cluster_node_timeout=1500) for bus in buses]
    for number, (node, bus) in enumerate(zip(nodes, buses, strict=True)):
        node.cluster = lambda *words, node=node: node.client().execute_command("CLUSTER", *words)
        node.id = node.cluster("MYID")
        node.cluster("SET-CONFIG-EPOCH", number + 1)
        for earlier in nodes[:number]:
            earlier.cluster("MEET", "127.0.0.1", node.port, bus)
    for node, slots in zip(nodes, [(2, 16383), (0, 0), (1, 1)], strict=False):
        node.cluster("ADDSLOTSRANGE", *slots)
    await eventually(lambda: all(b"cluster_state:ok" in node.cluster("INFO") for node in nodes), 60)
    for replica in nodes[3:]:
        replica.cluster("REPLICATE", nodes[0].id)
    await until_replicas(nodes[0].client(), replicas)
    await eventually(lambda: all(node.cluster("NODES").count(b"slave") == replicas for node in nodes), 60)
    return nodes


async def move_slot(source, target):
    """One key at a time, as redis-cli does for a slot with many, so that the class is split for a while."""
    target.cluster("SETSLOT", SLOT, "IMPORTING", source.id)
    source.cluster("SETSLOT", SLOT, "MIGRATING", target.id)
    while keys := source.cluster("GETKEYSINSLOT", SLOT, 1):
        source.client().migrate("127.0.0.1", target.port, keys, 0, 30_000)
        await asyncio.sleep(0.02)
    await asyncio.sleep(0.1)
    for node in (target, source):
        node.cluster("SETSLOT", SLOT, "NODE", target.id)


async def test_a_slot_moves_under_load(start_node, start_gateway):
    first, second, third = await start_cluster(start_node)

    async with under_load(start_gateway, third.url) as more_orders:
        await move_slot(first, second)
        await more_orders()
        await move_slot(second, third)

    assert third.client().exists(class_key("XYZ", "log"))
    assert first.client().exists(class_key("ABC", "log"))


@pytest.mark.slow
async def test_a_clusters_master_fails_over_under_load(start_node, start_gateway):
    master, other, _, *replicas = await start_cluster(start_node, replicas=2)
    url = f"redis://127.0.0.1:{master.port},127.0.0.1:{other.port}"

    async with under_load(start_gateway, url, wait_replicas=1):
        master.kill()

    assert sorted(replica.client().info()["role"] for replica in replicas) == ["master", "slave"]
