"""A segment's whole history by financial year, with the origins that are too old for its triangles.

Unlike a triangle, a matrix here has a row per origin and a column per calendar period. `span` holds the numbers of
those periods, which serve for both the rows and the columns. NaN stands for unknown.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask, Matrix
from ...methods.periods import Periods
from ..shared.frames import TableRows, nullable, vector
from .extract_history import ExtractHistory
from .from_movements import MONEY_DECIMALS


class CalendarAmounts(NamedTuple):
    paid: Matrix  # within the period
    case_reserve: Matrix  # at the period's end


def claims_by_year(
    segment: str,
    sums: pl.DataFrame,
    cells: pl.DataFrame | None,
    history: ExtractHistory | None,
    periods: Periods,
    now: int,
) -> TableRows:
    """The rows of `ClaimsByYear`. `cells` are those of a triangle file, which the movements in `sums` may follow."""
    sources = [table for table in (sums, cells) if table is not None and table.height]
    oldest_origin = min(table.select(pl.min("origin")).item() for table in sources)
    first_year = oldest_origin // periods.per_year
    span = np.arange(first_year * periods.per_year, now + 1)

    if sums.height and history:
        by_period = _from_movements(sums, span, history, periods)
    else:
        shape = (len(span), len(span))
        by_period = CalendarAmounts(paid=np.full(shape, np.nan), case_reserve=np.full(shape, np.nan))
    if cells is not None:
        _write_file_cells(by_period, cells, span, movements_follow=not sums.is_empty())

    by_year = _summed_to_years(by_period, span, periods.per_year)
    origin, year = np.triu_indices(len(by_year.paid))  # every year from each origin's own onwards
    return {
        "segment": segment,
        "origin": first_year + origin,
        "year": first_year + year,
        "has_every_origin": cells is None,
        "paid": nullable(by_year.paid[origin, year].round(MONEY_DECIMALS)),
        "case_reserve": nullable(by_year.case_reserve[origin, year].round(MONEY_DECIMALS)),
    }


def _before_origin_begins(span: Index) -> Mask:
    return span[:, None] > span


def _summed_to_years(by_period: CalendarAmounts, span: Index, per_year: int) -> CalendarAmounts:
    """Adds up the origins of each year. Payments add up over a year's periods, and case reserves are its last."""
    first_periods = np.arange(0, len(span), per_year)
    last_periods = np.minimum(first_periods + per_year, len(span)) - 1
    paid = np.where(_before_origin_begins(span), 0.0, by_period.paid)
    case_reserve = np.where(_before_origin_begins(span), 0.0, by_period.case_reserve)

    paid_by_origin_year = np.add.reduceat(paid, first_periods, axis=0)
    return CalendarAmounts(
        paid=np.add.reduceat(paid_by_origin_year, first_periods, axis=1),
        case_reserve=np.add.reduceat(case_reserve[:, last_periods], first_periods, axis=0),
    )


def _from_movements(sums: pl.DataFrame, span: Index, history: ExtractHistory, periods: Periods) -> CalendarAmounts:
    shape = (len(span), len(span))
    row = sums["origin"].to_numpy() - span[0]
    column = sums["booked"].to_numpy() - span[0]
    paid = np.zeros(shape)
    paid[row, column] = vector(sums["paid"])
    if sums["case_change"].is_not_null().any():
        case_change = np.zeros(shape)
        case_change[row, column] = vector(sums["case_change"].fill_null(0))
        case_reserve = case_change.cumsum(axis=1)
    else:
        case_reserve = np.full(shape, np.nan)

    amounts = CalendarAmounts(paid, case_reserve)
    _blank_before_extract(amounts, span, history, periods)
    return amounts


def _blank_before_extract(amounts: CalendarAmounts, span: Index, history: ExtractHistory, periods: Periods) -> None:
    """Marks as unknown what the extract cannot tell about the origins that began before it is complete."""
    start = history.keys.history_from
    if start is None:
        if history.reaches(periods.first_day(int(span[0]))):
            return
        # An extract that starts long after its oldest accidents says nothing of the time before it.
        start = periods.first_day(periods.containing(history.first_movement))

    start_period = periods.containing(start)
    first_whole_period = start_period if start == periods.first_day(start_period) else start_period + 1
    is_older_origin = span < first_whole_period
    if history.keys.opening_balances:
        # The first period's payments hold all the earlier ones. Its closing case reserves are right.
        amounts.paid[np.ix_(is_older_origin, span <= start_period)] = np.nan
        amounts.case_reserve[np.ix_(is_older_origin, span < start_period)] = np.nan
    else:
        # Without the opening case reserves, their changes never add up to a balance.
        amounts.paid[np.ix_(is_older_origin, span < first_whole_period)] = np.nan
        amounts.case_reserve[is_older_origin] = np.nan


def _write_file_cells(amounts: CalendarAmounts, cells: pl.DataFrame, span: Index, movements_follow: bool) -> None:
    """Writes a triangle file's origins into `amounts`. Payments after the file's last diagonal stay as they are."""
    paid_to_date = _to_date(cells, "paid", span)
    incurred_to_date = _to_date(cells, "incurred", span)
    in_file = np.isin(span, cells["origin"].to_numpy())

    periods_in_file = len(span)
    if movements_follow:
        has_paid_cell = ~np.isnan(paid_to_date) & ~_before_origin_begins(span)
        periods_in_file = np.flatnonzero(has_paid_cell.any(axis=0)).max(initial=0) + 1
    payments = np.diff(paid_to_date, prepend=0.0)
    amounts.paid[in_file, :periods_in_file] = payments[in_file, :periods_in_file]
    amounts.case_reserve[in_file] = (incurred_to_date - paid_to_date)[in_file]

    # The periods before a file's first origin in the same year hold no business.
    first_row = np.argmax(in_file)
    amounts.paid[:first_row] = np.nan_to_num(amounts.paid[:first_row])
    amounts.case_reserve[:first_row] = np.nan_to_num(amounts.case_reserve[:first_row])


def _to_date(cells: pl.DataFrame, measure: str, span: Index) -> Matrix:
    """A measure's cumulative amounts at the end of each calendar period. They are nil before an origin begins."""
    is_observed = pl.col("origin") + pl.col("development") <= span[-1]
    known = cells.filter(pl.col("measure") == measure, is_observed).drop_nulls("value")
    row = known["origin"].to_numpy() - span[0]
    to_date = np.where(_before_origin_begins(span), 0.0, np.nan)
    to_date[row, row + known["development"].to_numpy()] = vector(known["value"])
    return to_date
