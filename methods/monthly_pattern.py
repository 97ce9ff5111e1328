"""A development pattern month by month, as the dated movements of the past show it.

An array by month has three axes: the development period, the month of the accident within its origin, and the month
within the development period. The `steps` of a pattern are what develops in each period, in any unit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .arrays import Index, Mask, Matrix, Vector, floats, ratio
from .movement import run_off_within_period

ByMonth = NDArray[np.float64]
EVERY_MONTH = slice(None)


@dataclass(frozen=True)
class MonthlyPattern:
    """What develops in each month, on each month's accidents."""

    steps: ByMonth

    def still_to_come(self, months_passed: Index, accident_months: slice = EVERY_MONTH) -> Vector:
        """What develops on the accidents of those months, after so many months from the start of their origin."""
        by_month = self.steps[:, accident_months].sum(axis=1).ravel()
        from_each_month_on = np.append(np.cumsum(by_month[::-1])[::-1], 0.0)
        return floats(from_each_month_on[np.clip(months_passed, 0, len(by_month))])


def has_movements(movements: ByMonth, periods: int) -> Mask:
    """For each of so many development periods, whether the history has any movement in it."""
    return np.asarray(_for_periods(movements, periods).any(axis=(1, 2)))


def monthly_pattern(steps: Vector, movements: ByMonth) -> MonthlyPattern:
    """Divides each period's step among its months. The past `movements` are in the same unit as the steps.

        month's step = movement + (period's step - period's movements) x |movement| / sum of |movements|

    So an amount that rises and falls within a period does so in the pattern too. The second term is nil unless the
    selected step differs from the history's. A period without movements, such as one of the tail, is interpolated.
    """
    movements = _for_periods(movements, len(steps))
    sizes = np.abs(movements)
    weights = ratio(sizes, sizes.sum(axis=(1, 2), keepdims=True))
    unexplained = steps - movements.sum(axis=(1, 2))
    measured = movements + unexplained[:, None, None] * weights

    accident_shares = _accident_shares_in_later_periods(measured)
    month_shares = _at_steady_rate(steps, months=movements.shape[2])
    interpolated = steps[:, None, None] * accident_shares[None, :, None] * month_shares[:, None, :]

    is_measured = has_movements(movements, len(steps))
    return MonthlyPattern(np.where(is_measured[:, None, None], measured, interpolated))


def reversals(so_far: Matrix, increments: Matrix) -> Matrix:
    """What had come by a point of a period and was undone by its end: the part outside nil to the whole increment."""
    return floats(so_far - np.clip(so_far, np.minimum(increments, 0.0), np.maximum(increments, 0.0)))


def _for_periods(movements: ByMonth, periods: int) -> ByMonth:
    """The movements, cut or padded with nil to so many development periods."""
    return np.pad(movements, ((0, periods), (0, 0), (0, 0)))[:periods]


def _accident_shares_in_later_periods(steps: ByMonth) -> Vector:
    """Each accident month's share of what develops after the first period, in which the early months are ahead."""
    by_accident_month = np.nansum(np.abs(steps[1:]), axis=(0, 2))
    return ratio(by_accident_month, by_accident_month.sum(), where_nil=1 / len(by_accident_month))


def _at_steady_rate(steps: Vector, months: int) -> NDArray[np.float64]:
    """Each month's share of its period's step, if what is left to develop falls at a steady rate."""
    left_at_start = np.cumsum(steps[::-1])[::-1]
    left_at_end = np.append(left_at_start[1:], 0.0)
    elapsed = np.arange(months + 1) / months
    share_by_month_end = run_off_within_period(floats(elapsed[None, :]), ratio(left_at_end, left_at_start)[:, None])
    return floats(np.diff(share_by_month_end, axis=1))


def over_accident_months(steps: ByMonth, accident_shares: Vector) -> ByMonth:
    """Divides a pattern among the months of the accidents, where the data has only whole origins.

    Each month's accidents come to their share of the ultimate. Within the first period, a month's step falls on the
    accidents that have happened, in proportion to what they have still to come. What is then left to come on each
    follows the later steps.

    >>> whole = np.array([[[10.0, 30.0]], [[40.0, 20.0]]])
    >>> over_accident_months(whole, np.array([0.5, 0.5])).sum(axis=(0, 2)).round(6).tolist()
    [50.0, 50.0]
    """
    whole = steps.sum(axis=1)
    if not np.isfinite(whole).all():
        return steps
    periods, months = whole.shape
    divided = np.zeros((periods, months, months))
    still_to_come = whole.sum() * accident_shares
    for month in range(months):
        has_happened = np.arange(months) <= month
        sizes = np.abs(still_to_come) * has_happened
        weights = sizes if sizes.any() else has_happened
        divided[0, :, month] = whole[0, month] * weights / weights.sum()
        still_to_come = still_to_come - divided[0, :, month]

    later = whole[1:]
    if not later.any():
        divided[0, :, -1] += still_to_come
        return divided
    # These add up to nil. Unlike a proportion of what is left, they stay small where little is left.
    beyond_own_share = still_to_come - later.sum() * accident_shares
    timing = np.abs(later) / np.abs(later).sum()
    divided[1:] = later[:, None, :] * accident_shares[:, None] + timing[:, None, :] * beyond_own_share[:, None]
    return divided
