"""The routes, the Origin check, TLS, and what stays out of the log."""

import asyncio
import logging
import re

import aiohttp
import pytest
from cryptography.hazmat.primitives import serialization
from prometheus_client import CollectorRegistry, Histogram, generate_latest

from gateway import Problem
from gateway.engine.metrics import Metrics
from tests.server.day import Day
from tests.server.helpers import buy, certificates, do_all, has_connections, metric
from tests.server.raw import UPGRADE, frame, raw, tcp
from tests.support.tools import eventually
from tests.support.venues import token

SECRET = token("ADMIN").encode()
BAD_REQUESTS = [
    b"\x16\x03\x01\x02\x00\x01" + SECRET,
    b"GET /" + SECRET + b" HTTP/9\r\n\r\n",
    b"GET / HTTP/1.1\r\nHost: x\r\nAuthorization " + SECRET + b"\r\n\r\n",
    b"GET /" + SECRET * 2_000 + b" HTTP/1.1\r\n\r\n",
    b"POST /v1/ws HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n" + SECRET + b"\r\n",
    b"POST / HTTP/1.1\r\nHost: x\r\nContent-Encoding: gzip\r\nContent-Length: 14\r\n\r\n" + SECRET,
    b"GET http://[" + SECRET + b"/ HTTP/1.1\r\nHost: x\r\n\r\n",
    b"GET http://x:" + SECRET + b"/ HTTP/1.1\r\nHost: x\r\n\r\n",
    *(
        b"GET " + path + b" HTTP/1.1\r\nHost: x\r\n\r\n"
        for path in (b"/v1/ws", b"/console/", b"/console/%00", b"/console/%ff", b"/console/../venue.py")
    ),
    b"GET /console/" + b"x" * 4_000 + b" HTTP/1.1\r\nHost: x\r\n\r\n",
    UPGRADE.replace(b"AAAA==", b"\xc3\xa9\xff"),
    UPGRADE.replace(b"13", b"\xff"),
    UPGRADE.replace(b"127.0.0.1", b"[:\r\nOrigin: http://[:"),
]


async def test_metrics_count_what_happened(solo):
    day = await Day().run(solo)
    await day.wires["FIRM1"].ask("order", series="XYZ270115C00099000", side="buy", qty=1)

    async def each(name, label, *values):
        return [await metric(solo, name, class_="XYZ", **{label: value}) for value in values]

    assert await each("raes_contracts_total", "via", "wheel", "book", "manual", "trigger") == [25, 0, 15, 15]
    assert await each("raes_orders_total", "outcome", "routed", "booked", "rejected") == [2, 5, 1]
    assert await metric(solo, "raes_connections") == len(day.wires)
    assert await metric(solo, "raes_commit_seconds_count") == await metric(solo, "raes_batch_size_count") > 30


async def test_metrics_show_each_queues_depth(solo):
    await solo.open_market()
    await do_all(
        await solo.wire("FIRM1"), [buy(200), buy(200), buy(200, route="bart"), *[buy(1, "1.00")] * 3]
    )

    queues = ("par", "bart", "live_ammo", "book")
    assert [await metric(solo, "raes_queue_depth", class_="XYZ", queue=q) for q in queues] == [2, 1, 0, 3]


async def test_every_response_has_the_strict_policy(solo):
    assert await solo.get("/healthz") == (200, "alive\n")
    assert await solo.get("/readyz") == (200, "ready\n")
    for path, status in (("/", 200), ("/console/index.html", 200), ("/metrics", 200), ("/<b>", 404)):
        async with solo.http.get(solo.address + path) as response:
            policy = dict(
                part.split(None, 1) for part in response.headers["Content-Security-Policy"].split(";")
            )
            assert (response.status, response.headers["X-Content-Type-Options"]) == (status, "nosniff")
        assert (policy["default-src"], policy["frame-ancestors"]) == ("'none'", "'none'")
        assert (policy["script-src"], policy["connect-src"]) == ("'self'", "'self'")


async def test_a_page_may_connect_only_from_the_gateway_or_an_allowed_site(start_gateway):
    gateway = await start_gateway(allow_origins=("https://Desk.example/",))
    port = int(gateway.address.rpartition(":")[2])

    async def status(origin):
        try:
            await (await gateway.http.ws_connect(gateway.url, origin=origin)).close()
        except aiohttp.WSServerHandshakeError as refusal:
            return refusal.status
        return 101

    for origin in (None, gateway.address, "https://desk.example"):
        assert await status(origin) == 101, origin
    for origin in ("null", "http://desk.example", f"http://127.0.0.1:{port - 1}", f"http://x.example:{port}"):
        assert await status(origin) == 403, origin


async def test_bad_requests_are_refused_with_no_traceback_and_no_token_in_the_log(start_process):
    gateway = await start_process()
    for request in BAD_REQUESTS:
        async with tcp(gateway) as (reader, writer):
            writer.write(request)
            assert re.match(rb"HTTP/\S+ 4", await asyncio.wait_for(reader.readline(), 30)), request[:60]
    careless = await gateway.http.ws_connect(
        f"{gateway.url}?token={SECRET.decode()}", protocols=[SECRET.decode()]
    )
    await careless.close()
    async with raw(gateway, "ADMIN") as admin, raw(gateway) as guesser:
        admin.writer.write(frame(SECRET) + frame(SECRET, 0x83))
        await guesser.ask("login", token=SECRET.decode() + "x")
    await eventually(lambda: has_connections(gateway, 0))

    assert await gateway.stop() == 0
    assert [line for line in gateway.log.read_text().splitlines() if "raes is serving" not in line] == []


async def test_tls_is_terminated_and_plain_text_is_not_served(start_gateway, tmp_path):
    options, context = certificates(tmp_path)
    gateway = await start_gateway(**options)

    viewer = await gateway.client("VIEWER", ssl=context)
    async with tcp(gateway) as (reader, writer):
        writer.write(UPGRADE)
        [answer] = await asyncio.gather(reader.read(), return_exceptions=True)

    assert (gateway.url[:6], viewer.login.role) == ("wss://", "viewer")
    assert "HTTP" not in str(answer)


async def test_unusable_tls_files_are_one_clear_error(start_gateway, tmp_path):
    options, _ = certificates(tmp_path)
    cert, key, locked = options["tls_cert"], options["tls_key"], tmp_path / "locked.pem"
    locked.write_bytes(
        serialization.load_pem_private_key(key.read_bytes(), None).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"phrase"),
        )
    )
    for files, cause in (
        ((None, key), "needs --tls-cert"),
        ((cert, None), "not a PEM certificate and its key"),
        ((tmp_path / "none.pem", key), "No such file"),
        ((cert, locked), "has a passphrase"),
    ):
        with pytest.raises(Problem, match=cause):
            await start_gateway(tls_cert=files[0], tls_key=files[1])


@pytest.mark.parametrize(
    ("host", "has_tls", "warns"),
    [("0.0.0.0", False, True), ("0.0.0.0", True, False), ("127.0.0.1", False, False)],
)
async def test_it_warns_beyond_loopback_without_tls(
    start_gateway, tmp_path, caplog, monkeypatch, host, has_tls, warns
):
    def stop_before_listening(*_):
        raise Problem("far enough")

    monkeypatch.setattr("gateway.server.serving.open_for_trading", stop_before_listening)

    with pytest.raises(Problem, match="far enough"), caplog.at_level(logging.WARNING):
        await start_gateway(host=host, **(certificates(tmp_path)[0] if has_tls else {}))

    assert ("without TLS" in caplog.text) == warns


async def test_a_busy_port_is_one_clear_error(solo, start_gateway, tmp_path):
    with pytest.raises(Problem, match="already in use"):
        await start_gateway(port=solo.options["port"], data_dir=tmp_path / "other")


def test_the_histograms_read_as_the_librarys_own_would():
    ours, theirs = CollectorRegistry(), CollectorRegistry()
    ours.register(metrics := Metrics())
    sizes = metrics.batch_size
    model = Histogram("raes_batch_size", "", buckets=[2**n for n in range(12)], registry=theirs)
    for size in (0, 1, 2, 3, 4, 350, 2_048, 2_049):
        sizes.observe(size)
        model.observe(size)

    def lines(registry):
        text = generate_latest(registry).decode().splitlines()
        return [line for line in text if line.startswith("raes_batch_size") and "_created" not in line]

    assert lines(ours) == lines(theirs) != []
