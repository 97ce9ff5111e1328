"""Signs that a triangle's data is not what it should be."""

import numpy as np

from .arrays import Index, Matrix, Vector, ratio, sum_by
from .chain_ladder import development_factors


def unusual_diagonals(triangle: Matrix, age: Index) -> tuple[Index, Vector]:
    """The diagonals far out of line, counted back from the latest, and their actual over expected payments.

    A diagonal's payments are compared with what the chain ladder expects from the one before. It is out
    of line if that ratio differs from the others' by a factor of 1.8, and by four robust deviations.
    """
    actual = np.diff(triangle, axis=1)
    expected = triangle[:, :-1] * (development_factors(triangle) - 1)
    known = ~np.isnan(actual) & ~np.isnan(expected)
    back = (age[:, None] - np.arange(1, triangle.shape[1]))[known]
    diagonals = int(age.max()) + 1
    paid, due = sum_by(back, actual[known], diagonals), sum_by(back, expected[known], diagonals)
    judged = np.flatnonzero((np.bincount(back, minlength=diagonals) >= 3) & (due > 0))
    if len(judged) < 3:
        return judged[:0], due[:0]
    against_expected = ratio(paid, due)[judged]
    logs = np.log(np.maximum(against_expected, 0.01))
    distance = np.abs(logs - np.median(logs))
    unusual = (distance > np.log(1.8)) & (distance > 4 * 1.4826 * np.median(distance))
    return judged[unusual], against_expected[unusual]


def r_squared(observed: Matrix, fitted: Matrix) -> float | None:
    """Over the cells that both have. None where those don't vary."""
    both = ~np.isnan(observed + fitted)
    if both.sum() < 3 or not (spread := observed[both].var()):
        return None
    return float(1 - np.mean((observed - fitted)[both] ** 2) / spread)
