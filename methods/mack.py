"""Mack's model of the chain ladder: its variances, residuals and tests. Mack's error is in `prediction_error`.

T. Mack, "Distribution-free calculation of the standard error of chain ladder reserve estimates" (1993), and
"Measuring the variability of chain ladder reserve estimates" (1994).

C_ik is the cumulative amount of origin i at development k, and f_k is the factor from k to k + 1. `used` marks the
ratios C_i,k+1 / C_ik that count.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from .arrays import Index, Mask, Matrix, Vector, ratio, sum_by
from .averages import individual_ratios

# A normal variable lies within so many standard deviations of its mean with a probability of 95%, and of 50%.
_DEVIATIONS_FOR_95_PERCENT = 1.959963984540054
_DEVIATIONS_FOR_50_PERCENT = 0.6744897501960817
_NEGLIGIBLE_SIGMA = 1e-9  # a smaller sigma is only float error


def _deviations(triangle: Matrix, factors: Vector) -> Matrix:
    """(C_i,k+1 - f_k C_ik) / sqrt(C_ik). The model has no variance for an amount that isn't positive."""
    base = np.where(triangle[:, :-1] > 0, triangle[:, :-1], np.nan)
    return np.asarray((triangle[:, 1:] - factors * base) / np.sqrt(base))


def observed_variances(triangle: Matrix, factors: Vector, used: Mask) -> Vector:
    """sigma_k^2 = sum over i of C_ik (C_i,k+1 / C_ik - f_k)^2 / (n_k - 1), where column k has n_k ratios.

    The result is NaN for a column with a single ratio.
    """
    squares = np.where(used, _deviations(triangle, factors) ** 2, np.nan)
    ratio_count = (~np.isnan(squares)).sum(axis=0)
    degrees_of_freedom = np.maximum(ratio_count - 1, 0)
    return ratio(np.nansum(squares, axis=0), degrees_of_freedom, where_nil=np.nan)


def variances(triangle: Matrix, factors: Vector, used: Mask) -> Vector:
    """The observed sigma_k^2, with Mack's rule (1993) for a column of one ratio:

    sigma_k^2 = min(sigma_k-2^2, sigma_k-1^2, sigma_k-1^4 / sigma_k-2^2)
    """
    sigma_squared = observed_variances(triangle, factors, used)
    for column in np.flatnonzero(np.isnan(sigma_squared)):
        if column >= 2:
            two_before = sigma_squared[column - 2]
            one_before = sigma_squared[column - 1]
            continuation = one_before**2 / two_before if two_before else 0.0
            sigma_squared[column] = np.min([two_before, one_before, continuation])
    return sigma_squared


def residuals(triangle: Matrix, factors: Vector, used: Mask) -> Matrix:
    """Each ratio's distance from its factor in standard deviations: (C_i,k+1 - f_k C_ik) / (sigma_k sqrt(C_ik))."""
    sigma = np.sqrt(observed_variances(triangle, factors, used))
    sigma = np.where(sigma > _NEGLIGIBLE_SIGMA, sigma, 0.0)
    return ratio(_deviations(triangle, factors), sigma, where_nil=np.nan)


@dataclass(frozen=True)
class Test:
    """A test of one assumption. `expected` and `variance` are the statistic's if the assumption holds."""

    statistic: float
    expected: float
    variance: float
    deviations: float  # the half-width, in standard deviations, of the range within which the assumption is accepted

    @property
    def range(self) -> tuple[float, float]:
        half_width = self.deviations * self.variance**0.5
        return self.expected - half_width, self.expected + half_width

    @property
    def rejected(self) -> bool:
        lowest, highest = self.range
        return not lowest <= self.statistic <= highest


def calendar_year_test(triangle: Matrix, used: Mask, age: Index, medians: Vector) -> Test | None:
    """Tests at 95% whether some diagonals have mostly large ratios, or mostly small ones (Mack, 1994).

    A ratio is large above its column's median, and small below it. A diagonal with L large and S small ratios has
    Z = min(L, S). With n = L + S and m = floor((n - 1) / 2), and without a calendar year effect:

        E(Z) = n / 2 - (n - 1 choose m) n / 2^n
        Var(Z) = n (n - 1) / 4 - (n - 1 choose m) n (n - 1) / 2^n + E(Z) - E(Z)^2

    The statistic is the sum of Z over the diagonals. There is no test if no diagonal has two such ratios.
    """
    ratios = np.where(used, individual_ratios(triangle), np.nan)
    diagonal = np.maximum(age[:, None] - np.arange(1, triangle.shape[1]), 0).ravel()  # 0 is the latest
    large = sum_by(diagonal, (ratios > medians).ravel().astype(float), 0)
    small = sum_by(diagonal, (ratios < medians).ravel().astype(float), 0)
    large_or_small = large + small
    n = large_or_small[large_or_small > 1].astype(int)
    if not len(n):
        return None
    binomial_term = np.array([comb(count - 1, (count - 1) // 2) / 2**count for count in n.tolist()])
    expected = n / 2 - binomial_term * n
    variance = n * (n - 1) / 4 - binomial_term * n * (n - 1) + expected - expected**2
    return Test(
        statistic=float(np.minimum(large, small).sum()),
        expected=float(expected.sum()),
        variance=float(variance.sum()),
        deviations=_DEVIATIONS_FOR_95_PERCENT,
    )


def correlation_test(triangle: Matrix, used: Mask) -> Test | None:
    """Tests at 50% whether successive development ratios are correlated (Mack, 1994).

    T_k is Spearman's rank correlation of a column of ratios with the next, over the n_k origins that have both. The
    statistic is the mean of the T_k with the weights n_k - 1. Without correlation, the statistic has the mean 0 and
    the variance 1 / (sum of the weights). There is no test if no pair of columns has ranks that differ.
    """
    ratios = np.where(used, individual_ratios(triangle), np.nan)
    has_both = ~np.isnan(ratios[:, :-1] + ratios[:, 1:])
    pair_count = has_both.sum(axis=0)
    mean_rank = (pair_count + 1) / 2
    earlier = np.nan_to_num(_ranks(np.where(has_both, ratios[:, :-1], np.nan)) - mean_rank)
    later = np.nan_to_num(_ranks(np.where(has_both, ratios[:, 1:], np.nan)) - mean_rank)
    spread = np.sqrt((earlier**2).sum(axis=0) * (later**2).sum(axis=0))
    weights = np.where(spread > 0, pair_count - 1, 0)
    if not weights.any():
        return None
    correlations = ratio((earlier * later).sum(axis=0), spread)  # T_k
    return Test(
        statistic=float(weights @ correlations / weights.sum()),
        expected=0.0,
        variance=1 / float(weights.sum()),
        deviations=_DEVIATIONS_FOR_50_PERCENT,
    )


def _ranks(values: Matrix) -> Matrix:
    """Each value's rank within its column, from 1. Ties share their mean rank, and NaN stays NaN."""
    smaller_count = (values[:, None] > values[None]).sum(axis=1)
    equal_count = (values[:, None] == values[None]).sum(axis=1)
    return np.where(np.isnan(values), np.nan, smaller_count + (equal_count + 1) / 2)
