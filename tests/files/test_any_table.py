"""Strikes' scales, the flags that read any table, and files that are not text."""

import io
import json
import shlex
import sys
from datetime import date, datetime

import openpyxl
import pandas
import pytest

from gateway import Problem
from gateway.files import table
from gateway.files.cells import Reading
from gateway.files.chain import read_chain
from gateway.files.volume import read_volumes
from gateway.replay.tape_reader import read_tape
from tests.files.helpers import raes, save
from tests.files.vendors import CALL, PUT, QUOTES, write_chain, write_tape


def strikes(tmp_path, *rows, header="strike,type,bid,ask", **how):
    path = save(tmp_path, "\n".join([header, *rows]))
    chain = read_chain(path, Reading(root="XYZ", expiry="2027-01-15", **how))
    return sorted({listing.parts.strike_mills / 1000 for listing in chain.series})


def test_a_scale_is_checked_against_the_rest_of_the_file(tmp_path):
    assert strikes(tmp_path, "30000,C,5.1,5.3,35", header="strike,type,bid,ask,spot") == [30]
    assert strikes(tmp_path, "30000,C,5.1,5.3,21000", header="strike,type,bid,ask,spot") == [30_000]
    by_parity = "30000,C,5.1,5.3", "30000,P,0,0.1", "35000,C,1,1.1", "35000,P,0.85,0.95"
    assert strikes(tmp_path, *by_parity) == [30, 35]
    # OptionMetrics' names, but someone has already divided.
    theirs = "strike_price,cp_flag,best_bid,best_offer"
    assert strikes(tmp_path, "30,C,5.1,5.3", header=theirs) == [30]
    assert strikes(tmp_path, "4000,P,31,33", "4100,P,70,72", header=theirs) == [4_000, 4_100]


def test_a_scale_in_doubt_stops_with_the_flag(tmp_path):
    with pytest.raises(Problem, match="give --strike-scale 1 or --strike-scale 1000"):
        strikes(tmp_path, "30000,C,5.1,5.3")
    assert strikes(tmp_path, "30000,C,5.1,5.3", strike_scale=1000) == [30]
    assert strikes(tmp_path, "30000,C,5.1,5.3", strike_scale=1) == [30_000]


def test_an_exponent_is_not_a_group_of_thousands(tmp_path):
    text = "maker,date,volume\nA,2002-01-23,2.500E+02\nB,2002-01-23,1.250e3\n"
    assert [day.qty for day in read_volumes(save(tmp_path, text)).days] == [250, 1_250]


def test_a_refusal_names_the_columns_and_its_flags_settle_it(tmp_path):
    path = save(tmp_path, "Strike,Right,MY_BID,MY_ASK\n50,C,1.05,1.15\n", "XYZ exp 2027-01-15.csv")

    found, _, flags = raes("import-chain", path, "--dry-run").problem.partition(" Give ")
    assert found.endswith(
        "line 1 has the columns Strike, Right, MY_BID, MY_ASK. Found: strike=Strike, type=Right. "
        "Missing: bid, ask."
    )
    shown = raes("import-chain", path, "--dry-run", *shlex.split(flags)).stdout
    assert f"{CALL}  1.05  1.15" in shown
    assert "plain layout, with strike=Strike, type=Right, bid=MY_BID, ask=MY_ASK" in shown
    assert "the expiry, 2027-01-15, is taken from the file's name" in shown


def test_the_flags_work_in_every_command(tmp_path):
    path = save(tmp_path, "10:00,5000,C,1.05,1.15,3,1.15,MM1,2026-12-21\n")
    series = "--root xyz --expiry 2027-01-15 --strike-scale 100 --column strike=2 --column type=3"
    quote = shlex.split(f"{series} --column bid=4 --column ask=5")

    assert json.loads(raes("import-chain", path, "--dry-run", "--json", *quote).stdout)["series"] == CALL
    assert "--strike-scale 100 --column strike=2" in raes("init", tmp_path, "--chain", path, *quote).stdout
    trade = [f"--column={pair}" for pair in ("time=1", "qty=6", "price=7")]
    assert json.loads(raes("replay", path, "--json", *quote, *trade).stdout)["runs"][0]["orders"]["automatic"]
    volume = [f"--column={pair}" for pair in ("maker=8", "date=9", "volume=6")]
    assert json.loads(raes("import-volume", path, "--dry-run", "--json", *volume).stdout)["qty"] == 3
    for command in ("demo", "sandbox"):
        assert "no column is named 'B'" in raes(command, "--chain", path, *quote, "--column", "bid=B").problem


def test_quotes_that_are_not_read_are_pointed_out(tmp_path):
    tape = read_tape(save(tmp_path, f"time,symbol,size,price,bid0,ask0\n10:00,{CALL},1,1.10,1,1.1\n"))
    assert "'bid0' is not read: for the option's quote, give --column bid=NAME" in tape.notes[1]


@pytest.mark.parametrize("form", ["xlsx", "parquet", "json"])
def test_what_pandas_saves(tmp_path, form):
    def saved(frame):
        path = tmp_path / f"saved.{form}"
        if form == "json":
            frame.to_json(path, date_format="iso")
        else:
            (frame.to_excel if form == "xlsx" else frame.to_parquet)(path)
        return path

    frame = pandas.read_csv(write_chain(tmp_path, "dolthub.csv"), parse_dates=["date", "expiration"])
    chain = read_chain(saved(frame.astype({"bid": "float32", "ask": "float32"})))
    assert ({s.symbol: (s.bid, s.ask) for s in chain.series}, chain.date) == (QUOTES, date(2026, 12, 21))
    plain = write_tape(tmp_path, "polygon.csv")
    assert read_tape(saved(pandas.read_csv(plain))).packed[0][:8] == read_tape(plain).packed[0][:8]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_sheets_name_says_what_is_on_it(tmp_path):
    header, expiry = ["Expiry", "Strike", "Bid", "Ask"], datetime(2027, 1, 15)
    book = workbook(Calls=[header, [expiry, 50, 1.05, 1.15]], Puts=[header, [expiry, 50, 0.85, 0.95]])
    assert [s.symbol for s in read_chain(save(tmp_path, book, "XYZ.xlsx")).series] == [CALL, PUT]


def test_no_sheet_is_left_out_without_a_word(tmp_path):
    rows = [["Strike", "Type", "Bid", "Ask"], [50, "C", 1.05, 1.15]]
    book = workbook(**{"Read me": [["By hand"]], "2027-01-13": rows, "2027-01-15": rows, "Later": rows})
    chain = read_chain(save(tmp_path, book, "XYZ.xlsx"))
    assert [s.symbol for s in chain.series] == ["XYZ270113C00050000", CALL]
    [note] = [note for note in chain.notes if "left out" in note]
    assert note.startswith("the sheet 'Later' is left out")
    assert "Missing: expiry" in note
    # With the expiry in the file's name, the sheets are days.
    assert [s.symbol for s in read_chain(save(tmp_path, book, "XYZ exp 2027-01-15.xlsx")).series] == [CALL]


def test_the_size_limit_is_on_what_a_file_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 100_000)
    frame = pandas.DataFrame({"symbol": [CALL] * 50, "bid": 1, "ask": 2, "remark": "x" * 5_000})
    frame.to_parquet(tmp_path / "big.parquet")
    frame.to_excel(tmp_path / "big.xlsx")
    for path in tmp_path.iterdir():
        assert path.stat().st_size < 50_000
        with pytest.raises(Problem, match="larger than the limit of 100,000 bytes"):
            read_chain(path)


def test_parquet_without_its_library_gives_the_command(tmp_path, monkeypatch):
    pandas.DataFrame({"bid": [1]}).to_parquet(tmp_path / "chain.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(Problem, match="pip install"):
        read_chain(tmp_path / "chain.parquet")


@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, form):
    frame, whole = pandas.DataFrame({"symbol": [CALL], "bid": [1], "ask": [2]}), io.BytesIO()
    (frame.to_excel if form == "xlsx" else frame.to_parquet)(whole)
    with pytest.raises(Problem, match="cannot be"):
        read_chain(save(tmp_path, whole.getvalue()[:-40]))
