"""Splits text into records and cells, with a look ahead."""

import csv
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from gateway.files.cells import Row

_MOST_LINES_IN_A_CELL = 20


class Lines:
    def __init__(self, blocks: Iterator[str], first_line: int) -> None:
        self._blocks = blocks
        self._ahead: deque[str] = deque()
        self.number = first_line
        """That of the next line."""

    def peek(self, count: int) -> list[str]:
        while len(self._ahead) < count and self._read_on():
            pass
        return list(islice(self._ahead, count))

    def skip(self, count: int) -> list[str]:
        self.number += count
        return [self._ahead.popleft() for _ in range(count)]

    def put_back(self, line: str) -> None:
        self.number -= 1
        self._ahead.appendleft(line)

    def rows(self, delimiter: str) -> Iterator[tuple[int, Row]]:
        """Each record's line number and cells. `peek` and `skip` may be used between them."""
        ahead, is_spaced = self._ahead, delimiter == " "
        while ahead or self._read_on():
            line, number = ahead.popleft(), self.number
            self.number = number + 1
            if line.startswith("# "):
                continue
            if '"' not in line and not is_spaced:
                yield number, line.split(delimiter)
                continue
            if line.count('"') % 2:
                line = "\n".join([line, *self.skip(self._rest_of_record(line, delimiter))])
            yield number, split(line, delimiter)

    def _read_on(self) -> bool:
        block = next(filter(None, self._blocks), None)
        if block is not None:
            self._ahead += block.removesuffix("\n").split("\n")
        return block is not None

    def _rest_of_record(self, line: str, delimiter: str) -> int:
        """How many more lines a quoted cell takes. A stray quote takes none, and spoils only its own row."""
        reader = csv.reader([line, *self.peek(_MOST_LINES_IN_A_CELL)], delimiter=delimiter, strict=True)
        with suppress(csv.Error):
            next(reader)
            return reader.line_num - 1
        return 0


def split(line: str, delimiter: str) -> Row:
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
            return list(map(_unwrapped, cells)) if '="' in line else cells
    return line.split() if delimiter == " " else line.split(delimiter)


def _unwrapped(text: str) -> str:
    """Spreadsheets keep a cell as text by writing it ="so"."""
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
