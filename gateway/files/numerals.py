"""Reads prices, strikes and counts exactly, with either decimal mark and any grouping of thousands."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property

from gateway.files.cells import Ambiguous, BadRow, DecimalMark, is_blank
from protocol._text import quoted
from protocol.limits import MAX_PRICE_CENTS, MAX_QTY

_GROUP_SPACE = re.compile(r"(?<=[0-9])[ '\u2019\u00a0\u202f](?=[0-9]{3}(?![0-9]))")
_FORM = (
    # Nobody groups thousands before an exponent: 2.500E+02 is 250.
    r"(?=[MARK]?[0-9])([0-9]{0,20}|(?!.*[eE])[1-9][0-9]{0,2}(?:[GROUP][0-9]{3}){1,5}LAKHS)"
    r"(?:[MARK]([0-9]{0,30}))?([eE][-+]?[0-9]{1,2})?"
)
_LAKHS = r"|[1-9][0-9]?(?:,[0-9]{2}){1,3},[0-9]{3}"
"""As in India: 1,01,950."""
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(_FORM.replace("MARK", ".").replace("GROUP", ",").replace("LAKHS", _LAKHS)),
    "comma": re.compile(_FORM.replace("MARK", ",").replace("GROUP", ".").replace("LAKHS", "")),
}
_FLOAT_NOISE = Decimal("1.2e-7")
"""The relative error of a 32-bit float."""
_SUM_NOISE = Decimal("1e-4")
"""In dollars: what is left in a price that was worked out from larger floats, such as Bloomberg's."""


class Numerals:
    """One file's numbers. `cells` gives its other cells, which are searched only to settle a `1,250`."""

    def __init__(
        self, decimal: DecimalMark | None, delimiter: str, cells: Callable[[], Iterable[str]]
    ) -> None:
        self._decimal, self._delimiter, self._cells = decimal, delimiter, cells

    def cents(self, cell: str, what: str, divisor: int = 1) -> int | None:
        """None for a blank. `divisor` is what the file has multiplied its numbers by."""
        return self._scaled(cell, what, 100, MAX_PRICE_CENTS, divisor)

    def mills(self, cell: str, what: str, divisor: int = 1) -> int | None:
        return self._scaled(cell, what, 1_000, 99_999_999, divisor)

    def count(self, cell: str, what: str) -> int | None:
        return self._scaled(cell, what, 1, MAX_QTY)

    def number(self, cell: str, what: str, is_count: bool = False) -> Decimal:
        readings = _readings(cell)
        if not readings:
            raise BadRow(f"{what} {quoted(cell)} is not a number")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        mark = self._decimal or self._mark_in_use or self._likely_mark(cell, is_count)
        if mark is None:
            raise Ambiguous(
                f"{what} {quoted(cell)} can be {readings['point']:f} or {readings['comma']:f}: "
                "give --decimal point or --decimal comma"
            )
        return readings[mark]

    def _scaled(self, cell: str, what: str, scale: int, most: int, divisor: int = 1) -> int | None:
        if is_blank(cell):
            return None
        exact = self.number(cell, what, is_count=scale == 1) * scale / divisor
        whole = round(exact)
        if exact < 0:
            raise BadRow(f"{what} {quoted(cell)} is negative")
        if whole > most:
            raise BadRow(f"{what} {quoted(cell)} is above the limit of {Decimal(most) / scale:,}")
        # 1.1500000000000001 is how a program prints 1.15. A price of 1.151 is another price.
        if exact != whole and not _is_noise(exact, whole, scale):
            unit = {1: "", 100: " of cents", 1_000: " of tenths of a cent"}[scale]
            raise BadRow(f"{what} {quoted(cell)} is not a whole number{unit}")
        return whole

    @cached_property
    def _mark_in_use(self) -> DecimalMark | None:
        marks = {mark for cell in self._cells() if len(found := _readings(cell)) == 1 for mark in found}
        return marks.pop() if len(marks) == 1 else None

    def _likely_mark(self, cell: str, is_count: bool) -> DecimalMark | None:
        """Contracts have no fractions, and a file with commas between its cells has decimal points."""
        if is_count and "," in cell:
            return "point"
        if is_count:
            return "comma" if self._delimiter == ";" or not cell.endswith("000") else None
        return "point" if self._delimiter == "," or ("." in cell and self._delimiter != ";") else None


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def _is_noise(exact: Decimal, whole: int, scale: int) -> bool:
    error = abs(exact - whole)
    if scale > 1 and whole and (exact / scale * 10**5) % 1 and error < _SUM_NOISE * scale:
        return True
    return len(exact.normalize().as_tuple().digits) > 7 and error <= whole * _FLOAT_NOISE


def _readings(cell: str) -> dict[DecimalMark, Decimal]:
    """The cell's value under each decimal mark with which it is well formed."""
    text = _GROUP_SPACE.sub("", cell.replace("$", "").replace("\u2212", "-").strip())
    is_negative = text.startswith("-") or (text.startswith("(") and text.endswith(")"))
    text = text[1:-1] if is_negative and text[0] == "(" else text[text.startswith(("-", "+")) :]
    readings = {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            whole, fraction, exponent = match.groups("")
            value = Decimal(f"{re.sub('[.,]', '', whole) or 0}.{fraction}{exponent}")
            readings[mark] = -value if is_negative else value
    return readings
