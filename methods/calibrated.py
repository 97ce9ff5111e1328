"""The automatic selection's weights, and the range around a reserve.

Both are this project's own models. `benchmarks/calibrate.py` fits their constants to real outcomes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask, Matrix, Vector, floats, ratio, sum_by

# The methods and measures that the automatic selection weighs.
CANDIDATES = (("chain_ladder", "paid"), ("cape_cod", "paid"), ("chain_ladder", "incurred"), ("cape_cod", "incurred"))
FURTHEST = 2.0  # the logarithm of the noise ratio counts only this far from nil
FIRST_LATE_YEAR = 5  # the development year, counted from 0, from which a factor may be shrunk
ERRORS_WITHIN_NOISE = 2.0  # a factor lies within its noise if it is at most so many standard errors from 1
KEPT_OF_LATE_DEVELOPMENT = 0.5


@dataclass(frozen=True)
class Weighting:
    """The constants of `auto_weights`."""

    incurred: float  # the log-odds of incurred against paid, for an origin that is half paid
    by_noise: float  # what a unit of ln(noise ratio) adds to those log-odds
    by_maturity: float  # what a unit of the share paid adds to them
    cape_cod: float  # the log-odds of Cape Cod against the chain ladder
    decay: float  # of the Cape Cod candidates


def auto_weights(reserves: Matrix, share_paid: Vector, noise_ratio: ArrayLike, constants: Weighting) -> Matrix:
    """The weight of each candidate in each origin's reserve. The weights are in proportion to the candidates' odds.

        ln(odds of incurred against paid) = incurred + by_noise x ln(noise ratio) + by_maturity x (share paid - 1/2)
        ln(odds of Cape Cod against the chain ladder) = cape_cod

    `reserves` has the `CANDIDATES` along its first axis, and a candidate that is NaN gets no weight.
    `noise_ratio` is the paid triangle's error over the incurred triangle's.
    """
    log_noise = np.clip(np.log(np.maximum(floats(noise_ratio), 1e-9)), -FURTHEST, FURTHEST)
    maturity = np.clip(np.nan_to_num(share_paid, nan=0.5), 0.0, 1.0) - 0.5
    incurred_odds = np.exp(constants.incurred + constants.by_noise * log_noise + constants.by_maturity * maturity)
    paid_odds = np.ones_like(incurred_odds)
    cape_cod_odds = np.exp(constants.cape_cod)
    odds = np.stack([paid_odds, paid_odds * cape_cod_odds, incurred_odds, incurred_odds * cape_cod_odds])
    has_reserve = ~np.isnan(reserves)
    odds = odds * has_reserve
    return ratio(odds, odds.sum(axis=0))


def late_and_within_noise(factors: Vector, errors: Vector, is_estimated: Mask, per_year: int = 1) -> Mask:
    """The estimated factors, from the sixth development year on, that can't be told from 1.

    A year's factors are judged together, so that the grain doesn't matter. They lie within their noise if

        |product of the factors - 1| <= 2 x sqrt(sum of their squared standard errors)

    A factor whose error is unknown is not within its noise.
    """
    year = np.arange(len(factors)) // per_year
    year_factor = np.exp(sum_by(year, np.where(is_estimated, np.log(factors), 0.0), 0))
    year_error = np.sqrt(sum_by(year, np.where(is_estimated, errors**2, 0.0), 0))
    is_within_noise = np.abs(year_factor - 1) <= ERRORS_WITHIN_NOISE * year_error
    return np.asarray(is_estimated & (year >= FIRST_LATE_YEAR) & is_within_noise[year])


def shrunk_towards_one(factors: Vector) -> Vector:
    """Each factor, halfway to 1."""
    return 1 + KEPT_OF_LATE_DEVELOPMENT * (factors - 1)


@dataclass(frozen=True)
class Range:
    """The constants of the lognormal range around a reserve."""

    floor: float  # the error that no triangle shows, per unit of reserve
    by_error: float  # the multiple of Mack's error
    by_disagreement: float  # the multiple of the candidates' disagreement with the selected reserve
    quantiles: tuple[float, float, float]  # of the outcomes at 5%, 95% and 99.5%, in units of the width

    def width(self, size: Vector, error: Vector, disagreement: Vector) -> Vector:
        """The standard deviation of the outcome's logarithm, sqrt(ln(1 + v^2)), for the coefficient of variation v:

        v^2 = floor^2 + ((by_error x error)^2 + (by_disagreement x disagreement)^2) / size^2
        """
        variance = (self.by_error * error) ** 2 + (self.by_disagreement * disagreement) ** 2
        squared_variation = self.floor**2 + ratio(variance, size**2)
        return np.sqrt(np.log1p(squared_variation))

    def around(self, reserve: Vector, size: Vector, error: Vector, disagreement: Vector) -> Matrix:
        """reserve + size x (exp(quantile x width) - 1), with a row per quantile.

        `size` sums the origins' reserves without their signs, and is taken to be at least the error.
        """
        size = np.maximum(size, error)
        log_outcomes = np.multiply.outer(self.quantiles, self.width(size, error, disagreement))
        return floats(reserve + size * np.expm1(log_outcomes))


def nearest_among_candidates(reserves: Vector, candidates: Matrix) -> Vector:
    """Each origin's reserve, held between its lowest and its highest candidate.

    `candidates` has a row per candidate. A candidate that is NaN doesn't count.
    """
    lowest = np.fmin.reduce(candidates)
    highest = np.fmax.reduce(candidates)
    return floats(np.fmin(np.fmax(reserves, lowest), highest))


def candidate_disagreement(gaps: Matrix) -> Vector:
    """The root mean square of each row of gaps, where a gap is a candidate's reserve less the selected reserve.

    `gaps` has a column per candidate. A gap that is NaN doesn't count.
    """
    candidate_count = (~np.isnan(gaps)).sum(axis=1)
    return np.sqrt(ratio(np.nansum(gaps**2, axis=1), candidate_count))
