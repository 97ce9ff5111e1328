"""S.19.01, the claims triangles by financial year: a sheet for each line, and the public total."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..methods.arrays import Mask, Matrix
from .cells import Axes, Cells, code

LINE_YEARS, PUBLIC_YEARS = 15, 10
MEASURES = ("paid", "best_estimate", "case_reserve")
# For the gross, the reinsurers' and the net block: its first table, its Prior row, and each measure's first column.
BLOCKS = ((1, 100, (10, 200, 400)), (7, 300, (600, 800, 1000)), (13, 500, (1200, 1400, 1600)))


@dataclass(frozen=True)
class Triangle:
    """Row 0 is Prior, and the others are the origin years, oldest first. A column is a calendar year, likewise.
    Prior has only the last. NaN is unknown."""

    amounts: Matrix
    exists: Mask  # of each row: whether the insurer has such an origin

    def __add__(self, other: "Triangle") -> "Triangle":
        return Triangle(self.amounts + other.amounts, self.exists | other.exists)

    def __mul__(self, factor: float) -> "Triangle":
        return Triangle(self.amounts * factor, self.exists)


# By measure, with `ceded_` before those of the reinsurers. `discounted` has only the last column.
Sheet = Mapping[str, Triangle]


def fill_line(cells: Cells, axes: Axes, sheet: Sheet) -> None:
    for (table, prior, columns), signs in zip(BLOCKS, ((1, 0), (0, 1), (1, -1)), strict=True):

        def of(measure: str, signs: tuple[int, int] = signs) -> Triangle:
            parts = [sheet[prefix + measure] * sign for prefix, sign in zip(("", "ceded_"), signs, strict=True) if sign]
            return Triangle(sum(parts[1:], parts[0]).amounts, sheet[measure].exists)

        for number, (measure, column) in enumerate(zip(MEASURES, columns, strict=True)):
            tables = [f"S.19.01.01.{table + 2 * number + side:02}" for side in (0, 1)]
            last = of("discounted" if measure == "best_estimate" else measure)
            _fill(cells, tables, axes, of(measure), last, (prior, column, column + 160), with_sum=measure == "paid")


def fill_public(cells: Cells, axes: Axes, sheet: Sheet) -> None:
    _fill(cells, ["S.19.01.21.01", "S.19.01.21.02"], axes, sheet["paid"], sheet["paid"], (100, 10, 170), True)
    _fill(
        cells,
        ["S.19.01.21.03", "S.19.01.21.04"],
        axes,
        sheet["best_estimate"],
        sheet["discounted"],
        (100, 200, 360),
        False,
    )


def _fill(
    cells: Cells,
    tables: list[str],
    axes: Axes,
    triangle: Triangle,
    last: Triangle,
    codes: tuple[int, int, int],
    with_sum: bool,
) -> None:
    """`codes` has the Prior row, the triangle's first column and the side table's."""
    (main, side), (prior, first, beside), years = tables, codes, len(triangle.amounts) - 1
    if main not in cells.taxonomy.layouts:
        return
    rows = [code("R", prior), *(code("R", prior + 160 - 10 * (years - origin)) for origin in range(years))]
    amounts = triangle.amounts.tolist()
    sums = np.array([amounts[0][-1], *(sum(amounts[1 + origin][origin:]) for origin in range(years))])
    cells.put(main, rows[0], code("C", first + 10 * years), amounts[0][-1], axes)
    # A row without an origin is nil and stays empty, unless it is unknown.
    shown = triangle.exists | np.isnan(sums) & with_sum
    for origin in np.flatnonzero(shown[1:]).tolist():
        for development, amount in enumerate(amounts[1 + origin][origin:]):
            cells.put(main, rows[1 + origin], code("C", first + 10 * development), amount, axes)
    for column, figures in ((beside, last.amounts[:, -1]), (beside + 10, sums))[: 1 + with_sum]:
        for row in np.flatnonzero(shown | np.isnan(figures) | (np.arange(len(rows)) == 0)).tolist():
            cells.put(side, rows[row], code("C", column), float(figures[row]), axes)
        cells.put(side, code("R", prior + 160), code("C", column), float(figures.sum()), axes)


def fill_expenses(cells: Cells, line: int, gross: float, ceded: float) -> None:
    """From 2027: the part of the claims provision that the triangles leave out."""
    cells.put("S.19.01.01.22", "R0351", "C0600", gross, Axes(line))
    cells.put("S.19.01.01.23", "R0751", "C1790", gross - ceded, Axes(line))
