"""`raes load`. What it measures is for the benchmarks; here it must only account for every command."""

import asyncio

import pytest
import redis
from aiohttp import web
from aiohttp.test_utils import TestServer

from gateway import Problem
from gateway.load import workloads
from gateway.load.line import Line
from gateway.load.runs import flat_out
from gateway.store.embedded import EmbeddedServer
from tests.support.venues import CALL, token, venue
from tests.support.wire import command


async def orders_counted(gateway):
    lines = (await gateway.get("/metrics"))[1].splitlines()
    return sum(float(line.split()[1]) for line in lines if line.startswith('raes_orders_total{class="XYZ"'))


@pytest.mark.parametrize("options", ["", "--batch"])
async def test_every_order_fills_and_the_gateway_counted_the_same(market, raes, tmp_path, options):
    [run] = (
        await raes(f"load XYZ --seconds 0.2 --in-flight 64 --json {options} --data-dir", tmp_path / "data")
    ).json

    assert run["outcomes"] == {"filled": await orders_counted(market)}
    assert 0 < run["latency_ms"]["p50"] <= run["latency_ms"]["max"]
    assert (await market.dpm.do("get_quote", series=CALL))["quote"]["ask_size"] == 20
    assert run["audit_passed"] is True


async def test_it_audits_the_default_folder_and_says_when_it_cannot(
    market, start_gateway, raes, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    brief = "load --rate 100 --seconds 0.1"
    run = await raes(brief)
    assert (run.code, "not run: no gateway is serving raes-data" in run.out) == (0, True)

    other = await start_gateway(data_dir=tmp_path / "raes-data")
    assert (await raes(brief, "--url", other.url)).out.endswith("Audit        passed\n")
    assert (await raes(brief, "--json", "--no-audit", "--url", other.url)).json[0]["audit_passed"] is None

    run = await raes(brief)
    assert (run.code, "raes-data is another venue's" in run.out) == (0, True)
    run = await raes(brief, "--data-dir", "raes-data")
    assert (run.code, "the audit was not run" in run.err) == (1, True)


async def test_a_history_that_breaks_the_rules_fails_the_run(market, raes, tmp_path):
    with redis.Redis(unix_socket_path=EmbeddedServer(tmp_path / "data").url.options["path"]) as store:
        store.xdel("raes:{XYZ}:log", store.xrange("raes:{XYZ}:log")[1][0])

    run = await raes("load XYZ --rate 100 --seconds 0.1 --data-dir", tmp_path / "data")

    assert run.code == 1
    assert "Audit        FAILED" in run.out
    assert "BROKEN  sequence" in run.out


async def test_a_fixed_rate_sends_exactly_what_falls_due(market, raes):
    [quotes] = (await raes("load XYZ --workload quotes --rate 1000 --seconds 0.2 --json")).json
    [mix] = (await raes("load XYZ --workload mix --rate 2000 --seconds 0.2 --json")).json

    assert quotes["outcomes"] == {"ok": 200}
    assert sum(mix["outcomes"].values()) == 400
    assert {"filled", "booked", "routed"} <= mix["outcomes"].keys()


async def test_it_says_when_the_rate_limit_held_it_back(market, start_gateway, raes, tmp_path):
    limited = await start_gateway(venue(rate_limit=200), data_dir=tmp_path / "limited")

    assert "rate limit held the run back" in (await raes("load --seconds 0.2 --url", limited.url)).out


async def test_setting_up_waits_out_the_rate_limit(market, start_gateway, raes, tmp_path):
    limited = await start_gateway(venue(rate_limit=4), data_dir=tmp_path / "limited")
    for user in ("ADMIN", "DPM", "FIRM1"):
        wire = await limited.wire(user)
        await (await wire.post(*[command("get_class", class_="XYZ")] * 5))[-1]

    [run] = (await raes("load --series 3 --rate 10 --seconds 0.1 --json --url", limited.url)).json

    assert sum(run["outcomes"].values()) == 1


async def test_a_wrong_class_or_token_is_one_line(market, raes):
    assert "unknown_class" in (await raes("load NOPE")).error
    assert "bad_token" in (await raes("load --firm-token wrong")).error


@pytest.mark.parametrize(("answers", "fault"), [(2, "answered twice"), (0, "closed a connection")])
async def test_a_server_that_doubles_or_loses_an_answer_fails_the_run(answers, fault):
    async def misbehave(request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        await socket.send_json({"type": "ok", "reply_to": (await socket.receive_json())["id"]})
        order = await socket.receive_json()
        if answers:
            await socket.send_json([{"type": "ok", "reply_to": order["id"]}] * answers)
            await socket.receive()
        return socket

    application = web.Application()
    application.router.add_get("/v1/ws", misbehave)
    async with TestServer(application, host="127.0.0.1") as server:
        line = await Line.open(f"127.0.0.1:{server.port}", "token", batch=False)
        with pytest.raises(Problem, match=fault):
            await asyncio.wait_for(flat_out([(line, workloads.fills([CALL], seed=1))], 1, count=1), 30)
        line.close()


async def test_orders_are_spread_over_the_classes_asked_for(start_gateway, raes, tmp_path):
    gateway = await start_gateway(venue({"D": {}, "E": {}}), data_dir=tmp_path / "many")
    brief = f"load --rate 1000 --seconds 0.2 --series 2 --url {gateway.url} --data-dir {tmp_path / 'many'}"
    brief += f" --token {token('ADMIN')} --firm-token {token('FIRM1')}"

    [run] = (await raes(f"{brief} --classes 3 --json")).json

    lines = (await gateway.get("/metrics"))[1].splitlines()
    filled = [float(line.split()[1]) for line in lines if line.startswith("raes_orders") and "filled" in line]
    assert (sum(map(bool, filled)), sum(filled), run["audit_passed"]) == (3, 200, True)
    assert "--classes is 5, and this user has only 4" in (await raes(f"{brief} --classes 5")).err
