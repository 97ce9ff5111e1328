"""G. Taylor, "Separation of inflation and other effects from the distribution of non-life insurance claim delays"
(1977). A payment per claim is the share of its development period times the level of its calendar period."""

import numpy as np

from ..errors import MethodError
from .arrays import Matrix, Vector, sum_by


def separate(triangle: Matrix, claims: Vector) -> tuple[Vector, Vector]:
    """The shares, which add up to 1, and the levels, oldest first. The last origin has one cell."""
    origins, width = triangle.shape
    calendar = np.add.outer(np.arange(origins), np.arange(width))
    observed = calendar < origins
    if width > origins or (np.isnan(triangle) == observed).any() or not (claims > 0).all():
        raise MethodError("it needs every paid cell, and a positive number of claims or exposure for every origin")
    per_claim = np.where(observed, np.diff(triangle, prepend=0.0) / claims[:, None], 0.0)
    diagonals, columns = sum_by(calendar[observed], per_claim[observed], origins), per_claim.sum(axis=0)
    shares, levels = np.zeros(width), diagonals.copy()
    with np.errstate(divide="ignore", invalid="ignore"):
        for period in reversed(range(width)):
            levels[period] = diagonals[period] / (1 - shares.sum())
            shares[period] = columns[period] / levels[period:].sum()
    if not (np.isfinite(levels) & (levels > 0)).all():
        raise MethodError("the payments of some calendar period are not positive")
    return shares, levels


def past_growth(levels: Vector) -> float:
    """The levels' mean growth a period, by least squares on their logarithms."""
    if len(levels) < 2:
        raise MethodError("one calendar period shows no trend")
    return float(np.expm1(np.polyfit(np.arange(len(levels)), np.log(levels), 1)[0]))


def separation_reserves(shares: Vector, level: float, claims: Vector, future_index: Vector) -> Vector:
    """`future_index` has the level of each future period over the latest one's, `level`."""
    ahead = np.add.outer(np.arange(len(claims)), np.arange(len(shares))) - len(claims)
    return np.asarray(claims * level * (np.where(ahead >= 0, future_index[np.maximum(ahead, 0)], 0.0) @ shares))
