"""When claims are paid."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats, ratio


def shares_of(paid_by: Vector, tail_periods: int = 1) -> Vector:
    """The share paid in each development period. What the last one leaves is paid in equal parts.

    >>> shares_of(np.array([0.4, 0.8]), tail_periods=2).round(6)
    array([0.4, 0.4, 0.1, 0.1])
    """
    in_the_tail = np.full(tail_periods if paid_by[-1] != 1 else 0, (1 - paid_by[-1]) / tail_periods)
    return np.concatenate([np.diff(paid_by, prepend=0.0), in_the_tail])


def stretched(paid_by: Vector, stretch: float) -> Vector:
    """A pattern in which every payment takes `stretch` times as long.

    >>> stretched(np.array([0.5, 1.0]), 2)
    array([0.25, 0.5 , 0.75, 1.  ])
    """
    ends = np.arange(1, np.ceil(round(len(paid_by) * stretch, 9)) + 1)
    return floats(np.interp(ends / stretch, np.arange(len(paid_by) + 1), np.append(0.0, paid_by)))


def remaining_shares(pattern: Vector, age: Index, periods: int | None = None) -> Matrix:
    """A row per origin, now in development period `age`, and a column per future period."""
    development = age[:, None] + np.arange(1, (periods or len(pattern)) + 1)
    return floats(np.append(pattern, 0.0)[np.minimum(development, len(pattern))])


def spread_reserve(reserve: Vector, shares: Matrix, last_resort: ArrayLike = 1) -> Matrix:
    """A reserve follows the positive shares alone, so that shares that nearly cancel can't inflate it.
    With none left, it is paid in equal parts over the next `last_resort` periods."""
    positive = np.maximum(shares, 0.0)
    evenly = np.arange(shares.shape[1]) < np.reshape(last_resort, (-1, 1))
    weights = np.where(positive.any(axis=1, keepdims=True), positive, evenly)
    return reserve[:, None] * ratio(weights, weights.sum(axis=1, keepdims=True))
