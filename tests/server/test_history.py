"""`get_history`: one series' quotes and trades, read from the log."""

from gateway.session import lookups
from tests.support.venues import CALL, PUT


async def read(wire, **fields):
    pages = [await wire.do("get_history", series=CALL.lower(), **fields)]
    while pages[-1]["next"] is not None:
        pages.append(await wire.do("get_history", series=CALL, since=pages[-1]["next"]))
    return [event for page in pages for event in page["events"]], len(pages)


async def test_a_series_day_is_what_a_subscriber_saw_however_it_is_paged(pair, monkeypatch):
    owner, gateway = pair
    staff, firm, viewer = await owner.wire("ADMIN"), await owner.wire("FIRM1"), await gateway.wire("VIEWER")
    await staff.do("autoquote", series=PUT, ask="1.00", ask_size=50)
    await firm.do("order", series=CALL, side="buy", qty=1)
    await staff.do("close_day", class_="XYZ")
    await staff.do("subscribe", class_="XYZ", channel="trades")
    for qty in (2, 3, 4):
        await firm.do("order", series=CALL, side="sell", qty=qty, price="1.95")
        await firm.do("order", series=PUT, side="buy", qty=1, id=f'{qty}"series":"{CALL}"')
    await firm.do("order", series=CALL, side="buy", qty=9)
    found = await staff.do("get_class", class_="XYZ")

    today, pages = await read(viewer, since=found["day_start"])
    assert pages == 1
    assert [event["ask_size"] for event in today if event["type"] == "quote"] == [10**6, 2, 5, 9, 10**6]
    trades = [trade for trade in staff.of_type("trade") if trade["series"] == CALL]
    assert [event for event in today if event["type"] != "quote"] == trades
    assert [trade["qty"] for trade in trades] == [2, 3, 4]
    everything, _ = await read(viewer)
    assert everything[-len(today) :] == today
    assert [event["type"] for event in everything[: -len(today)]] == ["quote", "trade", "quote"]

    for name, value in (("PAGE_ENTRIES", 2), ("_PAGE_BYTES", 1)):
        monkeypatch.setattr(lookups, name, value)
        again, pages = await read(viewer, since=found["oldest"])
        assert (again, pages > 4) == (everything, True)
    assert (await viewer.ask("get_history", series=CALL, since=found["seq"] + 1))["code"] == "history_gone"
    assert (await (await gateway.wire("ABC_ONLY")).ask("get_history", series=CALL))["code"] == "forbidden"
