"""When claims are paid."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats, ratio
from .chain_ladder import factors_to_ultimate


def payment_pattern(factors: ArrayLike, tail: float = 1.0, tail_periods: int = 1) -> Vector:
    """The share of the ultimate paid in each development period. The tail is paid in equal parts.

    >>> payment_pattern([2.0], tail=1.25, tail_periods=2).round(6)
    array([0.4, 0.4, 0.1, 0.1])
    """
    paid_by = 1 / factors_to_ultimate(factors, tail)
    in_the_tail = np.full(tail_periods if tail != 1 else 0, (1 - paid_by[-1]) / tail_periods)
    return np.concatenate([np.diff(paid_by, prepend=0.0), in_the_tail])


def remaining_shares(pattern: Vector, age: Index) -> Matrix:
    """A row per origin, now in development period `age`, and a column per future period."""
    development = age[:, None] + np.arange(1, len(pattern) + 1)
    return floats(np.append(pattern, 0.0)[np.minimum(development, len(pattern))])


def chain_ladder_payments(ultimate: Vector, pattern: Vector, age: Index) -> Matrix:
    """The future payments that the paid chain ladder itself projects, negative ones included."""
    return ultimate[:, None] * remaining_shares(pattern, age)


def spread_reserve(reserve: Vector, pattern: Vector, age: Index) -> Matrix:
    """Any other reserve follows the positive shares alone, so that shares that nearly cancel can't
    inflate it. With none left, it is paid in the next period."""
    shares = np.maximum(remaining_shares(pattern, age), 0.0)
    shares[shares.sum(axis=1) == 0, 0] = 1.0
    return reserve[:, None] * ratio(shares, shares.sum(axis=1, keepdims=True))
