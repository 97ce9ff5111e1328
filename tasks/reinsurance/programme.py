"""A segment's treaties in their order, applied to the history of its claims."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Matrix, floats, ratio
from ...params.reinsurance import Treaty
from ...schemas.table import Frame
from ...schemas.triangles import CededByYear, CededTriangles
from ..shared.frames import as_matrix, nullable, vector
from .attachment import Cells, ceded_shares, overlap
from .cover import Cover
from .timeline import Timeline
from .writing import Writing

DECIMALS = 8  # so that amounts that cancel leave exactly nil


class HistoryKey(NamedTuple):
    treaty: int
    within: int | None = None  # if set, only the claims within this other treaty's period count


@dataclass(frozen=True)
class TreatyHistory:
    """Cumulative amounts, with a row per origin and a column per calendar period. NaN is unknown.

    They are what a layer or a treaty as booked has taken. For a proportional treaty, they are the gross amounts of
    the claims within its period.
    """

    paid: Matrix
    incurred: Matrix


@dataclass(frozen=True)
class Programme:
    treaties: Sequence[Treaty]
    groups: list[list[int]]  # each group applies to what the groups before it leave
    histories: Mapping[HistoryKey, TreatyHistory]  # of the treaties that are applied claim by claim
    writing: Writing  # its timeline has the histories' rows and columns

    @property
    def timeline(self) -> Timeline:
        return self.writing.timeline

    def triangles(self, segment: str, cells: pl.DataFrame, origins: pl.DataFrame) -> Frame[CededTriangles]:
        """The ceded paid and incurred triangles, in the cells where both the gross and the ceded amount are known."""
        triangles = []
        for measure in ("paid", "incurred"):
            gross_cells = cells.filter(measure=measure)
            if gross_cells.is_empty():
                continue
            gross = as_matrix(gross_cells, origins["origin"].to_list())
            ceded = self._ceded_triangle(measure, gross, origins)
            row, development = np.nonzero(~np.isnan(ceded) & ~np.isnan(gross))
            triangles.append(
                {
                    "segment": segment,
                    "measure": f"ceded_{measure}",
                    "origin": origins["origin"][row],
                    "development": development,
                    "value": ceded[row, development],
                }
            )
        return CededTriangles.stack(triangles)

    def by_year(self, gross_years: pl.DataFrame) -> Frame[CededByYear]:
        """The ceded part of each origin year's payments in each financial year, and of its case reserves at the end."""
        first_year = gross_years["origin"][0]
        timeline = replace(self.timeline, periods=replace(self.timeline.periods, months=12), first_origin=first_year)
        size = timeline.size
        year_ends = np.minimum(timeline.first_months + 11, timeline.valuation_month)
        cells = Cells(replace(self.writing, timeline=timeline), np.arange(size), np.tile(year_ends, (size, 1)))
        cell_of_row = np.triu_indices(size)  # the rows run by origin year, and then by financial year

        def gross(measure: str) -> Matrix:
            amounts = np.zeros((size, size))
            amounts[cell_of_row] = vector(gross_years[measure])
            return amounts

        def paid_to_year_end(history: TreatyHistory) -> Matrix:
            return self._at_year_ends(history.paid)

        def case_reserve_at_year_end(history: TreatyHistory) -> Matrix:
            return self._at_year_ends(history.incurred - history.paid)

        paid_to_date = self._ceded(np.nancumsum(gross("paid"), axis=1), cells, paid_to_year_end)
        paid = np.round(np.diff(paid_to_date, prepend=0.0), DECIMALS)
        if any(self.treaties[number].is_proportional for group in self.groups for number in group):
            paid = np.where(np.isnan(gross("paid")), np.nan, paid)
        case_reserve = self._ceded(gross("case_reserve"), cells, case_reserve_at_year_end)
        return CededByYear.of(
            gross_years.with_columns(paid=nullable(paid[cell_of_row]), case_reserve=nullable(case_reserve[cell_of_row]))
        )

    def _ceded_triangle(self, measure: str, gross: Matrix, origins: pl.DataFrame) -> Matrix:
        timeline = self.timeline
        rows = timeline.size - 1 - origins["age"].to_numpy()
        development = np.arange(gross.shape[1])
        period_ends = timeline.first_months[:, None] + (development + 1) * timeline.periods.months - 1
        cells = Cells(self.writing, rows, np.minimum(period_ends, timeline.valuation_month))
        # A history's columns are calendar periods, and a triangle's are development periods.
        calendar_column = np.minimum(rows[:, None] + development, timeline.size - 1)

        def by_development(history: TreatyHistory) -> Matrix:
            amounts = history.paid if measure == "paid" else history.incurred
            return floats(amounts[rows[:, None], calendar_column])

        return self._ceded(gross, cells, by_development)

    def _at_year_ends(self, amounts: Matrix) -> Matrix:
        """Adds up the origins of each year, and keeps the last calendar period of each financial year."""
        per_year = self.timeline.periods.per_year
        last_period = self.timeline.size - 1
        year_starts = np.arange(0, last_period + 1, per_year)
        year_ends = np.minimum(year_starts + per_year - 1, last_period)
        return np.add.reduceat(amounts[:, year_ends], year_starts)

    def _ceded(self, gross: Matrix, cells: Cells, of_history: Callable[[TreatyHistory], Matrix]) -> Matrix:
        """What all treaties take of `gross`. `of_history` gives a history's amounts in the same cells as `gross`."""
        known = {key: of_history(history) for key, history in self.histories.items()}
        taken: dict[int, Matrix] = {}
        for group in self.groups:
            taken_by_earlier_groups = dict(taken)
            for number in group:
                if self.treaties[number].is_proportional:
                    taken[number] = self._proportional(number, gross, cells, known, taken_by_earlier_groups)
                else:
                    taken[number] = known[HistoryKey(number)]
        return floats(np.round(sum(taken.values()), DECIMALS))

    def _proportional(
        self,
        number: int,
        gross: Matrix,
        cells: Cells,
        known: Mapping[HistoryKey, Matrix],
        taken_earlier: Mapping[int, Matrix],
    ) -> Matrix:
        """Ceded share x (the gross claims within the treaty's period - what earlier treaties take of those claims).

        Both amounts come from the single claims where those are known, and are otherwise estimated by time.
        """
        treaty = self.treaties[number]
        if HistoryKey(number) in known:
            share_covered = ratio(known[HistoryKey(number)], gross)
        else:
            share_covered = cells.covered(Cover.of(treaty))
        subject = share_covered * gross
        for earlier, taken in taken_earlier.items():
            taken_within_period = known.get(HistoryKey(earlier, within=number))
            if taken_within_period is None:
                taken_within_period = taken * overlap(self.treaties[earlier], treaty, share_covered, cells)
            subject = subject - taken_within_period
        return floats(subject * ceded_shares(treaty, cells.writing.timeline)[cells.rows, None])
