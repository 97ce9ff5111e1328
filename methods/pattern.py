"""Payment patterns, which say when claims are paid."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats, ratio


def shares_of(paid_by: Vector, tail_periods: int = 1) -> Vector:
    """The share paid in each development period, from the cumulative shares `paid_by`.

    What is unpaid after the last period is paid in equal parts over `tail_periods` more.

    >>> shares_of(np.array([0.4, 0.8]), tail_periods=2).round(6)
    array([0.4, 0.4, 0.1, 0.1])
    """
    shares = np.diff(paid_by, prepend=0.0)
    unpaid = 1 - paid_by[-1]
    if unpaid == 0:
        return floats(shares)
    in_the_tail = np.full(tail_periods, unpaid / tail_periods)
    return np.concatenate([shares, in_the_tail])


def stretched(paid_by: Vector, stretch: float) -> Vector:
    """A cumulative pattern in which every payment takes `stretch` times as long: F'(t) = F(t / stretch).

    The pattern F starts from nil, and is linear between the ends of its periods.

    >>> stretched(np.array([0.5, 1.0]), 2)
    array([0.25, 0.5 , 0.75, 1.  ])
    """
    old_ends = np.arange(len(paid_by) + 1)
    new_periods = np.ceil(round(len(paid_by) * stretch, 9))
    new_ends = np.arange(1, new_periods + 1)
    return floats(np.interp(new_ends / stretch, old_ends, np.append(0.0, paid_by)))


def remaining_shares(pattern: Vector, age: Index, periods: int | None = None) -> Matrix:
    """The shares of the pattern that lie ahead of origins that are now in development period `age`.

    The result has a row per origin and a column per future period. Beyond the pattern's end, the shares are nil.
    """
    periods_ahead = np.arange(1, (periods or len(pattern)) + 1)
    development = age[:, None] + periods_ahead
    pattern_then_nil = np.append(pattern, 0.0)
    return floats(pattern_then_nil[np.minimum(development, len(pattern))])


def spread_reserve(reserve: Vector, shares: Matrix, last_resort: ArrayLike = 1) -> Matrix:
    """Spreads each origin's reserve over the future periods, in proportion to its row of `shares`.

    Only the positive shares count, so that shares that nearly cancel can't inflate the payments. An origin
    without a positive share is paid in equal parts over the next `last_resort` periods.
    """
    positive_shares = np.maximum(shares, 0.0)
    has_positive_share = positive_shares.any(axis=1, keepdims=True)
    equal_parts = np.arange(shares.shape[1]) < np.reshape(last_resort, (-1, 1))
    weights = np.where(has_positive_share, positive_shares, equal_parts)
    return reserve[:, None] * ratio(weights, weights.sum(axis=1, keepdims=True))


def payment_times(periods: int, per_year: int = 1, within_period: float = 0.5) -> Vector:
    """The time of each future period's payment, in years: (k + within_period) / per_year, for k = 0, 1, ...

    `within_period` is 0.5 for payments in the middle of a period, and 1 for payments at its end.

    >>> payment_times(2, per_year=4)
    array([0.125, 0.375])
    """
    return floats((np.arange(periods) + within_period) / per_year)
