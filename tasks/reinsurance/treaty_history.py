"""Lays out what one treaty has taken of a segment's claims, by origin and calendar period."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask, Matrix, Vector, ratio
from ...methods.chain_ladder import development_factors, factors_to_ultimate
from ...methods.part_year import interpolated
from ...methods.periods import Periods
from ...params.reinsurance import Treaty
from ...readers.tabular.labels import calendar_label
from ..shared.frames import nullable, vector
from .programme import TreatyHistory


@dataclass(frozen=True)
class HistoryGrid:
    """A square with a row per origin and a column per calendar period, both from the first period to the current."""

    periods: Periods
    first_period: int
    current_period: int
    elapsed: float  # the share of the current period that has passed

    @property
    def current_is_complete(self) -> bool:
        return self.elapsed == 1

    @property
    def size(self) -> int:
        return self.current_period - self.first_period + 1

    def cells_of(self, movements: pl.DataFrame) -> tuple[Index, Index]:
        """The row and the column of each of the movements."""
        return movements["origin"].to_numpy() - self.first_period, movements["period"].to_numpy() - self.first_period

    def cumulative(self, movements: pl.DataFrame, measure: str) -> Matrix:
        """A measure in every cell. An amount holds until the next one. Without case reserves, incurred is paid."""
        row, column = self.cells_of(movements)
        stated = np.zeros((self.size, self.size))
        stated[row, column] = vector(movements[measure].fill_null(movements["paid"]))
        column_if_stated = np.zeros((self.size, self.size), dtype=np.int64)
        column_if_stated[row, column] = column
        last_stated_column = np.maximum.accumulate(column_if_stated, axis=1)
        return np.take_along_axis(stated, last_stated_column, axis=1)

    def in_triangle_file(self, file_cells: pl.DataFrame) -> Mask:
        """The cells whose gross amounts come from a triangle file."""
        in_file = np.zeros((self.size, self.size), dtype=bool)
        if file_cells.is_empty():
            return in_file
        number_of_label = {}
        for text in file_cells["origin"].unique():
            label = calendar_label(text)
            if label:
                number_of_label[text] = label.period(self.periods)
        origin = file_cells["origin"].replace_strict(number_of_label).to_numpy()
        period = origin + file_cells["development"].to_numpy()
        has_passed = period <= self.current_period
        in_file[origin[has_passed] - self.first_period, period[has_passed] - self.first_period] = True
        return in_file


def known_history(treaty: Treaty, movements: pl.DataFrame, grid: HistoryGrid, in_file: Mask) -> TreatyHistory:
    """The treaty's paid and incurred amounts, with NaN where no source says what was ceded."""

    def where_known(measure: str) -> Matrix:
        is_unknown = _unknown_cells(treaty, movements, measure, grid, in_file)
        return np.where(is_unknown, np.nan, grid.cumulative(movements, measure))

    return TreatyHistory(paid=where_known("paid"), incurred=where_known("incurred"))


def _unknown_cells(treaty: Treaty, movements: pl.DataFrame, measure: str, grid: HistoryGrid, in_file: Mask) -> Mask:
    """The single claims say nothing of the cells that a triangle file gives. Cells before an origin begins are nil."""
    if treaty.type == "excess_of_loss":
        # A layer needs each claim's whole past, so one cell from a file makes all of its origin unknown.
        origin_is_in_file = in_file.any(axis=1, keepdims=True)
        return np.triu(np.broadcast_to(origin_is_in_file, in_file.shape))
    stated = movements.drop_nulls(measure)
    if movements.height and stated.is_empty():  # no source has this measure
        return np.triu(np.ones_like(in_file))
    is_unknown = in_file.copy()
    comes_from_file = "treaty" not in movements.columns
    if comes_from_file:
        is_unknown[grid.cells_of(stated)] = False
    return is_unknown


def amounts_to_date(movements: pl.DataFrame, grid: HistoryGrid, basis: str) -> pl.DataFrame:
    """Each origin's latest amounts, with the chain ladder's factor to ultimate on the treaty's incurred amounts."""
    origins = range(grid.first_period, grid.current_period + 1)
    age = grid.current_period - np.array(origins)
    incurred = grid.cumulative(movements, "incurred")
    to_ultimate = ceded_factors_to_ultimate(_whole_periods(incurred, grid))
    if not grid.current_is_complete:
        periods_of_cover = grid.periods.per_year if basis == "underwriting" else 0
        developed = interpolated(ratio(1.0, to_ultimate, where_nil=np.nan), grid.elapsed, periods_of_cover)
        to_ultimate = ratio(1.0, developed, where_nil=np.nan)
    return pl.DataFrame(
        {
            "origin": [grid.periods.label(origin) for origin in origins],
            "paid": grid.cumulative(movements, "paid")[:, -1],
            "incurred": incurred[:, -1],
            "to_ultimate": nullable(to_ultimate[age]),
        }
    )


def _whole_periods(by_calendar_period: Matrix, grid: HistoryGrid) -> Matrix:
    """A triangle by development period, of the complete calendar periods alone."""
    row = np.arange(grid.size)[:, None]
    calendar_column = row + np.arange(grid.size)
    last_column = grid.size - 1
    last_complete_column = last_column if grid.current_is_complete else last_column - 1
    by_development = by_calendar_period[row, np.minimum(calendar_column, last_column)]
    return np.where(calendar_column <= last_complete_column, by_development, np.nan)


def ceded_factors_to_ultimate(triangle: Matrix) -> Vector:
    """By the chain ladder. A development period without any ceded amount shows no development."""
    has_amounts = np.nan_to_num(triangle[:, 1:]).any(axis=0)
    return factors_to_ultimate(np.where(has_amounts, development_factors(triangle), 1.0))
