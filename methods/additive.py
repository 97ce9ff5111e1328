"""The additive method, also called the incremental loss ratio method.

K. D. Schmidt, "Methods and models of loss reserving based on run-off triangles: a unifying survey" (2006).
Nothing is divided by the claims so far, so the method works for an origin that has none yet.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Mask, Matrix, Vector, ratio
from .averages import observed_pairs


def volumes_behind(volume: Vector, counted: Mask) -> Vector:
    """For each development period, the total volume of the origins whose increments count in it."""
    return np.asarray(np.where(counted, volume[:, None], 0.0).sum(axis=0))


def incremental_rates(triangle: Matrix, volume: Vector, counted: Mask | None = None) -> Vector:
    """Each development period's increments per unit of volume: rate_k = sum of Z_ik / sum of v_i.

    Z_ik is what origin i adds in period k, and v_i is its premium or exposure. An origin is projected by adding
    v_i x rate_k for each period to come. By default every known increment counts. A period without a positive volume
    has no rate, and is NaN.

    >>> incremental_rates(np.array([[0, 30], [10, np.nan]]), np.array([100, 100]))
    array([0.05, 0.3 ])
    """
    increments = np.diff(triangle, prepend=0.0)
    if counted is None:
        counted = ~np.isnan(increments + volume[:, None])
    total_increments = np.where(counted, increments, 0.0).sum(axis=0)
    total_volumes = np.maximum(volumes_behind(volume, counted), 0.0)
    return ratio(total_increments, total_volumes, where_nil=np.nan)


def share_of_claims_so_far(by_accident_month: Vector, months_passed: int, growth: float = 1.0) -> float:
    """The share of a usual origin's claims that stems from its first months.

    `growth` is what claims per unit of volume are multiplied by over a whole origin period, and is taken out first.
    """
    months = len(by_accident_month)
    without_growth = by_accident_month / growth ** (np.arange(months) / months)
    return float(ratio(without_growth[:months_passed].sum(), without_growth.sum()))


@dataclass(frozen=True)
class ShareOfVolume:
    """How much of its volume an unfinished origin has. A volume may come in step with the claims, or with time."""

    by_claims: float
    by_time: float
    of_last_year: float  # the volume so far, over that of the whole period a year earlier. NaN if that is unknown

    @property
    def is_in_doubt(self) -> bool:
        """Whether the claims are so seasonal that the two shares differ by more than a quarter."""
        return abs(self.by_claims - self.by_time) > self.by_time / 4

    @property
    def taken(self) -> float:
        """The claims' share, unless they are seasonal and the volume so far is nearer to the share of time."""
        follows_time = abs(self.of_last_year - self.by_time) < abs(self.of_last_year - self.by_claims)
        if self.by_claims <= 0 or (self.is_in_doubt and follows_time):
            return self.by_time
        return self.by_claims


def grows_from_nil(triangle: Matrix) -> Mask:
    """For each development period, whether any origin was nil at its end or later, and then had an amount.

    The chain ladder multiplies, so it can't give that growth to an origin that is nil.
    """
    leaves_nil = (observed_pairs(triangle) & (triangle[:, :-1] == 0) & (triangle[:, 1:] != 0)).any(axis=0)
    at_or_after = np.logical_or.accumulate(leaves_nil[::-1])[::-1]
    return np.append(at_or_after, False)
