"""Finding an order's story in the log, and who hears of busts and risk limits."""

from gateway.store.log import Entry
from tests.server.helpers import buy, do_all, settled
from tests.support.venues import CALL


async def test_a_story_is_found_without_reading_the_whole_day(solo, monkeypatch):
    dpm = await solo.open_market(size=1_000_000)
    firm, other = await solo.wire("FIRM1"), await solo.wire("FIRM2")
    booked = await firm.do("order", series=CALL, side="sell", qty=2, price="2.50")
    for _ in range(20):
        await do_all(other, [buy(1) for _ in range(200)])
    await dpm.do("manual_fill", class_="XYZ", ref=booked["ref"], price="2.50", contra={"B": 2})
    read, entries = Entry.read, []
    monkeypatch.setattr(Entry, "read", lambda stored: entries.append(read(stored)) or entries[-1])

    story = await firm.do("get_story", class_="XYZ", ref=booked["ref"])

    assert [step["rule"] for step in story["steps"]] == ["O1", "L2"]
    assert 0 < sum(entry.events.count(b"\n") for entry in entries) < story["steps"][-1]["report"]["seq"] / 4
    assert "contra" not in story["steps"][1]
    [contra] = (await dpm.do("get_story", class_="XYZ", ref=booked["ref"]))["steps"][1]["contra"]
    assert (contra["user"], contra["qty"]) == ("B", 2)
    for ref in booked["ref"], "XYZ-O99999", "XYZ-T1", "1", '"', "XYZ-O" + "9" * 59:
        assert (await other.ask("get_story", class_="XYZ", ref=ref))["code"] == "unknown_order"


async def test_a_story_outlasts_its_order_and_follows_a_bust(gateway):
    dpm = await gateway.open_market()
    firm, admin = await gateway.wire("FIRM1"), await gateway.wire("ADMIN")
    [filled] = await do_all(firm, [buy(1)])
    await do_all(firm, [buy(1, "0.50") for _ in range(400)])
    await dpm.do("bust", class_="XYZ", trade_id=filled["fills"][0]["trade_id"])
    for _ in range(3):
        await admin.do("close_day", class_="XYZ")

    story = await firm.do("get_story", class_="XYZ", ref=filled["ref"])

    assert [step["report"]["cause"] for step in story["steps"]] == ["accepted", "bust"]


async def test_only_the_firm_the_maker_and_the_floor_hear_of_limits_and_busts(solo):
    dpm = await solo.open_market(makers=("A",))
    wires = {user: await solo.wire(user) for user in ("FIRM1", "FIRM2", "A", "B", "ADMIN")}
    await wires["ADMIN"].do("subscribe", class_="XYZ", channel="floor")
    await do_all(wires["FIRM1"], [buy(1)])
    await dpm.do("bust", class_="XYZ", trade_id="XYZ-T1")
    await wires["FIRM1"].do("cancel_all", class_="XYZ", series=CALL.lower(), lockout=True)
    wires |= {f"{user} again": await solo.wire(user, since={"XYZ": 0}) for user in ("FIRM1", "FIRM2", "A")}
    await settled(*wires.values())

    def hearing(kind):
        return [user for user, wire in wires.items() if any(event["type"] == kind for event in wire.events)]

    assert hearing("risk") == ["FIRM1", "ADMIN", "FIRM1 again"]
    assert hearing("allocation_bust") == ["A", "ADMIN", "A again"]
