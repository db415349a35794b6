"""Ways to see how a venue stands: through a gateway, and straight from Redis."""

import asyncio
import json
import subprocess

from prometheus_client.parser import text_string_to_metric_families

from gateway.store.log import Log
from gateway.store.opening import open_for_reading
from tests.support.gateways import ROOT
from tests.support.tools import RAES, eventually
from tests.support.venues import CALL, PUT
from tests.support.wire import command

PASSING = ("unavailable", "outcome_unknown")


def buy(order_id, qty=1, series=CALL, **fields):
    return command("order", id=order_id, series=series, side="buy", qty=qty, **fields)


async def answer_to(wire, message):
    [answer] = await wire.post(message)
    async with asyncio.timeout(60):
        return await answer


async def settled(wire, message):
    """Resend a command until its fate is known, as a client should."""

    async def final_answer():
        answer = await answer_to(wire, message)
        return answer.get("code") not in PASSING and answer

    return await eventually(final_answer, 60)


async def size_left(wire, series=CALL):
    return (await settled(wire, command("get_quote", series=series)))["quote"]["ask_size"]


async def picture(dpm):
    """All that staff can ask about XYZ, less what an answer says of itself."""

    async def ask(kind, **fields):
        answer = await settled(dpm, command(kind, **fields))
        return {name: value for name, value in answer.items() if name not in ("reply_to", "seq")}

    quotes = {series: (await ask("get_quote", series=series))["quote"] for series in (CALL, PUT)}
    return {
        "quotes": {series: quote | {"ts": None} for series, quote in quotes.items()},
        "floor": await ask("get_floor", class_="XYZ"),
        "wheel": await ask("get_wheel", class_="XYZ"),
    }


async def until_ready(*gateways):
    async def all_ready():
        return all([(await gateway.get("/readyz"))[0] == 200 for gateway in gateways])

    await eventually(all_ready, 60)


async def until_not_ready(gateway, cause=""):
    async def says_so():
        status, text = await gateway.get("/readyz")
        return status == 503 and cause in text and text

    return await eventually(says_so)


async def samples(gateway, name):
    """Each value of a metric, by its one label."""
    families = text_string_to_metric_families((await gateway.get("/metrics"))[1])
    return {
        "".join(s.labels.values()): s.value for family in families for s in family.samples if s.name == name
    }


async def owned_by(gateway):
    return {name for name, is_owned in (await samples(gateway, "raes_class_owned")).items() if is_owned}


async def owner_first(gateways, name="XYZ"):
    """Once two gateways have a class each: the owner of this one, then the other."""

    async def spread():
        owned = [await owned_by(gateway) for gateway in gateways]
        if [len(names) for names in owned] == [1, 1] and owned[0] != owned[1]:
            return gateways if name in owned[0] else gateways[::-1]
        return None

    return await eventually(spread, 60)


async def stored_events(url, name="XYZ"):
    async with open_for_reading(None, url) as redis:
        return [
            json.loads(line)
            async for entry in Log(redis, name).entries()
            for line in entry.events.splitlines()
        ]


async def stored_orders(url, name="XYZ"):
    """The id of each order carried out, in turn. An order carried out twice is there twice."""
    reports = [event for event in await stored_events(url, name) if event["type"] == "report"]
    return list({report["ref"]: report["order_id"] for report in reports}.values())


async def compact(folder):
    """Have the embedded server replace its files with a snapshot, as it does when they have grown."""
    before = set(folder.glob("*/*.aof.*.*"))
    async with open_for_reading(folder, None) as redis:
        await redis.call("", ("BGREWRITEAOF",))
        await eventually(lambda: before.isdisjoint(folder.glob("*/*.aof.*.*")))


def raes(*arguments):
    command_line = [*RAES, *map(str, arguments)]
    return subprocess.run(command_line, capture_output=True, text=True, cwd=ROOT, timeout=600, check=False)
