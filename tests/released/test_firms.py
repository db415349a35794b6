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
