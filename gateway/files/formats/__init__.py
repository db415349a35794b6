"""Gives a file of any format as lines of delimited text, so that one reader finds the table in them all."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

from gateway import Problem
from gateway.files import cboe
from gateway.files.formats import json_records, parquet, workbook
from gateway.files.packing import PARQUET, check_size, first_bytes, opened, unpacked
from gateway.files.text import decoded

_BLOCK_CHARACTERS = 2**18
_NOT_TABLES = {
    (
        "<!doctype html",
        "<html",
        "<table",
        "<?xml",
    ): "this is a web page or XML, not a table: download it as CSV",
    ("version https://git-lfs",): "this is only Git LFS's pointer to the file: fetch it with `git lfs pull`",
}


class Source(NamedTuple):
    format: str
    blocks: Iterator[str]
    """Each is of whole lines."""
    first_line: int
    """0 where the first line was added, so that a line's number is that of its record or sheet's row."""
    done: Callable[[], float]
    """How much of the file has been read, from 0 to 1."""


@contextmanager
def open_source(path: Path, max_bytes: int, encoding: str | None) -> Iterator[Source]:
    with opened(path, max_bytes) as file:
        size = file.seek(0, os.SEEK_END)
        yield Source(*_blocks(file, max_bytes, encoding), lambda: file.tell() / size)


def _blocks(file: BinaryIO, max_bytes: int, encoding: str | None) -> tuple[str, Iterator[str], int]:
    if first_bytes(file).startswith(PARQUET + b"\x15"):
        return "Parquet", _limited(parquet.as_csv(file, max_bytes), max_bytes), 0
    if workbook.is_workbook(file):
        return "xlsx", _as_csv(workbook.rows(file, max_bytes), max_bytes), 0
    blocks = decoded(unpacked(file, max_bytes), encoding)
    first = next(blocks)
    if json_records.is_json(first + (second := next(blocks, ""))):
        return "JSON", _as_csv(json_records.rows("".join([first, second, *blocks])), max_bytes), 0
    for start, fault in _NOT_TABLES.items():
        if first[:200].lstrip().lower().startswith(start):
            raise Problem(fault)
    blocks = chain([first, second], blocks)
    return "text", map(cboe.mend, blocks) if cboe.is_mangled(first) else blocks, 1


def _as_csv(rows: Iterable[Sequence[str]], max_bytes: int) -> Iterator[str]:
    text, size = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        # Before the row is put together: many cells can share one long value.
        check_size(size := size + sum(map(len, row)) + len(row) + 1, max_bytes)
        writer.writerow([cell.replace("\n", " ").replace("\r", " ") for cell in row])
        if text.tell() > _BLOCK_CHARACTERS:
            yield text.getvalue()
            text.truncate(text.seek(0))
    yield text.getvalue()


def _limited(blocks: Iterable[str], max_bytes: int) -> Iterator[str]:
    size = 0
    for block in blocks:
        check_size(size := size + len(block), max_bytes)
        yield block
