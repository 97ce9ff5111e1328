"""Completes the sheets of S.19.01 from `sources.qrt_history`, which has figures that were filed in earlier years."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...errors import InputError, counted
from ...methods.arrays import Mask
from ...qrt.cells import Axes
from ...qrt.s19 import PRIOR_ROW, CalendarTriangle, Sheet, add_amounts
from ...readers.qrt_history import MEASURES, PRIOR
from ...readers.source import place
from ..shared.frames import vector

HALF_A_UNIT = 0.5  # filed figures are rounded to whole units


class FiledHistory:
    """The rows of the history, and which of their figures a sheet has used."""

    def __init__(self, rows: pl.DataFrame, last_year: int) -> None:
        self._rows = rows
        self._last_year = last_year
        self._used: set[tuple[int, str]] = set()  # each figure's line in the file, and its measure

    def complete(
        self, sheet: Sheet, axes: Axes, *, sheets_of_line: Sequence[Axes], oldest_origin: int, has_ceded_claims: bool
    ) -> dict[str, CalendarTriangle]:
        """The sheet with the history's figures. `oldest_origin` is the oldest that the sheet's sources have."""
        rows = self._rows_of(axes, sheets_of_line)
        completed = dict(sheet)
        for measure in MEASURES:
            completed[measure] = self._complete_triangle(
                sheet[measure], rows.drop_nulls(measure), measure, oldest_origin
            )
        measures = ["paid", "case_reserve"]
        if has_ceded_claims or rows["ceded_paid"].is_not_null().any():
            measures += ["ceded_paid", "ceded_case_reserve"]
        return completed | _unknown_where_not_given(completed, measures, in_sources=sheet["paid"].exists)

    def notice_of_unused(self) -> str | None:
        """Names the first of the figures that no sheet has used, if there is one."""
        unused = [
            (measure, row["file"], row["place"])
            for row in self._rows.to_dicts()
            for measure in MEASURES
            if row[measure] is not None and (row["place"], measure) not in self._used
        ]
        if not unused:
            return None
        measure, file, line = unused[0]
        return (
            f"S.19.01 leaves out {counted(len(unused), 'figure')} of sources.qrt_history, such as {measure} in "
            f"{place(file, line)}. A figure is left out if the other sources already hold its cell, or if no sheet "
            "has that cell. A figure for Prior is also left out until the named origins fill the template's rows "
            "below Prior."
        )

    def _rows_of(self, axes: Axes, sheets_of_line: Sequence[Axes]) -> pl.DataFrame:
        """A row needs a basis or a currency only if the sheets of its line differ in that."""
        rows = self._rows.filter(line=axes.sheet)
        for axis in ("basis", "currency"):
            sheets_differ = len({getattr(sheet, axis) for sheet in sheets_of_line}) > 1
            if sheets_differ and rows[axis].null_count():
                raise InputError(
                    f"sources.qrt_history: line {axes.sheet} has several sheets, so its rows need a {axis}. Add "
                    "that column."
                )
            rows = rows.filter(pl.col(axis).is_null() | (pl.col(axis) == getattr(axes, axis)))
        return rows

    def _complete_triangle(
        self, triangle: CalendarTriangle, rows: pl.DataFrame, measure: str, oldest_origin: int
    ) -> CalendarTriangle:
        """The history fills what the sources don't hold. Its best estimates also replace those of any earlier year."""
        last_year = self._last_year
        first_year = last_year - triangle.amounts.shape[1] + 1
        is_best_estimate = measure.endswith("best_estimate")
        latest_usable_year = last_year - 1 if is_best_estimate else last_year
        rows = rows.filter(pl.col("year") <= latest_usable_year)
        origin = rows["origin"].to_numpy()
        year = rows["year"].to_numpy()

        filed = np.zeros_like(triangle.amounts)
        row_count = np.zeros_like(triangle.amounts)
        add_amounts(filed, origin, year, vector(rows[measure]), last_year)
        add_amounts(row_count, origin, year, np.ones(rows.height), last_year)
        is_filed = row_count > 0

        # The history's Prior is of the origins before all that are named, so it serves only if those fill the rows.
        # Otherwise it shows only that older origins exist, and these are unknown.
        from_sources = triangle.amounts.copy()
        oldest_named = origin[origin != PRIOR].min(initial=oldest_origin)
        if oldest_named > first_year:
            if is_filed[PRIOR_ROW].any():
                origin_of_row = np.arange(first_year - 1, last_year + 1)
                from_sources[origin_of_row < oldest_named] = np.nan
            is_filed[PRIOR_ROW] = False

        if is_best_estimate:
            takes_filed = is_filed
        else:
            # An origin that only the history has is not nil in the sources, but unknown.
            from_sources[~triangle.exists & is_filed.any(axis=1)] = np.nan
            takes_filed = is_filed & np.isnan(from_sources)

        # A figure also counts as used if the sources agree with it, or if it is too old to have a cell.
        is_settled = takes_filed | np.isclose(from_sources, filed, atol=HALF_A_UNIT)
        row = np.maximum(origin - first_year + 1, PRIOR_ROW)
        column = np.maximum(year - first_year, 0)
        is_too_old = (origin < first_year) & (year < last_year)
        used_lines = rows["place"].to_numpy()[is_settled[row, column] | is_too_old]
        self._used |= {(line, measure) for line in used_lines.tolist()}

        return CalendarTriangle(np.where(takes_filed, filed, from_sources), triangle.exists | takes_filed.any(axis=1))


def _unknown_where_not_given(sheet: Sheet, measures: Sequence[str], in_sources: Mask) -> dict[str, CalendarTriangle]:
    """An origin that only the history has is unknown in the measures that the history doesn't give."""
    in_any_measure = np.any([sheet[measure].exists for measure in measures], axis=0)
    only_in_history = in_any_measure & ~in_sources
    triangles = {}
    for measure in measures:
        triangle = sheet[measure]
        is_unknown = only_in_history & ~triangle.exists
        triangles[measure] = CalendarTriangle(np.where(is_unknown[:, None], np.nan, triangle.amounts), triangle.exists)
    return triangles
