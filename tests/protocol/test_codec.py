import itertools
import json

import msgspec
import pytest

from protocol import commands
from protocol._codec import decode_frame, decode_frames
from protocol.answers import Reject

CALL = "XYZ270115C00050000"
GOOD = f'{{"type":"get_quote","id":"good","series":"{CALL}"}}'


def message(kind, fields):
    return f'{{"type":"{kind}","id":"a",{fields}}}'


def order(fields='"qty":1'):
    return message("order", f'"series":"{CALL}","side":"buy",{fields}')


def decode(text):
    return decode_frame(text if isinstance(text, bytes) else text.encode())


def outcomes(text):
    return [(one.code, one.reply_to) if isinstance(one, Reject) else one.id for one in decode(text)]


def test_a_frame_holds_one_message_or_an_array():
    expected = commands.Order(CALL, "buy", 1, id="a")
    assert decode(order()) == [expected]
    assert decode(f" [{order()}, {GOOD}]\n") == [expected, commands.GetQuote(CALL, id="good")]
    assert decode("[]") == []


def test_frames_read_together_mean_what_each_means_alone():
    halves = GOOD[:20], GOOD[20:]
    texts = (
        GOOD,
        order(),
        order('"qty":5.0'),
        order('"qty":0'),
        GOOD.replace("good", ""),
        f"[{GOOD}]",
        "[]",
        "",
    )
    for frames in itertools.product([text.encode() for text in (*texts, *halves)], repeat=3):
        assert decode_frames(list(frames)) == [one for frame in frames for one in decode_frame(frame)]


@pytest.mark.parametrize(
    ("number", "text"),
    [
        ("1.15", "1.15"),
        ("2", "2"),
        ("115e-2", "1.15"),
        ("1E2", "100"),
        ("1.1500000000000000001", "1.1500000000000000001"),
        ("1e999999999", "1e999999999"),
        ("1e99999999999999999999999", "1e99999999999999999999999"),
    ],
)
def test_a_number_as_a_price_keeps_its_digits(number, text):
    assert decode(order(f'"qty":1,"price":{number}'))[0].price == text


@pytest.mark.parametrize("five", ["5.0", "5.000", "5e0", "0.5E1", "500e-2"])
@pytest.mark.parametrize(
    "text",
    [
        order('"qty":N,"price":1.5'),
        message("replace", f'"series":"{CALL}","order_id":"o","qty":N'),
        message("refresh", f'"series":"{CALL}","bid_size":N,"ask_size":0e99'),
        message("logon", '"class":"X","max_qty":N'),
        message("manual_fill", '"class":"X","ref":"r","price":"1","contra":{"A":N}'),
        message("subscribe", '"class":"X","channel":"trades","since":N'),
        message("login", '"token":"t","since":{"X":N}'),
        message("configure", '"class":"X","settings":{"wedge":N,"reroute_seconds":2.5}'),
    ],
)
def test_an_integer_may_be_written_with_a_point_or_an_exponent(text, five):
    (command,), plain = decode(text.replace("N", five)), decode(text.replace("N", "5"))[0]
    assert isinstance(command, commands.Command)
    assert msgspec.json.encode(command) == msgspec.json.encode(plain)


def test_numbers_elsewhere_in_such_a_message_stay_numbers():
    (command,) = decode(message("autoquote", f'"series":"{CALL}","bid":1.1,"bid_size":5,"ask":0'))
    assert command == commands.Autoquote(CALL, "1.1", "0", 5, id="a")


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        (order('"qty":1,"price":null'), "bad_price", "leave it out"),
        (
            order('"qty":1,"stop":null'),
            "bad_price",
            '`stop` must be a price such as "1.05"; for an order without',
        ),
        (order('"qty":1,"price":true'), "bad_price", "price"),
        (order('"qty":1,"price":"1.05","price":null'), "bad_price", "price"),
        (order('"qty":1,"prize":"1.05"'), "bad_message", "no field 'prize'"),
        (order('"qty":1,"\\u001b[2J":1'), "bad_message", "no field '\\x1b[2J'"),
        (order('"qty":1,"tif":"GTC"'), "bad_message", "must be day or gtc or ioc or fok, not 'GTC'"),
        (order('"qty":1,"route":"par"'), "bad_message", "must be bart"),
        (order('"qty":1,"tif":"x - at `$.nowhere"'), "bad_message", "`tif`"),
        (order('"qty":1,"route":1e999'), "bad_message", "`route`"),
        (order('"tif":"day"'), "bad_message", "`qty`"),
        *[
            (order(f'"qty":{qty}'), "bad_qty", "qty")
            for qty in (
                0,
                -1,
                1_000_001,
                10**30,
                1.5,
                '"5"',
                "true",
                "0.0",
                "5.0000000000000000001",
                "1e-999999999",
            )
        ],
        (order('"qty":NaN'), "bad_message", "not JSON"),
        (order('"qty":1,"tif":"\\ud800"'), "bad_message", "not JSON"),
        (order('"qty":1,"tif":"\\udc00"'), "bad_message", "not JSON"),
        pytest.param(order(f'"qty":{"9" * 5_000}'), "bad_message", "range", id="5,000 digits"),
        pytest.param(order(f'"qty":{"[" * 9_000}{"]" * 9_000}'), "bad_message", "nested", id="deep"),
        (message("autoquote", f'"series":"{CALL}","bid_size":1e999'), "bad_qty", "bid_size"),
        (message("manual_fill", '"class":"X","ref":"r","price":1,"contra":{"A":0}'), "bad_qty", "contra"),
        (message("configure", '"class":"X","settings":{"close_at":1e999}'), "bad_setting", "value"),
        (message("configure", '"class":"X","settings":{"shares":{"A":{}}}'), "bad_setting", "value"),
        (message("volume", '"class":"X","maker":"A","date":"2002-02-30","qty":0'), "bad_message", "`date`"),
        (message("install", '"class":"X"'), "bad_message", "`type`"),
        (message("end_session", '"session":"s"'), "bad_message", "`type`"),
    ],
)
def test_a_bad_message_is_refused_by_name_and_does_not_stop_the_others(text, code, named):
    assert outcomes(text) == [(code, "a")]
    assert named in decode(text)[0].message
    assert outcomes(f"[{GOOD},{text},{GOOD}]") == ["good", (code, "a"), "good"]


@pytest.mark.parametrize("element", [b"1", b"null", b'"text"', b"[]", b"{}", b"\xff", b'{"id":"\xff"}'])
def test_what_is_not_a_message_is_refused_with_no_id(element):
    assert outcomes(b"[%b,%b]" % (element, GOOD.encode())) == [("bad_message", None), "good"]


@pytest.mark.parametrize(
    "frame",
    [
        *[
            "",
            " ",
            "hello",
            "null",
            "\x00",
            f"[{GOOD}",
            f"[{GOOD},",
            f"[{GOOD}}}",
            f"[{GOOD}]]",
            f"[{GOOD}]x",
        ],
        *[f"[{GOOD}][{GOOD}]", f'[{GOOD},"]'],
        pytest.param("[" * 262_144, id="only openings"),
        pytest.param("[" + "," * 262_142 + "]", id="only commas"),
        pytest.param('["' + '\\"' * 131_000, id="only escaped quotes"),
    ],
)
def test_a_frame_that_cannot_be_split_gets_one_reject_and_nothing_is_carried_out(frame):
    assert outcomes(frame) == [("bad_message", None)]


def test_an_id_is_made_out_only_where_it_is_the_messages_own():
    assert outcomes('{"x":{"id":"inner"},"y":"\\"id\\":1,","id":"a","z":NaN}') == [("bad_message", "a")]
    assert outcomes('{"id":"a","type":"ord') == [("bad_message", "a")]


@pytest.mark.parametrize(
    ("fields", "outcome"),
    [
        ({"id": "\u00e9" * 64}, "\u00e9" * 64),
        ({"id": "x" * 65}, ("bad_message", "x" * 65)),
        ({"id": "x" * 100_000}, ("bad_message", None)),
        ({"id": ""}, ("bad_message", "")),
        ({"id": 7}, ("bad_message", None)),
        ({}, ("bad_message", None)),
    ],
    ids=["64", "65", "huge", "empty", "number", "none"],
)
def test_an_id_has_1_to_64_characters(fields, outcome):
    text = json.dumps({"type": "get_class", "class": "XYZ", **fields})
    assert outcomes(text) == outcomes(f"[{text}]") == [outcome]


@pytest.mark.parametrize("last", [GOOD, "1", "NaN"])
def test_a_frame_holds_at_most_1000_messages(last):
    assert outcomes(f"[{','.join([GOOD] * 999)},{last}]")[:999] == ["good"] * 999
    assert outcomes(f"[{','.join([GOOD] * 1_000)},{last}]") == [("bad_message", None)]


@pytest.mark.parametrize(
    "fields", ['"token":["s3cret"]', '"token":"s3cret","batch":1', '"token":"s3cret\\ud800"']
)
def test_a_refused_login_never_repeats_the_token(fields):
    (refusal,) = decode(message("login", fields))
    assert "s3cret" not in refusal.message
