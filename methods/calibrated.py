"""The automatic selection's weights, and the range around a reserve. Their constants are fitted to real outcomes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Matrix, Vector, floats, ratio

CANDIDATES = (("chain_ladder", "paid"), ("cape_cod", "paid"), ("chain_ladder", "incurred"), ("cape_cod", "incurred"))
FURTHEST = 2.0  # that the logarithm of the two triangles' noise counts


@dataclass(frozen=True)
class Weighting:
    incurred: float  # the log-odds of incurred against paid, for an origin that is half paid
    by_noise: float
    by_maturity: float
    cape_cod: float  # its log-odds against the chain ladder
    decay: float


def auto_weights(reserves: Matrix, share_paid: Vector, noise_ratio: ArrayLike, constants: Weighting) -> Matrix:
    """`reserves` has the candidates along its first axis, and one that is NaN gets no weight.
    `noise_ratio` is the paid triangle's error over the incurred one's."""
    noise = np.clip(np.log(np.maximum(floats(noise_ratio), 1e-9)), -FURTHEST, FURTHEST)
    maturity = np.clip(np.nan_to_num(share_paid, nan=0.5), 0.0, 1.0) - 0.5
    incurred = np.exp(constants.incurred + constants.by_noise * noise + constants.by_maturity * maturity)
    cape_cod = np.exp(constants.cape_cod)
    odds = np.stack([incurred**0, incurred**0 * cape_cod, incurred, incurred * cape_cod]) * ~np.isnan(reserves)
    return ratio(odds, odds.sum(axis=0))


@dataclass(frozen=True)
class Range:
    floor: float  # the error that no triangle shows, per unit of reserve
    by_error: float  # of Mack's
    by_disagreement: float  # of the candidates with the selected reserve
    quantiles: tuple[float, float, float]  # at 5%, 95% and 99.5%

    def width(self, size: Vector, error: Vector, disagreement: Vector) -> Vector:
        """The standard deviation of a lognormal with these parts."""
        parts = ratio((self.by_error * error) ** 2 + (self.by_disagreement * disagreement) ** 2, size**2)
        return np.sqrt(np.log1p(self.floor**2 + parts))

    def around(self, reserve: Vector, size: Vector, error: Vector, disagreement: Vector) -> Matrix:
        """A row per quantile. `size` sums the origins' reserves without their signs, and is at least the error."""
        size = np.maximum(size, error)
        return floats(
            reserve + size * np.expm1(np.multiply.outer(self.quantiles, self.width(size, error, disagreement)))
        )
