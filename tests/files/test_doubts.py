"""Files that can be read two ways. Each is read rightly, or says what was assumed, or stops."""

import json
import shlex

import pytest

from gateway import Problem
from gateway.files.cells import Reading
from gateway.files.chain import read_chain
from gateway.files.time_columns import moment_of
from gateway.replay.tape_reader import read_tape
from tests.files.helpers import save
from tests.files.vendors import CALL, PUT


def quotes(tmp_path, text, name="file.csv", **how):
    chain = read_chain(save(tmp_path, text, name), Reading(**how))
    assert chain.skipped == []
    return {listing.symbol: (listing.bid, listing.ask) for listing in chain.series}


def actions(tape):
    return [(step.form.action, step.side) for step in tape.steps()]


@pytest.mark.parametrize(
    "name",
    [
        "XYZ 270115C50",
        "XYZ   270115C50.00",
        "XYZ 270115C50000",
        "XYZ 01/15/2027 50.00 C",
        "XYZ Jan 15 '27 $50 Call",
        "XYZ Jan15'27 50 CALL",
        "XYZ 15JAN27 50 C",
    ],
)
def test_brokers_names_for_a_series(tmp_path, name):
    assert quotes(tmp_path, f"symbol,bid,ask\n{name},1,2") == {CALL: (100, 200)}


def test_a_short_strike_in_a_symbol_is_in_thousandths_only_for_optionmetrics(tmp_path):
    rest = "symbol,best_bid,best_offer\n1,XYZ 270115C5000,1,2"
    assert list(quotes(tmp_path, f"secid,{rest}")) == ["XYZ270115C00005000"]
    assert list(quotes(tmp_path, f"row,{rest}")) == ["XYZ270115C05000000"]


def test_a_vendors_scale_is_doubted_if_it_gives_odd_strikes(tmp_path):
    text = "root,expiration,strike,right,ms_of_day,bid,ask\nXYZ,20270115,808.0,C,1,0.05,0.06"
    with pytest.raises(Problem, match="give --strike-scale 1 or"):
        quotes(tmp_path, text)


def test_prices_in_cents_are_pointed_out(tmp_path):
    [note] = read_chain(save(tmp_path, f"symbol,bid,ask\n{PUT},85,95")).notes
    assert note.startswith("line 2: a put is bid above its strike")


def test_marks_for_no_price_and_groups_of_digits(tmp_path):
    broker = "symbol,lastTradeDateOrContractMonth,strike,right,bid,ask\nXYZ,20270115,50,C,-1.0,0.05"
    assert quotes(tmp_path, broker) == quotes(tmp_path, f"symbol,bid,ask\n{CALL},.,.05") == {CALL: (0, 5)}
    [listing] = read_chain(save(tmp_path, f'symbol,bid,ask,bid_size\n{CALL},1,2,"1,01,950"')).series
    assert listing.bid_size == 101_950


def test_a_column_outranks_the_files_name(tmp_path):
    name = "XYZ_calls_2027-01-15.csv"
    assert list(quotes(tmp_path, "strike,bid,ask,is_call\n50,1,2,True\n50,1,2,False", name)) == [CALL, PUT]
    with pytest.raises(Problem, match="Give --expiry"):
        quotes(tmp_path, "strike,bid,ask,dte\n50,1,2,14\n55,1,2,42", name)


@pytest.mark.parametrize("name", ["Time", "Ex Div Date", "end_date"])
def test_other_dates_are_not_taken_for_that_of_the_quotes(tmp_path, name):
    text = f"Strike,Bid,Ask,Open Int,Type,{name}\n50,1,2,3,Call,2026-12-01"
    [account] = read_chain(save(tmp_path, text), Reading(root="XYZ", expiry="2027-01-15")).account
    assert f" date={name}" not in account


def test_a_file_of_one_series_may_be_named_for_it(tmp_path):
    text = "time,size,price\n10:00,1,1.10"
    with pytest.raises(Problem, match="put its symbol in the file's name"):
        read_tape(save(tmp_path, text))
    assert read_tape(save(tmp_path, text, f"O_{CALL}_trades.csv")).series == [CALL]


def test_no_list_of_quotes_in_json_is_left_out(tmp_path):
    near, far = {"symbol": CALL, "bid": 1, "ask": 2}, {"symbol": PUT, "bid": 1, "ask": 2, "volume": 3}
    assert list(quotes(tmp_path, json.dumps({"near": [near, near], "far": [far]}))) == [CALL, PUT]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"optionChain": {"result": [], "error": null}}', "holds no records"),
        ("<!DOCTYPE html>\n<p>Please, log in</p>", "a web page"),
        ("SQLite format 3" + "\0" * 900, "not a text file"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12", "git lfs pull"),
    ],
)
def test_a_file_that_is_no_table(tmp_path, text, cause):
    with pytest.raises(Problem, match=cause):
        quotes(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("0930", "09:30:00"),
        ("100001", "10:00:01"),
        ("93001250", "09:30:01.250000"),
        ("0.395833333333333", "09:30:00"),
        ("1015", "00:16:55"),
    ],
)
def test_a_time_with_no_colons(tmp_path, text, time):
    [step] = read_tape(save(tmp_path, f"date,time,symbol,size,price\n20261221,{text},{CALL},1,1.10")).steps()
    assert str(moment_of(step.time_us).time()) == time


def test_a_spreadsheets_dates_by_another_name_over_a_row_of_totals(tmp_path):
    rows = f"46377,93001,{CALL},1,1.10\n46378,100001,{CALL},1,1.10\nTotal,193002,,2,2.20"
    steps = read_tape(save(tmp_path, f"BizDt,time,symbol,size,price\n{rows}")).steps()
    assert [str(moment_of(s.time_us)) for s in steps] == ["2026-12-21 09:30:01", "2026-12-22 10:00:01"]


def test_times_that_seem_to_be_in_utc_are_pointed_out(tmp_path):
    rest = f"symbol,size,price,bid,ask\n2026-12-21 20:59,{CALL},1,2,1,2"
    assert "name their column time_utc" in read_tape(save(tmp_path, f"time,{rest}")).notes[0]
    assert read_tape(save(tmp_path, f"time_utc,{rest}")).notes == []


@pytest.mark.parametrize(
    ("header", "taken", "other"),
    [
        ("time,series,side,qty,price", "order", "trade"),
        ("time,symbol,side,size,price,bid,ask", "order", "trade"),
        ("time,symbol,side,size,price", "trade", "order"),
    ],
)
def test_a_note_says_whether_rows_are_orders_or_trades_and_its_flag_changes_that(
    tmp_path, header, taken, other
):
    path = save(tmp_path, f"{header}\n10:00,{CALL},buy,1,1.10" + ",1,2" * ("bid" in header))
    tape = read_tape(path)
    meaning, name = shlex.split(tape.notes[-1].partition("--column")[2])[0].split("=")
    assert actions(tape) == [(taken, "buy")]
    assert actions(read_tape(path, Reading(columns={meaning: name}))) == [(other, "buy")]


def test_orders_that_come_after_thousands_of_quotes_keep_their_sides(tmp_path):
    rows = ["time,series,side,qty,price,bid,ask", *[f"9:30,{CALL},,,,1,2"] * 2_100, f"9:31,{CALL},sell,1,2,,"]
    assert actions(read_tape(save(tmp_path, "\n".join(rows))))[-1] == ("order", "sell")


def test_only_a_trade_at_the_bid_is_a_sell(tmp_path):
    rows = f"10:00,{CALL},trade,bid,1,1,1,2\n10:01,{CALL},order,bid,1,1,1,2"
    tape = read_tape(save(tmp_path, f"time,series,event,side,qty,price,bid,ask\n{rows}"))
    assert (actions(tape), [line for line, _ in tape.skipped]) == ([("trade", "sell")], [3])
