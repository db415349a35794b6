"""Reads makers' daily agency volume."""

import datetime
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from gateway.files.cells import BadRow, Reading, Row, Skipped, cell, note_on_lines
from gateway.files.section import Missing, Section
from gateway.files.table import Table, Take, read_table
from protocol._text import quoted
from protocol.limits import MAX_ID_LENGTH

_MEANINGS = ["maker", "date", "volume", "class"]


class DayVolume(NamedTuple):
    maker: str
    date: datetime.date
    qty: int
    class_name: str | None
    line: int

    def is_for(self, class_name: str | None) -> bool:
        """A row that names no class is for any."""
        return not (class_name and self.class_name) or self.class_name.upper() == class_name.upper()


@dataclass(frozen=True, slots=True)
class Volumes:
    days: list[DayVolume]
    """One for each class, maker and day. Never empty."""
    skipped: list[Skipped]
    notes: list[str]
    account: list[str]
    """The format, layout and columns that were used."""


def read_volumes(path: Path, reading: Reading | None = None) -> Volumes:
    table, reading = Table(path), reading or Reading()
    days: dict[tuple[str, str, datetime.date], DayVolume] = {}
    repeats = []

    def bind(section: Section) -> Take:
        columns = [section.find(meaning) for meaning in _MEANINGS]
        if missing := [meaning for meaning in _MEANINGS[:3] if meaning not in section.used]:
            raise Missing(*missing)
        if reading.root or reading.expiry or reading.strike_scale:
            section.notes.append("--root, --expiry and --strike-scale are not used: volume names no series")
        return partial(take, section, columns)

    def take(section: Section, columns: list[int | None], line: int, row: Row) -> None:
        maker, date_text, qty_text, class_name = (cell(row, column) for column in columns)
        # macOS keeps an accent apart from its letter.
        maker = normalize("NFC", maker)
        if not 1 <= len(maker) <= MAX_ID_LENGTH or not maker.isprintable():
            raise BadRow(f"maker {quoted(maker)} is not an id of 1 to {MAX_ID_LENGTH} characters")
        day, qty = section.dates.day(date_text, "date"), section.numerals.count(qty_text, "volume")
        if qty is None:
            raise BadRow("it has no volume: write 0 for an active day with no agency trades")
        if (class_name, maker, day) in days:
            repeats.append(line)
        days[class_name, maker, day] = DayVolume(maker, day, qty, class_name or None, line)

    read_table(table, reading, _MEANINGS, bind)
    if not days:
        raise table.nothing_usable()
    repeated = "a maker's day comes again, and replaces the earlier row; they are not added"
    notes = table.notes + ([note_on_lines(repeated, repeats)] if repeats else [])
    return Volumes(list(days.values()), table.skipped, notes, table.account)
