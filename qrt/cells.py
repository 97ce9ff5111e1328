"""The cells of a filing. One that is absent is nil; one that is NaN is unknown, and is left out."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..params.taxonomy import LINE_MEMBERS, Taxonomy

UNKNOWN = math.nan
SHARES = {("S.17.01.01.01", "R0450")}  # the rows that are no amounts, and are filed to four places
SHEET_LINES = list(LINE_MEMBERS)


class Axes(NamedTuple):
    sheet: int | None = None
    basis: str | None = None
    currency: str | None = None
    reinsurer: str | None = None


NO_AXES = Axes()


def sheet_of(line: int) -> int:
    """Proportional reinsurance is shown with its direct line."""
    return line - 12 if 13 <= line <= 24 else line


def code(letter: str, number: int) -> str:
    return f"{letter}{number:04}"


def is_unknown(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


class Cells:
    def __init__(self, taxonomy: Taxonomy) -> None:
        self.taxonomy = taxonomy
        self.values: dict[tuple[str, str, str], dict[Axes, float | str]] = {}
        self.notices: list[str] = []

    def put(self, table: str, row: str, column: str, value: float | str, axes: Axes = NO_AXES) -> None:
        """The variants of a template share their codes, so a cell that this one crosses out is passed over."""
        if self.taxonomy.has(table, row, column):
            self.values.setdefault((table, row, column), {})[axes] = value if isinstance(value, str) else value + 0.0

    def figure(self, table: str, row: str, column: str) -> float:
        return float(self.values.get((table, row, column), {}).get(NO_AXES, 0.0))

    def known(self) -> Iterator[dict[str, Any]]:
        for (table, row, column), by_axes in self.values.items():
            for axes, value in by_axes.items():
                if not is_unknown(value):
                    yield {"table": table, "row": row or None, "column": column, "value": value, **axes._asdict()}
