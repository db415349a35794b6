"""Small days worked out by hand, then seeded ones, then the real one."""

import json
import random
import re
from datetime import datetime, timedelta

import pytest

from gateway.files.cells import Reading
from gateway.replay.tape import infer_side
from gateway.replay.tape_reader import read_tape
from tests.files.helpers import raes, real_file, save

S = "XYZ270115C00050000"
HEADER = "time,event,side,qty,price,bid,ask,bid_size,ask_size,tif,id,series\n"
TRADES = (
    "underlying_symbol,quote_datetime,sequence_number,root,expiration,strike,option_type,trade_size,"
    "trade_price,best_bid,best_ask,number_of_exchanges,{exchange,bid_size,bid,ask_size,ask}[number_of_exchanges]\n"
)


def day(*rows):
    return HEADER + "".join(f"{row}{',' * (11 - row.count(','))}{S}\n" for row in rows)


def trade(time, sequence, rest):
    return f"^XYZ,2026-03-04 {time},{sequence},XYZ,2027-01-15,50.000,C,{rest}\n"


def runs(tmp_path, text, *options):
    result = raes("replay", save(tmp_path, text), "--json", *options)
    assert result.exit_code == 0, result.problem
    return json.loads(result.stdout)["runs"]


def some(counts):
    return {name: count for name, count in counts.items() if count}


EXHAUSTED = day(
    "9:30:12,,buy,4",
    "9:30:00,,,,,1.00,1.10,20,20",
    "9:30:01,,buy,30",
    "9:30:20,,sell,101",
    "9:30:40,,sell,6,1.00",
)


def test_settings_are_compared_on_a_day_given_out_of_order(tmp_path):
    short, long = runs(tmp_path, EXHAUSTED, "--set", "reroute_seconds=5,15", "--makers", "A=70,B=30")
    assert (short["set"], long["set"]) == ({"reroute_seconds": 5}, {"reroute_seconds": 15})
    assert some(short["orders"]) == {"total": 4, "automatic": 2, "partly_automatic": 1, "routed": 1}
    assert some(long["orders"]) == {"total": 4, "automatic": 1, "partly_automatic": 1, "routed": 2}
    assert some(long["contracts"]) == {"total": 141, "automatic": 26, "routed": 115}
    assert (short["automatic_share_of_orders"], long["automatic_share_of_contracts"]) == (0.5, 0.184397)
    assert long["routed"] == {
        "over_raes_size": {"orders": 1, "contracts": 101},
        "reroute_period": {"orders": 1, "contracts": 4},
        "size_exhausted": {"orders": 1, "contracts": 10},
    }
    assert some(long["later"]) == {"total": 115, "manual": 115}
    assert long["rerouting"] == {"periods": 1, "seconds": 15, "series": {S: {"periods": 1, "seconds": 15}}}
    assert [(m["spokes"], m["entitled"]) for m in short["makers"].values()] == [(70, 21), (30, 9)]
    assert sum(maker["received"] for maker in short["makers"].values()) == 30


def test_live_ammo_goes_to_the_wheel(tmp_path):
    [run] = runs(tmp_path, EXHAUSTED, "--set", "reroute_to=live_ammo", "--set", "crowd_seconds=2")
    assert some(run["later"]) == {"total": 115, "manual": 101, "live_ammo": 14}
    assert sum(maker["received"] for maker in run["makers"].values()) == 26 + 14


def test_a_refresh_cuts_a_reroute_period_short(tmp_path):
    [run] = runs(tmp_path, day("0,quote,,5,,1.00,1.10", "1,order,buy,5", "3.5,refresh", "4,order,buy,1"))
    assert (run["rerouting"]["seconds"], run["orders"]["automatic"]) == (2.5, 2)


def test_a_refresh_of_one_side_keeps_the_other(tmp_path):
    [run] = runs(tmp_path, day("0,,,,,1.00,1.10,7,7", "1,refresh,,,,,1.20,,3", "2,,sell,6", "3,,buy,5"))
    assert some(run["contracts"]) == {"total": 11, "automatic": 9, "routed": 2}


def test_the_book_trigger_and_a_lock(tmp_path):
    text = day(
        "0,,,,,1.00,1.20,20,20",
        "1,,buy,30,1.10",
        "2,,sell,4",
        "3,,buy,7,0.50,,,,,,low",
        "4,,,,,0.90,1.10,20,20",
        "5,,sell,1",
        "6,,buy,2,0.50,,,,,ioc",
        "7,cancel,,,,,,,,,low",
        "8,,buy,3,0.40",
    )
    [run] = runs(tmp_path, text, "--set", "trigger=true", "--set", "trigger_volume=10")
    assert some(run["contracts"]) == {"total": 47, "automatic": 4, "routed": 1, "booked": 40, "cancelled": 2}
    assert some(run["later"]) == {"total": 41, "book": 4, "trigger": 10, "manual": 17, "unfilled": 10}
    assert list(run["routed"]) == ["book_locked"]


def test_a_better_price_away_routes(tmp_path):
    [run] = runs(tmp_path, day("0,,,,,1.00,1.20,20,20", "1,away,,,,1.00,1.15", "2,,buy,5,1.15"))
    assert (list(run["routed"]), some(run["later"])) == (["nbbo"], {"total": 5, "manual": 5})


def test_days_close_and_an_order_in_an_expired_series_is_counted_as_refused(tmp_path):
    text = day(
        "2027-01-14 10:00,,buy,10,,1.00,1.10,10,10",
        "2027-01-15 10:00,,buy,10",
        "2027-01-19 10:00,,buy,3",
    )
    [run] = runs(tmp_path, text, "--makers", "A=100")
    assert some(run["orders"]) == {"total": 3, "automatic": 2, "refused": 1}
    assert (run["rerouting"]["seconds"], run["makers"]["A"]["received"]) == (30, 20)
    assert run["refusals"][0].startswith("line 4: refused (bad_quote)")


@pytest.mark.parametrize(
    ("price", "quote", "move", "side"),
    [
        (106, (100, 110), -1, "buy"),
        (104, (100, 110), 1, "sell"),
        (105, (100, 110), -1, "sell"),
        (105, (100, 110), 0, "buy"),
        (3, (0, 5), -1, "buy"),
        (100, (100, 0), 1, "sell"),
        (100, (0, 0), -1, "sell"),
    ],
)
def test_a_trades_side(price, quote, move, side):
    assert infer_side(price, *quote, move) == side


def test_datashop_trades(tmp_path):
    text = (
        TRADES
        + trade("09:31:00.000", 9, "2,1.0500,1.0000,1.1000,0")
        + trade(
            "09:31:00.000",
            8,
            "1,1.1000,1.0000,1.1000,3,5,10,1.0000,20,1.1000,6,99,0.9500,5,1.1000,7,1,1.00,9,1.2",
        )
        + trade("09:32:00.000", 1, "3,1.0800,1.2000,1.1000,0")
    )
    tape = read_tape(save(tmp_path, text))
    assert [(s.line, s.side, s.has_quote, s.bid, s.ask, s.bid_size, s.ask_size) for s in tape.steps()] == [
        (3, "buy", True, 100, 110, 11, 25),
        (2, "sell", True, 100, 110, 0, 0),
        (4, "buy", False, 0, 0, 0, 0),
    ]
    assert tape.notes == [
        "line 4: the quote beside a trade is locked, crossed or bad, so the last one stands"
    ]
    assert runs(tmp_path, text)[0]["orders"]["automatic"] == 3


def test_settings_and_makers_from_a_venue(tmp_path):
    raes("init", tmp_path)
    config = tmp_path / "venue.toml"
    config.write_text(config.read_text().replace("# raes_size = 100", "raes_size = 5"))
    [run] = runs(tmp_path, EXHAUSTED, "--config", config)
    assert (list(run["makers"]), run["routed"]["over_raes_size"]["orders"]) == (
        ["DPM", "MM1", "MM2", "MM3"],
        3,
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--set reroute_seconds=5,45", "reroute_seconds must be"),
        ("--set wedg=5", "did you mean wedge"),
        ("--set wedge", "takes a setting and its values"),
        ("--set roots=A", "cannot be set"),
        ("--set quote_size=0", "quote_size must be"),
        ("--set crowd_seconds=soon", "crowd_seconds must be"),
        ("--set wedge=1,2,3,4,5,6,7,8,9 --set spoke_size=1,2,3,4,5,6,7,8", "72 runs"),
        ("--makers A=70,B=40", "add up to at most 100"),
        ("--makers A,B", "like A=60,B=40"),
        ("--class ABC", "holds XYZ"),
        ("--html {file}", "would overwrite the input"),
        ("--html {file}/report.html", "a folder that exists"),
    ],
)
def test_bad_options(tmp_path, options, said):
    path = save(tmp_path, EXHAUSTED)
    assert said in raes("replay", path, *(word.format(file=path) for word in options.split())).problem


def test_a_number_that_may_be_seconds_or_a_date_is_not_guessed(tmp_path):
    text = day("45737.5,,buy,1")
    assert "give --column seconds=NAME" in raes("replay", save(tmp_path, text)).problem
    assert read_tape(save(tmp_path, text), Reading(columns={"seconds": "time"})).dates == []
    assert str(*read_tape(save(tmp_path, text.replace("time", "datetime"))).dates) == "2025-03-21"
    assert read_tape(save(tmp_path, text.replace("time", "seconds"))).dates == []


def test_the_report_stands_alone_and_keeps_users_text_as_text(tmp_path):
    path, report = save(tmp_path, EXHAUSTED + "1,<script>,,,,,,,,,," + S, "<i>.csv"), tmp_path / "report.html"
    result = raes("replay", path, "--html", report, "--makers", "<b x>=60,[red]=40", "--set", "wedge=1,10")
    page = report.read_text()
    assert page.count("<svg") == 23
    assert "<b>25.0%</b> of orders" in page
    assert not re.search(r"<script|<i>|<b x|https?:|src=|href=|url\(", page)
    assert "&lt;b x&gt;" in page
    assert "[red]" in result.stdout


@pytest.mark.parametrize("seed", range(4))
def test_any_day_adds_up_and_repeats(tmp_path, seed):
    chance, rows = random.Random(seed), []
    for second in range(0, 900, 3):
        bid, price = chance.randint(0, 12), chance.choice(["", chance.randint(1, 15)])
        quote = f"{chance.choice(['quote', 'refresh', 'away'])},,,,{bid},{bid + 2},{chance.randint(1, 40)},9"
        tif = chance.choice(["", "", "gtc", "ioc", "fok"])
        order = f",{chance.choice('BS')},{chance.randint(1, 120)},{price},,,,,{tif}"
        rows.append(f"2026-03-0{2 + second // 300} 10:{second // 60:02}:{second % 60:02},")
        rows[-1] += quote if chance.random() < 0.3 else order
    options = ["--set", "reroute_to=par,live_ammo", "--set", "trigger=true,false"]
    results = runs(tmp_path, day(*rows), *options)
    assert results == runs(tmp_path, day(*reversed(rows)), *options)
    for run in results:
        contracts, makers = run["contracts"], run["makers"].values()
        assert contracts["total"] == sum(int(row.split(",")[3] or 0) for row in rows)
        assert run["later"]["total"] == contracts["routed"] + contracts["booked"]
        assert run["later"]["manual"] == sum(maker["manual"] for maker in makers)
        assert sum(m["received"] for m in makers) == pytest.approx(sum(m["entitled"] for m in makers))
        assert run["refusals"] == []


def test_the_vix_day_is_all_accounted_for():
    path = real_file("datashop_trades_2016_vix.csv")
    sizes = [int(line.split(",")[8]) for line in path.read_text().splitlines()[1:]]
    [run] = json.loads(raes("replay", path, "--json").stdout)["runs"]
    assert (run["orders"]["total"], run["orders"]["refused"]) == (2_295, 0)
    assert run["contracts"]["automatic"] + run["later"]["manual"] == sum(sizes)
    assert run["routed"]["over_raes_size"]["orders"] == sum(size > 100 for size in sizes)


@pytest.mark.parametrize("seed", range(6))
def test_the_shortcuts_change_no_total(tmp_path, seed):
    """With --out, every row goes through the whole of the rules."""
    chance, rows = (
        random.Random(seed),
        ["time,series,event,side,qty,price,bid,ask,bid_size,ask_size,tif,capacity"],
    )
    for number in range(1_500):
        bid, size = chance.choice([0, 1, 1, 1, 1.05, 1.1]), chance.choice([10, 30, 200])
        quote = f"{bid},{chance.choice([0, *[1.2] * 9])},{size},{chance.choice(['', size])}"
        side, qty = chance.choice("BS"), chance.choice([1, 2, 5, 10, 10, 30, 120])
        terms = f"{chance.choice(['', '', 'ioc', 'fok'])},{chance.choice([*[''] * 9, 'broker_dealer'])}"
        choices = {
            f"trade,,{qty},{chance.choice([1, 1.2])},{quote},,": 40,
            f"order,{side},{qty},,,,,,{terms}": 20,
            f"order,{side},{qty},{chance.choice([1, 1.2])},{quote},{terms}": 3,
            f"{chance.choice(['quote', 'refresh'])},,,,{quote},,": 10,
            f"away,,,,{chance.choice([',', ',', '1.05,1.15'])},,,,": 2,
        }
        when = datetime(2027, 1, 13 + number // 400, 10) + timedelta(seconds=number * 2)
        [rest] = chance.choices(list(choices), list(choices.values()))
        rows.append(f"{when},XYZ270115C0005{chance.randrange(4)}000,{rest}")
    settings = [
        "reroute_seconds=0,15",
        "allocation=rotation,variable",
        "raes_size=displayed,5 quotes_with_size=false",
        "raes=true,false replenish_seconds=20",
        "wedge=3 spoke_size=2 reroute_to=live_ammo trigger=true",
        "customer_first=true step_up_ticks=1 quote_size=25",
    ][seed]
    text, options = "\n".join(rows), [f"--set={setting}" for setting in settings.split()]
    quick = runs(tmp_path, text, *options)
    assert quick == runs(tmp_path, text, *options, "--out", tmp_path)
    assert quick[0]["orders"]["automatic"] > 100
