"""docker/nginx.conf, with only its ports and files changed, in front of two real gateways."""

import asyncio
import socket
import ssl

import aiohttp
import pytest

from tests.faults.looking import buy, settled
from tests.support.gateways import ROOT
from tests.support.tools import eventually, free_port, need_tool
from tests.support.venues import token
from tests.support.wire import Wire


@pytest.fixture
async def behind_nginx(server, start_gateway, tls, tmp_path):
    """The gateways, an HTTP session that reaches them through nginx, and its address."""
    gateways, port = [await start_gateway(redis=server.url) for _ in range(2)], free_port()
    example = (ROOT / "docker/nginx.conf").read_text()
    for old, new in {
        ":8750;": f":{gateways[0].options['port']};",
        ":8751;": f":{gateways[1].options['port']};",
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/raes/chain.pem": tls["tls_cert_file"],
        "/etc/raes/key.pem": tls["tls_key_file"],
    }.items():
        assert old in example
        example = example.replace(old, str(new))
    folders = "".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (config := tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ {folders}\n{example} }}"
    )
    flags = "-p", tmp_path, "-c", config, "-e", "stderr"
    nginx = await asyncio.create_subprocess_exec(need_tool("nginx", "/usr/sbin/nginx"), *flags)

    def is_listening():
        assert nginx.returncode is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        await eventually(is_listening)
        connector = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=tls["tls_ca_cert_file"]))
        async with aiohttp.ClientSession(f"https://127.0.0.1:{port}", connector=connector) as http:
            yield gateways, http, f"https://127.0.0.1:{port}"
    finally:
        nginx.kill()
        await nginx.wait()


async def test_the_console_and_its_websocket_pass_and_outlast_a_gateway(behind_nginx):
    gateways, http, origin = behind_nginx
    await gateways[1].open_market()

    statuses = [(await http.get(path)).status for path in ("/", "/console/main.js", "/metrics", "/readyz")]
    assert statuses == [200, 200, 404, 404]
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await http.ws_connect("/v1/ws", origin="https://elsewhere.example")
    for number in range(3):
        firm = Wire(await http.ws_connect("/v1/ws", origin=origin))
        await firm.do("login", token=token("FIRM1"))
        assert (await settled(firm, buy(str(number))))["filled"] == 1
        await firm.close()
        await gateways[0].stop()
