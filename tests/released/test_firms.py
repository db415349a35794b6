"""Both promises, for positions, stories, busts, risk limits and stops."""

import json

from tests.released.test_store import FAR, VENUE, leave_things_open, trade_a_day
from tests.support.venues import CALL


async def test_its_data_gets_positions_and_its_client_lives_with_what_is_new(
    released, today, serve, tmp_path
):
    place = "--data-dir", tmp_path / "data"
    old = await serve(released, VENUE, *place)
    await old.open_market(size=200, makers=("A",))
    await trade_a_day(old, 0)
    await leave_things_open(old)
    old.kill()

    new = await serve(today, VENUE, *place)
    admin, firm = await new.wire("ADMIN"), await new.wire("FIRM1")

    held = await firm.do("get_positions", class_="XYZ")
    assert "incomplete" not in held
    assert [(one["series"], one["net"], one["cash"]) for one in held["positions"]][:2] == [
        (CALL, 13 - 150, "25900.00"),
        (FAR, 8, "-480.00"),
    ]
    large = await firm.do("get_order", series=CALL, order_id="large0")
    steps = (await admin.do("get_story", class_="XYZ", ref=large["ref"]))["steps"]
    assert large["avg_price"] == steps[-1]["report"]["avg_price"] == "1.90"
    assert [(step["rule"], len(step["contra"])) for step in steps] == [("O1", 0), ("L2", 2)]

    await admin.do("bust", class_="XYZ", trade_id="XYZ-T5")
    await admin.do("set_risk", class_="XYZ", firm="FIRM1", limits={"max_qty": 50})
    for stop in "1.50", "2.50":
        await firm.do("order", series=CALL, side="buy", qty=1, stop=stop, account="K")
    await admin.do("cancel_all", class_="XYZ", firm="FIRM1", side="sell", lockout=True)
    assert sum(one["net"] for one in (await admin.do("get_positions", class_="XYZ"))["positions"]) == 0

    told = json.loads(await released.program("watcher", new.url))
    assert [event["status"] for event in told["FIRM1"][-3:]] == ["booked", "filled", "booked"]
    assert told["A"][-1]["series"] == CALL
    assert [event["trade_id"] for event in told["DPM"] if event["type"] == "bust"] == ["XYZ-T5"]
    assert [entry["price"] for entry in told["floor"]["book"]] == ["1.50"]


async def test_a_story_says_so_when_its_arrival_was_trimmed(released, today, serve, tmp_path):
    place = "--data-dir", tmp_path / "data"
    old = await serve(released, VENUE, *place)
    await old.open_market()
    admin, firm = await old.wire("ADMIN"), await old.wire("FIRM1")
    for name, qty, price in ("taken", 4, "1.95"), ("replaced", 4, "1.50"), ("moved", 200, "2.00"):
        await firm.do("order", id=name, series=CALL, side="buy", qty=qty, price=price, tif="gtc")
    for _ in range(7):
        await admin.do("close_day", class_="XYZ")
    await firm.do("order", series=CALL, side="sell", qty=4, price="1.95", tif="gtc")
    await firm.do("replace", series=CALL, order_id="replaced", qty=4, price="1.55")
    await admin.do("move", class_="XYZ", ref="XYZ-O3", to="live_ammo")
    old.kill()

    firm = await (await serve(today, VENUE, *place)).wire("FIRM1")

    stories = [await firm.do("get_story", class_="XYZ", ref=f"XYZ-O{number}") for number in (1, 2, 3, 4)]
    assert [(one.get("incomplete"), *(step["text"] for step in one["steps"])) for one in stories] == [
        (True, "Another order took 4 from the book at 1.95, which completed the order."),
        (True, "The firm changed the order to 4 at 1.55, with 4 left."),
        (True, "200 were moved to Live Ammo."),
        (None, "Sell 4 at 1.95. 4 traded at 1.95 with booked orders."),
    ]
