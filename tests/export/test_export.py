"""Exports from a real store: what the rows say."""

import asyncio
import csv
import io
import json
import re
from dataclasses import replace
from datetime import date, datetime

import openpyxl
import pyarrow.parquet
import pytest

from gateway import Problem
from gateway.export.running import find_days, warnings, write_days
from gateway.store.opening import open_for_reading
from tests.audit.recording import random_history
from tests.audit.stored import LOG, META
from tests.support.venues import CALL, OTHER_CALL, venue


async def written(url, table, form, day=None, classes=("XYZ",)):
    stream = io.BytesIO()
    async with open_for_reading(None, url) as redis:
        stream.count = await write_days(await find_days(redis, classes, day), table, form, stream)
    return stream


async def export(url, table, form="jsonl", day=None, classes=("XYZ",)):
    stream = await written(url, table, form, day, classes)
    text = stream.getvalue().decode()
    rows = list(
        csv.DictReader(io.StringIO(text, newline=""))
        if form == "csv"
        else map(json.loads, text.split("\n")[:-1])
    )
    assert len(rows) == stream.count
    return rows


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


async def test_trades_are_the_tape_with_busts_marked(day):
    rows = await export(day.url, "trades", "csv")

    assert cells(rows, "trade_id", "qty", "price", "via", "busted") == [
        ("XYZ-T1", "3", "2.00", "wheel", "false"),
        ("XYZ-T2", "3", "2.00", "wheel", "false"),
        ("XYZ-T3", "14", "2.00", "wheel", "false"),
        ("XYZ-T4", "6", "2.05", "manual", "false"),
        ("XYZ-T5", "2", "2.00", "wheel", "false"),
        ("XYZ-T6", "5", "1.95", "book", "false"),
        ("XYZ-T7", "7", "1.95", "trigger", "false"),
        ("XYZ-T8", "4", "1.95", "trigger", "true"),
    ]
    assert set(cells(rows, "trading_date", "class", "series")) == {("2026-12-21", "XYZ", CALL)}


async def test_allocations_are_each_makers_parts(day):
    rows = await export(day.url, "allocations")

    assert cells(rows[:2], "trade_id", "maker", "side", "qty") == [
        ("XYZ-T1", "A", "sell", 3),
        ("XYZ-T2", "B", "sell", 3),
    ]
    assert sum(row["qty"] for row in rows) == 35


async def test_orders_are_in_their_last_state_with_the_open_ones_last(day):
    rows = await export(day.url, "orders", "csv")

    assert cells(
        rows, "order_id", "price", "status", "filled", "leaves", "reason", "trade_ids", "busted"
    ) == [
        ("first", "2.00", "filled", "3", "0", "", "XYZ-T1", ""),
        ("second", "", "filled", "3", "0", "", "XYZ-T2", ""),
        ("exhausts", "", "filled", "20", "0", "", "XYZ-T3 XYZ-T4", ""),
        ("after", "", "filled", "2", "0", "", "XYZ-T5", ""),
        ("hits", "", "filled", "5", "0", "", "XYZ-T6", ""),
        ("rests", "1.95", "filled", "12", "0", "", "XYZ-T6 XYZ-T7", ""),
        ("busted", "1.95", "cancelled", "0", "0", "busted", "XYZ-T8", "XYZ-T8"),
        ("rerouted", "", "routed", "0", "2", "reroute_period", "", ""),
    ]


async def test_older_reports_get_an_average_price_from_the_days_fills(day):
    new = cells(await export(day.url, "orders"), "order_id", "avg_price", "busted_qty")
    lacking = re.compile(rb',"(avg_price|busted_qty)":[^,}]*')
    day.store([replace(entry, events=lacking.sub(b"", entry.events)) for entry in day.entries()])

    assert cells(await export(day.url, "orders"), "order_id", "avg_price", "busted_qty") == new
    assert {("exhausts", "2.015", 0), ("busted", None, 4)} <= set(new)


async def test_accounts_stops_and_busts(start_gateway, start_redis):
    url = start_redis().url
    gateway = await start_gateway(redis=url)
    dpm, firm = await gateway.open_market(), await gateway.wire("FIRM1")
    buy = {"series": CALL, "side": "buy"}
    await firm.do("order", id="stop", qty=2, stop="2.00", **buy)
    await firm.do("order", id="held", qty=3, stop="4.00", tif="gtc", expire_date="2026-12-23", **buy)
    first = await firm.do("order", id="busted", qty=1, account="=A1", open_close="close", **buy)
    await dpm.do("bust", class_="XYZ", trade_id=first["fills"][0]["trade_id"])

    terms = "order_id", "filled", "avg_price", "busted_qty", "stop", "held", "expire_date", "account"
    assert cells(await export(url, "orders"), *terms) == [
        ("stop", 2, "2.00", 0, "2.00", False, None, None),
        ("busted", 0, None, 1, None, False, None, "=A1"),
        ("held", 0, None, 0, "4.00", True, "2026-12-23", None),
    ]
    assert cells(await export(url, "fills", "csv"), "order_id", "account", "open_close", "qty", "busted") == [
        ("busted", "'=A1", "close", "1", "true"),
        ("stop", "", "", "2", "false"),
    ]
    for table in ("trades", "allocations"):
        rows = await export(url, table)
        assert [sum(row["qty"] for row in rows if row["busted"] == flag) for flag in (True, False)] == [1, 2]

    parquet, xlsx = [await written(url, "orders", form) for form in ("parquet", "xlsx")]
    header, *lines = openpyxl.load_workbook(xlsx)["orders"].rows
    sheet = [{name.value: cell for name, cell in zip(header, line, strict=True)} for line in lines]
    table, at = pyarrow.parquet.read_table(parquet).to_pylist(), (await export(url, "orders"))[0]["ts"]
    assert cells(table, "avg_price", "stop", "expire_date", "account") == [
        (2.0, 2.0, None, None),
        (None, None, None, "=A1"),
        (None, 4.0, date(2026, 12, 23), None),
    ]
    assert (table[0]["ts"], table[0]["trade_ids"]) == (datetime.fromisoformat(at), ["XYZ-T2"])
    assert (sheet[0]["avg_price"].value, sheet[2]["expire_date"].value) == (2, datetime(2026, 12, 23))
    assert (sheet[1]["account"].value, sheet[1]["account"].data_type) == ("=A1", "s")
    assert abs(sheet[0]["ts"].value - table[0]["ts"].replace(tzinfo=None)).total_seconds() < 0.001


@pytest.mark.parametrize("seed", [0, 5])
async def test_each_kept_day_of_any_traffic_is_what_its_events_say(day, seed):
    recording = random_history(seed, 2_500, history_days=2)
    meta = recording.meta()
    day.store(entry for entry in recording.entries if entry.last > meta.oldest)
    day.redis.hset(META, mapping={"seq": meta.seq, "oldest": meta.oldest})
    by_day = {}
    for event in recording.events()[meta.oldest :]:
        if event["type"] == "class":
            today = by_day.setdefault(date.fromisoformat(event["trading_date"]), [])
        today.append(event)
    assert (len(by_day), meta.oldest > 0) == (3, True)

    for when, events in by_day.items():
        of_type = {kind: [e for e in events if e["type"] == kind] for kind in ("trade", "bust", "report")}
        busted = {bust["trade_id"] for bust in of_type["bust"]}
        last_reports = {report["ref"]: report for report in of_type["report"]}.values()
        trades, orders = await export(day.url, "trades", day=when), await export(day.url, "orders", day=when)
        assert cells(trades, "seq", "busted") == [
            (e["seq"], e["trade_id"] in busted) for e in of_type["trade"]
        ]
        assert sorted(cells(orders, "ref", "seq", "status")) == sorted(
            cells(last_reports, "ref", "seq", "status")
        )
    assert await export(day.url, "orders") == orders
    with pytest.raises(Problem, match=f"no trading day 2002-01-25: XYZ has {', '.join(map(str, by_day))}$"):
        await export(day.url, "trades", day=date(2002, 1, 25))


async def test_ids_stay_text_in_a_spreadsheet_and_exact_in_json(start_gateway, start_redis):
    ids = {
        "=1+1": "'=1+1",
        "+1": "'+1",
        "-1": "'-1",
        "@SUM(A1)": "'@SUM(A1)",
        " =1": "' =1",
        "\t=1": "'\t'=1",
        "a\r\n=1": "a\r'\n'=1",
        'a;"=1': "a;'\"=1",
        "\uff1d1": "'\uff1d1",
        'a-b, "c" é': 'a-b, "c" é',
        '"type":"bust"': '"type":"bust"',
    }
    url = start_redis().url
    gateway = await start_gateway(redis=url)
    await gateway.open_market()
    await gateway.open_market(series=OTHER_CALL)
    firm = await gateway.wire("FIRM1")
    for order_id in ids:
        await firm.do("order", id=order_id, series=CALL, side="buy", qty=1)
    await firm.do("order", series=OTHER_CALL, side="buy", qty=1)
    await (await gateway.wire("ADMIN")).do("close_day", class_="ABC")

    assert [row["order_id"] for row in await export(url, "orders", "csv")] == list(ids.values())
    assert [row["order_id"] for row in await export(url, "orders")] == list(ids)
    # Each class has a current day of its own.
    assert len(await export(url, "trades", classes=("ABC", "XYZ"))) == len(ids)
    assert len(await export(url, "trades", day=date(2026, 12, 21), classes=("ABC", "XYZ"))) == len(ids) + 1


async def test_what_is_committed_after_it_starts_is_left_out(start_gateway, start_redis):
    url = start_redis().url
    gateway = await start_gateway(venue(), redis=url)
    await gateway.open_market()
    firm = await gateway.wire("FIRM1")
    await firm.do("order", series=CALL, side="buy", qty=1)

    async with open_for_reading(None, url) as redis:
        days = await find_days(redis, ["XYZ"], None)
        await firm.do("order", series=CALL, side="buy", qty=1)
        assert await write_days(days, "trades", "csv", io.BytesIO()) == 1


@pytest.mark.parametrize("place", [5, -1])
async def test_a_gap_in_the_day_is_warned_of(day, place):
    entry = day.entries()[place]
    day.redis.xdel(LOG, f"{entry.last}-{entry.version}")

    async with open_for_reading(None, day.url) as redis:
        days = await find_days(redis, ["XYZ"], None)
        await write_days(days, "trades", "csv", io.BytesIO())

    [warning] = warnings(days)
    assert f"after seq {entry.first - 1} and before {entry.last + 1}" in warning


async def test_a_day_trimmed_while_it_is_read_is_an_error(day):
    async with open_for_reading(None, day.url) as redis:
        days = await find_days(redis, ["XYZ"], None)
        await asyncio.to_thread(day.redis.xtrim, LOG, 3, approximate=False)
        with pytest.raises(Problem, match="is not all there"):
            await write_days(days, "trades", "csv", io.BytesIO())
