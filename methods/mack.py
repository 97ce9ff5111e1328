"""Mack's model of the chain ladder: its variances, residuals and tests.

T. Mack, "Distribution-free calculation of the standard error of chain ladder reserve estimates" (1993), and
"Measuring the variability of chain ladder reserve estimates" (1994).
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from .arrays import Index, Mask, Matrix, Vector, ratio, sum_by
from .averages import individual_ratios


def _deviations(triangle: Matrix, factors: Vector) -> Matrix:
    """(C[j+1] - f C[j]) / sqrt(C[j]). The model has no variance for an amount that isn't positive."""
    base = np.where(triangle[:, :-1] > 0, triangle[:, :-1], np.nan)
    return np.asarray((triangle[:, 1:] - factors * base) / np.sqrt(base))


def observed_variances(triangle: Matrix, factors: Vector, used: Mask) -> Vector:
    """Sigma squared of each column. NaN for one with a single ratio."""
    squares = np.where(used, _deviations(triangle, factors) ** 2, np.nan)
    return ratio(np.nansum(squares, axis=0), np.maximum((~np.isnan(squares)).sum(axis=0) - 1, 0), where_nil=np.nan)


def variances(triangle: Matrix, factors: Vector, used: Mask) -> Vector:
    """With Mack's rule for a column of one ratio: the least of the two before it and their continuation."""
    found = observed_variances(triangle, factors, used)
    for column in np.flatnonzero(np.isnan(found)):
        if column >= 2:
            earlier, later = found[column - 2 : column]
            found[column] = np.min([earlier, later, later**2 / earlier if earlier else 0.0])
    return found


def residuals(triangle: Matrix, factors: Vector, used: Mask) -> Matrix:
    """Each ratio's distance from its factor, in standard deviations."""
    sigma = np.sqrt(observed_variances(triangle, factors, used))
    return ratio(_deviations(triangle, factors), np.where(sigma > 1e-9, sigma, 0.0), where_nil=np.nan)


@dataclass(frozen=True)
class Test:
    statistic: float
    expected: float
    variance: float
    deviations: float  # the half-width of the range within which the assumption is accepted

    @property
    def range(self) -> tuple[float, float]:
        half = self.deviations * self.variance**0.5
        return self.expected - half, self.expected + half

    @property
    def rejected(self) -> bool:
        return not self.range[0] <= self.statistic <= self.range[1]


def _ranks(values: Matrix) -> Matrix:
    """Within each column, from 1, with ties sharing their mean rank. NaN stays."""
    smaller, equal = ((compare(values[:, None], values[None])).sum(axis=1) for compare in (np.greater, np.equal))
    return np.where(np.isnan(values), np.nan, smaller + (equal + 1) / 2)


def calendar_year_test(triangle: Matrix, used: Mask, age: Index, medians: Vector) -> Test | None:
    """Whether some diagonals have mostly ratios above their column's median, or mostly below. At 95%."""
    ratios = np.where(used, individual_ratios(triangle), np.nan)
    back = np.maximum(age[:, None] - np.arange(1, triangle.shape[1]), 0).ravel()
    large, small = (sum_by(back, side.ravel().astype(float), 0) for side in (ratios > medians, ratios < medians))
    n = (large + small)[large + small > 1].astype(int)
    if not len(n):
        return None
    central = np.array([comb(size - 1, (size - 1) // 2) / 2**size for size in n.tolist()])
    expected = n / 2 - central * n
    variance = n * (n - 1) / 4 - central * n * (n - 1) + expected - expected**2
    return Test(float(np.minimum(large, small).sum()), float(expected.sum()), float(variance.sum()), 1.959963984540054)


def correlation_test(triangle: Matrix, used: Mask) -> Test | None:
    """Spearman's correlation of each column of ratios with the next, weighted by their number. At 50%."""
    ratios = np.where(used, individual_ratios(triangle), np.nan)
    both = ~np.isnan(ratios[:, :-1] + ratios[:, 1:])
    middle = (both.sum(axis=0) + 1) / 2
    earlier, later = (
        np.nan_to_num(_ranks(np.where(both, side, np.nan)) - middle) for side in (ratios[:, :-1], ratios[:, 1:])
    )
    spread = np.sqrt((earlier**2).sum(axis=0) * (later**2).sum(axis=0))
    weights = np.where(spread > 0, both.sum(axis=0) - 1, 0)
    if not weights.any():
        return None
    statistic = float(weights @ ratio((earlier * later).sum(axis=0), spread) / weights.sum())
    return Test(statistic, 0.0, 1 / float(weights.sum()), 0.6744897501960817)
