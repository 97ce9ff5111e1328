"""Past payments at today's prices, and future ones at the prices to come."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats


def restated(triangle: Matrix, age: Index, levels: Vector) -> Matrix:
    """A cumulative triangle at the latest period's prices. `levels` run back from that period.

    What was paid while cells were unknown takes the prices of the first known cell after them.
    """
    known = ~np.isnan(triangle)
    last_known = np.maximum.accumulate(np.where(known, np.arange(triangle.shape[1]), 0), axis=1)
    payments = np.diff(np.nan_to_num(np.take_along_axis(triangle, last_known, axis=1)), prepend=0.0)
    back = np.maximum(age[:, None] - np.arange(triangle.shape[1]), 0)
    return np.where(known, np.cumsum(payments * levels[0] / levels[back], axis=1), np.nan)


def future_index(yearly_rates: ArrayLike, periods: int, per_year: int = 1) -> Vector:
    """The price level of each future period over the latest one's. The last rate holds for ever.

    >>> future_index([0.1, 0.0], 3).round(6)
    array([1.1, 1.1, 1.1])
    >>> future_index([0.21, 0.0], 3, per_year=2).round(6)
    array([1.1 , 1.21, 1.21])
    """
    rates = floats(yearly_rates).ravel()
    year = np.minimum(np.arange(periods) // per_year, len(rates) - 1)
    return floats(np.cumprod((1 + rates[year]) ** (1 / per_year)))
