"""Logons, numbers and failover, over real sockets."""

import asyncio
import logging
import signal
from datetime import date

import pytest

from gateway.fix import calls
from gateway.market import Caller, Chain, Install, Market
from gateway.session.session import Session
from gateway.store.fix_store import FixStore
from gateway.store.opening import open_for_reading
from protocol import Rejected, commands
from tests.faults.proxy import Proxy
from tests.fix.messages import FIX42, stamp
from tests.fix.venue import fix_venue, fix_venue_text
from tests.server.helpers import certificates, metric
from tests.support.tools import eventually, free_port
from tests.support.venues import CALL, USERS, token


@pytest.fixture
async def two(start_gateway, start_redis):
    """Two gateways on one store. The second owns nothing, and reaches the store through `back`."""
    url = start_redis().url
    first = await start_gateway(fix_venue(), fix_port=0, redis=url)
    first.dpm, first.redis_url = await first.open_market(), url
    back = await Proxy(int(url.rpartition(":")[2])).start()
    second = await start_gateway(fix_venue(), fix_port=0, redis=back.url)
    second.back = back
    yield first, second
    await second.close()
    await back.close()


async def test_a_refused_logon_is_logged_with_its_cause_and_uses_no_number(venue, bare, caplog):
    caplog.set_level(logging.INFO)
    for sender, text in (
        ("NOBODY", "35=A|98=0|108=30"),
        ("FIRM1", "35=0"),
        ("LOCKED", "35=A|98=0|108=30|554=hush"),
    ):
        client = await bare(sender).connect(venue.fix_port)
        client.send(text)
        await client.expect_the_end()
    client = bare("LOCKED", FIX42)
    (await client.log_on(venue.fix_port, f"95=14|96={token('FIRM1')}")).check("34=1")
    client.send("35=0|999=1")
    await client.expect("35=3")
    assert await metric(venue, "raes_fix_sessions") == 1
    await client.log_out()

    for words in (
        "no [[fix]] session whose sender is",
        "must be a Logon",
        "the password is not the token",
        "|96=***|",
        "rejected its message 2: Invalid tag number",
        "out 8=FIX.4.2|",
        "FIX LOCKED: disconnected: it logged out",
    ):
        assert words in caplog.text
    assert "hush" not in caplog.text
    assert token("FIRM1") not in caplog.text
    assert await metric(venue, "raes_fix_refused_logons_total") == 3
    assert await metric(venue, "raes_fix_messages_total", session="LOCKED", direction="out") == 3


async def test_a_wrong_password_is_named_where_the_numbers_start_again(start_gateway, bare):
    locked = {"user": "FIRM1", "allow_from": []}
    sessions = {"LOCKED": locked, "FRESH": locked | {"reset_on_logon": True}}
    venue = await start_gateway(fix_venue(sessions), fix_port=0)
    for sender, text in (("LOCKED", "141=Y"), ("FRESH", "")):
        client = await bare(sender).connect(venue.fix_port)
        client.send(f"35=A|98=0|108=30|554=hush|{text}")
        await client.expect("35=5|34=1|58=the password is not the token*")
        await client.expect_the_end()
        (await bare(sender).log_on(venue.fix_port, f"554={token('FIRM1')}")).check("34=1")


async def test_tls_and_a_client_that_lacks_it(start_gateway, bare, tmp_path, caplog):
    files, trusting = certificates(tmp_path)
    venue = await start_gateway(fix_venue(), fix_port=0, **files)
    await (client := bare()).log_on(venue.fix_port, ssl=trusting)
    await client.log_out()

    await client.connect(venue.fix_port, reads=False)
    client.send("35=A|98=0|108=30")
    await eventually(lambda: "this port needs TLS" in caplog.text)


async def test_sighup_adds_sessions_and_classes_and_ends_only_those_removed(start_gateway, bare, tmp_path):
    config, before = tmp_path / "venue.toml", {"ABC_ONLY": {}, "FIRM2": {}}
    venue = await start_gateway(fix_venue(before), fix_port=0, config=config)
    stays, goes = bare("ABC_ONLY"), bare("FIRM2")
    for client in (stays, goes):
        await client.log_on(venue.fix_port)
    after = {"ABC_ONLY": {"log_messages": True}, "FIRM1": {}}
    config.write_text(
        fix_venue_text(after, classes={"NEW": {}}, users=USERS | {"ABC_ONLY": {"role": "firm"}})
    )
    signal.raise_signal(signal.SIGHUP)

    await goes.expect("35=5|58=this session's settings have changed")
    await bare("FIRM1").log_on(venue.fix_port)
    await venue.open_market(series=(series := "NEW270115C00050000"))
    stays.order("11=A|38=5|44=1.50", series)
    stays.cancel("11=B|41=A", series)
    await stays.expect("150=0|55=NEW", "150=4")


async def test_a_second_logon_is_dropped_at_any_gateway_and_the_first_goes_on(two, bare):
    await (live := bare()).log_on(two[0].fix_port)
    for gateway in two:
        intruder = await bare().connect(gateway.fix_port)
        intruder.send("35=A|98=0|108=30|141=Y")
        await intruder.expect_the_end()
    await live.expect_nothing()


async def test_events_wait_for_the_next_logon_and_numbers_go_on_at_another_gateway(two, bare):
    first, second = two
    await (client := bare()).log_on(first.fix_port)
    client.order("11=A|38=5|44=1.95|59=1")
    ack = await client.expect("34=2|150=0")
    await client.log_out()
    await (await first.wire("FIRM2")).do("order", series=CALL, side="sell", qty=2, price="1.95")

    (await client.log_on(second.fix_port)).check("34=4")
    await client.expect("34=5|43=-|11=A|32=2")
    client.send("35=2|7=1|16=0")
    await client.expect(
        "35=4|34=1|36=2", f"34=2|43=Y|122={ack[52]}|17={ack[17]}", "35=4|34=3|36=5", "34=5|43=Y"
    )
    await client.log_out()

    (await client.log_on(first.fix_port, "141=Y")).check("34=1|141=Y")
    client.cancel("11=B|41=A")
    await client.expect("34=2|150=4|14=2")
    client.send("35=2|7=1|16=0")
    await client.expect("35=4|34=1|36=2", "34=2|43=Y|150=4")


@pytest.mark.parametrize("commit_lands", [False, True])
@pytest.mark.parametrize("resends", [False, True])
async def test_a_gateway_is_lost_between_an_order_and_its_report(two, bare, commit_lands, resends):
    first, second = two
    await (client := bare()).log_on(second.fix_port)
    caught = second.back.catch("request", lambda data: b"{fix:FIRM1}" in data and b"XADD" in data)
    client.order("11=A|38=5")
    link = await caught
    await link.deliver(lose_reply=True) if commit_lands else link.cut()
    await client.expect_the_end()

    answer = await client.log_on(first.fix_port)
    if commit_lands:
        client.send("35=2|7=2|16=0")
        await client.expect("34=2|43=Y|150=0", "34=3|43=Y|39=2", f"35=4|34={answer[34]}")
    else:
        await client.expect("35=2|7=2", "43=-|150=0", "43=-|39=2")
        again = client.request("D", "11=A|38=5") if resends else "35=4|123=Y|36=3"
        client.send(f"{again}|34=2|43=Y|122={stamp()}")
    await client.expect_nothing()
    assert (await first.dpm.do("get_quote", series=CALL))["quote"]["ask_size"] == 15


async def test_an_order_resent_after_its_class_has_forgotten_it_is_not_doubled(two, bare):
    (first, second), series = two, "XYZ390121C00050000"
    await first.open_market(series=series, makers=())
    await (client := bare()).log_on(second.fix_port)
    caught = second.back.catch("request", lambda data: b"{fix:FIRM1}" in data and b"XADD" in data)
    client.send(order := client.request("D", "11=A|38=5", series))
    (await caught).cut()
    await client.expect_the_end()
    for _ in range(3):
        await (await first.wire("ADMIN")).do("close_day", class_="XYZ")

    await client.connect(first.fix_port)
    client.send("35=A|98=0|108=30")
    client.send(f"{order}|34=2|43=Y|122={stamp()}")
    await client.expect("35=A", "35=2", "150=0", "39=2")
    await client.expect_nothing()


async def test_doubt_that_lasts_ends_the_session_and_settles_nothing(venue, bare, monkeypatch):
    await (client := bare()).log_on(venue.fix_port)
    monkeypatch.setattr(calls, "DOUBT_SECONDS", 0.1)
    with monkeypatch.context() as patch:
        patch.setattr(
            Session, "send_to", lambda self, _, sent, __: self.refuse(sent[0], "outcome_unknown", "")
        )
        client.send(order := client.request("D", "11=A|38=5"))
        await client.expect("35=5|58=outcome_unknown*")
        await client.close()
    await client.log_on(venue.fix_port)
    client.send(f"{order}|34=2|43=Y|122={stamp()}")
    await client.expect("35=2|7=2", "150=0", "39=2")


def test_a_class_refuses_an_order_from_before_the_connection_that_it_has_refused():
    market, admin = Market("XYZ"), Caller("ADMIN", "admin")
    market.apply(admin, Install(date(2026, 12, 21), {}, {}, ["FIRM1"]))

    def send(epoch):
        caller = Caller("FIRM1", "firm", name="fix:FIRM1", epoch=epoch, chain=Chain("A"))
        market.apply(caller, commands.Order(CALL, "buy", 5, id="A@FIRM1.1.2"))

    with pytest.raises(Rejected, match="unknown_series"):
        send(epoch=2)
    market.apply(admin, commands.Autoquote(CALL, "1.90", "2.00", 20, 20))
    with pytest.raises(Rejected, match="superseded"):
        send(epoch=1)


async def test_a_frozen_gateway_can_neither_trade_nor_speak(start_gateway, start_process, start_redis, bare):
    url, port = start_redis().url, free_port()
    live = await start_gateway(fix_venue(), fix_port=0, redis=url)
    dpm = await live.open_market()
    frozen = await start_process(fix_venue_text(), redis=url, fix_port=port)
    await (old := bare()).log_on(port)
    frozen.signal(signal.SIGSTOP)
    old.order("11=A|38=5")

    await dpm.do("set_state", class_="XYZ", state="halted")
    (new := bare()).next_out = 3
    await new.log_on(live.fix_port)
    new.send(f"{new.request('D', '11=A|38=5')}|34=2|43=Y|122={stamp()}")
    await new.expect("35=2|7=2", "150=8|103=2")
    await dpm.do("set_state", class_="XYZ", state="open")
    frozen.signal(signal.SIGCONT)

    await old.expect_the_end()
    await frozen.stop()
    await new.expect_nothing()
    assert (await dpm.do("get_quote", series=CALL))["quote"]["ask_size"] == 20


async def test_cancel_on_disconnect_and_reset_on_logon(venue, bare):
    await (careful := bare("CAREFUL")).log_on(venue.fix_port)
    careful.order("11=A|38=5|44=1.50")
    await careful.expect("150=0")
    firm = await venue.wire("FIRM1")
    await careful.close()
    await firm.wait_for("report", reason="disconnected")
    await careful.log_on(venue.fix_port)
    await careful.expect("11=A|150=4|58=disconnected")

    for _ in range(2):
        await (fresh := bare("FRESH")).log_on(venue.fix_port)
        fresh.order("11=A|38=5|44=1.50|97=Y")
        await fresh.expect("34=2|39=0")
        await fresh.close()


async def test_sessions_of_one_firm_have_their_own_ids_and_reports(venue, bare):
    clients = [bare("FIRM1"), bare("SECOND")]
    for qty, client in enumerate(clients, 1):
        await client.log_on(venue.fix_port)
        client.order(f"11=A|38={qty}|44=1.50")
        await client.expect(f"150=0|38={qty}")
    for qty, client in enumerate(clients, 1):
        client.cancel("11=B|41=A")
        await client.expect(f"150=4|38={qty}")


async def test_roles_classes_and_the_rate_limit(start_gateway, bare):
    venue = await start_gateway(fix_venue(rate_limit=5), fix_port=0)
    await venue.open_market()
    for sender in ("VIEWER", "ABC_ONLY"):
        await (client := bare(sender)).log_on(venue.fix_port)
        client.order("11=A|38=1")
        await client.expect("150=8|58=forbidden*")
    await (client := bare()).log_on(venue.fix_port)
    for number in range(8):
        client.order(f"11={number}|38=1|44=1.50")
    await client.expect(*["150=0"] * 5, *["150=8|58=rate_limited*"] * 3)
    assert await metric(venue, "raes_refusals_total", code="rate_limited") == 3


async def test_history_that_is_gone_needs_an_operator(venue, bare, tmp_path):
    await (client := bare()).log_on(venue.fix_port)
    firm = await venue.wire("FIRM2")

    async def a_week():
        for _ in range(7):
            await firm.do("order", series="XYZ390121C00050000", side="buy", qty=1)
            await (await venue.wire("ADMIN")).do("close_day", class_="XYZ")

    await venue.open_market(series="XYZ390121C00050000", makers=())
    await a_week()
    await client.log_out()
    await client.log_on(venue.fix_port)
    await client.log_out()
    await a_week()
    await client.connect(venue.fix_port)
    client.send("35=A|98=0|108=30")
    assert "raes fix reset FIRM1" in (await client.expect("35=5|58=history_gone*"))[58]
    await client.expect_the_end()

    async with open_for_reading(tmp_path / "data", None) as redis:
        assert (await FixStore(redis, "FIRM1").reset())[1] == ["XYZ"]
    client.next_out = 1
    (await client.log_on(venue.fix_port)).check("34=1")


async def test_a_stopping_gateway_logs_out_and_the_next_knows_the_ids(venue, bare):
    await (client := bare()).log_on(venue.fix_port)
    client.order("11=A|38=5|44=1.50")
    client.replace("11=B|41=A|38=4|44=1.50")
    await client.expect("150=0", "150=5")
    stopping = asyncio.create_task(venue.stop())
    await client.expect("35=5|58=the gateway is stopping")
    client.send("35=5")
    await stopping

    await venue.start()
    (await client.log_on(venue.fix_port)).check("34=5")
    client.order("11=A|38=5|44=1.50")
    client.cancel("11=C|41=B")
    await client.expect("150=8|103=6", "150=4|38=4")
