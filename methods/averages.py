"""From a triangle's individual ratios to one development factor a column.

C_ik is the cumulative amount of origin i at development period k, and its ratio is C_i,k+1 / C_ik.
One mask, `used`, says which ratios count. It is narrowed in this order: the window, the exclusions, the extremes.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Index, Mask, Matrix, Vector, ratio

RECENT_DECAY = 0.8  # the weight that the average `recent` gives by default to a ratio that is a year older


def observed_pairs(triangle: Matrix) -> Mask:
    """Where an origin has a cell and the next one."""
    return ~np.isnan(triangle[:, :-1]) & ~np.isnan(triangle[:, 1:])


def individual_ratios(triangle: Matrix) -> Matrix:
    """Each cell over the one before it. NaN where the earlier cell is nil or either cell is unknown."""
    return ratio(triangle[:, 1:], triangle[:, :-1], where_nil=np.nan)


def newest(used: Mask, count: int | Index) -> Mask:
    """The last `count` ratios of each column. `count` is one number, or a number for each column."""
    place_from_newest = np.cumsum(used[::-1], axis=0)[::-1]
    return used & (place_from_newest <= count)


def without_extremes(triangle: Matrix, used: Mask, highest: int = 1, lowest: int = 1) -> Mask:
    """The ratios that count once so many of each column's highest and lowest are left out.

    A column loses ratios only if it has three or more, and would keep one. Of equal ratios the older is the lower.
    """
    ratios = np.where(used, individual_ratios(triangle), np.nan)
    count = (~np.isnan(ratios)).sum(axis=0)
    rank = np.argsort(np.argsort(ratios, axis=0, kind="stable"), axis=0)  # 0 for the lowest, and NaN comes last

    is_lowest = rank < lowest
    is_highest = (rank >= count - highest) & (rank < count)
    has_enough = count >= max(3, highest + lowest + 1)
    return np.asarray(used & ~((is_lowest | is_highest) & has_enough))


def _volume(triangle: Matrix, used: Mask) -> Vector:
    """The volume-weighted average: f_k = sum of C_i,k+1 / sum of C_ik."""
    earlier = np.where(used, triangle[:, :-1], 0.0)
    later = np.where(used, triangle[:, 1:], 0.0)
    base = earlier.sum(axis=0)
    # Amounts that cancel leave a rounding error, and dividing by that error would give an enormous factor.
    cancels_out = np.abs(base) <= 1e-13 * np.abs(earlier).sum(axis=0)
    base[cancels_out] = 0.0
    return ratio(later.sum(axis=0), base, where_nil=np.nan)


def recent_average(triangle: Matrix, used: Mask, decay: float = RECENT_DECAY, per_year: int = 1) -> Vector:
    """The volume-weighted average, with weights that fall by `decay` for each year back:

        f_k = sum of w_i C_i,k+1 / sum of w_i C_ik, where w_i = decay^(years from origin i to the newest origin)

    The rows are consecutive origins, `per_year` to a year.

    >>> recent_average(np.array([[100, 200], [100, 110]]), np.array([[True], [True]]), decay=0.5)
    array([1.4])
    """
    years_back = np.arange(len(triangle))[::-1] / per_year
    weights = decay**years_back
    return _volume(triangle * weights[:, None], used)


def _regression(triangle: Matrix, used: Mask) -> Vector:
    """Least squares without an intercept: f_k = sum of C_ik C_i,k+1 / sum of C_ik^2."""
    earlier = np.where(used, triangle[:, :-1], 0.0)
    later = np.where(used, triangle[:, 1:], 0.0)
    return ratio((earlier * later).sum(axis=0), (earlier**2).sum(axis=0), where_nil=np.nan)


def _column_means(values: Matrix, counted: Mask) -> Vector:
    totals = np.where(counted, values, 0.0).sum(axis=0)
    return ratio(totals, counted.sum(axis=0), where_nil=np.nan)


def _simple(triangle: Matrix, used: Mask) -> Vector:
    """The arithmetic mean of the ratios."""
    ratios = individual_ratios(triangle)
    return _column_means(ratios, used & ~np.isnan(ratios))


def _geometric(triangle: Matrix, used: Mask) -> Vector:
    """The geometric mean of the ratios. NaN for a column in which a ratio that counts isn't positive."""
    ratios = individual_ratios(triangle)
    logarithms = np.log(np.where(ratios > 0, ratios, np.nan))
    return np.exp(_column_means(logarithms, used & ~np.isnan(ratios)))


def _medial(triangle: Matrix, used: Mask) -> Vector:
    """The arithmetic mean of the ratios without the highest and the lowest."""
    return _simple(triangle, without_extremes(triangle, used))


def _median(triangle: Matrix, used: Mask) -> Vector:
    return _quantile(triangle, used, 0.5)


def _highest(triangle: Matrix, used: Mask) -> Vector:
    return _quantile(triangle, used, 1.0)


def _quantile(triangle: Matrix, used: Mask, quantile: float) -> Vector:
    """A quantile of each column's ratios. One that falls between two ratios is the mean of the two."""
    if not len(triangle):
        return np.full(used.shape[1], np.nan)
    ratios = individual_ratios(triangle)
    counted = used & ~np.isnan(ratios)
    ascending = np.sort(np.where(counted, ratios, np.nan), axis=0)
    place = quantile * np.maximum(counted.sum(axis=0) - 1, 0)

    columns = np.arange(len(place))
    below = ascending[np.floor(place).astype(int), columns]
    above = ascending[np.ceil(place).astype(int), columns]
    return np.asarray((below + above) / 2)


AVERAGES: dict[str, Callable[[Matrix, Mask], Vector]] = {
    "volume": _volume,
    "simple": _simple,
    "geometric": _geometric,
    "medial": _medial,
    "median": _median,
    "highest": _highest,
    "regression": _regression,
    "recent": recent_average,
}
