"""A segment's treaties in their order, applied to the history of its claims."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Matrix, floats, ratio
from ...methods.periods import Periods
from ...params.reinsurance import Treaty
from ...params.valuation import ScopeKeys
from ...schemas.table import Frame
from ...schemas.triangles import CededByYear, CededTriangles
from ..shared.frames import as_matrix, nullable, vector
from .attachment import OriginPeriods, ceded_shares, origins_covered, overlap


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
    first_period: int  # of the histories' rows and columns
    periods: Periods
    scope: ScopeKeys
    basis: str

    @property
    def current_period(self) -> int:
        return self.periods.containing(self.scope.date)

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
        origin_years = gross_years["origin"].unique(maintain_order=True).to_numpy()
        origins = OriginPeriods(origin_years, self.scope.periods(12), self.scope.date, self.basis)
        cell_of_row = np.triu_indices(len(origin_years))  # the rows run by origin year, and then by financial year

        def paid_in_year(history: TreatyHistory) -> Matrix:
            return np.diff(self._at_year_ends(history.paid), prepend=0.0)

        def case_reserve_at_year_end(history: TreatyHistory) -> Matrix:
            return self._at_year_ends(history.incurred - history.paid)

        ceded = {}
        for measure, of_history in (("paid", paid_in_year), ("case_reserve", case_reserve_at_year_end)):
            gross = np.zeros((len(origin_years), len(origin_years)))
            gross[cell_of_row] = vector(gross_years[measure])
            ceded[measure] = nullable(self._ceded(gross, origins, of_history)[cell_of_row])
        return CededByYear.of(gross_years.with_columns(**ceded))

    def _ceded_triangle(self, measure: str, gross: Matrix, origins: pl.DataFrame) -> Matrix:
        numbers = self.current_period - origins["age"].to_numpy()
        # A history's columns are calendar periods, and a triangle's are development periods.
        row = (numbers - self.first_period)[:, None]
        calendar_column = np.minimum(row + np.arange(gross.shape[1]), self.current_period - self.first_period)

        def by_development(history: TreatyHistory) -> Matrix:
            amounts = history.paid if measure == "paid" else history.incurred
            return floats(amounts[row, calendar_column])

        return self._ceded(gross, OriginPeriods(numbers, self.periods, self.scope.date, self.basis), by_development)

    def _at_year_ends(self, amounts: Matrix) -> Matrix:
        """Adds up the origins of each year, and keeps the last calendar period of each financial year."""
        last_period = self.current_period - self.first_period
        year_starts = np.arange(0, last_period + 1, self.periods.per_year)
        year_ends = np.minimum(year_starts + self.periods.per_year - 1, last_period)
        return np.add.reduceat(amounts[:, year_ends], year_starts)

    def _ceded(self, gross: Matrix, origins: OriginPeriods, of_history: Callable[[TreatyHistory], Matrix]) -> Matrix:
        """What all treaties take of `gross`. `of_history` gives a history's amounts in the same cells as `gross`."""
        known = {key: of_history(history) for key, history in self.histories.items()}
        taken: dict[int, Matrix] = {}
        for group in self.groups:
            taken_by_earlier_groups = dict(taken)
            for number in group:
                if self.treaties[number].is_proportional:
                    taken[number] = self._proportional(number, gross, origins, known, taken_by_earlier_groups)
                else:
                    taken[number] = known[HistoryKey(number)]
        return floats(np.round(sum(taken.values()), 8))

    def _proportional(
        self,
        number: int,
        gross: Matrix,
        origins: OriginPeriods,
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
            share_covered = origins_covered(treaty, origins)[:, None]
        subject = share_covered * gross
        for earlier, taken in taken_earlier.items():
            taken_within_period = known.get(HistoryKey(earlier, within=number))
            if taken_within_period is None:
                taken_within_period = taken * overlap(self.treaties[earlier], treaty, share_covered, origins)
            subject = subject - taken_within_period
        return floats(subject * ceded_shares(treaty, origins)[:, None])
