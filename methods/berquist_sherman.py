"""Restates a triangle's past as if claims had always been settled and reserved as they are on its latest diagonal.

J. Berquist and R. Sherman, "Loss reserve adequacy testing: a comprehensive, systematic approach" (1977).

The triangles are cumulative, their rows are consecutive origins, and every cell up to the latest diagonal is known.
No origin's latest cell changes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Index, Mask, Matrix, Vector, floats, ratio, sum_by
from .averages import individual_ratios
from .chain_ladder import development_factors, latest_development

FEWEST_OPEN_CLAIMS = 5  # whose average case reserve is carried back
_SAME_NUMBER = 1e-9  # two numbers that differ by a smaller share are the same


def _newest_row(triangle: Matrix) -> Index:
    """For each column, the row of its cell on the latest diagonal."""
    return latest_development(triangle.T)


def _on_latest_diagonal(values: Matrix, triangle: Matrix) -> Vector:
    """Each column's value on the triangle's latest diagonal."""
    return values[_newest_row(triangle), np.arange(triangle.shape[1])]


def _is_past(triangle: Matrix) -> Mask:
    """The cells before each origin's latest."""
    return np.asarray(np.arange(triangle.shape[1]) < latest_development(triangle)[:, None])


def scatter_of_ratios(triangle: Matrix) -> float:
    """The root mean square of ratio / factor - 1 over the whole triangle, weighted by the earlier amounts."""
    misses = ratio(individual_ratios(triangle), development_factors(triangle), where_nil=np.nan) - 1
    weights = np.where(np.isnan(misses), 0.0, np.abs(triangle[:, :-1]))
    return float(np.sqrt(ratio(np.nansum(weights * misses**2), weights.sum())))


# The speed of settlement


def closed_at_latest_speed(closed: Matrix, ultimate_counts: Vector) -> Matrix:
    """The claims that each origin would have closed at each age, at the latest diagonal's disposal rates.

        disposal rate = closed claims / ultimate number of claims

    An origin is never taken to have closed more claims than it has by now. A column whose newest origin has no claims
    stays as it is.

    >>> closed_at_latest_speed(np.array([[40, 90], [120, np.nan]]), np.array([100, 200]))[0]
    array([60., 90.])
    """
    disposal_rates = ratio(closed, ultimate_counts[:, None], where_nil=np.nan)
    at_latest_speed = np.outer(ultimate_counts, _on_latest_diagonal(disposal_rates, closed))
    most_closed = np.nanmax(closed, axis=1, keepdims=True)
    restated = np.minimum(at_latest_speed, most_closed)
    changes = _is_past(closed) & (np.abs(restated - closed) > _SAME_NUMBER * most_closed)
    return np.where(changes, restated, closed)


@dataclass(frozen=True)
class _Point:
    """Where origins stood at one time. The fields are arrays of one shape."""

    closed: Matrix
    paid: Matrix


def _linear(closed: Matrix, lower: _Point, upper: _Point) -> Matrix:
    """paid = a + b x closed"""
    share_of_step = (closed - lower.closed) / (upper.closed - lower.closed)
    return lower.paid + share_of_step * (upper.paid - lower.paid)


def _exponential(closed: Matrix, lower: _Point, upper: _Point) -> Matrix:
    """paid = a x e^(b x closed), which is Berquist and Sherman's own curve"""
    share_of_step = (closed - lower.closed) / (upper.closed - lower.closed)
    return floats(lower.paid * (upper.paid / lower.paid) ** share_of_step)


def _power(closed: Matrix, lower: _Point, upper: _Point) -> Matrix:
    """paid = a x closed^b"""
    share_of_step = np.log(closed / lower.closed) / np.log(upper.closed / lower.closed)
    return floats(lower.paid * (upper.paid / lower.paid) ** share_of_step)


CURVES: dict[str, Callable[[Matrix, _Point, _Point], Matrix]] = {
    "exponential": _exponential,
    "linear": _linear,
    "power": _power,
}


def _on_curve(curve: str, closed: Matrix, lower: _Point, upper: _Point) -> Matrix:
    """The payments at these numbers of closed claims, on the curve through two points. NaN where it has no value."""
    with np.errstate(all="ignore"):
        paid = CURVES[curve](closed, lower, upper)
    has_payments = (lower.paid > 0) & (upper.paid > 0) & (paid > 0)
    return np.where(np.isfinite(paid) & (upper.closed > lower.closed) & has_payments, paid, np.nan)


def paid_at_latest_speed(paid: Matrix, closed: Matrix, restated_closed: Matrix, curve: str = "exponential") -> Matrix:
    """What each origin had paid when it had closed the restated number of claims.

    The amount is read off the curve through the origin's two points on either side of that number. Before its first
    point, the curve through its first two is carried back. Where a point has no payments, or the curve gives none, a
    straight line between the points stands in. Before the first point, that line starts from nothing closed or paid.

    >>> paid_at_latest_speed(np.array([[100, 400]]), np.array([[40, 80]]), np.array([[60, 80]]))
    array([[200., 400.]])
    """
    origins = np.arange(len(paid))[:, None]
    closed_from_start = np.insert(closed, 0, 0.0, axis=1)
    paid_from_start = np.insert(paid, 0, 0.0, axis=1)

    def point(column: Index) -> _Point:
        """Column 0 is the start, and column 1 is the triangle's first."""
        column = np.minimum(column, paid.shape[1])
        return _Point(closed_from_start[origins, column], paid_from_start[origins, column])

    # A reopened claim lowers the number closed, so the upper point is the first that reaches the restated number.
    reached = np.fmax.accumulate(closed, axis=1)
    upper = 1 + (reached[:, None, :] < restated_closed[:, :, None]).sum(axis=2)
    with np.errstate(all="ignore"):
        on_line = _linear(restated_closed, point(upper - 1), point(upper))
    upper = np.maximum(upper, 2)
    on_curve = _on_curve(curve, restated_closed, point(upper - 1), point(upper))
    restated = np.where(np.isnan(on_curve), on_line, on_curve)
    stays = (restated_closed == closed) | ~np.isfinite(restated)
    return np.where(stays, paid, restated)


def best_curve(paid: Matrix, closed: Matrix) -> str:
    """The curve that best gives each past payment to date from the origin's points on either side of it."""
    before = _Point(closed[:, :-2], paid[:, :-2])
    after = _Point(closed[:, 2:], paid[:, 2:])
    misses = floats([_on_curve(curve, closed[:, 1:-1], before, after) - paid[:, 1:-1] for curve in CURVES])
    has_every_curve = ~np.isnan(misses).any(axis=0)
    total_misses = np.abs(misses[:, has_every_curve]).sum(axis=1)
    # Of curves that fit equally well, but for a rounding error, the first is taken.
    is_best = total_misses <= total_misses.min() + _SAME_NUMBER * np.nansum(np.abs(paid))
    return list(CURVES)[int(is_best.argmax())]


# The level of the case reserves


def seasonal_levels(averages: Matrix, per_year: int) -> Vector:
    """For each origin, how the usual claim of its half, quarter or month compares with that of the first origin's.

    The step from one season to the next is the median over all such pairs of origins at the same age, so that neither
    a large claim nor a change on a few diagonals moves it. The steps of a year are made to cancel, which takes out the
    trend. With yearly origins, every level is 1.
    """
    season = np.arange(len(averages)) % per_year
    steps = np.diff(np.log(np.where(averages > 0, averages, np.nan)), axis=0)
    by_season = [steps[season[:-1] == number] for number in range(per_year)]
    known = [of_season[~np.isnan(of_season)] for of_season in by_season]
    if not all(len(of_season) for of_season in known):
        return np.ones(len(averages))
    usual_steps = floats([np.median(of_season) for of_season in known])
    log_levels = np.append(0.0, np.cumsum(usual_steps - usual_steps.mean()))
    return floats(np.exp(log_levels[season]))


def case_reserves_at_latest_level(
    case_reserves: Matrix, open_claims: Matrix, trend: float, per_year: int = 1, restated_open: Matrix | None = None
) -> Matrix:
    """The case reserves that each origin would have had at each age, at the latest diagonal's level:

        case reserves = open claims x the latest average case reserve at that age / (1 + trend)^(years back)

    `trend` is the yearly growth of a claim's cost. If the speed of settlement is restated too, `restated_open` has the
    claims that would have been open. Origins that are shorter than a year keep their seasonal differences.

    The average of a few open claims is no guide to other claims. So where a column's latest cell has fewer than five,
    its past cells keep their own averages, raised or lowered as much as the rest of their diagonal.

    >>> case_reserves_at_latest_level(np.array([[500, 0], [1320, np.nan]]), np.array([[10, 0], [12, np.nan]]), 0.1)[0]
    array([1000.,    0.])
    """
    if restated_open is None:
        restated_open = open_claims
    own_average = ratio(case_reserves, np.maximum(open_claims, 0.0), where_nil=np.nan)
    years_back = (_newest_row(case_reserves) - np.arange(len(case_reserves))[:, None]) / per_year
    of_season = seasonal_levels(own_average, per_year)[:, None]
    latest_average = _on_latest_diagonal(own_average / of_season, case_reserves) * of_season / (1 + trend) ** years_back

    is_thin = _on_latest_diagonal(open_claims, case_reserves) < FEWEST_OPEN_CLAIMS
    counted_claims = np.where(is_thin, 0.0, np.maximum(open_claims, 0.0))
    like_its_diagonal = own_average * _rise_of_diagonals(counted_claims * latest_average, counted_claims * own_average)
    average = np.where(is_thin & ~np.isnan(like_its_diagonal), like_its_diagonal, latest_average)
    average = np.where(np.isnan(average), own_average, average)

    # A case reserve that stands on no open claim has no average to restate.
    has_no_claims = (open_claims <= 0) & (restated_open <= 0)
    changes = _is_past(case_reserves) & ~np.isnan(average) & ~has_no_claims
    return np.where(changes, average * np.maximum(restated_open, 0.0), case_reserves)


def _rise_of_diagonals(restated: Matrix, booked: Matrix) -> Matrix:
    """For each cell, its diagonal's restated total over the booked total. NaN where that diagonal has none."""
    diagonal = np.add.outer(np.arange(booked.shape[0]), np.arange(booked.shape[1]))
    is_known = ~np.isnan(restated + booked)
    diagonals = int(diagonal.max()) + 1
    restated_totals = sum_by(diagonal[is_known], restated[is_known], diagonals)
    booked_totals = sum_by(diagonal[is_known], booked[is_known], diagonals)
    return floats(ratio(restated_totals, booked_totals, where_nil=np.nan)[diagonal])
