"""`raes audit` as a user runs it, on stores that are trading, trimmed or have lost commits."""

import asyncio
import json
import os

import pytest

from gateway import Problem
from gateway.audit import audit_store, history
from gateway.cli.audit import audit as audit_command
from gateway.store.keys import class_key
from gateway.store.loss import accept_loss
from gateway.store.opening import open_for_reading
from tests.audit.stored import LOG, META, SETTINGS, audit, raes, trade_a_day
from tests.support.venues import CALL, venue


async def test_a_data_folder_passes_while_its_gateway_runs_and_after(start_gateway, tmp_path):
    gateway = await start_gateway(venue({"XYZ": SETTINGS}))
    await trade_a_day(gateway)

    running = await asyncio.to_thread(raes, "audit", "--data-dir", tmp_path / "data")
    await gateway.close()
    stopped = raes("audit", "--data-dir", tmp_path / "data", "--json", "--class", "XYZ")

    assert (running.returncode, stopped.returncode) == (0, 0)
    assert "8 orders, 8 trades, 1 reroute period, 3 revolutions" in running.stdout
    assert running.stdout.endswith("The history obeys the rules.\n")
    result = json.loads(stopped.stdout)
    assert (result["ok"], [(one["class"], one["orders"]) for one in result["classes"]]) == (
        True,
        [("XYZ", 8)],
    )


def test_a_broken_rule_exits_with_1_and_shows_the_first_event_harmlessly(day):
    day.edit({"type": "report"}, order_id="\x1b[2J\x9b[red]")
    day.edit({"ref": "XYZ-O1"}, qty=2)

    done = raes("audit", "--redis", day.url, "--findings", "1")

    assert done.returncode == 1
    assert "BROKEN  ids" in done.stdout
    assert done.stdout.count("XYZ seq ") == done.stdout.count('{"type":"report"') == 1
    assert "9 findings" in done.stdout
    assert done.stdout.replace("\n", "").isprintable()


def test_a_wrong_class_an_empty_store_or_a_garbled_one_is_no_pass(day, start_redis):
    with pytest.raises(Problem, match=r"no class named 'xyz': choose from ABC, XYZ$"):
        audit_command(redis=day.url, classes=["xyz"])
    with pytest.raises(Problem, match="holds no venue's data"):
        audit_command(redis=start_redis().url)
    day.redis.hset(META, "seq", "many")
    with pytest.raises(Problem, match="XYZ's meta hash cannot be read"):
        audit_command(redis=day.url)


async def test_the_log_may_grow_and_be_trimmed_while_it_is_read(start_gateway, start_redis, monkeypatch):
    url = start_redis().url
    gateway = await start_gateway(venue(history_days=5), redis=url)
    await gateway.open_market(size=1_000)
    firm, admin = await gateway.wire("FIRM1"), await gateway.wire("ADMIN")

    async def trade(days):
        for _ in range(days):
            for _ in range(20):
                await firm.do("order", series=CALL, side="buy", qty=1)
            await admin.do("close_day", class_="XYZ")

    await trade(2)
    pages, meanwhile = history._pages, [0, 7, 0, 0]

    async def busy_pages(store):
        days = meanwhile.pop(0)
        async for page in pages(store):
            yield page
            await trade(days)
            days = 0
            await firm.do("order", series=CALL, side="buy", qty=1)

    monkeypatch.setattr(history, "_pages", busy_pages)
    result = await audit(url)

    assert (result.findings, len(result.days), meanwhile) == ([], 6, [])


async def test_an_accepted_loss_is_reported_as_one_and_the_rest_is_checked(start_gateway, start_redis):
    server = start_redis()
    gateway = await start_gateway(venue({"XYZ": SETTINGS}), redis=server.url)
    await trade_a_day(gateway)
    await gateway.stop()
    with server.client() as redis:
        lost_after = int(redis.hget(META, "seq"))
        redis.hset(META, "stopped", lost_after + 5)
    [stopped] = (await audit(server.url)).findings

    async with open_for_reading(None, server.url) as store:
        await accept_loss(store, ["XYZ"], is_restored=False)
        assert not (await audit_store(store)).ok
    await gateway.start()
    await (await gateway.wire("FIRM1")).do("order", series=CALL, side="buy", qty=5)
    result = await audit(server.url)

    assert "stopped" in stopped.message
    [gap] = result.findings
    assert (gap.seq, "accept-loss" in gap.message) == (lost_after + 1, True)
    assert (result.orders, result.notes) == (9, [])

    with server.client() as redis:
        redis.xtrim(LOG, minid=f"{lost_after + 1}-0", approximate=False)
    [headless] = (await audit(server.url)).findings
    assert "accept-loss" in headless.message


async def test_many_classes_are_summed_up_and_a_finding_names_its_own(start_gateway, start_redis):
    server, count = start_redis(), int(os.environ.get("AUDIT_CLASSES", "30"))
    gateway = await start_gateway(venue({f"C{n}": {} for n in range(count - 2)}), redis=server.url)
    await gateway.open_market(size=20)
    firm = await gateway.wire("FIRM1")
    await firm.do("order", series=CALL, side="buy", qty=25)
    with server.client() as redis:
        redis.hdel(class_key("XYZ", "orders"), "XYZ-O1")

    lines = (await asyncio.to_thread(raes, "audit", "--redis", server.url)).stdout.splitlines()

    assert lines[0] == f"{count:,} classes: 2026-12-21"
    assert "1 order, 1 trade" in lines[1]
    assert any(line.startswith("XYZ seq") and line.endswith("the store has lost it") for line in lines)
    assert len(lines) < 30
