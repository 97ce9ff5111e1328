"""The models before the standard formula, as Kočović and Koprivica, and Cipra and Hendrych, give them."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Vector, floats

TREND = {"endowment": (0.03, 0.0015), "pure_endowment": (0.07, 0.0035), "term": (0.3, 0.015), "annuity": (0.04, 1.0)}


def fixed_ratio(amount: float, threshold: float, indices: tuple[float, float], retention_rate: float) -> float:
    """Solvency I: the higher index applies up to the threshold, and reinsurance counts for at most a half."""
    return (indices[0] * min(amount, threshold) + indices[1] * max(0.0, amount - threshold)) * max(0.5, retention_rate)


def campagne_index(
    loss_ratios: ArrayLike, expense_ratios: ArrayLike, level: float = 0.9997, highest: float = 1.0
) -> float:
    """The margin per unit of premium, with a beta distribution on [0, highest] that has the loss ratios' moments."""
    from scipy.special import betaincinv

    scaled = floats(loss_ratios) / highest
    mean, variance = scaled.mean(), scaled.var(ddof=1)
    if scaled.max() >= 1 or not 0 < variance < mean * (1 - mean):
        raise MethodError(f"the loss ratios must vary, and lie below highest, which is {highest:g}")
    size = mean * (1 - mean) / variance - 1
    return float(highest * betaincinv(mean * size, (1 - mean) * size, level) + np.mean(floats(expense_ratios)) - 1)


def together(charges: ArrayLike, correlation: float) -> float:
    """With one correlation between any two."""
    each = floats(charges)
    return float(np.sqrt(correlation * each.sum() ** 2 + (1 - correlation) * each @ each))


def gdv_capital(premiums: Vector, means: Vector, deviations: Vector, correlation: float, multiple: float) -> float:
    """NP x (mean + a x deviation - 1), of the whole portfolio's combined ratio."""
    return float(premiums @ (means - 1)) + multiple * together(premiums * deviations, correlation)


def mortality_volatility(lives: Vector, death_rates: Vector, sums: Vector, level: float = 0.995) -> float:
    """The IAA's normal-power approximation of a compound Poisson."""
    variance, third, z = (lives * death_rates) @ sums**2, (lives * death_rates) @ sums**3, NormalDist().inv_cdf(level)
    return float(z * np.sqrt(variance) + (z**2 - 1) / 6 * third / variance)


def mortality_level(observations: float) -> float:
    """The IAA's shock to mortality that was estimated from so many life years.

    >>> round(mortality_level(300_000), 3)
    0.144
    """
    return float(77.4 / np.sqrt(observations) + 942.7 / observations)


def mortality_trend(product: str, term: float) -> float:
    """Per unit of the single premium, or of an annuity's value."""
    most, a_year = TREND[product]
    return min(most, term * a_year)
