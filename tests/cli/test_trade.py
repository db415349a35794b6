"""A firm's commands, quotes and `watch`."""

import asyncio

from protocol import commands
from tests.support.venues import CALL, OTHER_CALL, PUT, token


async def test_an_order_shows_its_fills_and_where_the_rest_went(market, raes):
    assert (await raes("order BUY 25", CALL.lower())).out.splitlines() == [
        f"XYZ-O1  buy 25 {CALL} at market: 20 filled, 5 routed to PAR (size_exhausted)",
        "  XYZ-T1  20 at 2.00 via wheel",
    ]


async def test_an_order_with_an_id_can_be_run_twice_and_trades_once(market, raes):
    [first] = (await raes("order sell 5 --price 1.9 --id A --json", CALL)).json
    again = await raes("order sell 5 --price 1.9 --id A", CALL)

    assert (first["type"], first["class"], first["order_id"], first["filled"]) == ("report", "XYZ", "A", 5)
    assert again.out.endswith("filled (sent before, and not carried out again)\n")
    assert (await raes("quote", CALL)).rows[1] == [CALL, "15 of 20", "1.90", "2.00", "20", "open"]


async def test_an_order_s_terms_reach_the_gateway(market, raes):
    options = "--price 1.00 --tif gtc --capacity broker_dealer --route bart --user FIRM2 --json"
    [report] = (await raes(f"order buy 5 {CALL} {options}")).json

    terms = [report[key] for key in ("price", "tif", "capacity", "queue", "firm")]
    assert terms == ["1.00", "gtc", "broker_dealer", "bart", "FIRM2"]


async def test_wait_follows_an_order_to_its_end(market, raes):
    await market.dpm.do("subscribe", class_="XYZ", channel="floor")
    waiting = asyncio.create_task(raes("order buy 25 --wait --json", CALL))
    await market.dpm.wait_for("report")
    for qty in (2, 3):
        await market.dpm.do("manual_fill", class_="XYZ", ref="XYZ-O1", price="2.05", contra={"A": qty})

    assert [report["leaves"] for report in (await waiting).json] == [5, 3, 0]


async def test_open_orders_are_listed_replaced_and_cancelled_by_id_or_ref(market, raes):
    await raes("order buy 5 --price 1.00 --id first", CALL)
    await raes("order buy 7 --price 1.10 --id", "\x1b[2J[red]", CALL)

    assert "buy 5 " in (await raes("replace first --price 1.05")).out
    assert "at 1.05: 8 booked" in (await raes("replace xyz-o1 --qty 8")).out
    assert (await raes("orders")).rows[1:] == [
        ["XYZ-O1", "first", "buy", "8", CALL, "1.05", "day", "0", "8", "book", "-"],
        ["XYZ-O2", r"'\x1b[2J[red]'", "buy", "7", CALL, "1.10", "day", "0", "7", "book", "-"],
    ]
    assert (await raes("cancel first")).out.endswith("8 cancelled\n")
    assert "no open order 'first'" in (await raes("cancel first")).error
    assert (await raes("cancel-all XYZ --firm FIRM1")).out == "XYZ: cancelled 1 order for 7 contracts.\n"
    assert ((await raes("orders")).out, (await raes("orders --json")).out) == (
        "FIRM1 has no open orders.\n",
        "",
    )


async def test_an_id_used_in_two_classes_is_not_guessed_at(market, raes):
    await market.open_market(series=OTHER_CALL)
    for series in (CALL, OTHER_CALL):
        await raes("order buy 5 --price 1.00 --id same", series)

    assert "give one of XYZ-O1, ABC-O1" in (await raes("cancel same")).error


async def test_long_lists_are_shown_whole(market, raes):
    firm, feed = await market.client("FIRM1"), await market.client("FEED")
    await asyncio.gather(*(firm.order(CALL, "buy", 1, "1.00") for _ in range(1_100)))
    await asyncio.gather(*(feed.send(commands.Autoquote(f"XYZ270115P{n:08d}")) for n in range(1, 2_500)))

    assert len((await raes("orders --json")).json) == len((await raes("book --json")).json) == 1_100
    assert len((await raes("quote xyz --json")).json) == 2_500


async def test_quote_keeps_what_is_left_out_and_autoquote_does_not(market, raes):
    assert (await raes("quote --ask 2.10", CALL)).rows[1] == [CALL, "20", "1.90", "2.10", "20", "open"]
    assert (await raes("quote --bid 0 --size 9", CALL)).rows[1] == [CALL, "-", "-", "2.10", "9", "open"]
    await raes("quote --bid 1 --ask 2 --size 5 --ask-size 6", PUT)
    await raes("autoquote --bid 1.50 --size 3", CALL)

    assert (await raes("quote XYZ")).rows == [
        ["Series", "Size", "Bid", "Ask", "Size", "State"],
        [CALL, "3", "1.50", "-", "-", "open"],
        [PUT, "5", "1.00", "2.00", "6", "open"],
    ]


async def test_refresh_ends_the_reroute_period_of_a_series_or_of_a_whole_class(market, raes):
    await market.open_market(series=PUT)
    await raes("order buy 20", CALL)
    assert (await raes("quote", CALL)).rows[1][-1].startswith("reroute ")
    assert (await raes("refresh --ask 2.05 --size 30", CALL)).rows[1] == [
        CALL,
        "30",
        "1.90",
        "2.05",
        "30",
        "open",
    ]

    await raes("order buy 20", PUT)
    await raes("order buy 1", CALL)
    assert (await raes("refresh XYZ")).rows[1:] == [[PUT, "20", "1.90", "2.00", "20", "open"]]
    assert (await raes("quote --json", CALL)).json[0]["ask_size"] == 29


async def test_a_better_away_price_reroutes(market, raes):
    await raes("away --ask 1.95", CALL)

    assert (await raes("order buy 1", CALL)).out.endswith("1 routed to PAR (nbbo)\n")


async def test_watch_tells_each_kind_of_event(market, raes):
    await raes("order buy 5 --price 1.95", CALL)
    await raes("quote --ask 1.95", CALL)
    await raes("void XYZ-G1")
    await raes("order sell 1", CALL)

    floor = await raes("watch XYZ --since 0 --channel floor --count 7 --series", CALL)
    assert [row[1:] for row in floor.rows] == [
        ["report", f"XYZ-O1 FIRM1 buy 5 {CALL} at 1.95: 5 booked"],
        ["report", f"XYZ-O1 FIRM1 buy 5 {CALL} at 1.95: filled; 5 at 1.95 via trigger"],
        ["trigger", f"XYZ-G1 buy 5 {CALL} at 1.95: pending"],
        ["trigger", f"XYZ-G1 buy 5 {CALL} at 1.95: void"],
        [
            "report",
            f"XYZ-O1 FIRM1 buy 5 {CALL} at 1.95: 5 cancelled (busted); 5 at 1.95 via trigger is busted",
        ],
        ["allocation", f"A buys 1 {CALL} at 1.90 via wheel"],
        ["report", f"XYZ-O2 FIRM1 sell 1 {CALL} at market: filled; 1 at 1.90 via wheel"],
    ]
    tape = await raes("watch XYZ --since 0 --count 3 --json --user VIEWER")
    assert [event["type"] for event in tape.json] == ["trade", "bust", "trade"]
    [quote] = (await raes("watch XYZ --channel quotes --count 1")).rows
    assert quote[1:] == ["quote", f"{CALL} 19 x 1.90 / 1.95 x 20 open"]


async def test_a_refusal_is_one_line_and_changes_nothing(market, raes):
    refusals = {
        ("order buy 1 --price 1.151", CALL): "bad_price",
        ("order buy 1", CALL, "--price", ""): "bad_price",
        ("order buy 1", CALL, "--id", ""): "--id is empty",
        ("order buy 0", CALL): "bad_qty",
        (f"order buy {10**30}", CALL): "bad_qty",
        ("order buy 1", "XYZ\n\x1b[2J"): "not an OCC symbol",
        ("order buy 1", "\udcff"): "utf-8",
        ("order buy 1 --token", token("VIEWER"), CALL): "forbidden",
        ("order buy 1 --token wrong", CALL): "bad_token",
        ("order buy 1 --config nowhere.toml", CALL): "give --token",
        ("replace XYZ-O1",): "--qty, --price or --stop",
        ("quote QQQ",): "there is no class 'QQQ'",
        ("quote XYZ2701",): "not an OCC symbol",
        ("quote XYZ --bid 1",): "for one series",
        ("refresh XYZ --size 5",): "for one series",
        ("quote --bid 2.00", CALL): "bad_quote",
        ("watch --channel news",): "the channels are quotes, trades, floor",
    }
    before = await market.dpm.do("get_class", class_="XYZ")

    for words, wanted in refusals.items():
        error = (await raes(*words)).error
        assert wanted in error, words
        assert error.isprintable()
    assert (await market.dpm.do("get_class", class_="XYZ"))["seq"] == before["seq"]


async def test_a_token_in_the_environment_does_not_silently_override_the_user(market, raes, monkeypatch):
    monkeypatch.setenv("RAES_TOKEN", "token-of-FIRM1")

    assert "not both" in (await raes("order buy 1 --user FIRM2", CALL)).error
    assert (await market.dpm.do("get_quote", series=CALL))["quote"]["ask_size"] == 20
