"""The capital models that came before the standard formula: Solvency I, Campagne, the GDV, the CEA and the IAA.

They are as these two papers give them:

- Kočović and Koprivica, An Internal Model for Measuring Premium Risk When Determining Solvency of Non-Life Insurers.
- Cipra and Hendrych, Some Forms of Risk Regulation in Solvency II.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Vector, floats

# The IAA's charge for the trend of mortality, by product: the highest charge, and the charge for each year of the term.
TREND = {"endowment": (0.03, 0.0015), "pure_endowment": (0.07, 0.0035), "term": (0.3, 0.015), "annuity": (0.04, 1.0)}


def fixed_ratio(amount: float, threshold: float, indices: tuple[float, float], retention_rate: float) -> float:
    """Solvency I's margin on an amount of premiums or of claims.

    The higher index applies up to the threshold, and the lower index above it. Reinsurance lowers the margin to the
    share of claims that is retained, but by no more than a half.
    """
    higher_index, lower_index = indices
    up_to_threshold = min(amount, threshold)
    above_threshold = max(0.0, amount - threshold)
    gross_margin = higher_index * up_to_threshold + lower_index * above_threshold
    return gross_margin * max(0.5, retention_rate)


def campagne_index(
    loss_ratios: ArrayLike, expense_ratios: ArrayLike, level: float = 0.9997, highest: float = 1.0
) -> float:
    """Campagne's margin per unit of premium: the loss ratio's quantile + the mean expense ratio - 1.

    The loss ratio has a beta distribution on [0, highest], with the mean and the variance of the given loss ratios.
    """
    from scipy.special import betaincinv  # scipy is slow to import, and most valuations don't need it

    scaled_ratios = floats(loss_ratios) / highest
    mean = scaled_ratios.mean()
    variance = scaled_ratios.var(ddof=1)
    if scaled_ratios.max() >= 1 or not 0 < variance < mean * (1 - mean):
        raise MethodError(f"the loss ratios must vary, and lie below highest, which is {highest:g}")

    # The two shape parameters, by the method of moments.
    sum_of_shapes = mean * (1 - mean) / variance - 1
    alpha = mean * sum_of_shapes
    beta = (1 - mean) * sum_of_shapes

    loss_ratio_quantile = highest * betaincinv(alpha, beta, level)
    mean_expense_ratio = np.mean(floats(expense_ratios))
    return float(loss_ratio_quantile + mean_expense_ratio - 1)


def together(charges: ArrayLike, correlation: float) -> float:
    """Charges combined with the same correlation rho between any two.

    The result is the square root of rho x (sum of the charges)^2 + (1 - rho) x (sum of the squared charges).
    """
    amounts = floats(charges)
    correlated_part = correlation * amounts.sum() ** 2
    independent_part = (1 - correlation) * amounts @ amounts
    return float(np.sqrt(correlated_part + independent_part))


def gdv_capital(premiums: Vector, means: Vector, deviations: Vector, correlation: float, multiple: float) -> float:
    """The GDV's capital for premium risk: NP x (mean + a x deviation - 1), of the whole portfolio's combined ratio.

    Each segment has a net premium NP, and a mean and a standard deviation of its combined ratio. `multiple` is a.
    """
    expected_loss = float(premiums @ (means - 1))
    portfolio_deviation = together(premiums * deviations, correlation)
    return expected_loss + multiple * portfolio_deviation


def cea_capital(volumes: Vector, factor: float, correlation: float) -> float:
    """The CEA's capital for premium risk or for reserve risk: a factor times the segments' volumes combined."""
    return factor * together(volumes, correlation)


def mortality_volatility(lives: Vector, death_rates: Vector, sums: Vector, level: float = 0.995) -> float:
    """The IAA's capital for the volatility of deaths: the normal-power approximation of a compound Poisson total.

    The capital is deviation x (z + (z^2 - 1) / 6 x skewness), where z is the normal quantile at the level.
    """
    expected_deaths = lives * death_rates
    variance = expected_deaths @ sums**2
    third_central_moment = expected_deaths @ sums**3
    z = NormalDist().inv_cdf(level)
    normal_part = z * np.sqrt(variance)
    skewness_part = (z**2 - 1) / 6 * third_central_moment / variance
    return float(normal_part + skewness_part)


def mortality_level(observations: float) -> float:
    """The IAA's shock to death rates that were estimated from so many life years.

    >>> round(mortality_level(300_000), 3)
    0.144
    """
    return float(77.4 / np.sqrt(observations) + 942.7 / observations)


def mortality_trend(product: str, term: float) -> float:
    """The IAA's charge for the trend of mortality, per unit of the single premium or of an annuity's value."""
    highest_charge, charge_per_year = TREND[product]
    return min(highest_charge, term * charge_per_year)
