"""What customers paid and waited, on a tape that can be checked on paper, and the rows that say so."""

import json
import re
import subprocess
import sys
from datetime import datetime

import pandas
import pytest

import raes as library
from tests.files.helpers import raes, save
from tests.support.gateways import ROOT

S = "XYZ270115C00050000"
# The second order uses up the ask. The crowd comes 10 seconds after an order is routed.
TAPE = f"""time,series,side,qty,bid,ask,bid_size,ask_size,id
2026-12-21 10:00:00,{S},,,1.00,1.10,20,20,
2026-12-21 10:00:01,{S},buy,5,,,,,=1+1
2026-12-21 10:00:02,{S},buy,25,,,,,
2026-12-21 10:00:08,{S},sell,4,,,,,
2026-12-21 10:00:30,{S},buy,101,,,,,
2026-12-21 10:00:35,{S},,,0.95,1.05,200,200,
"""
SWEEP = {"reroute_seconds": [5, 15]}
TABLES = ("runs", "orders", "fills", "reroutes")


@pytest.fixture
def tape(tmp_path):
    return save(tmp_path, TAPE)


def cells(rows, names, run=2):
    return [tuple(row[name] for name in names.split()) for row in rows if row["run"] == run]


def test_each_order_fill_and_period(tape):
    found = library.replay(tape, set=SWEEP)

    measures = "qty avg_price effective_spread price_improvement price_disimprovement wait_seconds"
    assert cells(found.orders, f"line outcome {measures}") == [
        (3, "automatic", 5, 1.10, 0.10, 0, 0, 0),
        # 16 at 1.10 and 9 at 1.15, against a middle of 1.05.
        (4, "partly_automatic", 25, 1.118, 0.136, 0, 0.018, 10),
        (5, "routed", 4, 1.00, 0.10, 0, 0, 10),
        (6, "routed", 101, 1.05, 0, 0.05, 0, 10),
    ]
    assert cells(found.fills, "line qty price via wait_seconds")[1:4] == [
        (4, 15, 1.10, "wheel", 0),
        (4, 1, 1.10, "manual", 10),
        (4, 9, 1.15, "manual", 10),
    ]
    assert cells(found.reroutes, "reroute_seconds start seconds", run=1) == [
        (5, datetime(2026, 12, 21, 10, 0, 2), 5)
    ]


def test_the_totals_by_size(tape):
    short, long = json.loads(raes("replay", tape, "--json", "--set", "reroute_seconds=5,15").stdout)["runs"]

    costs = long["customers"]
    assert costs["effective_spread"]["mean"] == round((9 * 0.10 + 25 * 0.136) / 135, 6)
    assert (costs["effective_spread"]["median"], costs["effective_spread"]["max"]) == (0.10, 0.136)
    assert costs["price_improvement"]["mean"] == round(101 * 0.05 / 135, 6)
    assert costs["price_disimprovement"]["mean"] == round(9 * 0.05 / 135, 6)
    assert (costs["improved_share"], costs["disimproved_share"]) == (round(101 / 135, 6), round(9 / 135, 6))
    assert short["customers"]["price_disimprovement"]["max"] == 0
    small = [run["customers_by_size"]["1-5"]["wait_seconds"] for run in (short, long)]
    assert [(waits["median"], waits["p95"]) for waits in small] == [(0, 0), (5, 9.5)]


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_the_files_hold_the_same_rows(tape, tmp_path, form):
    out = tmp_path / "new" / "folder"
    raes("replay", tape, "--set", "reroute_seconds=5,15", "--out", out, "--format", form)
    found = library.replay(tape, set=SWEEP)

    for name in TABLES:
        wanted, path = pandas.DataFrame(getattr(found, name)), out / f"{name}.{form}"
        times = [column for column in ("time", "start", "end") if column in wanted]
        read = pandas.read_csv(path, parse_dates=times) if form == "csv" else pandas.read_parquet(path)
        assert list(read) == list(wanted)
        if form == "csv":
            wanted = wanted.replace("=1+1", "'=1+1")
        assert (
            read.astype(object).fillna("").values.tolist() == wanted.astype(object).fillna("").values.tolist()
        )


def test_a_sweep_is_drawn_as_curves(tape, tmp_path):
    raes("replay", tape, "--set", "reroute_seconds=15,5,30", "--html", tmp_path / "report.html")

    page = (tmp_path / "report.html").read_text()
    curve = re.search(r"Orders filled automatically against reroute_seconds.*?</svg>", page, re.S)[0]
    assert re.findall(r"reroute_seconds=(\d+): ([\d.]+)%", curve) == [("5", "50"), ("15", "25"), ("30", "25")]
    for measure in ("Effective spread", "Price improvement", "Price disimprovement", "Wait for a fill, tail"):
        assert f"{measure} against reroute_seconds" in page


def test_made_up_quotes_are_owned_up_to_in_every_output(tmp_path):
    path = save(tmp_path, f"time,symbol,size,price\n10:00,{S},1,1.10\n10:01,{S},15,1.05\n")
    said = raes("replay", path, "--html", tmp_path / "report.html", "--out", tmp_path)
    found = library.replay(path)

    files = [(tmp_path / name).read_text() for name in ("report.html", "runs.csv")]
    for text in (said.stdout, *files, found.notes[0], found.summary["notes"][0]):
        assert "the file has no quotes" in text
    assert cells(found.orders, "side bid ask outcome made_up_quotes", run=1) == [
        ("buy", 1.05, 1.10, "automatic", True),
        ("sell", 1.05, 1.10, "automatic", True),
    ]


def test_a_bad_argument_is_a_value_error(tape):
    with pytest.raises(ValueError, match="reroute_seconds must be"):
        library.replay(tape, set={"reroute_seconds": 45})
    with pytest.raises(ValueError, match="columns must be a dict"):
        library.replay(tape, columns=["bid"])
    with pytest.raises(ValueError, match="file must be a path, not a DataFrame"):
        library.replay(pandas.DataFrame())


def test_importing_raes_loads_none_of_this():
    script = "import raes, sys; raes.Client; print({m.split('.')[0] for m in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert "'protocol'" in loaded
    assert not re.search("'(gateway|openpyxl|pyarrow|pandas)'", loaded)


def test_the_manuals_example(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "replay.md").read_text()
    for run in library.replay("docs/trades.csv", set={"reroute_seconds": [5, 15, 30]}).runs:
        share, spread = run["automatic_share_of_orders"], run["effective_spread_mean"] * 100
        assert (
            f"| {run['reroute_seconds']} | {share:.1%} | {spread:.2f}¢ | {run['wait_seconds_mean']:.1f} s |"
            in page
        )
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1])
    assert "Name: effective_spread" in capsys.readouterr().out


def test_trades_with_no_quote_yet_are_pointed_out(tmp_path):
    rows = [f"10:0{minute},{S},1,1.10,{quote}" for minute, quote in enumerate([",", ",", "1.00,1.10", ","])]
    found = library.replay(save(tmp_path, "\n".join(["time,symbol,size,price,bid,ask", *rows])))
    assert found.notes[0].startswith("line 2 and 1 more: a trade comes before any quote in its series")
    assert found.runs[0]["automatic_share_of_orders"] == 0.5


@pytest.mark.parametrize("customer_first", [False, True])
@pytest.mark.parametrize(
    ("before", "order", "fills"),
    [
        ("quote,,,,5.30,5.50", "10,0.05,,,broker_dealer", []),
        ("quote,,,,1.00,1.20", "10,,,,broker_dealer", [(10, 1.20)]),
        ("quote,,,,1.00,1.20", "150,", [(100, 1.20), (50, 1.25)]),
        ("away,,,,1.00,1.05", "10,", [(10, 1.05)]),
        ("order,sell,5,1.15", "104,", [(5, 1.15), (99, 1.20)]),
    ],
)
def test_the_crowd_trades_at_the_best_price_and_behind_the_book(
    tmp_path, before, order, fills, customer_first
):
    rows = [f"10:00,{S},quote,,,,1.00,1.20", f"10:01,{S},{before}", f"10:02,{S},order,buy,{order}"]
    path = save(tmp_path, "\n".join(["time,series,event,side,qty,price,bid,ask,capacity", *rows]))
    found = library.replay(path, set={"customer_first": customer_first})
    assert [(fill["qty"], fill["price"]) for fill in found.fills if fill["line"] == 4] == fills
    assert all(order["status"] == "filled" for order in found.orders if order["line"] == 3)
