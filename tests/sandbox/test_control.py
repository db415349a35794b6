"""The HTTP control, and the Python calls around it."""

import http.client
import json
from urllib.parse import urlsplit

import jsonschema
import pytest

from raes import Rejected, SyncClient, commands
from raes.testing import SandboxError
from tests.support.gateways import ROOT
from tests.support.venues import CALL, token

BUY = {"type": "order", "series": CALL, "side": "buy", "qty": 1}
DOCUMENT = json.loads((ROOT / "docs/openapi.json").read_text())


def call(venue, line, body=None, user="ADMIN"):
    method, path = line.split()
    connection = http.client.HTTPConnection(urlsplit(venue.http).netloc)
    headers = {"Authorization": f"Bearer {venue.token(user)}"} if user else {}
    text = body if body is None or isinstance(body, bytes) else json.dumps(body)
    connection.request(method, f"/v1/sandbox/{path}", text, headers)
    with connection.getresponse() as response:
        answer = response.status, json.load(response)
    connection.close()
    return answer


def test_a_wrong_call_gets_a_sentence_and_changes_nothing(venue):
    fault = {"user": "FIRM1", "fault": "drop_answer"}
    before = venue.now, venue.transcript()
    for line, body, user, status, words in [
        ("POST reset", None, None, 401, "admin's token"),
        ("POST reset", None, "DPM", 403, "DPM is a dpm"),
        ("GET reset", None, "ADMIN", 405, "takes POST"),
        ("POST rewind", None, "ADMIN", 404, "the calls are: send"),
        ("POST send", BUY, "ADMIN", 400, "send?as=FIRM1"),
        ("POST send?as=NOBODY", BUY, "ADMIN", 400, "no user 'NOBODY'; the users are: FIRM1"),
        ("POST send?as=FIRM1", b"{", "ADMIN", 400, "JSON"),
        ("POST send?as=FIRM1", b"[" * 100_000, "ADMIN", 400, "JSON"),
        ("POST send?as=FIRM1", b" " * 2_000_000, "ADMIN", 413, "at most"),
        ("GET received?user=NOBODY", None, "ADMIN", 400, "no user 'NOBODY'"),
        ("GET received?usr=FIRM1", None, "ADMIN", 400, "it takes user"),
        ("POST advance", {"seconds": -1}, "ADMIN", 400, "backwards"),
        ("POST advance", {"to": "2026-12-21T08:59:59-06:00"}, "ADMIN", 400, "backwards"),
        ("POST advance", {"to": "2026-12-22T09:00:00"}, "ADMIN", 400, "timezone"),
        ("POST advance", {"to": "9999-12-31T23:59:59-06:00"}, "ADMIN", 400, "past 2099"),
        ("POST advance", {"seconds": 1e300}, "ADMIN", 400, "seconds"),
        ("POST advance", {"seconds": True}, "ADMIN", 400, "seconds"),
        ("POST advance", {"seconds": 1, "to": "2027-01-01T00:00:00Z"}, "ADMIN", 400, "either"),
        ("POST advance", None, "ADMIN", 400, "seconds"),
        ("POST faults", fault | {"fault": "melt"}, "ADMIN", 400, "the faults are: reject"),
        ("POST faults", fault | {"user": "NOBODY"}, "ADMIN", 400, "no user"),
        ("POST faults", fault | {"user": "MM1"}, "ADMIN", 400, "sends none"),
        ("POST faults", fault | {"count": 0}, "ADMIN", 400, "count"),
        ("POST faults", fault | {"fault": "reject"}, "ADMIN", 400, "needs `code`"),
        ("POST faults", fault | {"fault": "delay"}, "ADMIN", 400, "needs `seconds`"),
        ("POST faults", fault | {"seconds": 1}, "ADMIN", 400, "takes no `seconds`"),
    ]:
        got, answer = call(venue, line, body, user)
        assert (got, words in answer["error"]) == (status, True), (line, answer)
    assert (venue.now, venue.transcript()) == before


def test_python_raises_the_same_sentence(venue):
    for wrong, line, body in [
        (lambda: venue.advance(-1), "POST advance", {"seconds": -1}),
        (lambda: venue.fault("FIRM1", "melt"), "POST faults", {"user": "FIRM1", "fault": "melt"}),
        (lambda: venue.send("X", BUY), "POST send?as=X", BUY),
        (lambda: venue.token("X"), "GET received?user=X", None),
        (lambda: venue.wait_for_order("X"), "GET orders?user=X", None),
    ]:
        with pytest.raises(SandboxError) as raised:
            wrong()
        assert str(raised.value) == call(venue, line, body)[1]["error"]
    with pytest.raises(Rejected, match="unknown_order"):
        venue.fill("XYZ-O9", "2.00")
    with pytest.raises(Rejected, match="bad_price"):
        venue.quote(CALL, "1.91", "2.00")


def test_send_answers_an_array_in_order_as_the_websocket_would(venue):
    venue.fault("FIRM1", "drop_command")
    answers = venue.send(
        "FIRM1", [BUY, BUY | {"qty": 0}, 7, {"type": "get_floor", "class": "XYZ"}, BUY | {"id": "x"}]
    )
    assert [answer.get("code") or answer["ref"] for answer in answers] == [
        "XYZ-O1",
        "bad_qty",
        "bad_message",
        "forbidden",
        "XYZ-O2",
    ]
    assert venue.send("FIRM1", BUY | {"id": "x"})["duplicate"]
    assert venue.send("FIRM1", []) == venue.received() == []


def test_the_openapi_document_is_current_and_every_call_fits_it(venue):
    assert call(venue, "GET openapi.json", user=None) == (200, DOCUMENT)
    calls = {
        "POST send?as=FIRM1": BUY,
        "POST advance": {"seconds": 1},
        "POST faults": {"user": "FIRM1", "fault": "delay", "seconds": 1},
        **dict.fromkeys(("GET received", "GET transcript", "GET orders", "GET venue", "POST reset")),
    }
    assert len(calls) == len(DOCUMENT["paths"])
    for line, body in calls.items():
        method, name = line.partition("?")[0].split()
        operation = DOCUMENT["paths"][f"/v1/sandbox/{name}"][method.lower()]
        status, answer = call(venue, line, body)
        for value, part in (
            (answer, operation["responses"][str(status)]),
            (body, operation.get("requestBody")),
        ):
            if part or value:
                schema = part["content"]["application/json"]["schema"]
                jsonschema.validate(value, schema | {"components": DOCUMENT["components"]})


def test_each_wait_gives_the_next_order_and_a_timeout_says_what_happened(venue):
    with SyncClient(venue.url, venue.token("FIRM1")) as client:
        client.order(CALL, "buy", 25)
        client.order(CALL, "buy", 1, "1.00")
        with pytest.raises(Rejected):
            client.order(CALL, "buy", 1, "1.01")
    assert [venue.wait_for_order("FIRM1").status for _ in range(2)] == ["routed", "booked"]
    with pytest.raises(TimeoutError, match=r"(?s)no new order.*XYZ-O1 is routed: 20 of 25.*1\.01.*bad_price"):
        venue.wait_for_order("FIRM1", timeout=0)
    with pytest.raises(TimeoutError, match="Nothing has come from FIRM2"):
        venue.wait_for_order("FIRM2", timeout=0)
    assert venue.wait_for_message("FIRM1", type="order", qty=1)["price"] == "1.00"
    with pytest.raises(TimeoutError, match="FIRM1 had no message with type='cancel'"):
        venue.wait_for_message("FIRM1", timeout=0, type="cancel")
    venue.close_day()
    assert venue.wait_for_order("FIRM1", status="expired", qty=25).ref == "XYZ-O1"


def test_quote_shows_its_size_in_full_even_in_a_reroute_period(venue):
    venue.send("FIRM1", BUY | {"qty": 25})
    venue.quote(CALL, None, "2.00", size=20)
    quote = venue.send("VIEWER", commands.GetQuote(CALL)).quote
    assert (quote.state, quote.bid, quote.ask_size) == ("open", None, 20)


async def test_raes_serve_has_no_control(start_gateway):
    gateway = await start_gateway()
    headers = {"Authorization": f"Bearer {token('ADMIN')}"}
    for path in DOCUMENT["paths"]:
        async with gateway.http.post(gateway.address + path, headers=headers) as response:
            assert response.status == 404
