"""Order entry and market data, with real QuickFIX as the client. A message that it rejects fails a test."""

import asyncio
import itertools
from contextlib import AsyncExitStack
from types import SimpleNamespace

import pytest
import pytest_asyncio

from tests.faults.looking import raes
from tests.fix.messages import FIX42, FIX44, VERSIONS
from tests.fix.quickfix import QuickFix, need_quickfix
from tests.fix.venue import fix_venue
from tests.support.gateways import InProcessGateway
from tests.support.tools import eventually

pytestmark = pytest.mark.asyncio(loop_scope="module")

SESSIONS = {f"{name}{version[-1]}": version for name in ("TRADE", "COPY") for version in VERSIONS}
_strikes = itertools.count(1)
only_44 = pytest.mark.parametrize("pit", [FIX44], indirect=True)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared(tmp_path_factory):
    need_quickfix()
    folder = tmp_path_factory.mktemp("quickfix")
    tables = {sender: {"user": "FIRM1", "drop_copy": "COPY" in sender} for sender in SESSIONS}
    async with AsyncExitStack() as stack:
        gateway = InProcessGateway(
            fix_venue(tables, history_days=1_000), fix_port=0, data_dir=folder / "data"
        )
        stack.push_async_callback(gateway.close)
        await gateway.start()
        await gateway.open_market(series="ABC390121C00020000")
        dpm, admin = await gateway.open_market(), await gateway.wire("ADMIN")
        engine = await stack.enter_async_context(QuickFix(folder, [gateway.fix_port], SESSIONS))
        await eventually(lambda: all(session.is_logged_on for session in engine.sessions.values()))
        firms = {"own": await gateway.wire("FIRM1"), "other": await gateway.wire("FIRM2")}
        yield SimpleNamespace(sessions=engine.sessions, dpm=dpm, admin=admin, **firms)
        audit = await asyncio.to_thread(raes, "audit", "--data-dir", folder / "data")
        assert audit.returncode == 0, audit.stdout + audit.stderr


@pytest_asyncio.fixture(params=VERSIONS, loop_scope="module")
async def pit(request, shared):
    """A new series at 1.90 / 2.00 for 20. Afterwards the day closes, so every test can use the same ids."""
    series = f"XYZ390121C{next(_strikes):05d}500"
    fix, copy = (shared.sessions[name + request.param[-1]] for name in ("TRADE", "COPY"))
    fix.series = copy.series = series

    async def quote(bid="1.90", ask="2.00", size=20):
        await shared.dpm.do("autoquote", series=series, bid=bid, ask=ask, bid_size=size, ask_size=size)

    async def close_day(name="XYZ"):
        await shared.admin.do("close_day", class_=name)

    async def sell(qty, price):
        return await shared.other.do("order", series=series, side="sell", qty=qty, price=price)

    await quote()
    tools = {"series": series, "quote": quote, "close_day": close_day, "sell": sell}
    yield SimpleNamespace(fix=fix, copy=copy, **tools, **vars(shared))
    try:
        await fix.expect_nothing()
    finally:
        await shared.dpm.do("set_state", class_="XYZ", state="open")
        for name in ("XYZ", "ABC"):
            await shared.admin.do("cancel_all", class_=name, firm="FIRM1")
            await close_day(name)
        for session in shared.sessions.values():
            await session.until_now()
    assert [(one.rejects_sent, one.logons) for one in shared.sessions.values()] == [([], 1)] * len(SESSIONS)


async def test_an_order_is_acknowledged_and_then_filled(pit):
    fix = pit.fix
    fix.order("11=A|38=5.00|1=ACCT 1|77=O|9999=-")
    ack = await fix.expect(
        f"35=8|11=A|150=0|39=0|38=5|151=5|14=0|6=0|1=ACCT 1|77=O|20={fix.by_version(0, '-')}"
    )
    fill = await fix.expect(f"150={fix.by_version(2, 'F')}|39=2|32=5|31=2.00|151=0|14=5|6=2.00|37={ack[37]}")

    fill.check(f"55=XYZ|200=203901|{fix.by_version('205=21|541=-', '541=20390121|205=-')}|201=1|40=1|59=0")
    report = await pit.own.wait_for("report", ref=ack[37])
    assert fill[17] == f"{report['fills'][0]['trade_id']}-B"
    assert ack[17] == f"XYZ-{report['seq']}-1"
    assert fill[60] == report["ts"][:23].replace("-", "").replace("T", "-")
    assert (report["cl_ord_id"], report["fix_session"], report["account"]) == ("A", fix.sender, "ACCT 1")


async def test_each_fill_has_the_running_totals_and_the_balance_is_live_on_par(pit):
    fix = pit.fix
    await pit.sell(3, "2.00")
    fix.order("11=A|38=25")
    ack = await fix.expect("150=0|39=0|151=25|14=0")
    await fix.expect(
        f"150={fix.by_version(1, 'F')}|39=1|32=3|14=3|151=22", "39=1|32=20|14=23|151=2|58=par: *"
    )

    await pit.dpm.do("move", class_="XYZ", ref=ack[37], to="live_ammo")
    await fix.expect("150=D|378=4|39=1|14=23|151=2|58=live_ammo*")
    await pit.dpm.do("manual_fill", class_="XYZ", ref=ack[37], price="2.05", contra={"A": 2})
    await fix.expect("39=2|32=2|31=2.05|14=25|151=0|6=2.004")


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        ("38=5|44=1.5|59=1", ["150=0|39=0|40=2|44=1.50|59=1"]),
        ("38=5|44=1.50|59=3", ["150=0|151=5", "150=4|39=4|151=0|14=0|59=3"]),
        ("38=25|59=3", ["150=0", "32=20|39=1|151=5", "150=4|39=4|151=0|14=20|6=2.00"]),
        ("38=25|59=4", ["150=0", "150=4|39=4|14=0|59=4"]),
        ("38=5|54=2|204=1", ["150=0|39=0|54=2|58=par: not_customer"]),
        ("38=500|100=BART", ["150=0|39=0|58=bart: *"]),
        ("38=5|55={series}|202=-|201=-|167=-|200=-|205=-|541=-", ["150=0|55=XYZ", "39=2"]),
    ],
)
async def test_kinds_of_order(pit, text, answers):
    pit.fix.order(f"11=A|{text.format(series=pit.series)}")
    await pit.fix.expect(*answers)


@only_44
async def test_what_only_44_can_say(pit):
    pit.fix.order("11=A|38=5|528=P|541=-|200=20390121")
    pit.fix.order("11=B|38=5|528=A")
    await pit.fix.expect("11=A|150=0|58=par: not_customer", "11=B|150=0", "11=B|39=2")


async def test_orders_that_are_refused(pit):
    fix, exec_ids = pit.fix, set()
    for text, reason, words in [
        ("38=5|202=999", 1, "unknown_series"),
        ("38=5|55=NONE", 1, "unknown_series"),
        ("38=5|201=-", 1, "unknown_series"),
        ("", 0, "bad_qty"),
        ("38=2.5", 0, "bad_qty"),
        ("38=0", 0, "bad_qty"),
        ("38=5|40=2", 0, "bad_price"),
        ("38=5|44=1.93", 0, "bad_price"),
        ("38=5|44=-1", 0, "bad_price"),
        ("38=5|40=3", 0, "bad_price"),
        ("38=5|40=P", 0, "bad_message"),
        ("38=5|54=5", 0, "bad_message"),
        ("38=5|59=2", 0, "bad_message"),
        ("38=5|59=6", 0, "bad_message"),
        ("38=5|18=G", 0, "bad_message: ExecInst"),
        ("38=5|110=2", 0, "bad_message: MinQty"),
        ("38=5|111=2", 0, "bad_message: MaxFloor"),
    ]:
        fix.order(f"11=A|{text}")
        exec_ids.add((await fix.expect(f"35=8|37=NONE|11=A|150=8|39=8|151=0|103={reason}|58={words}*"))[17])
    await pit.dpm.do("set_state", class_="XYZ", state="halted")
    fix.order("11=A|38=5")
    await fix.expect("150=8|103=2")
    assert len(exec_ids) == 17

    await pit.dpm.do("set_state", class_="XYZ", state="open")
    fix.order("11=A|38=5|44=1.50")
    await fix.expect("150=0")


async def test_a_chain_of_replaces_and_a_cancel(pit):
    fix = pit.fix
    fix.order("11=A|38=10|44=1.95")
    fix.replace("11=B|41=A|38=12|44=1.95")
    ref = (await fix.expect("11=A|150=0"))[37]
    await fix.expect(f"37={ref}|11=B|41=A|150=5|39={fix.by_version(5, 0)}|38=12|151=12")
    await pit.sell(4, "1.95")
    await fix.expect("11=B|41=-|32=4|39=1")

    for text in (
        "38=12",
        "38=12|44=1.95|54=2",
        "38=12|44=1.95|59=1",
        "38=12|44=1.95|202=7",
        "38=9|44=1.93",
        "44=1",
    ):
        fix.replace(f"11=C|41=B|{text}")
        await fix.expect(f"35=9|37={ref}|11=C|41=B|39=1|434=2|102=2")
    fix.replace("11=A|41=B|38=9|44=1.95")
    fix.cancel("11=C|41=A")
    fix.cancel("11=C|41=NOBODY")
    fix.replace("11=C|41=B|38=9|44=1.95")
    fix.cancel("11=D|41=C")
    fix.cancel("11=E|41=D")
    fix.status("11=D")
    fix.status("11=NOBODY")
    await fix.expect(
        "35=9|39=1|434=2|102=2|58=duplicate_id*",
        f"35=9|37={ref}|39=1|434=1|102=1",
        "35=9|37=NONE|39=8|434=1|102=1",
        "11=C|41=B|150=5|39=1|38=9|14=4|151=5|6=1.95",
        "11=D|41=C|150=4|39=4|38=9|14=4|151=0",
        f"35=9|37={ref}|39=4|434=1|102=0",
        f"11=D|17=0|39=4|14=4|{fix.by_version('20=3|150=4', '150=I')}",
        "35=8|37=NONE|39=8",
    )


async def test_a_replace_can_trade_or_cancel(pit):
    fix = pit.fix
    fix.order("11=A|38=10|44=1.95")
    await fix.expect("150=0")
    await pit.sell(4, "1.95")
    fix.replace("11=B|41=A|38=4|44=1.95")
    await fix.expect("11=A|32=4", "11=B|41=A|150=4|39=4|38=10|14=4|151=0")

    fix.order("11=C|38=3|44=1.95")
    await fix.expect("150=0")
    await pit.sell(1, "1.95")
    fix.replace("11=D|41=C|38=3|44=2.00")
    await fix.expect("32=1", "11=D|41=C|150=5|14=1|151=2|6=1.95", "11=D|32=2|39=2|14=3|6=1.983333")


async def test_a_clordid_is_in_use_for_the_day_and_while_its_order_is_open(pit):
    fix, abc = pit.fix, "ABC390121C00020000"
    fix.order("11=1|38=5|44=1.50")
    fix.order("11=2|38=5|44=1.50|59=1")
    fix.order("11=1|38=5|44=1.50")
    fix.order("11=1|38=5|44=1.50", abc)
    fix.order("11=1|38=5|44=1.50|97=Y")
    fix.order("11=1|38=6|44=1.50|97=Y")
    await fix.expect("11=1|150=0", "11=2|150=0", *["150=8|103=6"] * 2, "11=1|17=0|39=0", "150=8|103=6")

    await pit.close_day()
    await fix.expect("11=1|150=C|39=C|151=0")
    for _ in range(2):
        await pit.close_day()
    for series in (pit.series, abc):
        fix.order("11=2|38=7|44=1.50", series)
        await fix.expect("11=2|150=8|103=6")
    fix.order("11=1|38=7|44=1.50", abc)
    await fix.expect("11=1|150=0|55=ABC")
    fix.cancel("11=3|41=2")
    await fix.expect("11=3|41=2|150=4|38=5")
    fix.order("11=2|38=7|44=1.50")
    await fix.expect("11=2|150=0|38=7")


async def test_stops_and_good_till_date(pit):
    fix = pit.fix
    fix.order("11=A|38=5|40=3|99=2.10")
    fix.order("11=B|38=5|40=4|99=2.10|44=2.15")
    fix.replace("11=C|41=B|38=5|40=3|99=2.20")
    fix.replace("11=C|41=B|38=5|44=2.15")
    fix.replace("11=C|41=B|38=6|40=4|99=2.05|44=2.15")
    await fix.expect(
        "150=0|39=0|40=3|99=2.10", "150=0|40=4|44=2.15", "35=9|102=2", "35=9|102=2", "150=5|38=6|99=2.05"
    )
    await pit.quote("2.10", "2.20")
    await fix.expect("11=A|150=D|378=4|39=0|151=5", "11=A|39=2|31=2.20", "11=C|150=D|378=4|151=6")

    today = (await pit.admin.do("get_class", class_="XYZ"))["trading_date"].replace("-", "")
    fix.order(f"11=D|38=5|44=1.50|59=6|432={today}")
    await fix.expect(f"150=0|59=6|432={today}")
    await pit.close_day()
    await fix.expect("11=C|150=C", "11=D|150=C|39=C")


async def test_a_bust_restates_an_open_order_and_cancels_a_filled_one(pit):
    fix = pit.fix
    fix.order("11=A|38=10|44=1.95")
    await fix.expect("150=0")
    trade_id = (await pit.sell(4, "1.95"))["fills"][0]["trade_id"]
    fill = await fix.expect("32=4|14=4")

    await pit.dpm.do("bust", class_="XYZ", trade_id=trade_id)
    await fix.expect(
        f"19={fill[17]}|32=4|31=1.95|39=0|14=0|151=6|6=0|{fix.by_version('20=1|150=0', '150=H')}",
        "150=D|378=5|38=6|14=0|151=6",
    )
    fix.replace("11=B|41=A|38=8|44=2.00")
    fill = await fix.expect("150=5|38=8|151=8", "32=8|38=8|39=2|14=8")
    await pit.dpm.do("bust", class_="XYZ", trade_id=fill[17].removesuffix("-B"))
    await fix.expect(f"11=B|19={fill[17]}|38=8|39=4|14=0|151=0|{fix.by_version('20=1|150=4', '150=H')}")


async def test_both_sides_of_a_book_trade_have_their_own_exec_id(pit):
    pit.fix.order("11=A|38=2|44=1.95")
    pit.fix.order("11=B|38=2|44=1.95|54=2")
    fills = [message for message in await pit.fix.until_now() if 32 in message]
    assert len({fill[17] for fill in fills}) == 2


@only_44
async def test_mass_status_and_mass_cancel(pit):
    fix = pit.fix
    fix.send("35=AF|584=S0|585=7")
    await fix.expect("35=8|584=S0|911=0|912=Y")
    for text, series in (("11=A", None), ("11=B|54=2|44=3", None), ("11=C", "ABC390121C00020000")):
        fix.order(f"38=5|44=1.50|{text}", series)
        await fix.expect("150=0")
    fix.send("35=AF|584=S1|585=7")
    statuses = [await fix.expect(f"150=I|584=S1|{more}") for more in ("912=N", "912=N", "911=3|912=Y")]
    assert sorted(status[11] for status in statuses) == ["A", "B", "C"]

    fix.send("35=q|11=Q1|530=1|60=20261221-15:00:00")
    await fix.expect("35=r|11=Q1|531=0")
    fix.send("35=q|11=Q2|530=2|311=XYZ|54=2|60=20261221-15:00:00")
    await fix.expect("11=B|150=4", "35=r|11=Q2|530=2|531=2|533=1")
    fix.send("35=q|11=Q3|530=7|60=20261221-15:00:00")
    await fix.expect("150=4", "150=4", "35=r|531=7|533=2")


async def test_other_messages_get_a_business_reject(pit):
    pit.fix.send("35=B|148=News|33=1|58=Text")
    await pit.fix.expect("35=j|372=B|380=3")


async def test_market_data(pit):
    fix = pit.fix

    def request(text, series=None):
        fix.send(f"35=V|{text}|267=2|269=0|269=1|146=1|{fix.instrument(series)}")

    request("262=ONCE|263=0|264=1")
    snapshot = await fix.expect("35=W|262=ONCE|55=XYZ|268=2")
    assert (snapshot.all(269), snapshot.all(270), snapshot.all(271)) == (
        ["0", "1"],
        ["1.90", "2.00"],
        ["20"] * 2,
    )
    request("262=FULL|263=1|264=1|265=0")
    request("262=PART|263=1|264=1|265=1")
    request("262=PART|263=1|264=1|265=1")
    request("262=DEEP|263=0|264=5")
    request("262=NONE|263=0|264=1", "XYZ390121P00001000")
    await fix.expect("35=W|262=FULL", "35=W|262=PART", "35=Y|281=1", "35=Y|281=5", "35=Y|262=NONE|281=0")

    await pit.quote(ask="2.05")
    await fix.expect("35=W|262=FULL|268=2", "35=X|262=PART|268=1|279=1|269=1|270=2.05|271=20")
    request("262=FULL|263=2|264=1")
    await fix.expect_nothing()
    await pit.quote(bid=None, ask="2.05")
    await fix.expect("35=X|268=1|279=2|269=0")
    request("262=PART|263=2|264=1")
    await fix.expect_nothing()
    await pit.quote()


async def test_a_drop_copy_has_all_the_firms_reports_and_takes_no_orders(pit):
    pit.fix.order("11=A|38=5")
    await pit.fix.expect("150=0", "39=2")
    await pit.copy.expect("11=A|150=0", "11=A|39=2")
    await pit.sell(1, "1.90")

    awkward = {"id": f"a\x0110=000\x01€{pit.fix.sender}", "account": "x\x01y"}
    await pit.own.do("order", series=pit.series, side="buy", qty=1, price="1.50", **awkward)
    await pit.copy.expect(rf"11=a\x0110=000\x01\u20ac{pit.fix.sender}|1=x\x01y|150=0")
    pit.copy.order("11=B|38=5")
    await pit.copy.expect("150=8|58=forbidden*")


@pytest.mark.parametrize("pit", [FIX42], indirect=True)
async def test_42_has_no_mass_requests(pit):
    pit.fix.send("35=q|11=Q|530=7|60=20261221-15:00:00")
    await pit.fix.expect("35=3|373=11")
