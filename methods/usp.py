"""Undertaking-specific parameters, USP: the insurer's own sigmas for premium and reserve risk (Art. 218, Annex XVII).

The premium risk method (section B) and reserve risk method 1 (section C) both apply `lognormal_sigma` to a volume and a
loss for each year. Reserve risk method 2 (section D) is `one_year_reserve_sigma`. Each estimate is then blended with
the standard sigma by `credibility_blend`.

A triangle holds cumulative payments, with a row for each accident year and a column for each development year.
"""

from typing import NamedTuple

import numpy as np

from ..errors import MethodError
from .arrays import Matrix, Vector, sum_by
from .chain_ladder import development_factors, factors_to_ultimate, latest_diagonal
from .prediction_error import MackModel

# Annex XVII asks for data of five consecutive years. This repeats `credibility.from_years` of
# `params/rules/standard_formula.toml`, and a test holds the two equal.
FEWEST_YEARS = 5


class _LognormalFit(NamedTuple):
    criterion: float  # the amount that the annex minimises
    sigma: float


def lognormal_sigma(volumes: Vector, losses: Vector) -> float:
    """The sigma of the premium method and of reserve method 1, before the factor for a small sample.

    Each year's loss y is lognormal, with a mean in proportion to that year's volume x. Two parameters are fitted by
    maximum likelihood: the mixing parameter delta, between 0 and 1, and the logarithmic variation coefficient gamma
    (Annex XVII, B(5) and (6), and C(5) and (6)).
    """
    from scipy.optimize import minimize  # scipy is slow to import, and most valuations don't need it

    all_positive = ((volumes > 0) & (losses > 0)).all()
    if len(volumes) < FEWEST_YEARS or not all_positive:
        raise MethodError(f"it needs {FEWEST_YEARS} years in a row, each with a positive volume and loss")
    log_ratios = np.log(losses / volumes)
    if np.ptp(log_ratios) < 1e-9:  # every year has the same ratio
        return 0.0

    def criterion(parameters: Vector) -> float:
        return _lognormal_fit(parameters, volumes, log_ratios).criterion

    # The optimum often lies on an edge of delta's range, and there may be one on each edge.
    first_gamma = np.log(log_ratios.std())
    bounds = [(0, 1), (-25, 5)]  # of delta and of gamma
    searches = [
        minimize(criterion, np.array([first_delta, first_gamma]), bounds=bounds, tol=1e-14, jac="3-point")
        for first_delta in (0.0, 0.5, 1.0)
    ]
    best = min(searches, key=lambda search: search.fun)
    return _lognormal_fit(best.x, volumes, log_ratios).sigma


def _lognormal_fit(parameters: Vector, volumes: Vector, log_ratios: Vector) -> _LognormalFit:
    """The annex's functions of delta and gamma, over T years:

    pi_t      = 1 / ln(1 + ((1 - delta) x mean volume / x_t + delta) x exp(2 gamma))
    sigma     = exp(gamma + (T / 2 + sum of pi_t x ln(y_t / x_t)) / sum of pi_t)
    criterion = sum of pi_t x (ln(y_t / x_t) + 1 / (2 pi_t) + gamma - ln sigma)^2 - sum of ln pi_t
    """
    delta, gamma = parameters
    years = len(log_ratios)
    relative_variance = ((1 - delta) * volumes.mean() / volumes + delta) * np.exp(2 * gamma)
    precision = 1 / np.log1p(relative_variance)  # pi_t
    log_mean_ratio = (years / 2 + precision @ log_ratios) / precision.sum()  # ln sigma - gamma
    residuals = log_ratios + 0.5 / precision - log_mean_ratio
    return _LognormalFit(
        criterion=float(precision @ residuals**2 - np.log(precision).sum()),
        sigma=float(np.exp(gamma + log_mean_ratio)),
    )


def small_sample_factor(years: int) -> float:
    """The square root of (T + 1) / (T - 1), which raises a sigma fitted to T years (Annex XVII, B(4) and C(4))."""
    return float(np.sqrt((years + 1) / (years - 1)))


def credibility_blend(estimate: float, standard: float, credibility: float, sample_factor: float = 1.0) -> float:
    """sigma_USP = c x estimate x sample factor + (1 - c) x standard sigma (Annex XVII, sections B, C and D).

    The credibility factor c is that of section G. Reserve method 2 has no factor for a small sample.
    """
    return credibility * estimate * sample_factor + (1 - credibility) * standard


def ultimates_at_each_year_end(paid: Matrix) -> Matrix:
    """For each cell, the ultimate as that year end would have had it, on today's development factors."""
    too_small = min(paid.shape) < FEWEST_YEARS
    if too_small or np.isnan(paid[:, 0]).any() or not (development_factors(paid) > 0).all():
        raise MethodError(f"it needs the payments of {FEWEST_YEARS} years, with every origin and every factor")
    return paid * factors_to_ultimate(development_factors(paid))


def run_off_pairs(paid: Matrix) -> tuple[Vector, Vector]:
    """The data of reserve method 1: each financial year's opening provision, and its outcome (Annex XVII, C(1)).

    The outcome is the year's payments plus the closing provision, for the claims that were outstanding when the year
    began. The provisions are the chain ladder's, on today's development factors, and are not discounted.
    """
    ultimates = ultimates_at_each_year_end(paid)
    paid_at_opening = paid[:, :-1]
    opening_provision = ultimates[:, :-1] - paid_at_opening
    outcome = ultimates[:, 1:] - paid_at_opening

    # Each diagonal is one year end. The latest diagonal opens a year that has no outcome yet.
    origins, developments = paid_at_opening.shape
    diagonal = np.add.outer(np.arange(origins), np.arange(developments)).ravel()
    closed_years = origins - 1
    opening_by_year = sum_by(diagonal, opening_provision.ravel(), closed_years)
    outcome_by_year = sum_by(diagonal, outcome.ravel(), closed_years)
    return opening_by_year[:closed_years], outcome_by_year[:closed_years]


def one_year_reserve_sigma(paid: Matrix) -> float:
    """The sigma of reserve method 2: the square root of the MSEP, over the chain ladder's reserve (Annex XVII, D).

    The MSEP is Merz and Wüthrich's mean squared error of prediction over one year.
    """
    reserve = latest_diagonal(ultimates_at_each_year_end(paid) - paid).sum()
    if not reserve > 0:
        raise MethodError("the chain ladder's reserve isn't positive")
    one_year_error = MackModel.fit(paid).error(1).total
    return float(one_year_error / reserve)
