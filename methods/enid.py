"""A loading for events not in the data, if the data shows only the lowest part of a lognormal."""

from functools import cache
from math import exp, log, sqrt
from statistics import NormalDist

NORMAL = NormalDist()


@cache
def enid_loading(cv: float, seen: float, form: str = "consistent") -> float:
    """The true mean over the observed one, less 1. `cv` is the observed coefficient of variation, and `seen` the
    share of outcomes that the data can hold. The approximations take the observed spread for the true one.

    >>> round(enid_loading(0.3, 0.95, "approximation_1"), 5)
    0.04201
    """
    z, sigma = NORMAL.inv_cdf(seen), sqrt(log(1 + cv**2))
    if form == "consistent":
        from scipy.optimize import brentq

        def excess(s: float) -> float:
            return exp(s**2) * seen * NORMAL.cdf(z - 2 * s) / NORMAL.cdf(z - s) ** 2 - 1 - cv**2

        if excess(3.0) < 0:
            raise ValueError("no lognormal shows so large a cv below so short a return_period. Correct one of them.")
        sigma = float(brentq(excess, sigma, 3.0, xtol=1e-14))
    return (1.0 if form == "approximation_2" else seen) / NORMAL.cdf(z - sigma) - 1
