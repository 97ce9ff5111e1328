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
    ultimate: Vector  # before any tail
    correlation: float  # lambda


def munich_chain_ladder(paid: Side, incurred: Side, last_sigma: float | None = None) -> tuple[Projected, Projected]:
    """The last sigma follows Mack's rule unless it is given."""
    known = ~np.isnan(paid.triangle + incurred.triangle)
    if (paid.triangle[known] <= 0).any() or (incurred.triangle[known] <= 0).any():
        raise MethodError("it needs every paid and incurred cell to be positive")
    (paid_slope, mean_ratio, paid_lambda), (incurred_slope, _, incurred_lambda) = (
        _corrections(own, other.triangle, known, last_sigma) for own, other in ((paid, incurred), (incurred, paid))
    )
    p, i = (np.where(known, side.triangle, np.nan) for side in (paid, incurred))
    for j in range(p.shape[1] - 1):
        ahead = ~known[:, j + 1 :].any(axis=1)
        p[ahead, j + 1] = (paid.factors[j] * p[:, j] + paid_slope[j] * (i[:, j] - mean_ratio[j] * p[:, j]))[ahead]
        i[ahead, j + 1] = (incurred.factors[j] * i[:, j] + incurred_slope[j] * (p[:, j] - i[:, j] / mean_ratio[j]))[
            ahead
        ]
    if (p <= 0).any() or (i <= 0).any():
        raise MethodError("its corrections drive an amount below nil, since the paid-to-incurred ratios barely vary")
    return Projected(p[:, -1], paid_lambda), Projected(i[:, -1], incurred_lambda)


def _corrections(own: Side, other: Matrix, known: Mask, last_sigma: float | None) -> tuple[Vector, Vector, float]:
    """For each column, lambda x sigma / rho and the mean of other over own; and lambda."""
    base = np.where(known, own.triangle, np.nan)
    mean_ratio = ratio(np.where(known, other, 0.0).sum(axis=0), np.nansum(base, axis=0), where_nil=np.nan)
    deviation = ((other - mean_ratio * base) / np.sqrt(base))[:, :-1]
    rho = np.sqrt(ratio(np.nansum(deviation**2, axis=0), np.maximum(known.sum(axis=0) - 1, 0)[:-1]))
    rho[rho < 1e-9] = 0.0  # where development has finished, the ratio has nothing more to say
    sigma = np.sqrt(mack.variances(own.triangle, own.factors, own.used))
    if last_sigma is not None:
        sigma[-1] = last_sigma
    x, y = ratio(deviation, rho, where_nil=np.nan), mack.residuals(own.triangle, own.factors, own.used)
    pairs = own.used & ~np.isnan(x + y)
    if pairs.sum() < 3 or np.isnan(sigma).any() or not x[pairs].any():
        raise MethodError("there are too few ratios that vary to estimate its correlations")
    correlation = float(x[pairs] @ y[pairs] / (x[pairs] @ x[pairs]))
    return correlation * ratio(sigma, rho), mean_ratio, correlation
