"""Writes an export's rows as CSV or JSON Lines, to a stream or, all or nothing, to a file."""

import csv
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from gateway import Problem
from gateway.export.rows import Row, Rows

# A spreadsheet set to semicolons or tabs starts a new cell at each, even inside our quotes.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")
_MAY_BE_FORMULA = re.compile(r"^[^0-9A-Za-z]|[;\t\r\n]").search

_encode_lines = msgspec.json.Encoder().encode_lines


class ReaderLeft(Exception):
    """The other end of the pipe has closed."""


class Csv:
    def __init__(self, table: type[Rows]) -> None:
        self.header = self._lines([table.columns])
        self._names = [table.columns.index(name) for name in table.names]

    def encode(self, rows: Sequence[Row]) -> bytes:
        return self._lines([self._cells(row) for row in rows])

    def _cells(self, row: Row) -> list[object]:
        cells: list[object] = list(row)
        for place in self._names:
            value = row[place]
            text = " ".join(value) if isinstance(value, list) else str(value)
            cells[place] = _FORMULA.sub(r"\1'", text) if _MAY_BE_FORMULA(text) else text
        if isinstance(row[-1], bool):
            cells[-1] = "true" if row[-1] else "false"
        return cells

    @staticmethod
    def _lines(rows: Sequence[Sequence[object]]) -> bytes:
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        return text.getvalue().encode()


class JsonLines:
    def __init__(self, table: type[Rows]) -> None:
        self.header = b""
        self._columns = table.columns

    def encode(self, rows: Sequence[Row]) -> bytes:
        return _encode_lines([dict(zip(self._columns, row, strict=True)) for row in rows])


FORMATS: dict[str, type[Csv | JsonLines]] = {"csv": Csv, "jsonl": JsonLines}


@contextmanager
def writing_to(path: Path | None) -> Iterator[Callable[[bytes], object]]:
    """Standard output if there is no path. A file appears under its name only once it is whole."""
    try:
        if path is None:
            with _standard_output() as write:
                yield write
        elif path.exists() and not path.is_file():
            # A device or a named pipe must not be replaced.
            with path.open("wb") as stream:
                yield stream.write
        else:
            with _whole_file(Path(os.path.realpath(path))) as write:
                yield write
    except BrokenPipeError:
        raise ReaderLeft from None
    except OSError as error:
        raise Problem(f"cannot write to {path or 'standard output'}: {error.strerror}") from None


@contextmanager
def _standard_output() -> Iterator[Callable[[bytes], object]]:
    # A buffer of our own: what a closed pipe leaves in Python's is complained of at exit.
    with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
        yield (lambda data: stream.write(_for_terminal(data))) if stream.isatty() else stream.write


@contextmanager
def _whole_file(path: Path) -> Iterator[Callable[[bytes], object]]:
    partial = path.with_name(f".raes-export-{secrets.token_hex(4)}.part")
    try:
        with partial.open("xb") as stream:
            with suppress(FileNotFoundError):
                shutil.copymode(path, partial)
            yield stream.write
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _for_terminal(data: bytes) -> bytes:
    """An id must not be able to move the cursor or recolour the screen."""
    text = data.decode().replace("\r\n", "\n")
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text).encode()
