"""The numbers of a segment's rows in each month, on one timeline for all segments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Mask, Vector
from ...methods.gaps import Gap
from ...methods.periods import Periods, month_end, month_number
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.sources import ClaimsHistory
from ...params.valuation import ScopeKeys
from ...readers.tabular.labels import periods_named
from ..shared.frames import by_segment, vector

ROUNDING_IN_CASE_RESERVES = 0.5  # A total of no more than this is nil.
MOSTLY = 0.9  # of the months, so that a few late corrections don't hide that the rows are snapshots


@dataclass(frozen=True)
class Timeline:
    """Consecutive months up to that of the valuation date. A position counts them from 0."""

    first_month: int
    scope: ScopeKeys

    @property
    def length(self) -> int:
        return month_number(self.scope.date) - self.first_month + 1

    def spread(self, months: pl.Series, values: pl.Series) -> Vector:
        """The sum of the values in each month."""
        return np.bincount(months.to_numpy() - self.first_month, vector(values), self.length).astype(float)

    def period(self, position: int, periods: Periods) -> int:
        return periods.containing(month_end(self.first_month + position))

    def start_of(self, period: int, periods: Periods) -> int:
        """The position of a period's first month."""
        return month_number(periods.first_day(period)) - self.first_month

    def label(self, gap: Gap) -> str:
        """Such as `2023` for a financial year, `2023Q2`, `2023-04`, or `2023-04 to 2023-08`."""
        length = gap.last - gap.first + 1
        if length in (1, 3, 12):
            periods = self.scope.periods(length)
            period = self.period(gap.first, periods)
            if period == self.period(gap.last, periods):
                return periods.label(period)
        return f"{self.label(Gap(gap.first, gap.first))} to {self.label(Gap(gap.last, gap.last))}"


@dataclass(frozen=True)
class Activity:
    """The claims of one segment, or of several together. A count is NaN where the extract need not be complete."""

    segments: list[str]
    rows: Vector  # by month of booking, as are the next two
    payments: Vector
    reserve_rows: Vector
    case_reserve: Vector  # at the month's end
    has_accidents: Mask  # for certain. The other months may have some too
    has_several_days: Mask  # whether the month's rows have more than one date
    reserves_are_snapshots: bool
    matters_from: int  # the position at which the oldest origin that is kept begins
    months: int  # in a period of the triangles

    @property
    def rows_are_snapshots(self) -> bool:
        return bool(self.has_several_days.sum() <= (1 - MOSTLY) * (self.rows > 0).sum())

    @property
    def has_case_reserves(self) -> bool:
        return bool((self.case_reserve > ROUNDING_IN_CASE_RESERVES).any())

    def is_settled_before(self, gap: Gap) -> bool:
        """Whether the case reserves show that no claim was open when the gap began, or at their next snapshot."""
        month_before = gap.first - 1
        months_to_snapshot = int(np.argmax(self.reserve_rows[month_before:] > 0))
        reserve = self.case_reserve[month_before + months_to_snapshot]
        return self.has_case_reserves and bool(reserve <= ROUNDING_IN_CASE_RESERVES)


def activities(
    by_month: pl.DataFrame,
    paid_cells: Mapping[str, pl.DataFrame],
    segments: Mapping[str, TriangleKeys],
    splits: Mapping[str, SplitKeys],
    history: ClaimsHistory,
    timeline: Timeline,
) -> dict[str, Activity]:
    """The activity of each segment that has claims. `by_month` is `ClaimsByMonth` up to the valuation date."""
    result = {}
    for name, rows in by_segment(by_month, segments).items():
        if rows.is_empty():
            continue
        periods = timeline.scope.periods(segments[name].months)
        is_complete = np.arange(timeline.length) >= _complete_from(history, paid_cells[name], periods, timeline)
        if splits[name].is_early_close:  # Its data is meant to end before the valuation date.
            last_month = rows["month"].to_numpy().max()
            is_complete[last_month - timeline.first_month + 1 :] = False
        result[name] = _activity(name, segments[name], rows, is_complete, timeline)
    return result


def pooled(each: Sequence[Activity]) -> Activity:
    """Several segments as one. A month is unknown only if it is unknown in all of them."""

    def total(counts: list[Vector]) -> Vector:
        return np.where(np.isnan(counts).all(axis=0), np.nan, np.nansum(counts, axis=0))

    with_reserves = [activity for activity in each if (activity.reserve_rows > 0).any()]
    return Activity(
        segments=[name for activity in each for name in activity.segments],
        rows=total([activity.rows for activity in each]),
        payments=total([activity.payments for activity in each]),
        reserve_rows=total([activity.reserve_rows for activity in each]),
        case_reserve=total([activity.case_reserve for activity in each]),
        has_accidents=np.logical_or.reduce([activity.has_accidents for activity in each]),
        has_several_days=np.logical_or.reduce([activity.has_several_days for activity in each]),
        reserves_are_snapshots=all(activity.reserves_are_snapshots for activity in with_reserves),
        matters_from=min(activity.matters_from for activity in each),
        months=min(activity.months for activity in each),
    )


def numbers_of_origins(labels: pl.Series, periods: Periods) -> pl.Series:
    numbers = {label: periods_named(label, periods)[0] for label in labels.unique()}
    return labels.replace_strict(numbers, return_dtype=pl.Int64)


def last_period_of_file(paid_cells: pl.DataFrame, periods: Periods) -> int:
    calendar_periods = numbers_of_origins(paid_cells["origin"], periods) + paid_cells["development"]
    return int(calendar_periods.to_numpy().max())


def _complete_from(history: ClaimsHistory, paid_cells: pl.DataFrame, periods: Periods, timeline: Timeline) -> int:
    """The position from which the claims have to be complete: not before `history_from`, nor in a legacy triangle."""
    position = 0
    if history.history_from:
        position = month_number(history.history_from) - timeline.first_month
    if paid_cells.height:
        position = max(position, timeline.start_of(last_period_of_file(paid_cells, periods) + 1, periods))
    return position


def _activity(name: str, keys: TriangleKeys, rows: pl.DataFrame, is_complete: Mask, timeline: Timeline) -> Activity:
    def by_month(column: str) -> Vector:
        return timeline.spread(rows["month"], rows[column])

    def counts(column: str) -> Vector:
        return np.where(is_complete, by_month(column), np.nan)

    matters_from = 0
    if keys.origins:
        periods = timeline.scope.periods(keys.months)
        newest_whole_origin = timeline.period(timeline.length, periods) - 1
        matters_from = timeline.start_of(newest_whole_origin - keys.origins + 1, periods)

    has_several_days = (rows["first_booked"] < rows["last_booked"]).fill_null(False)
    months_with_reserves = np.count_nonzero(by_month("reserve_rows"))
    return Activity(
        segments=[name],
        rows=counts("rows"),
        payments=counts("payments"),
        reserve_rows=counts("reserve_rows"),
        case_reserve=by_month("case_change").cumsum(),
        has_accidents=by_month("has_accidents") > 0,
        has_several_days=timeline.spread(rows["month"], has_several_days) > 0,
        reserves_are_snapshots=bool(rows["has_snapshot_of_reserves"].sum() >= MOSTLY * months_with_reserves),
        matters_from=matters_from,
        months=keys.months,
    )
