"""S.19.01, the claims triangles by financial year: a sheet for each line, and the public total."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..methods.arrays import Index, Mask, Matrix, Vector
from .cells import Axes, Cells, code

LINE_YEARS = 15
PUBLIC_YEARS = 10
PRIOR_ROW = 0  # of a `CalendarTriangle`
PRIOR_TO_TOTAL = 160  # the code of a table's total row, less the code of its Prior row


@dataclass(frozen=True)
class CalendarTriangle:
    """One measure by origin year and calendar year. NaN is unknown.

    The first row is Prior, and the other rows are the origin years, oldest first. The columns are the calendar years,
    oldest first. Prior has only the last column.
    """

    amounts: Matrix
    exists: Mask  # of each row: whether the insurer has such an origin

    @classmethod
    def nil(cls, years: int) -> "CalendarTriangle":
        return cls(np.zeros((years + 1, years)), np.zeros(years + 1, dtype=bool))

    def __add__(self, other: "CalendarTriangle") -> "CalendarTriangle":
        return CalendarTriangle(self.amounts + other.amounts, self.exists | other.exists)

    def __sub__(self, other: "CalendarTriangle") -> "CalendarTriangle":
        return CalendarTriangle(self.amounts - other.amounts, self.exists | other.exists)

    def __mul__(self, factor: float) -> "CalendarTriangle":
        return CalendarTriangle(self.amounts * factor, self.exists)


def add_amounts(amounts: Matrix, origin: Index, year: Index, values: Vector, last_year: int) -> None:
    """Adds values to the amounts of a `CalendarTriangle`. An origin before the first goes to Prior."""
    first_year = last_year - amounts.shape[1] + 1
    has_cell = (origin >= first_year) | (year == last_year)
    row = np.maximum(origin - first_year + 1, PRIOR_ROW)
    column = year - first_year
    np.add.at(amounts, (row[has_cell], column[has_cell]), values[has_cell])


# The triangles by measure. The reinsurers' have `ceded_` before the name.
Sheet = Mapping[str, CalendarTriangle]
# Beside each triangle stands this year's column of another measure, which for the provisions is their present value.
SIDE_MEASURES = {"paid": "paid", "best_estimate": "discounted", "case_reserve": "discounted_case_reserve"}


class MeasureLayout(NamedTuple):
    """Where one measure's triangle is filed, and the side table that has each origin's figure of this year."""

    measure: str
    table: str
    side_table: str
    prior_row: int
    first_column: int
    side_column: int

    @property
    def side_measure(self) -> str:
        return SIDE_MEASURES[self.measure]


GROSS_LAYOUTS = (
    MeasureLayout("paid", "S.19.01.01.01", "S.19.01.01.02", prior_row=100, first_column=10, side_column=170),
    MeasureLayout("best_estimate", "S.19.01.01.03", "S.19.01.01.04", prior_row=100, first_column=200, side_column=360),
    MeasureLayout("case_reserve", "S.19.01.01.05", "S.19.01.01.06", prior_row=100, first_column=400, side_column=560),
)
CEDED_LAYOUTS = (
    MeasureLayout("paid", "S.19.01.01.07", "S.19.01.01.08", prior_row=300, first_column=600, side_column=760),
    MeasureLayout("best_estimate", "S.19.01.01.09", "S.19.01.01.10", prior_row=300, first_column=800, side_column=960),
    MeasureLayout("case_reserve", "S.19.01.01.11", "S.19.01.01.12", prior_row=300, first_column=1000, side_column=1160),
)
NET_LAYOUTS = (
    MeasureLayout("paid", "S.19.01.01.13", "S.19.01.01.14", prior_row=500, first_column=1200, side_column=1360),
    MeasureLayout(
        "best_estimate", "S.19.01.01.15", "S.19.01.01.16", prior_row=500, first_column=1400, side_column=1560
    ),
    MeasureLayout("case_reserve", "S.19.01.01.17", "S.19.01.01.18", prior_row=500, first_column=1600, side_column=1760),
)
PUBLIC_PAID = MeasureLayout("paid", "S.19.01.21.01", "S.19.01.21.02", prior_row=100, first_column=10, side_column=170)
PUBLIC_BEST_ESTIMATE = MeasureLayout(
    "best_estimate", "S.19.01.21.03", "S.19.01.21.04", prior_row=100, first_column=200, side_column=360
)


def fill_line(cells: Cells, axes: Axes, sheet: Sheet) -> None:
    """Fills one line's gross, reinsurers' and net triangles. All triangles of the sheet have the same origins."""
    measures = {*SIDE_MEASURES, *SIDE_MEASURES.values()}
    ceded = {measure: sheet[f"ceded_{measure}"] for measure in measures}
    net = {measure: sheet[measure] - ceded[measure] for measure in measures}
    for layouts, triangles in ((GROSS_LAYOUTS, sheet), (CEDED_LAYOUTS, ceded), (NET_LAYOUTS, net)):
        for layout in layouts:
            _fill(cells, axes, layout, triangles)


def fill_public(cells: Cells, axes: Axes, sheet: Sheet) -> None:
    """Fills the gross triangles of all lines together."""
    _fill(cells, axes, PUBLIC_PAID, sheet)
    _fill(cells, axes, PUBLIC_BEST_ESTIMATE, sheet)


def _fill(cells: Cells, axes: Axes, layout: MeasureLayout, sheet: Sheet) -> None:
    """Fills one triangle, which the template shows by development year, and its side table."""
    if layout.table not in cells.taxonomy.layouts:
        return
    triangle = sheet[layout.measure]
    prior_by_year, *origins_by_year = triangle.amounts.tolist()
    prior = prior_by_year[-1]
    by_development = [amounts[origin:] for origin, amounts in enumerate(origins_by_year)]
    years = len(by_development)

    # The newest origin stands just above the total.
    total_row = layout.prior_row + PRIOR_TO_TOTAL
    origin_rows = [code("R", total_row - 10 * (years - origin)) for origin in range(years)]
    rows = [code("R", layout.prior_row), *origin_rows]

    # A row without an origin is nil and stays empty, unless it is unknown.
    is_shown = triangle.exists
    side_columns = {layout.side_column: sheet[layout.side_measure].amounts[:, -1]}
    if layout.measure == "paid":  # payments also have the sum of all years
        sum_of_years = np.array([prior, *(sum(amounts) for amounts in by_development)])
        side_columns[layout.side_column + 10] = sum_of_years
        is_shown = is_shown | np.isnan(sum_of_years)

    cells.put(layout.table, rows[PRIOR_ROW], code("C", layout.first_column + 10 * years), prior, axes)
    for origin in np.flatnonzero(is_shown[1:]).tolist():
        for development, amount in enumerate(by_development[origin]):
            column = code("C", layout.first_column + 10 * development)
            cells.put(layout.table, origin_rows[origin], column, amount, axes)

    for number, figures in side_columns.items():
        has_cell = is_shown | np.isnan(figures)
        has_cell[PRIOR_ROW] = True
        for row in np.flatnonzero(has_cell).tolist():
            cells.put(layout.side_table, rows[row], code("C", number), float(figures[row]), axes)
        cells.put(layout.side_table, code("R", total_row), code("C", number), float(figures.sum()), axes)


def fill_expenses(cells: Cells, line: int, gross: float, ceded: float) -> None:
    """From 2027: the part of the claims provision that the triangles leave out."""
    cells.put("S.19.01.01.22", "R0351", "C0600", gross, Axes(sheet=line))
    cells.put("S.19.01.01.23", "R0751", "C1790", gross - ceded, Axes(sheet=line))
