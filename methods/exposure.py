"""Methods that lean on premium. `developed` is the share of each origin's ultimate that is expected by now.

An origin whose premium is unknown is NaN, and has no result.
"""

import numpy as np

from .arrays import Vector, ratio


def bornhuetter_ferguson(latest: Vector, developed: Vector, prior: Vector) -> Vector:
    """The amount so far, and the undeveloped share of the ultimate that was expected."""
    return latest + (1 - developed) * prior


def benktander(latest: Vector, developed: Vector, prior: Vector) -> Vector:
    """Bornhuetter-Ferguson again, with its own result as the prior."""
    return bornhuetter_ferguson(latest, developed, bornhuetter_ferguson(latest, developed, prior))


def cape_cod_loss_ratios(
    latest: Vector, developed: Vector, premium: Vector, years: Vector, trend: float = 0.0, decay: float = 1.0
) -> Vector:
    """Claims so far over the premium used up so far. Each origin sees the others trended to its own
    time, and weighted by `decay` for each year between them.

    >>> cape_cod_loss_ratios(np.array([80, 30]), np.array([1, 0.5]), np.array([100, 100]), np.array([0, 1])).round(4)
    array([0.7333, 0.7333])
    """
    known = ~np.isnan(latest + developed + premium)
    apart = np.subtract.outer(years, years[known])
    weights = decay ** np.abs(apart)
    used_up = weights @ (premium * developed)[known]
    # Recoveries are negative, and so is the premium that they are measured against.
    way = -1 if (premium[known] <= 0).all() and latest[known].sum() <= 0 else 1
    used_up = np.where(way * used_up > 0, used_up, 0.0)
    return ratio((weights * (1 + trend) ** apart) @ latest[known], used_up, where_nil=np.nan)
