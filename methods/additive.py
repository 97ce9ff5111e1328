"""The additive method, also called the incremental loss ratio method.

K. D. Schmidt, "Methods and models of loss reserving based on run-off triangles: a unifying survey" (2006).
Nothing is divided by the claims so far, so the method works for an origin that has none yet.
"""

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


def share_of_volume_so_far(by_accident_month: Vector, months_passed: int, growth: float = 1.0) -> float:
    """The share of an origin's volume that its first months have, taken as their share of a usual origin's claims.

    `growth` is what claims per unit of volume are multiplied by over a whole origin period, and is taken out first.
    If those months have had no claims, they count by time.
    """
    months = len(by_accident_month)
    without_growth = by_accident_month / growth ** (np.arange(months) / months)
    share = float(ratio(without_growth[:months_passed].sum(), without_growth.sum()))
    return share if share > 0 else months_passed / months


def grows_from_nil(triangle: Matrix) -> Mask:
    """For each development period, whether any origin was nil at its end or later, and then had an amount.

    The chain ladder multiplies, so it can't give that growth to an origin that is nil.
    """
    leaves_nil = (observed_pairs(triangle) & (triangle[:, :-1] == 0) & (triangle[:, 1:] != 0)).any(axis=0)
    at_or_after = np.logical_or.accumulate(leaves_nil[::-1])[::-1]
    return np.append(at_or_after, False)
