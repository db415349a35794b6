"""Seeded fuzzing of the codec, the parser and the session."""

from random import Random

import pytest

from gateway.fix.codec import Framer, Garbled, checksum, escaped, readable
from gateway.fix.numbers import InboundNumbers
from gateway.fix.parser import Parser
from gateway.fix.session import State
from protocol.limits import MAX_FRAME_BYTES
from tests.fix import write_dictionary
from tests.fix.messages import FIX44, VERSIONS, framed, pairs, stamp
from tests.fix.quickfix import need_quickfix
from tests.fix.scripted import Script

BODIES = [
    "35=0",
    "35=1|112=A",
    "35=2|7=1|16=0",
    "35=3|45=1",
    "35=4|123=Y|36=NEXT",
    "35=D|11=A|ORDER|38=5|44=1.5|59=1",
    "35=D|11=SLOW|ORDER|78=2|79=A|80=1|79=B|9000=X|80=2",
    "35=F|11=B|41=A|55=XYZ|54=1|60=NOW|354=3|355=a=b",
    "35=V|262=A|263=1|264=1|267=1|269=0|146=1|55=XYZ",
]
VALUES = [
    "",
    "0",
    "-1",
    "1",
    "Y",
    "9" * 30,
    "1.5.",
    "\xff",
    "²",
    "20261223-04:26:40",
    "20260231-23:59:60",
    "A B",
]
TAGS = [
    0,
    -5,
    7,
    8,
    9,
    10,
    16,
    34,
    35,
    36,
    43,
    49,
    52,
    78,
    79,
    93,
    95,
    96,
    108,
    122,
    123,
    141,
    146,
    354,
    453,
    627,
]


def spoil(random, fields):
    at = random.randrange(len(fields))
    match random.randrange(5):
        case 0:
            del fields[at]
        case 1:
            fields.insert(random.randrange(1, len(fields) + 1), fields[at])
        case 2:
            fields.insert(at + 1, (random.choice(TAGS), random.choice(VALUES)))
        case _:
            fields[at] = fields[at][0], random.choice(VALUES)


def some_message(random, script, number):
    body = random.choice(BODIES).replace("NEXT", str(number + random.randrange(-1, 4)))
    duplicate = "|43=Y|122=NOW" * (random.random() < 0.2)
    fields = pairs(script.message(f"{body}|34={number}{duplicate}").decode().replace("\x01", "|"))[2:-1]
    while len(fields) > 1 and random.random() < 0.3:
        spoil(random, fields)
    return framed("|".join(f"{tag}={value}" for tag, value in fields), script.version)


@pytest.mark.parametrize("seed", range(4))
def test_frames_are_found_among_junk_however_the_stream_is_cut(seed):
    random, script = Random(seed), Script(FIX44)
    good = [script.message(f"35=1|34={n}|112={'x' * random.randrange(1, 700)}\xe9") for n in range(200)]
    junk = [b"", b"", b"8", b"8=FI", b"\x01", b"10=123\x01", b"8=FIX.4.4\x0135=0\x01", b"8=FIX.4.4\x019=x"]
    stream = b"".join(random.choice(junk) + random.randbytes(random.randrange(3) * 20) + one for one in good)
    framer, found, at = Framer(), [], 0
    while at < len(stream):
        found += framer.split(stream[at : (at := at + random.choice([1, 2, 7, 50, 900]))])
    assert [frame.encode("latin-1") for frame in found if isinstance(frame, str)] == good
    assert sum(len(frame) if isinstance(frame, str) else frame.size for frame in found) == len(stream)


@pytest.mark.parametrize("start", [b"", b"8=FIX.4.4", b"8=FIX.4.4\x019=", b"8=FIX.4.4\x019=200000\x01"])
@pytest.mark.parametrize("filler", [b"7", b"\x01"])
def test_endless_bytes_are_let_go(start, filler):
    framer = Framer()
    found = [frame for data in [start, *[filler * 65_536] * 40] for frame in framer.split(data)]
    assert all(isinstance(frame, Garbled) for frame in found)
    assert sum(frame.size for frame in found) > 40 * 65_536 - 2 * MAX_FRAME_BYTES


def test_the_quick_checksum_is_the_sum():
    for size in (0, 255, 256, 257, 258, 514, 515, 516, 517, 5_000):
        for byte in (b"\x7f", b"\xff"):
            assert checksum(byte * size) == byte[0] * size % 256


@pytest.mark.parametrize("version", VERSIONS)
def test_a_learned_shape_reads_as_the_full_check_does(version):
    random, script, parser = Random(1), Script(version), Parser()
    for number in range(2_500):
        text = some_message(random, script, number).decode("latin-1")
        quick, full = parser.parse(text), Parser()
        full._learn = lambda *_: None
        expected = full.parse(text)
        if isinstance(expected, Garbled) or expected.type == "V":
            assert quick == expected, text
        else:
            assert (quick.type, quick.fields, quick.fault) == (
                expected.type,
                expected.fields,
                expected.fault,
            ), text


@pytest.mark.parametrize("seed", range(6))
def test_whatever_arrives_no_answered_message_is_taken_again_and_our_numbers_have_no_gap(seed):
    random, script = Random(seed), Script(VERSIONS[seed % 2])
    answered, next_out, number = set(), 1, 0
    for _ in range(600):
        if script.session is None or script.session.state is State.CLOSED or random.random() < 0.02:
            script.session, number = None, number + 20
            script.feed(script.message(f"35=A|34={number}|98=0|108=30"))
        inbound = script.session.inbound
        script.feed(
            some_message(random, script, max(0, inbound.expected + random.choice([0] * 12 + [1, 3, -1])))
        )
        slow = [turn for turn in script.session._turns if isinstance(turn, int) and turn in inbound.unsettled]
        if slow and random.random() < 0.7:
            script._answer(random.choice(slow))
        script.wait(0.1)
        number = max(number, inbound.lowest_unused)
        while script.unread:
            message = script.unread.popleft()
            if message.get(43) != "Y":
                assert int(message[34]) >= next_out, f"seed {seed}"
                next_out = int(message[34]) + 1
            if message[35] == "8" and message.get(43) != "Y":
                assert message[37] not in answered, f"seed {seed}"
                answered.add(message[37])
    assert len(answered) > 30


def test_stored_numbers_say_exactly_which_are_settled():
    random = Random(1)
    for _ in range(300):
        numbers = InboundNumbers(30, [(32, 35), (40, 41)])
        numbers.expected = random.randrange(30, 45)
        free = [n for n in range(30, numbers.expected) if n not in (32, 33, 34, 40)]
        numbers.unsettled = dict.fromkeys(n for n in free if random.random() < 0.5)
        settled = ({*range(1, numbers.expected)} | {32, 33, 34, 40}) - numbers.unsettled.keys()
        again = InboundNumbers(*numbers.to_store())
        assert {n for n in range(1, 50) if n < again.expected or again.was_settled(n)} == settled


def test_outside_text_cannot_end_a_field_or_a_line():
    assert escaped("a\x0110=000\x01\né€\U0001f600") == r"a\x0110=000\x01\n\xe9\u20ac\U0001f600"


@pytest.mark.parametrize(
    "password", ["554=secret", "95=6|96=secret", "95=8|96=se|cret|", "925=secret", "554=se\ncret"]
)
def test_passwords_are_masked(password):
    shown = readable(framed(f"35=A|52={stamp()}|{password}|108=30").decode())
    assert "cret" not in shown
    assert "=***|108=30|" in shown


def test_the_dictionary_is_the_standards():
    need_quickfix()
    assert write_dictionary.TARGET.read_text() == write_dictionary.render()
