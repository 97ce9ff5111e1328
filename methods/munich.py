"""G. Quarg and T. Mack, "Munich chain ladder" (2004): paid and incurred, each corrected by their ratio."""

from dataclasses import dataclass

import numpy as np

from ..errors import MethodError
from . import mack
from .arrays import Mask, Matrix, Vector, ratio


@dataclass(frozen=True)
class Side:
    """The paid or the incurred triangle, with its factors and the ratios that count."""

    triangle: Matrix
    factors: Vector
    used: Mask


@dataclass(frozen=True)
class Projected:
    """The result for the paid or the incurred triangle."""

    ultimate: Vector  # before any tail
    correlation: float  # lambda


@dataclass(frozen=True)
class _Correction:
    """How one triangle's factors respond to the other triangle."""

    slope: Vector  # lambda x sigma / rho, by column
    mean_ratio: Vector  # of the other triangle over this one, by column
    correlation: float  # lambda


def munich_chain_ladder(paid: Side, incurred: Side, last_sigma: float | None = None) -> tuple[Projected, Projected]:
    """The paid and the incurred result. With q as a column's mean of P / I, the next column is:

        next P = P (f_P + lambda_P sigma_P / rho_P (I / P - 1 / q))
        next I = I (f_I + lambda_I sigma_I / rho_I (P / I - q))

    The code has these multiplied out. The last sigma follows Mack's rule unless it is given.
    """
    known = ~np.isnan(paid.triangle + incurred.triangle)
    if (paid.triangle[known] <= 0).any() or (incurred.triangle[known] <= 0).any():
        raise MethodError("it needs every paid and incurred cell to be positive")
    of_paid = _correction(paid, incurred.triangle, known, last_sigma)
    of_incurred = _correction(incurred, paid.triangle, known, last_sigma)

    paid_square = np.where(known, paid.triangle, np.nan)
    incurred_square = np.where(known, incurred.triangle, np.nan)
    for column in range(paid_square.shape[1] - 1):
        paid_now = paid_square[:, column]
        incurred_now = incurred_square[:, column]
        incurred_per_paid = of_paid.mean_ratio[column]  # 1 / q
        excess_incurred = incurred_now - incurred_per_paid * paid_now
        excess_paid = paid_now - incurred_now / incurred_per_paid

        next_paid = paid.factors[column] * paid_now + of_paid.slope[column] * excess_incurred
        next_incurred = incurred.factors[column] * incurred_now + of_incurred.slope[column] * excess_paid
        is_future = ~known[:, column + 1 :].any(axis=1)
        paid_square[is_future, column + 1] = next_paid[is_future]
        incurred_square[is_future, column + 1] = next_incurred[is_future]

    if (paid_square <= 0).any() or (incurred_square <= 0).any():
        raise MethodError("its corrections drive an amount below nil, since the paid-to-incurred ratios barely vary")
    paid_result = Projected(paid_square[:, -1], of_paid.correlation)
    incurred_result = Projected(incurred_square[:, -1], of_incurred.correlation)
    return paid_result, incurred_result


def _correction(own: Side, other: Matrix, known: Mask, last_sigma: float | None) -> _Correction:
    """Lambda is the slope of the development ratios' residuals on the residuals of other / own, without intercept."""
    base = np.where(known, own.triangle, np.nan)
    mean_ratio = ratio(np.where(known, other, 0.0).sum(axis=0), np.nansum(base, axis=0), where_nil=np.nan)
    deviation = ((other - mean_ratio * base) / np.sqrt(base))[:, :-1]
    degrees_of_freedom = np.maximum(known.sum(axis=0) - 1, 0)[:-1]
    rho = np.sqrt(ratio(np.nansum(deviation**2, axis=0), degrees_of_freedom))
    rho[rho < 1e-9] = 0.0  # where development has finished, the ratio has nothing more to say

    sigma = np.sqrt(mack.variances(own.triangle, own.factors, own.used))
    if last_sigma is not None:
        sigma[-1] = last_sigma

    ratio_residuals = ratio(deviation, rho, where_nil=np.nan)
    development_residuals = mack.residuals(own.triangle, own.factors, own.used)
    pairs = own.used & ~np.isnan(ratio_residuals + development_residuals)
    if pairs.sum() < 3 or np.isnan(sigma).any() or not ratio_residuals[pairs].any():
        raise MethodError("there are too few ratios that vary to estimate its correlations")
    sum_of_products = ratio_residuals[pairs] @ development_residuals[pairs]
    sum_of_squares = ratio_residuals[pairs] @ ratio_residuals[pairs]
    correlation = float(sum_of_products / sum_of_squares)
    return _Correction(slope=correlation * ratio(sigma, rho), mean_ratio=mean_ratio, correlation=correlation)
