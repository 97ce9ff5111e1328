"""The chain ladder. A triangle has a row per origin and a column per development period, cumulative.

A cell that is unknown or not yet observed is NaN. A zero is a value like any other.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats, ratio


def development_factors(triangle: Matrix) -> Vector:
    """The ratio of two column sums, over the origins that have both cells. NaN where it has no base.

    >>> development_factors(np.array([[100, 150, 165], [0, 50, np.nan], [100, np.nan, np.nan]]))
    array([2. , 1.1])
    """
    has_both = ~np.isnan(triangle[:, :-1]) & ~np.isnan(triangle[:, 1:])
    earlier = np.where(has_both, triangle[:, :-1], 0.0)
    later = np.where(has_both, triangle[:, 1:], 0.0)
    base = earlier.sum(axis=0)
    # Amounts that cancel leave float dust, and dividing by that would give an enormous factor.
    base[np.abs(base) <= 1e-13 * np.abs(earlier).sum(axis=0)] = 0.0
    return ratio(later.sum(axis=0), base, where_nil=np.nan)


def factors_to_ultimate(factors: ArrayLike, tail: float = 1.0) -> Vector:
    """For each development period, the product of the remaining factors and the tail."""
    return np.cumprod(np.append(floats(factors), tail)[::-1])[::-1]


def latest_development(triangle: Matrix) -> Index:
    """The column of each origin's last known cell."""
    from_the_end = np.argmax(~np.isnan(triangle[:, ::-1]), axis=1)
    return np.asarray(triangle.shape[1] - 1 - from_the_end, dtype=np.int64)


def latest_diagonal(triangle: Matrix) -> Vector:
    return triangle[np.arange(len(triangle)), latest_development(triangle)]


def ultimates(triangle: Matrix, factors: ArrayLike, tail: float = 1.0) -> Vector:
    """Each origin's latest amount times its remaining factors. The tail applies to every origin."""
    return latest_diagonal(triangle) * factors_to_ultimate(factors, tail)[latest_development(triangle)]
