"""Stops, `raes story`, `positions`, `bust`, `risk`, and the filters and lockout of `cancel-all`."""

from tests.support.venues import CALL, OTHER_CALL, PUT


async def test_a_stop_with_an_account_and_a_date_is_shown_listed_and_moved(market, raes):
    options = "--price 2.50 --stop 2.2 --expire-date 2027-01-08 --account A1 --open-close OPEN"

    assert (await raes(f"order buy 5 {CALL} {options}")).out == (
        f"XYZ-O1  buy 5 {CALL} at 2.50 stop 2.20 until 2027-01-08 for A1: 5 held\n"
    )
    [moved] = (await raes("replace XYZ-O1 --stop 2.30 --json")).json
    assert (moved["tif"], moved["open_close"]) == ("gtc", "open")
    heading, row = (await raes("orders")).rows
    assert (heading[-3:], row[-5:]) == (
        ["Stop", "Expires", "Account"],
        ["held", "-", "2.30", "2027-01-08", "A1"],
    )


async def test_a_story_has_a_line_for_each_step_and_staff_see_the_makers(market, raes):
    await raes("order buy 25", CALL)
    await raes("fill XYZ-O1 A --price 2.05")

    own, staffs = [(await raes(f"story xyz-o1 --user {user}")).out.splitlines() for user in ("FIRM1", "DPM")]
    [story] = (await raes("story XYZ-O1 --json")).json

    assert own[0] == f"XYZ-O1  FIRM1 buy 25 {CALL} at market"
    assert [line.split(maxsplit=2)[1:] for line in own[1:]] == [
        [s["rule"], s["text"]] for s in story["steps"]
    ]
    assert (len(own), staffs[-1].strip()) == (3, "XYZ-T2: 5 with A")
    assert "unknown_order" in (await raes("story XYZ-O1 --user FIRM2")).error


async def test_positions_follow_trades_and_busts(market, raes):
    assert (await raes("positions")).out == "There are no positions.\n"
    await raes("order buy 6 --account A1", CALL)
    await raes("order sell 2 --account A1", CALL)

    assert (await raes("positions --user FIRM1")).rows == [
        ["Series", "User", "Account", "Bought", "Sold", "Net", "Cash"],
        [CALL, "FIRM1", "A1", "6", "2", "4", "-820.00"],
    ]
    assert (await raes("bust xyz-t1")).out == "XYZ-T1 is busted.\n"
    assert "too_late" in (await raes("bust XYZ-T1")).error
    nets = {row["user"]: row["net"] for row in (await raes("positions XYZ --json")).json}
    assert (nets["FIRM1"], sum(nets.values())) == (-2, 0)


async def test_limits_are_set_shown_enforced_and_cleared(market, raes):
    await raes("risk XYZ max_qty=50 --firm FIRM1")

    assert (await raes("risk xyz max-qty=10 price_band=0.5")).out == (
        "FIRM1 in XYZ: max_qty 10 (staff 50), price_band 0.50\n"
    )
    assert "over_max_qty" in (await raes("order buy 11", CALL)).error
    assert "max_qty" in (await raes("risk XYZ max_qty=51")).error
    await raes("risk XYZ max_qty=50 price_band=null")
    assert (await raes("risk")).out == "FIRM1 in XYZ: max_qty 50 (staff 50)\nFIRM1 in ABC: no limits\n"
    for words, named in (
        ("max_qty=lots", "max_qty"),
        ("max_qtty=5", "max_qtty"),
        ("max_qty=", "LIMIT=VALUE"),
    ):
        assert named in (await raes("risk XYZ", words)).error


async def test_cancel_all_finds_a_series_class_and_takes_only_what_matches(market, raes):
    await market.open_market(series=PUT)
    await market.open_market(series=OTHER_CALL)
    for series in (CALL, PUT, OTHER_CALL):
        await raes("order buy 1 --price 1.00 --account A1", series)
        await raes("order sell 2 --price 3.00", series)

    assert (
        await raes("cancel-all --side SELL --series", PUT)
    ).out == "XYZ: cancelled 1 order for 2 contracts.\n"
    assert [row["count"] for row in (await raes("cancel-all --account A1 --json")).json] == [2, 1]


async def test_a_lockout_lasts_until_it_is_reset_by_one_who_may(market, raes):
    assert (await raes("cancel-all ABC --lockout")).out.endswith("; FIRM1 is locked out.\n")
    await raes("cancel-all XYZ --lockout --firm FIRM1")
    assert "locked_out" in (await raes("order buy 1", CALL)).error

    own = await raes("reset-risk")

    assert (own.code, own.out, "XYZ: forbidden" in own.err) == (1, "FIRM1 in ABC: no limits\n", True)
    assert (await raes("risk XYZ")).out == "FIRM1 in XYZ: no limits; locked out by staff\n"
    await raes("reset-risk XYZ --firm FIRM1")
    assert (await raes("order buy 1", CALL)).code == 0


async def test_watch_words_busts_and_risk_events(market, raes):
    await raes("order buy 1", CALL)
    await raes("bust XYZ-T1")
    await raes("cancel-all XYZ --lockout")
    seq = (await market.dpm.do("subscribe", class_="XYZ", channel="floor", since=0))["seq"]
    await market.dpm.wait_for("risk", seq=seq)

    text = (await raes(f"watch XYZ --channel floor --since 0 --count {len(market.dpm.events)}")).out

    assert "1 at 2.00 via wheel is busted" in text
    assert f"no longer sells 1 {CALL} at 2.00 (XYZ-T1)" in text
    assert text.endswith("FIRM1 in XYZ: no limits; locked out by itself\n")
