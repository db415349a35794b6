"""Writes rows as CSV, JSON Lines, Parquet or xlsx. Users' text stays text in each."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any, Literal, get_args

import msgspec

from gateway.files.formats.parquet import require_pyarrow

Kind = Literal["word", "text", "texts", "count", "number", "price", "flag", "date", "utc", "clock"]
"""A `word` is ours, and `text` is what a user chose. A `clock` time has no zone.

A price, a date or a time may be given as it is on the wire. Any value may be None.
"""
Columns = Mapping[str, Kind]
Row = Sequence[Any]
Write = Callable[[Sequence[Row]], object]

# A spreadsheet set to semicolons or tabs starts a new cell at each, even inside our quotes.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")
_MAY_BE_FORMULA = re.compile(r"^[^0-9A-Za-z]|[;\t\r\n]").search
_NOT_FOR_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ROWS_IN_A_GROUP = 8_192
_ROWS_IN_A_SHEET = 1_048_576
_CELL_FORMATS = {
    "price": "0.00####",
    "date": "yyyy-mm-dd",
    "utc": "yyyy-mm-dd hh:mm:ss.000",
    "clock": "yyyy-mm-dd hh:mm:ss.000",
}


def columns_of(*lists: str) -> dict[str, Kind]:
    """From names like `qty:count`, between spaces. One with no kind is a `word`."""
    kinds: dict[str, Kind] = {"": "word", **{kind: kind for kind in get_args(Kind)}}
    pairs = (column.partition(":") for column in " ".join(lists).split())
    return {name: kinds[kind] for name, _, kind in pairs}


@contextmanager
def _csv(stream: IO[bytes], columns: Columns, _: str) -> Iterator[Write]:
    spellings: dict[Kind, Callable[[Any], str]] = {
        "text": _not_a_formula,
        "texts": lambda texts: _not_a_formula(" ".join(texts)),
        "flag": lambda flag: "true" if flag else "false",
        # pandas wants every time in a column written alike.
        "clock": lambda moment: moment.isoformat(" ", "microseconds"),
    }
    spelled = [(place, spellings[kind]) for place, kind in enumerate(columns.values()) if kind in spellings]

    def cells(row: Row) -> Row:
        row = list(row)
        for place, spell in spelled:
            if row[place] is not None:
                row[place] = spell(row[place])
        return row

    def write(rows: Sequence[Row]) -> None:
        csv.writer(text := io.StringIO()).writerows(rows)
        stream.write(text.getvalue().encode())

    write([list(columns)])
    yield lambda rows: write(list(map(cells, rows)))


@contextmanager
def _json_lines(stream: IO[bytes], columns: Columns, _: str) -> Iterator[Write]:
    encode = msgspec.json.Encoder().encode_lines
    yield lambda rows: stream.write(encode([dict(zip(columns, row, strict=True)) for row in rows]))


@contextmanager
def _parquet(stream: IO[bytes], columns: Columns, _: str) -> Iterator[Write]:
    require_pyarrow()
    import pyarrow
    from pyarrow import parquet

    types = {
        **dict.fromkeys(("word", "text"), pyarrow.string()),
        **dict.fromkeys(("number", "price"), pyarrow.float64()),
        "texts": pyarrow.list_(pyarrow.string()),
        "count": pyarrow.int64(),
        "flag": pyarrow.bool_(),
        "date": pyarrow.date32(),
        "utc": pyarrow.timestamp("us", "UTC"),
        "clock": pyarrow.timestamp("us"),
    }
    schema, held = pyarrow.schema([(name, types[kind]) for name, kind in columns.items()]), list[Row]()

    def write(rows: Sequence[Row], least: int = _ROWS_IN_A_GROUP) -> None:
        held.extend(rows)
        if len(held) >= least:
            values = zip(zip(*held, strict=True), schema.types, strict=True)
            writer.write_table(
                pyarrow.table([pyarrow.array(column).cast(to) for column, to in values], schema=schema)
            )
            held.clear()

    with parquet.ParquetWriter(stream, schema, compression="zstd") as writer:
        yield write
        write([], least=1)


@contextmanager
def _xlsx(stream: IO[bytes], columns: Columns, title: str) -> Iterator[Write]:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book, room = Workbook(write_only=True), 0

    def add_sheet() -> None:
        nonlocal room
        sheet = book.create_sheet(f"{title} {len(book.worksheets) + 1}" if book.worksheets else title)
        sheet.freeze_panes, room = "A2", _ROWS_IN_A_SHEET - 1
        for number, (name, kind) in enumerate(columns.items(), 1):
            is_wide = kind in ("utc", "clock") or name == "series"
            sheet.column_dimensions[get_column_letter(number)].width = (
                24 if is_wide else max(12, len(name) + 2)
            )
        sheet.append(list(columns))

    def cell(sheet: Any, kind: Kind, value: Any) -> Any:
        if value is None or kind in ("word", "count", "number", "flag"):
            return value
        made = WriteOnlyCell(sheet, _for_a_sheet(kind, value))
        if kind in _CELL_FORMATS:
            made.number_format = _CELL_FORMATS[kind]
        else:
            # Or text that begins with = would be a formula.
            made.data_type, made.number_format = "s", "@"
        return made

    def write(rows: Sequence[Row]) -> None:
        nonlocal room
        for row in rows:
            if not room:
                add_sheet()
            sheet, room = book.worksheets[-1], room - 1
            sheet.append(
                [cell(sheet, kind, value) for kind, value in zip(columns.values(), row, strict=True)]
            )

    add_sheet()
    try:
        yield write
        # In memory first: a zip that fails half way through a file complains again when it is collected.
        book.save(whole := io.BytesIO())
        stream.write(whole.getbuffer())
    finally:
        for sheet in book.worksheets:
            if not sheet.closed:
                sheet.close()


def _for_a_sheet(kind: Kind, value: Any) -> object:
    if kind == "price":
        return float(value)
    if kind in ("date", "utc", "clock"):
        # A sheet's times have no zone.
        moment = datetime.datetime.fromisoformat(str(value)).replace(tzinfo=None)
        return moment.date() if kind == "date" else moment
    text = " ".join(value) if kind == "texts" else value
    return _NOT_FOR_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)


def _not_a_formula(text: str) -> str:
    return _FORMULA.sub(r"\1'", text) if _MAY_BE_FORMULA(text) else text


FORMATS = {"csv": _csv, "jsonl": _json_lines, "parquet": _parquet, "xlsx": _xlsx}
"""`with FORMATS[name](stream, columns, title) as write:` and then `write(rows)`, any number of times."""
