"""The chain ladder. A triangle has a row per origin and a column per development period, cumulative.

A cell that is unknown or not yet observed is NaN. A zero is a value like any other.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Mask, Matrix, Vector, floats, ratio
from .averages import AVERAGES, observed_pairs


def development_factors(triangle: Matrix, average: str = "volume", used: Mask | None = None) -> Vector:
    """By default the ratio of two column sums, over the origins that have both cells. NaN where it has no base.

    >>> development_factors(np.array([[100, 150, 165], [0, 50, np.nan], [100, np.nan, np.nan]]))
    array([2. , 1.1])
    """
    return AVERAGES[average](triangle, observed_pairs(triangle) if used is None else used)


def factors_to_ultimate(factors: ArrayLike, tail: float = 1.0) -> Vector:
    """For each development period, the product of the remaining factors and the tail."""
    last_first = np.append(floats(factors), tail)[::-1]
    return np.cumprod(last_first)[::-1]


def development_pattern(factors: ArrayLike, tail: float = 1.0) -> Vector:
    """The share of the ultimate that is developed by the end of each period: 1 / the factor to ultimate."""
    return 1 / factors_to_ultimate(factors, tail)


def latest_development(triangle: Matrix) -> Index:
    """The column of each origin's last known cell."""
    from_the_end = np.argmax(~np.isnan(triangle[:, ::-1]), axis=1)
    return np.asarray(triangle.shape[1] - 1 - from_the_end, dtype=np.int64)


def latest_diagonal(triangle: Matrix) -> Vector:
    """Each origin's last known amount."""
    return triangle[np.arange(len(triangle)), latest_development(triangle)]


def ultimates(triangle: Matrix, factors: ArrayLike, tail: float = 1.0) -> Vector:
    """Each origin's latest amount times its remaining factors. The tail applies to every origin."""
    return latest_diagonal(triangle) * factors_to_ultimate(factors, tail)[latest_development(triangle)]


def grossed_up(latest: Vector, developed: Vector) -> Vector:
    """The chain ladder in terms of its pattern: ultimate = latest amount / share developed.

    An origin of which nothing is expected by now has no result, and is NaN.
    """
    return ratio(latest, developed, where_nil=np.nan)
