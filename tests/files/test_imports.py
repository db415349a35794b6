"""`raes import-chain`, `import-volume` and `wheel`, against a real gateway."""

import asyncio
import json
import subprocess
from datetime import date, timedelta

from gateway.venue.reading import read_venue
from protocol import commands
from tests.files.helpers import raes, save
from tests.support.tools import RAES
from tests.support.venues import CALL, PUT, token, venue


async def run(gateway, user, *words):
    return await asyncio.to_thread(raes, *words, "--url", gateway.url, "--token", token(user))


def strikes(count, root="XYZ", expiry="270115", prices="1.00,1.10"):
    return "".join(f"{root}{expiry}C{strike * 1000:08d},{prices}\n" for strike in range(1, count + 1))


def test_dry_run_prints_only_series_on_standard_output(tmp_path):
    path = save(tmp_path, f"symbol,bid,ask,ask_size\n{CALL},1,1.1,7\nXYZ270115C00055000,2,1,1\n{PUT},0,0,\n")
    words = ["import-chain", path, "--dry-run", "--json", "--size", "25"]
    done = subprocess.run([*RAES, *words], capture_output=True, text=True, check=True)
    assert [json.loads(line) for line in done.stdout.splitlines()] == [
        {"series": CALL, "bid": "1.00", "ask": "1.10", "bid_size": 25, "ask_size": 7},
        {"series": PUT, "bid": None, "ask": None, "bid_size": 0, "ask_size": 0},
    ]
    assert "line 3: skipped: XYZ270115C00055000: crossed" in done.stderr


async def test_from_a_download_to_a_quoted_class_with_the_files_own_tokens(tmp_path, start_gateway):
    path = save(
        tmp_path, "date,symbol,bid,ask\n2020-03-04,QQ200320C00050000,1.01,1.02\n,QQ7200320P00050000,,\n"
    )
    raes("init", tmp_path, "--chain", path)
    config = tmp_path / "venue.toml"
    gateway = await start_gateway(read_venue(config))
    result = await asyncio.to_thread(raes, "import-chain", path, "--url", gateway.url, "--config", config)
    assert (result.exit_code, result.stdout) == (0, "Loaded 2 of 2 series into QQ.\n")


async def test_every_series_arrives_through_a_rate_limit(tmp_path, start_gateway):
    gateway = await start_gateway(venue(rate_limit=200))
    path = save(tmp_path, "symbol,bid,ask\n" + strikes(300) + f"{PUT},,\nbad,1,2\n")
    result = await run(gateway, "FEED", "import-chain", path, "--json", "--size", 30)
    assert result.exit_code == 0
    assert json.loads(result.stdout) == {
        "loaded": 301,
        "classes": {"XYZ": 301},
        "not_loaded": 0,
        "skipped": 1,
    }
    viewer = await gateway.wire("VIEWER")
    await viewer.do("subscribe", class_="XYZ", channel="quotes")
    await viewer.wait_for("quote", series=PUT, bid=None, ask=None)
    for strike in range(1, 301):
        await viewer.wait_for("quote", series=f"XYZ270115C{strike * 1000:08d}", ask="1.10", ask_size=30)


async def test_a_venue_that_does_not_fit_is_explained_once(tmp_path, start_gateway):
    gateway = await start_gateway()
    rows = strikes(50, root="QQQ") + strikes(40, expiry="200117") + strikes(30, "ABC", prices="1.01,1.02")
    path = save(tmp_path, f"symbol,bid,ask\n{rows}{PUT},1,2\n")
    result = await run(gateway, "FEED", "import-chain", path)
    roots, expired = sorted(result.stderr.splitlines(), reverse=True)
    assert "50 series were not listed, because none of FEED's classes has the root QQQ" in roots
    assert "40 series were not listed, because they expire before XYZ's trading date, 2026-12-21" in expired
    assert "30 series were not listed" in result.problem
    assert 'set ticks = "penny" for ABC' in result.problem
    assert result.stdout == "Loaded 1 of 121 series into XYZ.\n"
    assert "FIRM1 may not do this" in (await run(gateway, "FIRM1", "import-chain", path)).problem


async def test_a_row_that_the_gateway_refuses_is_reported_with_its_line(tmp_path, start_gateway, monkeypatch):
    monkeypatch.setattr("protocol.limits.MAX_SERIES", 2)
    result = await run(
        await start_gateway(), "DPM", "import-chain", save(tmp_path, "symbol,bid,ask\n" + strikes(3))
    )
    assert "line 4: skipped: the gateway refused it: bad_quote" in result.stderr
    assert result.stdout == "Loaded 2 of 3 series into XYZ.\n"


async def test_the_filings_january_2002_from_a_file_to_spokes(tmp_path, start_gateway):
    makers = {name: {"role": "maker"} for name in "ABCDE"}
    gateway = await start_gateway(
        venue(users=makers | {"ADMIN": {"role": "admin"}}, trading_date="2002-01-25")
    )
    days = [
        day for n in range(19) if (day := date(2002, 1, 7) + timedelta(n)).weekday() < 5 and day.day != 21
    ]
    rows = [f"a;{day:%d.%m.%Y};2.000" for day in days[:10]]
    for maker, qty in {"B": "2.000", "C": "1.000", "D": "2.000", "E": "3.000"}.items():
        rows += [f"{maker};{day:%d.%m.%Y};{qty}" for day in days[-10:]]
    path = save(tmp_path, "\n".join(["Maker;Date;Volume", *rows, "Z;25.01.2002;1", "B;25.01.2002;-1"]))

    assert "say which class" in (await run(gateway, "ADMIN", "import-volume", path)).problem
    for _ in range(2):
        result = await run(gateway, "ADMIN", "import-volume", path, "--class", "xyz")
    assert "Loaded 50 of 51 days of volume into XYZ" in result.stdout
    assert "line 52: skipped: 'Z' is not a maker in XYZ" in result.stderr
    assert "line 53: skipped: volume '-1' is negative" in result.stderr
    before = json.loads((await run(gateway, "A", "wheel", "XYZ", "--json")).stdout)
    assert [share["spokes"] for share in before["today"]] == [1] * 5

    admin = await gateway.client("ADMIN")
    await admin.send(commands.CloseDay("XYZ"))
    after = json.loads((await run(gateway, "A", "wheel", "XYZ", "--json")).stdout)
    assert after["today"] == before["next_close"]
    assert [share["spokes"] for share in after["today"]] == [20, 20, 10, 20, 30]
    table = [line.split() for line in (await run(gateway, "A", "wheel", "XYZ")).stdout.splitlines()]
    assert ["C", "10", "10,000", "10.000", "10", "no", "0", "0.0", "0.0"] in table
    assert ["2002-01-07", "2,000", "-", "-", "-", "-"] in table


async def test_the_wheel_adds_up_a_units_designees(tmp_path, start_gateway):
    gateway = await start_gateway()
    text = "class,maker,date,qty\nXYZ,D1,2026-12-18,1\nXYZ,DPM,2026-12-17,1\n"
    text += "XYZ,A,2026-12-18,1\nABC,A,2020-01-02,9\n"
    result = await run(gateway, "ADMIN", "import-volume", save(tmp_path, text))
    assert "line 5: the date is not in 2026-11-22 to 2026-12-21" in result.stderr
    sheet = json.loads((await run(gateway, "DPM", "wheel", "XYZ", "--json")).stdout)
    assert {s["maker"]: s["spokes"] for s in sheet["next_close"]} == {"A": 33, "B": 1, "C": 1, "UNIT": 67}
