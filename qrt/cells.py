"""The cells of a filing. A cell that is absent is nil. A cell that is NaN is unknown, and is left out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..params.taxonomy import LINE_MEMBERS, Taxonomy
from ..schemas.record import Notice

UNKNOWN = math.nan
# The rows that are not amounts, and are filed to four places.
SHARES = {("S.17.01.01.01", "R0450"), ("S.12.01.01.01", "R0290")}
SHEET_LINES = list(LINE_MEMBERS)  # the lines that have a sheet or a column of their own, in the templates' order
DIRECT_LINES = range(1, 13)
PROPORTIONAL_LINES = range(13, 25)  # accepted proportional reinsurance, in the order of the direct lines


class Axes(NamedTuple):
    """Which copy of a table a cell is in, where a table is filed several times."""

    sheet: int | None = None  # the line of business
    basis: str | None = None  # accident or underwriting year
    currency: str | None = None
    reinsurer: str | None = None


NO_AXES = Axes()


class Address(NamedTuple):
    table: str
    row: str  # empty in a table that is a list
    column: str


class KnownCell(NamedTuple):
    address: Address
    axes: Axes
    value: float | str


def sheet_of(line: int) -> int:
    """Proportional reinsurance is shown with its direct line."""
    if line in PROPORTIONAL_LINES:
        return line - len(DIRECT_LINES)
    return line


def code(letter: str, number: int) -> str:
    """The code of a row or a column, such as R0060. The templates number both in tens."""
    return f"{letter}{number:04}"


def template_of(table: str) -> str:
    """S.17.01.01 for the table S.17.01.01.02."""
    return table[: len("S.00.00.00")]


def variants_to_file(annual_table: str, quarterly_table: str, annual: bool) -> list[str]:
    """A year's end is also a quarter's end, and files both variants of a table."""
    if annual:
        return [annual_table, quarterly_table]
    return [quarterly_table]


def is_unknown(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


class Cells:
    """The cells of one filing in the order in which they were filled, and the notices about what is left out."""

    def __init__(self, taxonomy: Taxonomy) -> None:
        self.taxonomy = taxonomy
        self.values: dict[tuple[str, str, str], dict[Axes, float | str]] = {}  # by table, row and column
        self.notices: list[Notice] = []

    def put(self, table: str, row: str, column: str, value: float | str, axes: Axes = NO_AXES) -> None:
        """The variants of a template share their codes, so a cell that this variant crosses out is passed over."""
        if not self.taxonomy.has(table, row, column):
            return
        if not isinstance(value, str):
            value = value + 0.0  # makes a count a float, and minus zero plain zero
        self.values.setdefault((table, row, column), {})[axes] = value

    def figure(self, table: str, row: str, column: str) -> float:
        """A figure of a table that is filed once."""
        return float(self.values.get((table, row, column), {}).get(NO_AXES, 0.0))

    def known(self) -> Iterator[KnownCell]:
        for address, by_axes in self.values.items():
            for axes, value in by_axes.items():
                if not is_unknown(value):
                    yield KnownCell(Address(*address), axes, value)
