"""The separation method: a payment per claim is its development period's share times its calendar period's level.

G. Taylor, "Separation of inflation and other effects from the distribution of non-life insurance claim delays" (1977).
"""

import numpy as np

from ..errors import MethodError
from .arrays import Index, Matrix, Vector, floats, ratio, sum_by


def separate(triangle: Matrix, claims: Vector) -> tuple[Vector, Vector]:
    """The shares, which add up to 1, and the levels, oldest first. The last origin has one cell.

    Both are solved from the last period back, on the payments per claim:

        level_k = the sum of diagonal k / (1 - the shares after k)
        share_k = the sum of column k / the levels from k on
    """
    origins, width = triangle.shape
    calendar = np.add.outer(np.arange(origins), np.arange(width))
    observed = calendar < origins
    has_exactly_those_cells = (~np.isnan(triangle) == observed).all()
    if width > origins or not has_exactly_those_cells or not (claims > 0).all():
        raise MethodError("it needs every paid cell, and a positive number of claims or exposure for every origin")

    per_claim = np.where(observed, np.diff(triangle, prepend=0.0) / claims[:, None], 0.0)
    diagonal_sums = sum_by(calendar[observed], per_claim[observed], origins)
    column_sums = per_claim.sum(axis=0)
    shares = np.zeros(width)
    levels = diagonal_sums.copy()  # a diagonal that has every development period is its own level
    with np.errstate(divide="ignore", invalid="ignore"):
        for period in reversed(range(width)):
            levels[period] = diagonal_sums[period] / (1 - shares.sum())
            shares[period] = column_sums[period] / levels[period:].sum()
    if not (np.isfinite(levels) & (levels > 0)).all():
        raise MethodError("the payments of some calendar period are not positive")
    return shares, levels


def past_growth(levels: Vector) -> float:
    """The levels' mean growth a period, by least squares on their logarithms."""
    if len(levels) < 2:
        raise MethodError("one calendar period shows no trend")
    slope, _ = np.polyfit(np.arange(len(levels)), np.log(levels), 1)
    return float(np.expm1(slope))


def separation_reserves(shares: Vector, level: float, claims: Vector, future_index: Vector) -> Vector:
    """Each origin's future payments within the triangle: claims x level x the sum of share x index.

    `future_index` has the level of each future period over the latest one's, which is `level`.
    """
    calendar = np.add.outer(np.arange(len(claims)), np.arange(len(shares)))
    future_period = calendar - len(claims)  # 0 for the next period, and negative for the past
    index_by_cell = np.where(future_period >= 0, future_index[np.maximum(future_period, 0)], 0.0)
    return np.asarray(claims * level * (index_by_cell @ shares))


def tail_reserves(paid_within_triangle: Vector, tail: float, price_level: Vector | float = 1.0) -> Vector:
    """Separation's tail: what an origin pays up to the triangle's last period x (tail factor - 1).

    If those payments and the tail factor are at today's prices, give the `tail_price_level` of each origin.
    """
    return floats(paid_within_triangle * (tail - 1) * price_level)


def tail_price_level(shares_ahead: Matrix, development: Index, width: int, future_index: Vector) -> Vector:
    """The mean price level of each origin's payments beyond the triangle, or 1 if it has none.

    `shares_ahead` has a row per origin and a column per future period. `development` is each origin's latest
    column, and `width` the triangle's number of columns.
    """
    future_development = np.add.outer(development, np.arange(1, shares_ahead.shape[1] + 1))
    is_in_tail = future_development >= width
    shares_in_tail = shares_ahead * is_in_tail  # an unknown share stays unknown
    return ratio(shares_in_tail @ future_index, shares_in_tail.sum(axis=1), where_nil=1.0)
