"""However a table was saved, it reads as the clean one does."""

import codecs
import gzip
import io
import random
import re
import zipfile
from datetime import date, datetime

import pytest
from msgspec.structs import replace

from gateway import Problem
from gateway.files.cells import Ambiguous, BadRow, Reading
from gateway.files.chain import read_chain
from gateway.files.dates import Dates
from gateway.files.numerals import Numerals
from gateway.files.table import MAX_BYTES
from gateway.files.text import read_text
from gateway.files.volume import read_volumes
from gateway.replay.tape_reader import read_tape
from tests.files.helpers import save

CHAIN = (
    "root,expiration,strike,type,bid,ask,bid_size,ask_size,note\n"
    "XYZ,2027-03-05,47.500,C,1.05,1.15,20,1500,café\n"
    "XYZ,2027-03-19,50.000,P,0,0.05,0,30,\n"
)
VOLUME = "maker,date,volume\nMÜLLER,2002-01-07,20000\nB,2002-01-18,0\n"
TAPE = (
    "time,series,side,qty,price,bid,ask\n"
    "2026-03-04 09:30:00.250,XYZ270115C00050000,,,,1.00,1.10\n"
    "2026-03-24 13:30:00,XYZ270115C00050000,buy,1200,1.10,,\n"
)


def chain_rows(path):
    chain = read_chain(path)
    return [listing[:6] for listing in chain.series], chain.skipped


def volume_rows(path):
    volumes = read_volumes(path)
    return [(day.maker.upper(), day.date, day.qty) for day in volumes.days], volumes.skipped


def tape_rows(path):
    tape = read_tape(path)
    return [replace(step, line=0) for step in tape.steps()], tape.skipped


READERS = {"chain": (CHAIN, chain_rows), "volume": (VOLUME, volume_rows), "tape": (TAPE, tape_rows)}


def zipped(*texts, name="part"):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, text in enumerate(texts):
            archive.writestr(name + "x" * number, text)
    return packed.getvalue()


def dates_as(form):
    return lambda text: re.sub(r"\d{4}-\d\d-\d\d", lambda m: date.fromisoformat(m[0]).strftime(form), text)


def each_row(change):
    return lambda text: "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


WAYS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "upper case": str.upper,
    "lower case": str.lower,
    "stray spaces": each_row(lambda cells: [f" {cell}\u00a0" for cell in cells]),
    "all quoted": each_row(lambda cells: [f' "{cell}"' for cell in cells]),
    "columns reversed": each_row(reversed),
    "a cell of two lines": lambda text: text.replace("\n", ',"x\ny"\n').replace('"x\ny"', "remark", 1),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "title lines": lambda text: "sep=,\nMy export of bid and ask\nSaved:,2030-01-01\n\n" + text,
    "us dates": dates_as("%m/%d/%Y"),
    "british dates": dates_as("%d/%m/%y"),
    "dotted dates": dates_as("%d.%m.%Y"),
    "month names": dates_as("%d-%b-%y"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": zipped,
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("way", WAYS)
def test_it_reads_as_the_clean_file(tmp_path, reader, way):
    text, read = READERS[reader]
    rows, skipped = read(save(tmp_path, text))
    assert (len(rows), skipped) == (2, [])
    assert read(save(tmp_path, WAYS[way](text))) == (rows, [])


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_gives_rows_or_a_problem_and_never_a_traceback(tmp_path, reader):
    text, read = READERS[reader]
    chance, outcomes = random.Random(6), set()
    for _ in range(300):
        damaged = list(text)
        for _ in range(chance.randint(1, 4)):
            damaged[chance.randrange(len(text))] = chance.choice([*'",;.-/:e0 9\n²٣', "", "9" * 30, "+99:99"])
        try:
            outcomes.add(bool(read(save(tmp_path, "".join(damaged)))[1]))
        except Problem:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}


@pytest.mark.parametrize(
    ("text", "encoding"), [("Иванов и сыновья", "cp1251"), ("東京の取引所です", "cp932")]
)
def test_other_code_pages(tmp_path, text, encoding):
    assert read_text(save(tmp_path, f"a,{text}".encode(encoding)), 100) == f"a,{text}"


def test_a_code_page_can_be_named(tmp_path):
    path = save(tmp_path, "maker,date,qty\nDvořák,2002-01-07,1\n".encode("cp1250"))
    assert read_volumes(path, Reading(encoding="cp1250")).days[0].maker == "Dvořák"
    with pytest.raises(Problem, match="'klingon' is not an encoding"):
        read_volumes(path, Reading(encoding="klingon"))


def test_one_stray_byte_does_not_garble_utf8(tmp_path):
    assert read_text(save(tmp_path, "Müller, Zoë ".encode() + b"\xe9"), 100) == "Müller, Zoë é"


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(Problem, match="larger than the limit of 256 MiB"):
        read_chain(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(b"x" * 5_000), "larger than the limit"),
        (zipped("x" * 5_000), "larger than the limit"),
        (gzip.compress(b"x" * 50)[:-9], "cannot be unpacked"),
        (zipped("a", "b"), "holds 2 files"),
        (zipped("a", name="[Content_Types].xml"), "save it as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_what_is_not_a_table_is_refused_with_the_cause(tmp_path, data, cause):
    with pytest.raises(Problem, match=cause):
        read_text(save(tmp_path, data), 1_000)


@pytest.mark.parametrize(
    ("cell", "cents"),
    [
        ("$1.05", 105),
        (".5", 50),
        ("1,05", 105),
        ("1,234.50", 123450),
        ("1.234,50", 123450),
        ("1 234,5", 123450),
        ("1e-02", 1),
        ("NaN", None),
    ],
)
def test_prices(cell, cents):
    assert Numerals(None, ";", tuple).cents(cell, "bid") == cents


def test_three_digits_after_a_mark_follow_the_rest_of_the_file_or_the_option():
    assert Numerals(None, ";", lambda: ["1,05"]).mills("1,250", "strike") == 1_250
    assert Numerals(None, ";", lambda: ["1.05"]).mills("1,250", "strike") == 1_250_000
    assert Numerals("comma", ";", lambda: ["1.05"]).mills("1,250", "strike") == 1_250
    assert Numerals(None, ",", tuple).count("20,000", "volume") == 20_000
    assert Numerals(None, ";", tuple).count("20.000", "volume") == 20_000
    with pytest.raises(Ambiguous, match=r"can be 1250 or 1\.250: give --decimal"):
        Numerals(None, ";", tuple).mills("1,250", "strike")


@pytest.mark.parametrize(
    "cell",
    ["2025/3/21", "20250321", "Fri Mar 21 2025", "Friday, March 21st, 2025", "21MAR2025", "3/21/25", "45737"],
)
def test_dates(cell):
    assert Dates(None).day(cell, "date") == date(2025, 3, 21)


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-21T17:30:00Z",
        "2025-03-21 23:00:00+05:30",
        "3/21/2025 1:30 PM",
        "Mar 21 2025 @ 12:30 CT",
        "45737.5625",
    ],
)
def test_times_are_new_yorks(cell):
    assert Dates(None).moment(cell, "time") == datetime(2025, 3, 21, 13, 30)


@pytest.mark.parametrize(
    "cell", ["2025-02-30", "13/13/2025", "2025-03-21 25:00", "57:58.2", "0001-01-01", ""]
)
def test_what_is_no_time(cell):
    with pytest.raises(BadRow):
        Dates(None).moment(cell, "time")


def test_a_file_that_mixes_date_orders_settles_nothing():
    with pytest.raises(Ambiguous):
        Dates(None, lambda: ["13/01/2025", "01/13/2025"]).day("03/04/2025", "date")
