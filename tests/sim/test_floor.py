"""The feeds, the customers and the makers, and the floor as a whole."""

import pytest

from gateway import Problem
from protocol import Disconnected
from tests.sim.conftest import stop, watch
from tests.support.tools import eventually
from tests.support.venues import CALL, PUT, USERS, venue


def quotes_of(wire, series):
    return [quote for quote in wire.of_type("quote") if quote["series"] == series]


async def test_autoquote_lists_a_chain_and_moves_it_but_leaves_what_a_person_is_watching(
    start_gateway, start_floor
):
    gateway = await start_gateway(venue({"XYZ": {"ticks": "penny_all"}}))
    dpm, firm = await gateway.wire("DPM"), await gateway.wire("FIRM1")
    floor = await start_floor(gateway, "autoquote makers", speed=10)
    seen = await watch(gateway, "quotes")
    await eventually(lambda: len(seen.of_type("quote")) > 54)
    autoquote = floor.parts[0]
    # Stop the clock that ends a hold, so that a slow machine cannot outlast it.
    autoquote.now = lambda: 0

    async def settled(send, series, **wanted):
        """A price already on its way may cross with the first try."""
        while True:
            await send()
            count = len(seen.of_type("quote"))
            await eventually(lambda: len(seen.of_type("quote")) > count + 20)  # noqa: B023
            if wanted.items() <= quotes_of(seen, series)[-1]["crowd"].items():
                return len(quotes_of(seen, series))

    async def trade():
        await dpm.do("refresh", series=CALL)
        await firm.do("order", series=CALL, side="buy", qty=7)

    traded = await settled(trade, CALL, ask_left=43)
    edited = await settled(lambda: dpm.do("refresh", series=PUT, ask="9.00", ask_size=33), PUT, ask="9.00")
    count = len(seen.of_type("quote"))
    await eventually(lambda: len(seen.of_type("quote")) > count + 100)
    assert (len(quotes_of(seen, CALL)), len(quotes_of(seen, PUT))) == (traded, edited)

    autoquote.now = lambda: float("inf")
    await eventually(lambda: quotes_of(seen, PUT)[-1]["ask"] != "9.00")
    assert quotes_of(seen, PUT)[-1]["ask_size"] == 33
    assert floor.warnings == []


async def test_away_markets_sometimes_beat_ours_and_are_withdrawn_at_the_end(start_gateway, start_floor):
    gateway = await start_gateway()
    dpm, firm = await gateway.open_market(size=100_000), await gateway.wire("FIRM1")
    floor = await start_floor(gateway, "away", speed=100)

    async def is_beaten():
        return (await firm.do("order", series=CALL, side="buy", qty=1, tif="ioc"))["reason"] == "nbbo"

    await eventually(is_beaten)
    await stop(floor)
    await dpm.do("refresh", series=CALL, bid="5.00", ask="5.10")
    assert not await is_beaten()


async def test_customers_send_every_kind_of_order_and_keep_the_book_short(start_gateway, start_floor):
    # At this speed, periods of 15 seconds would soon cover every series, and no trade would elect a stop.
    gateway = await start_gateway(venue({"XYZ": {"reroute_seconds": 0.15}}))
    seen = await watch(gateway, "floor")
    floor = await start_floor(gateway, "autoquote customers makers", speed=100)

    def kinds():
        reports = seen.of_type("report")
        return {
            word for report in reports for word in (report["reason"] or report["status"], report["cause"])
        }

    wanted = {"filled", "booked", "cancelled", "size_exhausted", "over_raes_size", "not_customer", "elected"}
    await eventually(lambda: kinds() >= wanted, 60)
    await eventually(lambda: [len(wheel["spokes"]) for wheel in seen.of_type("wheel")][4:6] == [2, 3])
    assert len((await seen.do("get_floor", class_="XYZ"))["book"]) <= 15
    assert len({report["account"] for report in seen.of_type("report")} - {None}) == 4
    assert floor.warnings == []


async def test_the_seed_decides_the_orders(start_gateway, start_floor, tmp_path):
    async def first_order(seed, folder):
        gateway = await start_gateway(data_dir=tmp_path / folder)
        dpm, seen = await gateway.open_market(), await watch(gateway, "floor")
        for strike in range(1, 30):
            await dpm.do(
                "autoquote", series=f"XYZ270115P{strike:05d}000", bid=1, ask=2, bid_size=9, ask_size=9
            )
        await start_floor(gateway, "customers", seed=seed, speed=1)
        report = await seen.wait_for("report")
        return report["firm"], report["series"], report["side"], report["qty"]

    assert await first_order(7, "a") == await first_order(7, "b") != await first_order(8, "c")


async def test_the_floor_comes_back_with_the_gateway_even_on_other_data(start_gateway, start_floor, tmp_path):
    gateway = await start_gateway()
    await gateway.open_market()
    floor = await start_floor(gateway, "autoquote away makers crowd booth clerk")

    for folder in ("data", "other data"):
        floor.warnings.clear()
        await gateway.stop()
        await eventually(lambda: floor.warnings)
        gateway.options["data_dir"] = tmp_path / folder
        await gateway.start()

        await eventually(lambda: floor.warnings[-1] == "the gateway is back")
        firm = await gateway.wire("FIRM1")
        assert (await firm.do("order", series=CALL, side="buy", qty=150))["status"] == "routed"
        await firm.wait_for("report", status="filled")


async def test_a_part_with_no_fitting_user_is_named_and_the_rest_run(start_gateway, start_floor):
    gateway = await start_gateway()
    await gateway.open_market()

    floor = await start_floor(gateway, "customers crowd", users=["ABC_ONLY", "ADMIN"], classes=())

    assert floor.warnings == [
        "left out in XYZ: the part customers needs the token of a user whose role is firm"
    ]
    assert [(part.post.name, part.name) for part in floor.parts] == [
        ("ABC", "customers"),
        ("ABC", "crowd"),
        ("XYZ", "crowd"),
    ]


async def test_a_floor_that_cannot_open_says_why(start_gateway, start_floor):
    gateway = await start_gateway(venue(users={name: USERS[name] for name in ("FIRM1", "DPM")}))
    with pytest.raises(Problem, match=r"nobody to simulate with: the part crowd needs .* dpm or admin"):
        await start_floor(gateway, "crowd", users=["FIRM1"])
    with pytest.raises(Problem, match=r"bad_token.*--config"):
        await start_floor(gateway, "crowd", users=["ADMIN"])
    with pytest.raises(Problem, match="--class 'Q': the users' classes are XYZ, ABC"):
        await start_floor(gateway, "crowd", users=["DPM"], classes=("Q",))
    await gateway.stop()
    with pytest.raises(Disconnected, match="nothing is listening"):
        await start_floor(gateway, "crowd", users=["DPM"])
