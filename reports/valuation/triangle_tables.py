"""A segment's triangles of amounts, and its ratios above the factors that were selected from them."""

import polars as pl

from .. import triangles
from ..stored import Stored
from ..triangles import Triangle, TriangleRow
from .blocks import PrintedCell, PrintedTable, SectionItem
from .formats import Formatter, number

MOST_ORIGINS = 16
MOST_PERIODS = 14
# A ratio is one shade darker for each such step of its residual. `report.html` has the colours.
RESIDUAL_A_SHADE = 0.6
DARKEST_SHADE = 3
EMPTY = PrintedCell("")
LARGEST_PRINTED = 999_999  # a triangle with a larger amount is shown in thousands or millions, so that it fits the page
UNITS = {1: "", 1_000: ", in thousands", 1_000_000: ", in millions"}
SMALL_AMOUNTS_BELOW = 1_000  # a triangle whose amounts are all smaller has decimals
FACTORS_SHOWN = (triangles.AVERAGES["opening"], triangles.SELECTED, triangles.BY_AUTO)
CUT_SHORT = "Only the newest origins and the first periods are shown."


def triangle_tables(version: Stored, segment: str) -> list[SectionItem]:
    amounts = [_amounts_table(triangle) for triangle in triangles.of_amounts(version, segment)]
    ratios = [_ratios_table(version, segment, measure) for measure in triangles.measures_in_use(version, segment)]
    return [*amounts, *ratios]


def _amounts_table(triangle: Triangle) -> PrintedTable:
    origins = triangle.origins[-MOST_ORIGINS:]
    largest = max(abs(value or 0.0) for row in origins for value in row.values)
    unit = next((unit for unit in UNITS if largest / unit <= LARGEST_PRINTED), max(UNITS))
    formatter = number(2 if largest < SMALL_AMOUNTS_BELOW else 0)
    rows = [
        [PrintedCell(row.label), *(_amount_cell(value, unit, formatter) for value in row.values[:MOST_PERIODS])]
        for row in origins
    ]
    is_cut_short = len(triangle.origins) > MOST_ORIGINS or len(triangle.headings) > MOST_PERIODS
    headings = _headings(triangle.headings[:MOST_PERIODS])
    return PrintedTable(triangle.title + UNITS[unit], headings, rows, note=CUT_SHORT if is_cut_short else "")


def _amount_cell(value: float | None, unit: int, formatter: Formatter) -> PrintedCell:
    return EMPTY if value is None else PrintedCell(formatter(value / unit), "figure")


def _headings(of_periods: list[str]) -> list[PrintedCell]:
    return [PrintedCell("Origin"), *(PrintedCell(heading, "figure") for heading in of_periods)]


def _ratios_table(version: Stored, segment: str, measure: str) -> PrintedTable:
    triangle = triangles.ratios(version, segment, measure)
    tail = len(triangle.headings) - 1
    columns = [*range(min(MOST_PERIODS, tail)), tail]
    ratios = version.frame("ratios", segment=segment, measure=measure).drop_nulls("residual")
    residuals = {
        (origin, period): residual for origin, period, residual in ratios["origin", "development", "residual"].rows()
    }

    rows = [
        [
            PrintedCell(row.label),
            *(_ratio_cell(row, column, residuals.get((row.label, column), 0.0)) for column in columns),
        ]
        for row in triangle.origins[-MOST_ORIGINS:]
    ]
    for row in triangle.beneath:
        if row.label in FACTORS_SHOWN:
            rows.append([PrintedCell(row.label, "factor"), *(_factor_cell(row.values[column]) for column in columns)])

    notes = [
        "Shading shows a ratio's distance from its factor: orange and bold above, blue below.",
        "A ratio that is struck out doesn't count.",
        *triangle.notes,
    ]
    if len(triangle.origins) > MOST_ORIGINS or tail > MOST_PERIODS:
        notes.append(CUT_SHORT)
    notes += _tail_notes(version.frame("tail_fits", segment=segment, measure=measure, selected=True))
    headings = _headings([triangle.headings[column] for column in columns])
    return PrintedTable(triangle.title, headings, rows, note=" ".join(notes))


def shade_of(residual: float) -> str:
    """A ratio's class in a heat map, from `low3` to `high3`."""
    side = "high" if residual > 0 else "low"
    shade = min(DARKEST_SHADE, int(abs(residual) / RESIDUAL_A_SHADE))
    return f"{side}{shade}"


def _ratio_cell(row: TriangleRow, column: int, residual: float) -> PrintedCell:
    ratio = row.values[column]
    if ratio is None:
        return EMPTY
    css_class = f"figure {shade_of(residual)}"
    if column in row.left_out:
        css_class += " excluded"
    return PrintedCell(f"{ratio:.3f}", css_class, tooltip=row.left_out.get(column, ""))


def _factor_cell(factor: float | None) -> PrintedCell:
    return PrintedCell("" if factor is None else f"{factor:.3f}", "figure factor")


def _tail_notes(selected_fits: pl.DataFrame) -> list[str]:
    notes = []
    for method, r_squared in selected_fits.select("method", "r_squared").rows():
        note = f"The tail is {method.replace('_', ' ')}"
        if r_squared:
            note += f", with an R² of {r_squared:.3f}"
        notes.append(note + ".")
    return notes
