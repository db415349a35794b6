"""Damaged frames, through the codec and into a busy market: an answer or a refusal, never an exception."""

import json

import msgspec
import pytest

from protocol import commands, parse_symbol
from protocol._codec import decode_frame
from protocol.answers import Reject
from protocol.errors import Rejected
from protocol.settings import Settings
from tests.market.harness import CALLERS, Floor
from tests.market.traffic import SEEDS, UNITS, Traffic

FRAMES = 1_200

_KINDS = commands.AnyCommand.__args__
_TYPES = [kind.__struct_config__.tag for kind in _KINDS]
_NAMES = sorted({name for kind in _KINDS for name in kind.__struct_encode_fields__})
_WILD = [
    *[
        "null",
        "true",
        "0",
        "-1",
        "1",
        "30",
        "1000000",
        "0.000000001",
        "1.15",
        "1e2",
        "1e999",
        "-1e-999",
        "NaN",
    ],
    *[str(2**63), str(10**30), "9" * 5_000, "[]", "{}", '["XYZ"]', '{"A":1}', '{"":100}', '{"A":1e-300}'],
    *['""', '"0"', '"-1"', '"100000"', '"\\u0000"', '"\\ud800"', '"\\udc00"', '"\\u001b[2J"', '"\\u0661"'],
    *['"A"', '"UNIT"', '"FIRM"', '"XYZ-O1"', '"XYZ-O\\u00b2"', '"XYZ-G"', '"3:Z:-1"', '"-9::0"', '"9::9"'],
    *['"0001-01-01"', '"9999-12-31"', '"2099-12-31"', '"00:00:00"', '"displayed"', '"trades"', '"bart"'],
    *['"xyz   991231p99999999"', '"x - at `$.y"', f'"{"x" * 3_000}"', "[" * 2_000 + "]" * 2_000],
]
_CODES = {
    *["bad_message", "bad_price", "bad_qty", "bad_quote", "bad_setting", "duplicate_id", "forbidden"],
    *["unknown_series", "unknown_order", "unknown_trigger", "unknown_maker", "too_late", "through_limit"],
    *["marketable", "halted", "no_market_makers", "open_triggers", "history_gone"],
    *["unknown_trade", "bad_limit", "locked_out", "over_max_qty", "over_max_notional", "price_band"],
    "too_many_orders",
}


def damaged(random, message):
    """As JSON text, so that it can hold what `json` would not write: repeated keys, any digits, any depth."""
    pairs = [(name, json.dumps(value)) for name, value in message.items()]
    at, wild = random.randrange(len(pairs)), random.choice(_WILD)
    match random.randrange(9):
        case 0 | 1:
            pairs[at] = pairs[at][0], wild
        case 2:
            pairs.append((random.choice([*_NAMES, *message]), wild))
        case 3:
            del pairs[at]
        case 4:
            pairs = (
                _head(random.choice(_TYPES), message)
                + [(random.choice(("after", "next_date")), wild)][: at % 2]
            )
        case 5:
            setting = f'{{"{random.choice(Settings.__struct_fields__)}":{wild}}}'
            pairs = [*_head("configure", message), ("settings", setting)]
    return "{" + ",".join(f'"{name}":{value}' for name, value in pairs) + "}"


def _head(kind, message):
    return [("type", f'"{kind}"'), ("id", f'"{message["id"]}"'), ("class", '"XYZ"')]


def frame_of(random, texts):
    frame = bytearray((texts[0] if len(texts) == 1 else f"[{','.join(texts)}]").encode())
    if broken := random.random() < 0.1:
        at = random.randrange(len(frame))
        frame[at : at + random.choice([0, 1, 9, len(frame)])] = random.randbytes(random.randrange(3))
    return bytes(frame), broken


def apply_as_a_server_would(floor, caller, command):
    if isinstance(command, commands.Login | commands.GetHistory | commands.GetStory):
        return
    if getattr(command, "series", None) is not None:
        command.series = str(parse_symbol(command.series))
    allowed = (one for one in (caller, CALLERS["ADMIN"], CALLERS["FIRM"]) if one.role in command.roles)
    floor.apply(next(allowed), command)


def check_refusal(code, message):
    assert message.isprintable(), "users' text is escaped"
    assert len(message) < 600, "and cut short"
    assert code in _CODES


@pytest.mark.parametrize("seed", SEEDS)
def test_any_frame_gets_answers_and_leaves_a_market_that_can_be_reloaded(seed):
    traffic, floor, carried_out = Traffic(seed), Floor(), 0
    random = traffic.random
    floor.install(makers=UNITS, trigger=True)
    for _ in range(FRAMES):
        floor.wait(traffic.pause_seconds())
        sent = [traffic.command(floor.market.pit) for _ in range(random.choice([1, 1, 3]))]
        frame, broken = frame_of(random, [damaged(random, message) for _, message in sent])
        decoded = decode_frame(frame)
        assert broken or len(decoded) == len(sent), "one bad message does not stop the others"
        floor.restarting = random.random() < 0.02
        for (caller, _), command in zip(sent, decoded, strict=False):
            msgspec.json.encode(command)
            if isinstance(command, Reject):
                check_refusal(command.code, command.message)
                continue
            try:
                apply_as_a_server_would(floor, caller, command)
                carried_out += 1
            except Rejected as refusal:
                check_refusal(refusal.code, refusal.message)
    assert carried_out > FRAMES // 20, "some must get through for this to prove anything"
