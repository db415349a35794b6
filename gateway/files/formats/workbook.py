"""Reads an xlsx workbook's visible sheets, one after another."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from typing import BinaryIO

from gateway import Problem
from gateway.files.packing import ZIP, check_size, first_bytes

NEW_SHEET = "\f"
"""Begins the line that is put before each sheet, which has the sheet's name."""


def is_workbook(file: BinaryIO) -> bool:
    try:
        return first_bytes(file).startswith(ZIP) and "xl/workbook.xml" in zipfile.ZipFile(file).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def rows(file: BinaryIO, max_bytes: int) -> Iterator[list[str]]:
    from openpyxl import load_workbook

    # zipfile reads no more of a member than this says that it holds.
    check_size(sum(member.file_size for member in zipfile.ZipFile(file).infolist()), max_bytes)
    # It warns of styles and extensions that have nothing to do with the values.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        for sheet in load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
            if sheet.sheet_state == "visible":
                # Some programs record the wrong extent.
                sheet.reset_dimensions()
                yield [NEW_SHEET + sheet.title]
                yield from (list(map(_text, row)) for row in sheet.iter_rows(values_only=True))
    except Exception as error:
        # A damaged workbook can fail in the zip, the XML or any cell, with no common base.
        raise Problem(f"this workbook cannot be read ({error}): save it again, or as CSV") from None


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else str(value)
