"""From a triangle's individual ratios to one factor a column.

One mask says which ratios count. It is narrowed in this order: the window, the exclusions, the extremes.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Mask, Matrix, Vector, ratio


def observed_pairs(triangle: Matrix) -> Mask:
    """Where an origin has a cell and the next one."""
    return ~np.isnan(triangle[:, :-1]) & ~np.isnan(triangle[:, 1:])


def individual_ratios(triangle: Matrix) -> Matrix:
    """Each cell over the one before it. NaN where that is nil or either is unknown."""
    return ratio(triangle[:, 1:], triangle[:, :-1], where_nil=np.nan)


def newest(used: Mask, count: int) -> Mask:
    """The last `count` ratios of each column."""
    return used & (np.cumsum(used[::-1], axis=0)[::-1] <= count)


def without_extremes(triangle: Matrix, used: Mask, highest: int = 1, lowest: int = 1) -> Mask:
    """Only a column with three ratios or more, and one to spare, loses any. Of equal ratios the older is the lower."""
    ratios = np.where(used, individual_ratios(triangle), np.nan)
    count = (~np.isnan(ratios)).sum(axis=0)
    rank = np.argsort(np.argsort(ratios, axis=0, kind="stable"), axis=0)
    extreme = (rank < lowest) | ((rank >= count - highest) & (rank < count))
    return np.asarray(used & ~(extreme & (count >= max(3, highest + lowest + 1))))


def _volume(triangle: Matrix, used: Mask) -> Vector:
    earlier, later = np.where(used, triangle[:, :-1], 0.0), np.where(used, triangle[:, 1:], 0.0)
    base = earlier.sum(axis=0)
    # Amounts that cancel leave float dust, and dividing by that would give an enormous factor.
    base[np.abs(base) <= 1e-13 * np.abs(earlier).sum(axis=0)] = 0.0
    return ratio(later.sum(axis=0), base, where_nil=np.nan)


def _regression(triangle: Matrix, used: Mask) -> Vector:
    """Least squares through the origin."""
    earlier, later = np.where(used, triangle[:, :-1], 0.0), np.where(used, triangle[:, 1:], 0.0)
    return ratio((earlier * later).sum(axis=0), (earlier**2).sum(axis=0), where_nil=np.nan)


def _counted_ratios(triangle: Matrix, used: Mask) -> tuple[Matrix, Mask]:
    ratios = individual_ratios(triangle)
    return ratios, used & ~np.isnan(ratios)


def _mean(values: Matrix, counts: Mask) -> Vector:
    return ratio(np.where(counts, values, 0.0).sum(axis=0), counts.sum(axis=0), where_nil=np.nan)


def _simple(triangle: Matrix, used: Mask) -> Vector:
    return _mean(*_counted_ratios(triangle, used))


def _geometric(triangle: Matrix, used: Mask) -> Vector:
    ratios, counts = _counted_ratios(triangle, used)
    return np.exp(_mean(np.log(np.where(ratios > 0, ratios, np.nan)), counts))


def _ranked(triangle: Matrix, used: Mask, quantile: float) -> Vector:
    ratios, counts = _counted_ratios(triangle, used)
    if not len(triangle):
        return np.full(used.shape[1], np.nan)
    ordered, place = np.sort(np.where(counts, ratios, np.nan), axis=0), quantile * np.maximum(counts.sum(axis=0) - 1, 0)
    below, above = (ordered[rounded(place).astype(int), np.arange(len(place))] for rounded in (np.floor, np.ceil))
    return np.asarray((below + above) / 2)


AVERAGES: dict[str, Callable[[Matrix, Mask], Vector]] = {
    "volume": _volume,
    "simple": _simple,
    "geometric": _geometric,
    "medial": lambda triangle, used: _simple(triangle, without_extremes(triangle, used)),
    "median": lambda triangle, used: _ranked(triangle, used, 0.5),
    "highest": lambda triangle, used: _ranked(triangle, used, 1.0),
    "regression": _regression,
}
