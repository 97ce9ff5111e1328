"""The Smith-Wilson curve, as EIOPA's technical documentation of the risk-free rates has it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Matrix, Vector, floats

LOWEST_ALPHA, HIGHEST_ALPHA = 0.05, 2.0
TOLERANCE = 1e-4  # of the forward rate at the convergence point


@dataclass(frozen=True)
class Instruments:
    dates: Vector
    cash_flows: Matrix  # a row per date and a column per instrument
    prices: Vector

    @classmethod
    def zero_bonds(cls, maturities: ArrayLike, rates: ArrayLike) -> "Instruments":
        dates = floats(maturities)
        return cls(dates, np.eye(len(dates)), (1 + floats(rates)) ** -dates)

    @classmethod
    def par_swaps(cls, maturities: ArrayLike, rates: ArrayLike, coupons_a_year: int = 1) -> "Instruments":
        last = np.round(floats(maturities) * coupons_a_year)
        number = np.arange(1.0, last.max() + 1)[:, None]
        flows = (number <= last) * floats(rates) / coupons_a_year + (number == last)
        return cls(number[:, 0] / coupons_a_year, flows, np.ones(len(last)))


@dataclass(frozen=True)
class SmithWilson:
    ufr: float
    alpha: float
    dates: Vector
    qb: Vector

    def rates(self, maturities: ArrayLike) -> Vector:
        time = floats(maturities)
        correction = 1 + _heart(time, self.dates, self.alpha) @ self.qb
        if (correction <= 0).any():
            raise MethodError(
                "the fitted curve has a discount factor that isn't positive. Check the rates, or raise alpha"
            )
        return floats((1 + self.ufr) * correction ** (-1 / time) - 1)

    def gap(self, convergence_point: float) -> float:
        """How far the forward intensity at that point is from the ultimate one."""
        growth = np.sinh(self.alpha * self.dates) @ self.qb * np.exp(-self.alpha * convergence_point)
        return float(abs(self.alpha * growth / (1 + self.alpha * self.dates @ self.qb - growth)))


def _heart(time: Vector, dates: Vector, alpha: float) -> Matrix:
    together, apart = alpha * np.add.outer(time, dates), alpha * np.abs(np.subtract.outer(time, dates))
    return floats(together + np.exp(-together) - apart - np.exp(-apart)) / 2


def fit(instruments: Instruments, ufr: float, convergence_point: float, alpha: float | None = None) -> SmithWilson:
    """Without `alpha`, the smallest one of six decimals that converges to within a basis point."""
    q = (1 + ufr) ** -instruments.dates[:, None] * instruments.cash_flows

    def fitted(alpha: float) -> SmithWilson:
        heart = _heart(instruments.dates, instruments.dates, alpha)
        weights = np.linalg.solve(q.T @ heart @ q, instruments.prices - q.sum(axis=0))
        return SmithWilson(ufr, alpha, instruments.dates, q @ weights)

    return fitted(alpha or _smallest_alpha(lambda it: fitted(it).gap(convergence_point) - TOLERANCE))


def _smallest_alpha(excess: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    enough = next((it for it in np.arange(LOWEST_ALPHA, HIGHEST_ALPHA, 0.01).tolist() if excess(it) <= 0), None)
    if enough is None:
        raise MethodError("no alpha brings the curve to the UFR by the convergence point. Check both")
    return (
        LOWEST_ALPHA if enough == LOWEST_ALPHA else ceil(brentq(excess, enough - 0.01, enough, xtol=1e-12) * 1e6) / 1e6
    )
