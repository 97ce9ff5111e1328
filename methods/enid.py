"""A loading for events not in the data (ENID), if the data shows only the lowest part of a lognormal."""

from functools import cache
from math import exp, log, sqrt
from statistics import NormalDist

NORMAL = NormalDist()

_HIGHEST_SIGMA = 3.0  # where the search for the true lognormal ends


@cache
def enid_loading(cv: float, seen: float, form: str = "consistent") -> float:
    """The true mean over the observed mean, less 1.

    `cv` is the observed coefficient of variation, and `seen` is the share p of outcomes that the data can hold.
    With N the standard normal distribution and N(z) = p, a lognormal that is cut off at that quantile gives

        loading = p / N(z - sigma) - 1

    The form "consistent" finds the sigma for which the truncated lognormal has the observed `cv`. The forms
    "approximation_1" and "approximation_2" take the observed spread for the true one, and the second also puts 1 in
    place of p.

    >>> round(enid_loading(0.3, 0.95, "approximation_1"), 5)
    0.04201
    """
    z = NORMAL.inv_cdf(seen)
    observed_sigma = sqrt(log(1 + cv**2))
    sigma = _true_sigma(cv, seen, z, observed_sigma) if form == "consistent" else observed_sigma
    share_of_mean_seen = NORMAL.cdf(z - sigma)
    if form == "approximation_2":
        return 1.0 / share_of_mean_seen - 1
    return seen / share_of_mean_seen - 1


def _true_sigma(cv: float, seen: float, z: float, observed_sigma: float) -> float:
    """Solves 1 + cv^2 = exp(sigma^2) x p x N(z - 2 sigma) / N(z - sigma)^2, which holds for a truncated lognormal."""
    from scipy.optimize import brentq

    def excess_of_squared_cv(sigma: float) -> float:
        second_moment_ratio = exp(sigma**2) * seen * NORMAL.cdf(z - 2 * sigma) / NORMAL.cdf(z - sigma) ** 2
        return second_moment_ratio - 1 - cv**2

    if excess_of_squared_cv(_HIGHEST_SIGMA) < 0:
        raise ValueError(
            "no lognormal distribution has so large a cv once the events beyond this return_period are left out. "
            "Lower cv, or raise return_period."
        )
    return float(brentq(excess_of_squared_cv, observed_sigma, _HIGHEST_SIGMA, xtol=1e-14))
