"""The second promise: a store that the release wrote opens whole, trades on and passes the audit."""

import pytest

from tests.released.test_programs import as_released
from tests.support.venues import CALL, PUT, venue_text

FAR = "XYZ270115C00055000"
VENUE = venue_text({"XYZ": {"trigger": True, "reroute_seconds": 30, "review_days": 1}})


async def trade_a_day(gateway, day):
    """It moves the makers' shares, so the close changes the spokes."""
    admin, firm = await gateway.wire("ADMIN"), await gateway.wire("FIRM1")
    await admin.do("refresh", series=CALL)
    await firm.do("order", id=f"gtc{day}", series=CALL, side="buy", qty=4, price="1.50", tif="gtc")
    await firm.do("order", id=f"expires{day}", series=CALL, side="sell", qty=1, price="3.00")
    await firm.do("order", id=f"wheel{day}", series=CALL, side="buy", qty=13 + day)
    large = await firm.do("order", id=f"large{day}", series=CALL, side="sell", qty=150)
    contra = {"A": 90 - 10 * day, "B": 60 + 10 * day}
    await admin.do(
        "manual_fill", id=f"fill{day}", class_="XYZ", ref=large["ref"], price="1.90", contra=contra
    )
    await admin.do("close_day", id=f"close{day}", class_="XYZ")


async def leave_things_open(gateway):
    admin, firm = await gateway.wire("ADMIN"), await gateway.wire("FIRM1")
    await admin.do("autoquote", series=FAR, bid="0.50", ask="0.70", bid_size=20, ask_size=20)
    for qty in (6, 2):
        await firm.do("order", id=f"triggered{qty}", series=FAR, side="buy", qty=qty, price="0.60")
    await admin.do("autoquote", series=FAR, bid="0.40", ask="0.60", bid_size=20, ask_size=20)
    await admin.do("claim", class_="XYZ", trigger="XYZ-G1", qty=4, maker="B")
    await admin.do("autoquote", series=PUT, bid="1.00", ask="1.10", bid_size=5, ask_size=5)
    await firm.do("order", id="par", series=PUT, side="buy", qty=9)
    await (await gateway.wire("BOOTH")).do("order", id="bart", series=PUT, side="buy", qty=2)


async def look(gateway):
    admin, firm = await gateway.wire("ADMIN"), await gateway.wire("FIRM1", since={"XYZ": 0})
    seen = {query: await admin.do(query, class_="XYZ") for query in ("get_class", "get_floor", "get_wheel")}
    for series in (CALL, PUT, FAR):
        seen[series] = (await admin.do("get_quote", series=series))["quote"]
    seen["orders"] = await firm.do("get_orders", class_="XYZ")
    seen["finished"] = await firm.do("get_order", series=CALL, order_id="large3")
    seen["history"] = [message for message in firm.events if "reply_to" not in message]
    return seen


@pytest.mark.parametrize("server", ["embedded", pytest.param("redis", marks=pytest.mark.slow)])
async def test_it_opens_whole_and_trades_on(server, released, today, serve, start_redis, tmp_path):
    place = ("--redis", start_redis().url) if server == "redis" else ("--data-dir", tmp_path / "data")
    old = await serve(released, VENUE, *place)
    await old.open_market(size=200, makers=("A", "B", "D1"))
    for day in range(4):
        await trade_a_day(old, day)
    await leave_things_open(old)
    before = await look(old)
    old.kill()

    new = await serve(today, VENUE, *place)

    assert before[PUT]["state"] == "reroute"
    assert [item["claims"] for item in before["get_floor"]["triggers"]] == [{"B": 4}, {}]
    assert len(before["history"]) > 20
    after = await look(new)
    assert as_released(after, before) == before
    assert after["history"] == before["history"]
    assert after[PUT]["reroute_until"] == before[PUT]["reroute_until"]

    admin, firm = await new.wire("ADMIN"), await new.wire("FIRM1")
    assert (await firm.do("order", id="wheel3", series=CALL, side="buy", qty=16))["duplicate"]
    assert (await admin.do("close_day", id="close3", class_="XYZ"))["duplicate"]
    await admin.do("endorse", class_="XYZ", trigger="XYZ-G1")
    await admin.do("void", class_="XYZ", trigger="XYZ-G2")
    ref = before["get_floor"]["queues"]["par"][0]["ref"]
    await admin.do("manual_fill", class_="XYZ", ref=ref, price="1.15", contra={"A": 4})
    report = await firm.do("get_order", series=PUT, order_id="par")
    assert (report["status"], report["filled"]) == ("filled", 9)
    assert (await firm.do("cancel", series=CALL, order_id="gtc0"))["status"] == "cancelled"
    await trade_a_day(new, 4)
    await today.raes("audit", *place)
    await trade_a_day(new, 5)
    await new.stop()
    await today.raes("audit", *place)
