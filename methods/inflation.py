"""Past payments at today's prices, and future ones at the prices to come."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats, ratio, sum_by


def restated(triangle: Matrix, age: Index, levels: Vector) -> Matrix:
    """A cumulative triangle at the latest period's prices. The price `levels` run back from that period.

    What was paid while cells were unknown takes the prices of the first known cell after them.
    """
    known = ~np.isnan(triangle)
    development = np.arange(triangle.shape[1])
    last_known_column = np.maximum.accumulate(np.where(known, development, 0), axis=1)
    without_gaps = np.nan_to_num(np.take_along_axis(triangle, last_known_column, axis=1))
    payments = np.diff(without_gaps, prepend=0.0)

    periods_back = np.maximum(age[:, None] - development, 0)
    at_latest_prices = payments * levels[0] / levels[periods_back]
    return np.where(known, np.cumsum(at_latest_prices, axis=1), np.nan)


def future_index(yearly_rates: ArrayLike, periods: int, per_year: int = 1) -> Vector:
    """The price level of each future period over the latest one's. The last rate holds for ever.

    >>> future_index([0.1, 0.0], 3).round(6)
    array([1.1, 1.1, 1.1])
    >>> future_index([0.21, 0.0], 3, per_year=2).round(6)
    array([1.1 , 1.21, 1.21])
    """
    rates = floats(yearly_rates).ravel()
    year = np.minimum(np.arange(periods) // per_year, len(rates) - 1)
    growth_per_period = (1 + rates[year]) ** (1 / per_year)
    return floats(np.cumprod(growth_per_period))


def excess_inflation_growth(rate: Vector, time: Vector) -> Vector:
    """What excess inflation, beyond that in the reserves, multiplies a payment by: (1 + rate)^time, in years."""
    return floats((1 + rate) ** time)


def part_period_adjustment(growth: float, elapsed: float) -> float:
    """Takes the latest period's prices back to the point that future prices count from: growth^((elapsed - 1) / 2).

    Future prices count from half a period before the valuation date. If only the share `elapsed` of the latest
    period has passed, the middle of that part is later than this point. `growth` is 1 plus one period's inflation.
    """
    return float(growth ** ((elapsed - 1) / 2))


def whole_period_level(level_so_far: float, previous_so_far: float, previous_whole: float) -> float:
    """The price level of an unfinished period, if its rest stands to its first part as in the period before.

    The earlier cells of a triangle are restated by the levels of whole periods, and the latest must be restated alike.
    """
    return level_so_far * previous_whole / previous_so_far


def at_future_prices(ahead: Matrix, in_earlier_period: Matrix, index: Vector) -> Matrix:
    """Future payments in the money of their day, from those at the latest period's prices.

    `ahead` has a column for each period from the valuation date. After a close within a period, each of those spans
    two calendar periods, and `in_earlier_period` is its part in the first. `index` has the price level of each
    calendar period, from the one that holds the valuation date.
    """
    return floats(in_earlier_period * index[:-1] + (ahead - in_earlier_period) * index[1:])


def added_by_future_inflation(shares_ahead: Matrix, index: Vector) -> Vector:
    """What future inflation adds to each origin's payments, per unit of its ultimate at today's prices.

    That is the sum over the future periods of share x (index - 1). `shares_ahead` has a row per origin.
    """
    return floats(shares_ahead @ (index - 1))


def reserve_with_future_inflation(ultimate: Vector, paid: Vector, added_ahead: Vector) -> Vector:
    """The reserve in the money of its days of payment, from an ultimate and an amount paid at today's prices.

    `added_ahead` comes from `added_by_future_inflation`.
    """
    return ultimate * (1 + added_ahead) - paid


def developed_under_inflation(
    developed: Vector, shares: Matrix, age: Index, levels: Vector, added_ahead: Vector, adjustment: float = 1.0
) -> Vector:
    """The share developed under inflation: past / (past + future), with each payment in the money of its day.

    `developed` is each origin's share at today's prices, and `shares` its share in each development period.
    The price `levels` run back from the latest period. `added_ahead` comes from `added_by_future_inflation`, and
    `adjustment` from `part_period_adjustment`.
    """
    origin, period = np.nonzero(np.arange(len(levels)) < age[:, None])  # the cells before the latest diagonal
    relative_prices = levels[age[origin] - period] / levels[0]
    change_to_past_prices = sum_by(origin, shares[origin, period] * (relative_prices - 1), len(age))

    past = (developed + change_to_past_prices) / adjustment
    past_and_future = past + 1 - developed + added_ahead
    return ratio(past, past_and_future, where_nil=np.nan)
