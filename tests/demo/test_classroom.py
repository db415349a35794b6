"""Seats: taking one, and what its holder can reach."""

import asyncio
from types import SimpleNamespace

import aiohttp
import ifaddr
import pytest

from gateway.demo.network import for_others
from gateway.demo.show import Demo, staged
from protocol import Client, Rejected, commands


async def ask(stage, name, role="firm", **more):
    body = {"key": stage.room.key, "name": name, "role": role} | more
    async with aiohttp.ClientSession() as http, http.post(f"{stage.address}/seats", json=body) as response:
        return response.status, (await response.json())["token"] if response.ok else await response.text()


async def test_each_name_gets_one_seat_and_reaches_no_other_even_after_a_restart(tmp_path):
    async with staged(Demo(port=0, seats=4, data_dir=tmp_path)) as stage:
        (_, ann), (_, bob), (_, zoe) = [
            await ask(stage, *s) for s in ((" Ann  Lee ",), ("<b>Bob",), ("Zoë", "maker"))
        ]
        for name, more, status, cause in [
            ("ann lee", {}, 409, "is taken"),
            ("Zoe\u0308", {}, 409, "is taken"),
            ("dpm", {}, 409, "is taken"),
            ("Unendorsed", {}, 409, "is taken"),
            (" ", {}, 400, "a name is"),
            ("x" * 21, {}, 400, "a name is"),
            ("a\x1b[2J", {}, 400, "a name is"),
            ("Eve", {"role": "admin"}, 400, "role"),
            ("Eve", {"key": "wrong"}, 403, "not this room's link"),
        ]:
            found, text = await ask(stage, name, **more)
            assert (found, cause in text) == (status, True), text
        rush = await asyncio.gather(*(ask(stage, f"Late {number}") for number in range(5)))
        assert sorted(status for status, _ in rush) == [200, 409, 409, 409, 409]
        assert (409, "all 4 seats are taken") in rush

        async with Client(stage.address, ann) as firm, Client(stage.address, zoe) as maker:
            assert (firm.login.user, firm.login.role, firm.login.classes) == ("Ann Lee", "firm", ["XYZ"])
            wheel = await maker.send(commands.GetWheel("XYZ"))
            assert wheel.spokes["Zoë"] in (14, 15)
            order = await firm.order(stage.series, "buy", 5)
        key = stage.room.key

    async with staged(Demo(port=0, seats=4, data_dir=tmp_path)) as stage, Client(stage.address, bob) as other:
        assert stage.room.key == key
        assert (await other.send(commands.GetPositions("XYZ"))).positions == []
        for command in (
            commands.GetStory("XYZ", order.ref),
            commands.CancelAll("XYZ", "Ann Lee"),
            commands.GetFloor("XYZ"),
            commands.GetClass("ABC"),
        ):
            with pytest.raises(Rejected):
                await other.send(command)
    assert (tmp_path / "seats.json").stat().st_mode & 0o777 == 0o600


def test_the_link_for_a_room_names_an_address_that_others_can_reach(monkeypatch):
    adapters = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "en1": "169.254.3.3", "wlan0": "192.168.1.20"}
    found = [
        SimpleNamespace(name=name, ips=[SimpleNamespace(ip=ip), SimpleNamespace(ip=("fe80::1", 0, 2))])
        for name, ip in adapters.items()
    ]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: found)
    assert for_others("http://localhost:8750", "0.0.0.0") == [
        "http://192.168.1.20:8750",
        "http://172.17.0.1:8750",
    ]
    assert for_others("http://192.168.1.20:80", "192.168.1.20") == ["http://192.168.1.20:80"]
    assert for_others("http://localhost:8750", "localhost") == for_others("http://[::1]:8750", "::1") == []
