"""The metrics that an operator alerts on."""

from prometheus_client.parser import text_string_to_metric_families

from tests.faults.looking import answer_to, buy, until_not_ready
from tests.support.tools import eventually


async def samples(gateway, name):
    """Each value of a metric, by its one label."""
    families = text_string_to_metric_families((await gateway.get("/metrics"))[1])
    return {
        "".join(s.labels.values()): s.value for family in families for s in family.samples if s.name == name
    }


async def test_refusals_are_counted_by_code_wherever_they_come_from(start_gateway, server):
    gateway = await start_gateway(redis=server.url)
    await gateway.open_market()
    firm = await gateway.wire("FIRM1")
    await (await gateway.wire()).ask("login", token="nobody's")
    for _ in range(2):
        await firm.ask("close_day", class_="XYZ")
    await answer_to(firm, buy("off the grid", price="1.01"))
    await answer_to(firm, buy("fills"))
    server.kill()
    await until_not_ready(gateway)
    await answer_to(firm, buy("no store"))

    counts = await samples(gateway, "raes_refusals_total")

    assert counts.pop("outcome_unknown") == counts.pop("rate_limited") == 0
    assert counts == {"bad_token": 1, "forbidden": 2, "bad_price": 1, "unavailable": 1}


async def test_the_stores_memory_is_shown_until_the_store_has_gone(start_gateway, server):
    server.client().config_set("maxmemory", 10**9)
    server.client().set("ballast", bytes(10**7))
    gateway, name = await start_gateway(redis=server.url), f"127.0.0.1:{server.port}"

    assert 10**7 < (await eventually(lambda: samples(gateway, "raes_store_memory_bytes")))[name] < 10**8
    assert await samples(gateway, "raes_store_max_memory_bytes") == {name: 10**9}

    server.kill()

    async def is_unknown():
        return not await samples(gateway, "raes_store_memory_bytes")

    await eventually(is_unknown)
