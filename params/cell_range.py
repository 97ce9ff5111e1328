"""A rectangle of cells, as a spreadsheet names it."""

import re
from functools import lru_cache
from string import ascii_uppercase
from typing import NamedTuple

CORNER = r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})"


class CellRange(NamedTuple):
    """Rows and columns are counted from 0.

    >>> CellRange.parse("B4:AA14")
    CellRange(rows=range(3, 14), columns=range(1, 27))
    """

    rows: range
    columns: range

    @classmethod
    def parse(cls, text: str) -> "CellRange":
        match = re.fullmatch(f"{CORNER} ?: ?{CORNER}", text.strip().upper())
        if match is None:
            raise ValueError(f'"{text}" is not a range of cells. Write its corners alone, such as "B4:L14".')
        left, top, right, bottom = match.groups()
        rows = sorted([int(top) - 1, int(bottom) - 1])
        columns = sorted([column_number(left), column_number(right)])
        return cls(rows=range(rows[0], rows[1] + 1), columns=range(columns[0], columns[1] + 1))

    def __str__(self) -> str:
        top_left = f"{_column_letters(self.columns[0])}{self.rows[0] + 1}"
        bottom_right = f"{_column_letters(self.columns[-1])}{self.rows[-1] + 1}"
        return f"{top_left}:{bottom_right}"


@lru_cache(maxsize=16_384)  # as many as a sheet has columns
def column_number(letters: str) -> int:
    """Column A is 0, Z is 25 and AA is 26."""
    if not (letters.isascii() and letters.isalpha()):
        raise ValueError("a cell's address names no column")
    number = 0
    for letter in letters.upper():
        number = number * 26 + ascii_uppercase.index(letter) + 1
    return number - 1


def _column_letters(number: int) -> str:
    before, last = divmod(number, 26)
    return (_column_letters(before - 1) if before else "") + ascii_uppercase[last]
