"""SIGHUP: what an edited venue.toml changes, whom it disconnects, and that a bad one changes nothing."""

import asyncio
import logging
import signal

import pytest

from gateway.session.edits import check_edits
from protocol import Client, Disconnected, Rejected
from tests.client.proxy import Proxy
from tests.server.helpers import certificates
from tests.support.tools import eventually
from tests.support.venues import CALL, OTHER_CALL, USERS, token, venue, venue_text

NEW_CALL = "NEW270115C00050000"
NEWCOMERS = USERS | {"FIRM3": {"role": "firm"}, "M9": {"role": "maker"}}


@pytest.fixture
def config(tmp_path):
    return tmp_path / "venue.toml"


@pytest.fixture
def reload(config, caplog):
    """`await reload(text)` gives the line that the gateway logs."""
    caplog.set_level(logging.INFO, "gateway.server.reloading")

    async def reload(text):
        config.write_text(text)
        signal.raise_signal(signal.SIGHUP)
        [record] = await eventually(lambda: [r for r in caplog.records if "reload" in r.getMessage()])
        caplog.records.remove(record)
        return record.getMessage()

    return reload


@pytest.fixture
async def market(start_gateway, config):
    gateway = await start_gateway(config=config)
    gateway.dpm = await gateway.open_market()
    return gateway


async def refusal_of_login(gateway, secret):
    return (await (await gateway.wire()).ask("login", token=secret)).get("code")


async def test_new_users_and_classes_trade_at_once_and_old_connections_reach_them(market, reload):
    firm, listener = await market.wire("FIRM1", cancel_on_disconnect=True), await market.wire("FIRM1")
    await firm.do("order", id="kept", series=CALL, side="buy", qty=1, price="1.00")

    assert "14 users, 3 classes" in await reload(venue_text({"NEW": {"raes_size": 7}}, NEWCOMERS))

    maker = await market.wire("M9")
    await maker.do("logon", class_="NEW")
    await maker.do("logon", class_="XYZ")
    await market.dpm.do("autoquote", series=NEW_CALL, ask="2.00", ask_size=20)
    assert (await firm.do("order", series=NEW_CALL, side="buy", qty=7))["filled"] == 7
    assert (await (await market.wire("FIRM3")).do("order", series=NEW_CALL, side="buy", qty=8))["filled"] == 0
    await maker.wait_for("allocation", class_="NEW", qty=7)
    await listener.wait_for("report", class_="NEW", filled=7)
    assert (await firm.do("get_order", series=CALL, order_id="kept"))["status"] == "booked"
    await market.dpm.do("cancel_all", class_="XYZ", firm="FIRM3")
    assert (await market.get("/readyz"))[0] == 200


async def test_a_client_resumes_a_class_that_was_added_while_it_was_connected(market, reload):
    async with Proxy(market) as proxy, Client(proxy.url, token("A")) as maker:
        await reload(venue_text({"NEW": {}}))
        await eventually(lambda: "NEW" in maker.login.classes)

        proxy.cut(stay_down=True)
        await market.open_market(series=NEW_CALL, makers=["A"])
        await (await market.wire("FIRM1")).do("order", series=NEW_CALL, side="buy", qty=3)
        proxy.is_down = False

        allocation = await asyncio.wait_for(anext(maker.events()), 30)
    assert (allocation.class_, allocation.qty) == ("NEW", 3)


async def test_only_those_who_lost_a_token_or_a_right_are_disconnected(market, reload):
    wires = {user: await market.wire(user, cancel_on_disconnect=True) for user in USERS}
    client = await market.client("FIRM2")
    await wires["FIRM2"].do("order", series=CALL, side="buy", qty=1, price="1.00")
    await market.dpm.do("subscribe", class_="XYZ", channel="floor")
    users = {user: keys for user, keys in USERS.items() if user != "A"} | {
        "FIRM2": {"role": "firm", "token": "a new one"},
        "FEED": {"role": "viewer"},
        "C": {"role": "maker", "classes": ["ABC"]},
        "ABC_ONLY": {"role": "firm"},
        "FIRM1": {"role": "firm", "route": "bart"},
    }

    await reload(venue_text(users=users))

    for user, code in {"A": "bad_token", "FIRM2": "bad_token", "FEED": "forbidden", "C": "forbidden"}.items():
        wire = wires.pop(user)
        assert (await wire.closed(), wire.messages[-1]["code"]) == (1008, code)
    for wire in wires.values():
        await wire.do("get_class", class_="XYZ")
    await market.dpm.wait_for("report", firm="FIRM2", reason="disconnected")
    assert list((await market.dpm.do("get_wheel", class_="XYZ"))["logged_on"]) == ["B"]
    assert (await wires["FIRM1"].do("order", series=CALL, side="buy", qty=500))["queue"] == "bart"
    assert [await refusal_of_login(market, one) for one in (token("FIRM2"), "a new one")] == [
        "bad_token",
        None,
    ]
    with pytest.raises(Rejected, match="bad_token"):
        await client.order(CALL, "buy", 1)


async def test_settings_and_the_rate_limit_apply_and_what_was_configured_stays(market, reload):
    await market.dpm.do("configure", class_="XYZ", settings={"reroute_seconds": 3})

    await reload(venue_text({"XYZ": {"wedge": 4}}, rate_limit=1))

    settings = (await market.dpm.do("get_class", class_="XYZ"))["settings"]
    assert (settings["wedge"], settings["reroute_seconds"]) == (4, 3)
    answers = await market.dpm.post(*[{"type": "get_class", "class": "XYZ"}] * 2)
    assert (await answers[1])["code"] == "rate_limited"


async def test_a_bad_file_changes_nothing_and_the_log_says_why(market, reload):
    admin, doomed = await market.wire("ADMIN"), await market.wire("FIRM2")
    await admin.do("configure", class_="ABC", settings={"reroute_seconds": 25, "roots": ["ABC", "TAKEN"]})
    await admin.do("autoquote", series=OTHER_CALL)
    users = {user: keys for user, keys in NEWCOMERS.items() if user != "FIRM2"}

    def edited(**classes):
        return venue_text({"XYZ": {"wedge": 4}, "NEW": {}} | classes, users)

    for text, cause in {
        edited() + "[[[": "venue.toml",
        "": "there must be at least one",
        edited(ABC={"wedge": 0}): "classes.ABC: wedge",
        edited(ABC={"reroute_max_seconds": 20}): "classes.ABC: reroute_seconds",
        edited(ABC={"roots": ["AB"]}): "classes.ABC: roots",
        edited(TAKEN={}): "already belongs to class ABC",
        edited().replace("[classes.ABC]", "").replace('["ABC"]', "[]"): "classes.ABC is missing",
    }.items():
        line = await reload(text)
        assert (line.startswith("did not reload"), cause in line) == (True, True), line

    assert (await doomed.do("get_class", class_="XYZ"))["settings"]["wedge"] == 10
    assert (await doomed.ask("get_class", class_="NEW"))["code"] == "unknown_class"
    assert await refusal_of_login(market, token("FIRM3")) == "bad_token"
    assert (await reload(edited())).startswith("reloaded")


@pytest.mark.parametrize(
    ("old", "cause"),
    [
        ({"reroute_max_seconds": 20}, "classes.OLD: reroute_seconds"),
        ({}, "TAKEN already belongs to class ABC"),
    ],
)
async def test_a_class_that_comes_back_is_checked_against_what_it_stored(
    old, cause, start_gateway, config, reload
):
    gateway = await start_gateway(venue({"OLD": {}}), config=config)
    stored = {"reroute_seconds": 25, "roots": ["OLD", "TAKEN"]}
    await (await gateway.wire("ADMIN")).do("configure", class_="OLD", settings=stored)
    await gateway.stop()
    gateway.venue = venue({"ABC": {"roots": ["ABC", "TAKEN"]}})
    admin = await (await gateway.start()).wire("ADMIN")
    text = venue_text({"XYZ": {"wedge": 4}, "ABC": {"roots": ["ABC", "TAKEN"]}, "OLD": old}, NEWCOMERS)

    for line in (await reload(text), await reload(text)):
        assert (line.startswith("did not reload"), cause in line) == (True, True), line
    assert (await admin.do("get_class", class_="XYZ"))["settings"]["wedge"] == 10
    assert await refusal_of_login(gateway, token("FIRM3")) == "bad_token"

    # One reload can move a root.
    assert (await reload(venue_text({"OLD": {}}))).startswith("reloaded")
    await admin.do("autoquote", series="TAKEN270115C00050000")
    assert (await admin.do("get_class", class_="OLD"))["series_count"] == 1


async def test_a_configure_that_lands_after_the_check_undoes_the_reload(market, reload, monkeypatch):
    admin = await market.wire("ADMIN")

    async def check_and_be_overtaken(*arguments):
        await check_edits(*arguments)
        await admin.do("configure", class_="ABC", settings={"reroute_seconds": 25})

    monkeypatch.setattr("gateway.session.edits.check_edits", check_and_be_overtaken)
    users = {user: keys for user, keys in NEWCOMERS.items() if user != "A"}
    text = venue_text({"XYZ": {"wedge": 4}, "ABC": {"reroute_max_seconds": 20}, "NEW": {}}, users)

    assert (await reload(text)).startswith("did not reload")
    assert (await admin.do("get_class", class_="XYZ"))["settings"]["wedge"] == 10
    assert list((await admin.do("get_wheel", class_="XYZ"))["logged_on"]) == ["A", "B"]
    assert (await admin.ask("get_class", class_="NEW"))["code"] == "unknown_class"

    monkeypatch.undo()
    await admin.do("configure", class_="ABC", settings={"reroute_seconds": 20})
    assert (await reload(text)).startswith("reloaded")
    assert (await admin.do("get_class", class_="ABC"))["settings"]["reroute_max_seconds"] == 20


async def test_new_connections_get_the_new_certificate_unless_a_file_is_bad(
    start_gateway, config, reload, tmp_path
):
    options, old_trust = certificates(tmp_path)
    gateway = await start_gateway(config=config, **options)
    viewer = await gateway.client("VIEWER", ssl=old_trust, retry_seconds=0)
    _, new_trust = certificates(tmp_path)
    key = options["tls_key"].read_bytes()

    assert "did not reload" in await reload("[[[")
    options["tls_key"].write_bytes(key[:100])
    assert "not a PEM certificate" in await reload(venue_text(users=NEWCOMERS))
    with pytest.raises(Rejected, match="bad_token"):
        await gateway.client("FIRM3", ssl=old_trust)

    options["tls_key"].write_bytes(key)
    assert "and the TLS files" in await reload(venue_text(users=NEWCOMERS))
    await gateway.client("FIRM3", ssl=new_trust)
    with pytest.raises(Disconnected, match="not trusted"):
        await gateway.client("FIRM3", ssl=old_trust)
    await viewer.subscribe("XYZ", "trades")


@pytest.mark.slow
async def test_two_gateways_add_a_class_one_after_the_other(
    start_process, start_gateway, start_redis, config, reload
):
    url = start_redis().url
    process = await start_process(redis=url)
    other = await start_gateway(venue(), redis=url, config=config)
    text = venue_text({"XYZ": {"wedge": 4}, "NEW": {}}, NEWCOMERS)

    process.log.with_suffix(".toml").write_text(text)
    process.signal(signal.SIGHUP)
    await eventually(lambda: "reloaded" in process.log.read_text())
    await process.open_market(series=NEW_CALL, makers=["M9"])
    async with Client([other.url, process.url], token("FIRM1"), since={"NEW": 0}) as client:
        assert "NEW" in client.login.classes
    assert (await reload(text)).startswith("reloaded")

    firm = await other.wire("FIRM3")
    assert (await firm.do("order", series=NEW_CALL, side="buy", qty=2))["filled"] == 2
    assert (await firm.do("get_class", class_="XYZ"))["settings"]["wedge"] == 4
    assert await process.stop() == 0
