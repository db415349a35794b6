"""Redis goes away, or loses what it had."""

import asyncio
import shutil
import signal

import pytest

from gateway.store.class_store import ClassStore
from gateway.store.keys import FORMAT
from gateway.store.opening import open_for_reading, stored_classes
from tests.faults.looking import (
    PASSING,
    answer_to,
    buy,
    owner_first,
    raes,
    samples,
    settled,
    size_left,
    stored_orders,
    until_not_ready,
    until_ready,
)
from tests.support.venues import token

# Each: what goes wrong, what mends it, and what /readyz says meanwhile.
OUTAGES = {
    "down": (lambda server: server.kill(), lambda server: server.start(), "nothing is listening"),
    "frozen": (lambda s: s.signal(signal.SIGSTOP), lambda s: s.signal(signal.SIGCONT), "no answer"),
    "out of memory": (
        lambda server: server.client().config_set("maxmemory", 1),
        lambda server: server.client().config_set("maxmemory", 0),
        "it is out of memory",
    ),
}


@pytest.fixture
async def gateway(start_gateway, server):
    started = await start_gateway(redis=server.url)
    await started.open_market(size=100)
    return started


@pytest.mark.parametrize("outage", OUTAGES)
async def test_commands_are_refused_in_an_outage_and_trading_resumes(gateway, start_gateway, server, outage):
    begin, mend, cause = OUTAGES[outage]
    gateways = await owner_first([gateway, await start_gateway(redis=server.url)])
    firms = [await each.wire("FIRM1") for each in gateways]
    await settled(firms[0], buy("before"))

    begin(server)

    early = await asyncio.gather(*(answer_to(firm, buy(f"early{n}")) for n, firm in enumerate(firms)))
    assert {answer["code"] for answer in early} <= set(PASSING)
    for each, firm in zip(gateways, firms, strict=True):
        await until_not_ready(each, f"XYZ: Redis is unavailable ({cause}")
        assert (await each.get("/healthz"))[0] == 200
        assert (await answer_to(firm, buy("never")))["code"] == "unavailable"

    mend(server)

    await until_ready(*gateways)
    for number, firm in enumerate(firms):
        await settled(firm, buy(f"after{number}"))
    in_doubt = {answer["reply_to"] for answer in early if answer["code"] == "outcome_unknown"}
    stored = await stored_orders(server.url)
    assert [name for name in stored if name not in in_doubt] == ["before", "after0", "after1"]
    for answer in early:
        await settled(firms[0], buy(answer["reply_to"]))
    assert await size_left(firms[1]) == 95


async def test_flushed_scripts_and_cut_connections_cost_the_clients_nothing(gateway, server, patient):
    firm, redis = await gateway.wire("FIRM1"), server.client()
    redis.script_flush()
    assert (await answer_to(firm, buy("one")))["filled"] == 1
    assert redis.client_kill_filter(_type="normal", skipme=True)
    assert (await answer_to(firm, buy("two")))["filled"] == 1


async def test_a_key_of_the_wrong_type_stops_a_commit_before_its_first_write(gateway, server):
    firm, redis = await gateway.wire("FIRM1"), server.client()
    redis.set("raes:{XYZ}:orders", "not ours")

    assert (await answer_to(firm, buy("booked", price="1.00")))["code"] == "unavailable"

    await until_not_ready(gateway, "WRONGTYPE")
    redis.delete("raes:{XYZ}:orders")
    assert await size_left(firm) == 100
    assert await stored_orders(server.url) == []


def copy_for_a_rollback(server):
    """Returns what takes Redis back to now."""
    live, copy = server.folder / "appendonlydir", server.folder / "copy"
    shutil.copytree(live, copy)

    def roll_back():
        server.kill()
        shutil.rmtree(live)
        copy.rename(live)
        server.start()

    return roll_back


async def test_a_rollback_stops_the_class_until_the_loss_is_accepted(gateway, start_gateway, server):
    firm = await gateway.wire("FIRM1")
    await settled(firm, buy("kept", 10))
    roll_back = copy_for_a_rollback(server)
    lost = await settled(firm, buy("lost", 20))

    roll_back()

    await until_not_ready(gateway, "raes accept-loss XYZ")
    assert (await answer_to(firm, buy("refused")))["code"] == "unavailable"
    await settled(firm, {"type": "get_class", "class": "ABC"})
    assert await samples(gateway, "raes_classes_stopped") == {"": 1}
    # A gateway that never saw the lost commits must not trade either.
    newcomer = await start_gateway(redis=server.url)
    await until_not_ready(newcomer, "raes accept-loss XYZ")

    accepted = await asyncio.to_thread(raes, "accept-loss", "XYZ", "--redis", server.url)

    assert accepted.stdout.startswith("XYZ goes on from seq"), accepted
    await until_ready(gateway, newcomer)
    assert await samples(gateway, "raes_classes_stopped") == {"": 0}
    await firm.closed()
    refusal = await (await gateway.wire()).ask("login", token=token("FIRM1"), since={"XYZ": lost["seq"]})
    assert refusal["code"] == "history_gone"
    firm = await newcomer.wire("FIRM1")
    report = await settled(firm, buy("next", 1))
    assert report["seq"] > lost["seq"]
    assert report["ref"] != lost["ref"]
    assert report["fills"][0]["trade_id"] != lost["fills"][0]["trade_id"]
    assert await size_left(firm) == 89


async def test_the_loss_of_a_command_with_no_events_is_noticed_too(gateway, server):
    dpm, roll_back = await gateway.wire("DPM"), copy_for_a_rollback(server)
    seq = (await dpm.do("get_class", class_="XYZ"))["seq"]
    await (await gateway.wire("FIRM1")).do("cancel_all", class_="XYZ")
    assert (await dpm.do("get_class", class_="XYZ"))["seq"] == seq

    roll_back()

    await until_not_ready(gateway, "raes accept-loss XYZ")


async def test_a_flush_stops_every_class_and_they_can_start_afresh(gateway, server):
    lost = await settled(await gateway.wire("FIRM1"), buy("lost"))

    server.client().flushall()

    for name in ("XYZ", "ABC"):
        await until_not_ready(gateway, f"raes accept-loss {name}")
    accepted = await asyncio.to_thread(raes, "accept-loss", "--all", "--redis", server.url)
    assert [line[:3] for line in accepted.stdout.splitlines() if "goes on" in line] == ["ABC", "XYZ"]
    async with open_for_reading(None, server.url) as redis:
        # As a gateway would that had read the class just before.
        await ClassStore(redis, "XYZ").stop(lost["seq"])
        assert await stored_classes(redis) == ["ABC", "XYZ"]
    await until_ready(gateway)
    await gateway.open_market()
    report = await settled(await gateway.wire("FIRM1"), buy("next"))
    assert (report["filled"], report["seq"] > lost["seq"], report["ref"] != lost["ref"]) == (1, True, True)


async def test_a_class_whose_records_were_deleted_does_not_start(gateway, server):
    await gateway.stop()
    server.client().delete("raes:{XYZ}:state")
    await gateway.start()
    await until_not_ready(gateway, "raes accept-loss XYZ")


async def test_a_running_gateway_leaves_a_class_that_a_later_release_has_upgraded(gateway, server):
    firm, redis = await gateway.wire("FIRM1"), server.client()
    redis.hset("raes:{XYZ}:meta", mapping={"format": FORMAT + 1, "owner": "later", "lease": 0})
    await until_not_ready(gateway, f"format {FORMAT + 1}: upgrade raes")
    before = redis.hgetall("raes:{XYZ}:meta")

    assert (await answer_to(firm, buy("refused")))["code"] == "unavailable"

    await firm.do("get_class", class_="ABC")
    assert redis.hgetall("raes:{XYZ}:meta") == before
