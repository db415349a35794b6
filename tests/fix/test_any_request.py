"""Seeded requests with awkward values, through a gateway that forwards them."""

import asyncio
import subprocess
import sys
from random import Random

import pytest

from tests.fix.messages import VERSIONS, stamp
from tests.fix.quickfix import need_quickfix
from tests.fix.venue import fix_venue
from tests.fix.write_dictionary import standard_path
from tests.server.helpers import metric

_NUMBERS = [
    "0",
    "1",
    "5",
    "25.00",
    "-1",
    "2.5",
    ".5",
    "1.95",
    "2.",
    "0001.950",
    "1000000",
    "1000001",
    "9" * 50,
]
_DATES = ["20270115", "20261221", "20270231", "00000000", "99991231", "21270115"]
VALUES = {
    1: ["A", "\xe9\t", "x" * 33],
    11: ["\xff\t ", "x" * 64, "x" * 65, "a.1.2"],
    38: _NUMBERS,
    40: "123P",
    44: _NUMBERS,
    54: "125",
    55: ["XYZ", "ABC", "xyz", "XYZ   270115C00050000", "\xe9", "x" * 30, "-"],
    59: "01346",
    77: "OCR",
    97: "YN",
    99: _NUMBERS,
    100: ["BART", "X"],
    200: ["202701", "202713", "20270115", "202701w1", "-"],
    201: "01-",
    202: [*_NUMBERS, "-"],
    205: ["15", "0", "99"],
    311: ["XYZ", "\xe9", "x" * 30],
    432: _DATES,
    461: ["OCXXXX", "X"],
    530: "127",
    541: _DATES,
    585: "1237",
}
_VALIDATE = """
import sys, quickfix
dictionary = quickfix.DataDictionary(sys.argv[1])
for text in sys.stdin.read().split("\\0"):
    print(text, flush=True)
    dictionary.validate(quickfix.Message(text, dictionary, False))
"""


def some_request(random, client, number):
    kind = random.choice(["D", "D", "D", "F", "G", "G", "H", "V", "q", "AF"])
    awkward = "|".join(
        f"{tag}={random.choice(VALUES[tag])}" for tag in random.sample([*VALUES], random.randrange(3))
    )
    if kind == "V":
        series = "|".join(part for part in (client.instrument(), awkward) if part)
        return f"35=V|262={number % 9}|263={number % 3}|264=1|267=1|269=1|146=1|{series}"
    ids = f"11={number}|41={number - random.randrange(1, 6)}|38={random.randrange(1, 30)}|44=1.50"
    return client.request(kind, f"{ids}|530=2|584=A|585=7|60={stamp()}|{awkward}")


@pytest.mark.parametrize("version", VERSIONS)
async def test_each_is_answered_in_valid_fix(start_gateway, start_redis, bare, caplog, version):
    need_quickfix()
    url, random, client = start_redis().url, Random(1), bare("FIRM1", version)
    await (await start_gateway(fix_venue(), redis=url)).open_market(size=1_000)
    follower = await start_gateway(fix_venue(), redis=url, fix_port=0)
    await client.log_on(follower.fix_port)
    for number in range(600):
        client.send(some_request(random, client, number))
    client.send("35=5")
    answers = []
    while (message := await client.receive()) is not None:
        answers.append(message)

    assert answers[-1][35] == "5"
    assert {"3", "8", "9", "W", "Y"} < {message[35] for message in answers}
    assert not [record for record in caplog.records if record.levelname == "ERROR"]
    assert await metric(follower, "raes_refusals_total", code="unavailable") == 0
    text = "\0".join(
        message.text.encode("ascii", "replace").decode().replace("|", "\x01") for message in answers
    )
    command = [sys.executable, "-P", "-c", _VALIDATE, standard_path(version)]
    done = await asyncio.to_thread(subprocess.run, command, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-400:] + done.stderr
