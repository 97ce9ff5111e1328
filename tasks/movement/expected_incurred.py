"""The movement of each origin's incurred claims that the opening valuation expected by today."""

import numpy as np
import polars as pl

from ...methods.arrays import Index, Vector
from ...methods.movement import timing_within_period
from ..shared.frames import summed, vector
from .between_dates import PastPayments
from .valued_flows import ORIGIN, by_origin_of_flow
from .walk import Valuations


def expected_incurred_movements(origins: pl.DataFrame, valuations: Valuations) -> Vector:
    """It is NaN for an origin whose case reserves the opening valuation didn't know."""
    then = valuations.opening
    if then.incurred_ahead is None:
        then = valuations.restated
    if then.incurred_ahead is None:
        return np.full(origins.height, np.nan)

    ahead = then.incurred_ahead
    months = then.months_in_origin(ahead)
    months_before_period = (ahead["period"].to_numpy() - 1) * months
    months_due = np.clip(valuations.now.month - then.month - months_before_period, 0, months)
    evenly = vector(ahead["amount"]) * months_due / months
    start = then.months_run(ahead, at=then) + months_before_period
    due = evenly + vector(ahead["ultimate"]) * _timing_per_ultimate(ahead, start, months_due, months, valuations)

    expected = by_origin_of_flow(origins, summed(ahead.with_columns(due=due), ORIGIN, ["due"]), "due", default=0.0)
    case_reserves = by_origin_of_flow(origins, then.ultimates, "case_reserve", default=np.nan)
    return np.where(np.isnan(case_reserves), np.nan, expected)


def _timing_per_ultimate(
    ahead: pl.DataFrame, start: Index, months_due: Index, months: Index, valuations: Valuations
) -> Vector:
    """For a period that is only partly due, what those months had in the past beyond their even share.

    `start` is the month, from the start of its origin, in which each period begins.
    """
    timing = np.zeros(ahead.height)
    is_partly_due = (months_due > 0) & (months_due < months)
    for segment in ahead.filter(is_partly_due)["segment"].unique():
        rows = is_partly_due & (ahead["segment"] == segment).to_numpy()
        months_in_origin = int(months[rows][0])
        by_month = valuations.history.rows_of(segment, months_in_origin, incurred=True)
        if by_month is not None:
            past = PastPayments.of(by_month, months_in_origin)
            timing[rows] = timing_within_period(
                in_first_months=past.between(start[rows], start[rows] + months_due[rows], months[rows]),
                in_period=past.between(start[rows], start[rows] + months[rows], months[rows]),
                elapsed=months_due[rows] / months[rows],
            )
    return timing
