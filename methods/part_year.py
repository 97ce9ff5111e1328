"""A close within an origin period.

`elapsed` is the share of that period which has passed, and `paid_by` the share developed by each period's end.
`cover` is the number of periods that a policy lasts on the underwriting basis, and 0 on the accident basis.
"""

import numpy as np

from .arrays import Vector, floats, ratio

_GRID = (np.arange(48) + 0.5) / 48  # points spread evenly from 0 to 1, for a numerical mean


def interpolated(paid_by: Vector, elapsed: float, cover: int = 0) -> Vector:
    """The share developed part of the way through each development period, from those at the periods' ends.

    What is left to develop falls at a steady rate, or in a straight line where it reaches nil. The first share is
    of the accidents so far, as if each were paid after an exponential delay. An underwriting period's accidents come
    over a further `cover` periods, which bends its pattern until they are over.
    """
    left_at_end = 1 - paid_by
    left_at_start = np.append(1.0, left_at_end[:-1])
    stays_positive = (left_at_start > 0) & (left_at_end > 0)
    at_steady_rate = left_at_start * np.where(stays_positive, ratio(left_at_end, left_at_start), 1.0) ** elapsed
    in_straight_line = left_at_start + elapsed * (left_at_end - left_at_start)
    shares = 1 - np.where(stays_positive, at_steady_rate, in_straight_line)

    if cover:
        return np.append(_while_exposed(paid_by, elapsed, cover), shares[cover + 1 :])
    if 0 < left_at_end[0] < 1:
        shares[0] = _in_first_period(left_at_end[0], elapsed)
    else:
        shares[0] = paid_by[0]
    return floats(shares)


def _in_first_period(left_at_end: float, elapsed: float) -> float:
    """If accidents come evenly and are paid at the rate r, then (1 - e^(-r t)) / (r t) of them is unpaid at time t.

    The rate is the one that leaves `left_at_end` unpaid at t = 1. It is read from a table of rates.
    """
    rates = np.geomspace(1e6, 1e-6, 4000)
    left_by_rate = -np.expm1(-rates) / rates
    rate = float(np.exp(np.interp(left_at_end, left_by_rate, np.log(rates))))
    exponent = rate * elapsed
    return float(1 + np.expm1(-exponent) / exponent)


def _while_exposed(paid_by: Vector, elapsed: float, cover: int) -> Vector:
    """The shares for the periods in which an underwriting period still has accidents.

    A model with exponential delays is fitted to the share paid in the first year. The model says which part of
    each period's movement is still to come.
    """
    at_ends = paid_by[: cover + 1]
    first_year = min(cover, len(at_ends))
    rates = np.geomspace(1e-3, 1e3, 120)
    paid_by_rate = _modelled_share(floats([first_year]), rates, cover)
    rate = float(np.exp(np.interp(at_ends[first_year - 1], paid_by_rate, np.log(rates))))

    starts = floats(np.arange(len(at_ends)))
    modelled_at_start = _modelled_share(starts, rate, cover)
    modelled_now = _modelled_share(starts + elapsed, rate, cover)
    modelled_at_end = _modelled_share(starts + 1, rate, cover)
    # In the first period, only the policies that are written so far count.
    modelled_now[0] = _modelled_share(floats([elapsed]), rate, cover, written_over=elapsed)[0]

    still_to_come = ratio(modelled_at_end - modelled_now, modelled_at_end - modelled_at_start)
    return floats(at_ends - still_to_come * np.diff(at_ends, prepend=0.0))


def _modelled_share(time: Vector, rate: Vector | float, cover: int, written_over: float = 1.0) -> Vector:
    """The share paid by `time`, if policies are written evenly and have their accidents evenly over their cover."""
    accident_times = np.add.outer(written_over * _GRID, cover * _GRID).ravel()
    since_accident = np.maximum(0.0, time[:, None] - accident_times)
    return floats(-np.expm1(-since_accident * np.reshape(rate, (-1, 1))).mean(axis=1))


def is_measurable(early_share: float, exposed: float) -> bool:
    """Whether the newest origin has a past to go by. In a seasonal book, all its accidents may have happened."""
    return early_share > 0 and exposed > 0


def measured(paid_by: Vector, elapsed: float, early_shares: Vector, exposed: float, cover: int = 0) -> Vector:
    """The share developed part of the way through each development period, as history shows it.

    `early_shares` has the part of each development period's movement that came by this point, and `exposed` the
    part of an origin's accidents. Where history has no figure, the share is interpolated. An early share lies
    outside 0 to 1 where amounts rise and then fall within a period. A valuation has the movements themselves, and uses
    `monthly_pattern` in place of this function.
    """
    early = np.append(early_shares, np.full(len(paid_by), np.nan))[: len(paid_by)]
    at_start = np.append(0.0, paid_by[:-1])
    shares = at_start + early * (paid_by - at_start)
    if is_measurable(early[0], exposed):
        shares[0] = paid_by[0] * early[0] / exposed
    else:
        shares[0] = np.nan
    return np.where(np.isnan(shares), interpolated(paid_by, elapsed, cover), shares)


def of_accidents_so_far(paid_by: Vector, elapsed: float, by_now: float, cover: int = 0) -> Vector:
    """The share of the newest origin's accidents so far that is developed now, and after each further period.

    These accidents lie in the first part of their period, so they are older than a whole origin's by half of
    the rest of the period.
    """
    later = interpolated(paid_by, (1 + elapsed) / 2, cover)[1:]
    return np.append(by_now, later)


def at_period_ends(by_point: Vector, elapsed: float) -> Vector:
    """The share developed by each period's end, from a pattern that is known at the same point of each period.

    >>> at_period_ends(np.array([0.2, 0.8, 1.0]), elapsed=0.5).round(6).tolist()
    [0.6, 0.9, 1.0]
    """
    return np.append(interpolated(by_point, 1 - elapsed)[1:], by_point[-1])


def of_accidents_up_to_point(by_point: Vector, elapsed: float, exposed: float) -> Vector:
    """As `of_accidents_so_far`, from a whole origin's pattern that is known at the same point of each period.

    All that is developed at the first point is of the accidents so far, which are the share `exposed` of the origin's.
    """
    later = np.append(interpolated(by_point, (1 - elapsed) / 2)[2:], by_point[-1])
    return np.append(by_point[0] / exposed, later)[: len(by_point)]
