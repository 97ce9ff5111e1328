"""Brings the cells of a triangle file to the segment's grain.

The cells come with two months, by their numbers: the `start` of their origin, and the month at whose end they were
`seen`. They leave with an `origin` that is a period's number, and a `development` that is counted from 0.
"""

from dataclasses import dataclass

import polars as pl

from ...errors import InputError, counted, some
from ...methods.periods import Periods, month_end
from ...readers.tabular.labels import GRAIN_OF
from ...readers.triangles.amounts import PLACE, ROW, on_diagonals
from ...readers.triangles.origins import other_year_end
from ...readers.triangles.reading import ADJECTIVES, Reading
from ...readers.triangles.shape import Shape
from ...schemas.record import Notice

CELL_COLUMNS = (*PLACE, "measure", "origin", "development", "value")
AGE = pl.col("seen") - pl.col("start") + 1  # in months


@dataclass(frozen=True)
class PlacedCells:
    """One segment's cells of one source."""

    cells: pl.DataFrame  # with `CELL_COLUMNS`. The amounts are cumulative
    finer: pl.DataFrame | None  # if the file has more diagonals or origins than the segment: all its past cells
    shape: Shape
    last_month: int | None  # of the last diagonal up to the valuation date
    # Whether the earlier diagonals lie at the valuation date's point of their periods. None if there are none.
    at_valuation_point: bool | None
    notices: list[Notice]


def period_of(month: str, periods: Periods) -> pl.Expr:
    """The number of the period that holds the month in this column."""
    return (pl.col(month) + periods.shift) // periods.months


def place_cells(cells: pl.DataFrame, shape: Shape, reading: Reading, is_early_close: bool) -> PlacedCells:
    """`cells` are those of `amounts_to_date`. At an early close, the last diagonal may be an earlier one."""
    periods = reading.periods
    _refuse_longer_periods(shape, reading)
    known_months = cells.drop_nulls("value")["seen"].unique().sort().to_list()
    past_months = [month for month in known_months if month <= reading.valuation_month]
    last_month = max(past_months, default=None)
    latest_wanted = reading.valuation_month
    if is_early_close and last_month and last_month >= reading.period_start(reading.valuation_month, periods.months):
        latest_wanted = last_month

    at_valuation_point = _lie_at_valuation_point(past_months, latest_wanted, shape, reading)
    wanted_months = _wanted_months(cells, latest_wanted, bool(at_valuation_point), reading)
    notices: list[Notice] = []
    finer = None
    if shape.origin_months == periods.months and set(known_months) <= set(wanted_months):
        placed = _with_positions(cells.filter(pl.col("seen").is_in(wanted_months)), periods)
    else:
        starts = _origins_to_add_up(cells, shape, reading, latest_wanted, notices)
        months = sorted(month for month in {*shape.diagonals, *wanted_months} if month <= latest_wanted)
        finer = _carried_past_last_column(on_diagonals(cells, starts, months), shape, reading, notices)
        placed = _added_up(finer.filter(pl.col("seen").is_in(wanted_months)), periods)

    findings = _findings(shape, reading, finer is not None, bool(at_valuation_point))
    if findings:
        layout = f"{reading.name} has {shape.describe(cells, reading)}: {'; '.join(findings)}."
        notices.insert(0, Notice("triangle_layout", layout))
    notices += _notice_assumed_diagonals(shape, reading, at_valuation_point)
    return PlacedCells(placed.select(CELL_COLUMNS), finer, shape, last_month, at_valuation_point, notices)


def _refuse_longer_periods(shape: Shape, reading: Reading) -> None:
    """Shorter periods can be added up, but longer ones can't be divided."""
    longest = max(shape.origin_months, shape.step)
    if longest > reading.periods.months:
        subject = "origins" if longest == shape.origin_months else "diagonals"
        grain = GRAIN_OF.get(longest, "year")
        raise InputError(
            f"{reading.name}: its {subject} are {counted(longest, 'month')} apart, but the segment's grain is "
            f'"{GRAIN_OF[reading.periods.months]}". Set grain = "{grain}".'
        )


def _lie_at_valuation_point(past_months: list[int], latest_wanted: int, shape: Shape, reading: Reading) -> bool | None:
    """Diagonals at the periods' ends are used wherever the file has them."""
    length = reading.periods.months
    earlier = [month for month in past_months if month != latest_wanted]
    if any(reading.ends_period(month, length) for month in earlier):
        return False
    earlier = [month for month in earlier if month < reading.period_start(latest_wanted, length)]
    if (not earlier and latest_wanted in past_months) or not past_months:
        return None

    dates = some([str(month_end(month)) for month in past_months[-3:]])
    points = {month % length for month in past_months}
    if length < 12 and len(past_months) > 1 and len(points) == 1 and reading.keys.diagonal_month is None:
        refusal = other_year_end(f"the diagonals {dates}", points, length, reading)
        raise InputError(
            f"{refusal} If they do lie within the periods, set diagonal_month = {past_months[-1] % 12 + 1}."
        )
    if not any((reading.valuation_month - month) % length == 0 for month in earlier):
        raise InputError(
            f"{reading.name} has no diagonal at the valuation date's point of a period, or at the end of one. Its "
            f"last diagonals are at {dates}. Set valuation.date to the latest of those dates. If its columns are "
            f"misread, set development_months or diagonal_month in {reading.key}."
        )
    return True


def _wanted_months(cells: pl.DataFrame, latest: int, at_valuation_point: bool, reading: Reading) -> list[int]:
    """One month for each period that the cells reach into. That of the current period is `latest`."""
    periods = reading.periods
    point = reading.valuation_month if at_valuation_point else reading.period_end(latest, periods.months)
    first = int(cells["start"].to_numpy().min(initial=latest))
    last = int(cells["seen"].to_numpy().max(initial=latest))
    months = range(first + (point - first) % periods.months, last + periods.months, periods.months)
    return [latest if month == point else month for month in months]


def _with_positions(cells: pl.DataFrame, periods: Periods) -> pl.DataFrame:
    origin = period_of("start", periods)
    return cells.with_columns(origin=origin, development=period_of("seen", periods) - origin)


def _origins_to_add_up(
    cells: pl.DataFrame, shape: Shape, reading: Reading, latest: int, notices: list[Notice]
) -> list[int]:
    """The starts of the file's origins. A quarter without a row would count as nil in its year, and is refused."""
    periods = reading.periods
    starts: list[int] = cells.filter(pl.col("start") <= latest)["start"].unique().sort().to_list()
    period_starts = {reading.period_start(start, periods.months) for start in starts}
    expected = {
        start
        for first in period_starts
        for start in range(first, min(first + periods.months, latest + 1), shape.origin_months)
    }

    def labels(months: list[int]) -> str:
        return some([reading.label_of(month, shape.origin_months) for month in months])

    # A book may have begun, or ended, within one of the segment's origins.
    absent = sorted(expected - set(starts))
    has_ended = bool(starts) and max(period_starts) + periods.months <= latest
    at_either_end = [start for start in absent if start < starts[0] or (has_ended and start > starts[-1])]
    within = [start for start in absent if start not in at_either_end]
    if within:
        raise InputError(
            f"{reading.name} has no row for origin {labels(within)}, so the {ADJECTIVES[periods.months]} sum "
            "would be too low. Add it, with 0 if there were no claims."
        )
    if at_either_end:
        notices.append(
            Notice(
                "origin_without_row",
                f"{reading.name} has no row for origin {labels(at_either_end)}, which is taken to have no claims.",
            )
        )
    return starts


def _carried_past_last_column(
    cells: pl.DataFrame, shape: Shape, reading: Reading, notices: list[Notice]
) -> pl.DataFrame:
    """A row that has reached the file's last column keeps that amount, to the end of the segment's last development."""
    periods = reading.periods
    last_age = AGE.filter(pl.col("value").is_not_null()).max().over("measure")
    # The last of the origins that are added up reaches that age latest.
    last_development = (periods.months - shape.origin_months + last_age - 1) // periods.months
    cells = cells.filter(period_of("seen", periods) - period_of("start", periods) <= last_development)

    cells = cells.with_columns(is_past=last_age < AGE, is_last=last_age == AGE)
    last_amount = pl.col("value").filter("is_last").first().over(ROW)
    cells = cells.with_columns(value=pl.when("is_past").then(last_amount).otherwise("value"))
    carried = cells.filter("is_past").drop_nulls("value")
    if carried.height:
        age = cells.filter("is_last").select(AGE.max()).item()
        notices.append(
            Notice(
                "triangle_ends_early",
                f"{reading.name} ends at the age of {age} months. Its last cells are taken to hold from then on.",
            )
        )
    return cells


def _added_up(cells: pl.DataFrame, periods: Periods) -> pl.DataFrame:
    """A sum is unknown if any of its cells is. It has the place of its first cell."""
    value = pl.col("value")
    sums = (
        _with_positions(cells, periods)
        .group_by("measure", "origin", "development", maintain_order=True)
        .agg(pl.first(*PLACE), value=pl.when(value.null_count() == 0).then(value.sum()), cells=pl.len())
    )
    of_several = pl.format("{} (sum of {} origins)", "column", "cells")
    return sums.with_columns(column=pl.when(pl.col("cells") > 1).then(of_several).otherwise("column"))


def _findings(shape: Shape, reading: Reading, is_finer: bool, at_valuation_point: bool) -> list[str]:
    """What there is to say of a triangle that doesn't simply match its segment."""
    months = reading.periods.months
    findings = list(shape.remarks)
    if shape.origin_months < months:
        findings.append(f"its origins are added up to {ADJECTIVES[months]} ones")
    if at_valuation_point:
        findings.append(
            f"every diagonal lies {counted(reading.periods.months_passed(reading.valuation_date), 'month')} into its "
            "period"
        )
    elif is_finer and shape.step < months:
        findings.append(f"the factors are from its {ADJECTIVES[months]} diagonals")
    if reading.keys.absent_is_nil:
        findings.append("a cell that is absent or empty is nil")
    return findings


def _notice_assumed_diagonals(shape: Shape, reading: Reading, at_valuation_point: bool | None) -> list[Notice]:
    """Numbered columns fit diagonals at the periods' ends as well as ones at the valuation date's point."""
    periods = reading.periods
    is_within_period = not reading.ends_period(reading.valuation_month, periods.months)
    if not is_within_period or shape.are_dated or shape.step < periods.months or at_valuation_point is not False:
        return []
    ends = "year ends" if periods.months == 12 else "the periods' ends"
    message = (
        f"The last diagonal of {reading.name} is taken at the valuation date, and the earlier diagonals at {ends}. "
        "The labels can't show when the earlier diagonals were taken, and the reserve depends greatly on those dates. "
        "If every diagonal was taken at the same point of its period as the last, set diagonal_month = "
        f"{reading.valuation_date.month} in {reading.key}. If the earlier diagonals do lie at {ends}, confirm that "
        f"with diagonal_month = {periods.year_end_month}."
    )
    return [Notice("diagonals_assumed", message)]
