"""The Smith-Wilson curve, as EIOPA's technical documentation of the risk-free rates has it.

Art. 46 and 47 set only the principles of the extrapolation and of the ultimate forward rate, and name no method. The
method, the lowest alpha of 0.05 and the tolerance of one basis point are EIOPA's, from that documentation.

The curve prices every liquid instrument exactly, and its forward rates converge to the ultimate forward rate (UFR)
at the speed alpha. The discount factor for the time t is

    P(t) = (1 + UFR)^-t x (1 + H(t, u) Qb),

where u holds the dates of the instruments' cash flows, H is the heart of the Wilson function, and the vector Qb is
what the fit finds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Matrix, Vector, floats

LOWEST_ALPHA = 0.05  # EIOPA's lower bound
HIGHEST_ALPHA = 2.0  # where the search gives up
TOLERANCE = 1e-4  # EIOPA's one basis point, on the forward intensity at the convergence point
_ALPHA_STEP = 0.01  # of the first, coarse search


@dataclass(frozen=True)
class Instruments:
    """The swaps or bonds that a curve must price (Art. 44), each with a nominal amount of 1."""

    dates: Vector  # u, in years
    cash_flows: Matrix  # C, with a row per date and a column per instrument
    prices: Vector  # p

    @classmethod
    def zero_bonds(cls, maturities: ArrayLike, rates: ArrayLike) -> "Instruments":
        """Each bond pays 1 at its maturity t, and costs (1 + r)^-t."""
        dates = floats(maturities)
        return cls(dates=dates, cash_flows=np.eye(len(dates)), prices=(1 + floats(rates)) ** -dates)

    @classmethod
    def par_swaps(cls, maturities: ArrayLike, rates: ArrayLike, coupons_a_year: int = 1) -> "Instruments":
        """Each swap counts as a bond that costs 1, pays the swap rate as its coupon, and repays 1 at its maturity."""
        last_coupon = np.round(floats(maturities) * coupons_a_year)  # the number of each swap's last coupon
        coupon_numbers = np.arange(1.0, last_coupon.max() + 1)
        coupons = np.where(coupon_numbers[:, None] <= last_coupon, floats(rates) / coupons_a_year, 0.0)
        repayments = np.where(coupon_numbers[:, None] == last_coupon, 1.0, 0.0)
        return cls(
            dates=coupon_numbers / coupons_a_year, cash_flows=coupons + repayments, prices=np.ones(len(last_coupon))
        )


@dataclass(frozen=True)
class SmithWilson:
    """A fitted curve. EIOPA publishes these four parameters for each of its own curves."""

    ufr: float
    alpha: float
    dates: Vector  # u
    qb: Vector  # one value for each date

    def rates(self, maturities: ArrayLike) -> Vector:
        """The annually compounded spot rates: r(t) = P(t)^(-1/t) - 1 = (1 + UFR) x (1 + H(t, u) Qb)^(-1/t) - 1."""
        time = floats(maturities)
        correction = 1 + _heart(time, self.dates, self.alpha) @ self.qb
        if (correction <= 0).any():
            raise MethodError(
                "the fitted curve has a discount factor that isn't positive. Check the rates, or raise alpha"
            )
        return floats((1 + self.ufr) * correction ** (-1 / time) - 1)

    def gap(self, convergence_point: float) -> float:
        """How far the forward intensity at the convergence point T is from the ultimate one, ln(1 + UFR).

        Beyond the last date, the correction 1 + H(T, u) Qb is a limit less a term that decays as exp(-alpha T). The
        gap is the slope of the correction's logarithm: alpha x decaying term / (limit - decaying term).
        """
        limit = 1 + self.alpha * self.dates @ self.qb
        decaying_term = np.sinh(self.alpha * self.dates) @ self.qb * np.exp(-self.alpha * convergence_point)
        return float(abs(self.alpha * decaying_term / (limit - decaying_term)))


def _heart(time: Vector, dates: Vector, alpha: float) -> Matrix:
    """The heart of the Wilson function, with a row per time t and a column per date u.

    H(t, u) = (alpha (t + u) + exp(-alpha (t + u)) - alpha |t - u| - exp(-alpha |t - u|)) / 2
    """
    scaled_sum = alpha * np.add.outer(time, dates)
    scaled_distance = alpha * np.abs(np.subtract.outer(time, dates))
    return floats(scaled_sum + np.exp(-scaled_sum) - scaled_distance - np.exp(-scaled_distance)) / 2


def fit(instruments: Instruments, ufr: float, convergence_point: float, alpha: float | None = None) -> SmithWilson:
    """The curve that prices the instruments exactly.

    Q holds the cash flows discounted at the UFR, and q their sum for each instrument. The weights b solve
    (Q' H Q) b = p - q. Without `alpha`, the fit takes the smallest alpha of six decimals with which the curve
    converges to within a basis point.
    """
    discounted_flows = (1 + ufr) ** -instruments.dates[:, None] * instruments.cash_flows  # Q
    price_differences = instruments.prices - discounted_flows.sum(axis=0)  # p - q

    def curve_with(alpha: float) -> SmithWilson:
        heart = _heart(instruments.dates, instruments.dates, alpha)
        weights = np.linalg.solve(discounted_flows.T @ heart @ discounted_flows, price_differences)  # b
        return SmithWilson(ufr=ufr, alpha=alpha, dates=instruments.dates, qb=discounted_flows @ weights)

    def excess_gap(alpha: float) -> float:
        return curve_with(alpha).gap(convergence_point) - TOLERANCE

    return curve_with(alpha or _smallest_alpha(excess_gap))


def _smallest_alpha(excess_gap: Callable[[float], float]) -> float:
    """Steps up to the first alpha that converges, finds the root within that step, and rounds the root up."""
    from scipy.optimize import brentq

    for alpha in np.arange(LOWEST_ALPHA, HIGHEST_ALPHA, _ALPHA_STEP).tolist():
        if excess_gap(alpha) <= 0:
            if alpha == LOWEST_ALPHA:
                return LOWEST_ALPHA
            root: float = brentq(excess_gap, alpha - _ALPHA_STEP, alpha, xtol=1e-12)
            return ceil(root * 1e6) / 1e6
    raise MethodError("no alpha brings the curve to the UFR by the convergence point. Check ufr and convergence_point")
