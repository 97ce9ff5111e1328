"""A close within an origin period. `elapsed` is the share of that period which has passed."""

import numpy as np

from .arrays import Vector, floats, ratio


def interpolated(paid_by: Vector, elapsed: float) -> Vector:
    """The share developed part of the way through each development period, from those at the periods' ends.

    What is left to develop falls at a steady rate, or in a straight line where it reaches nil. The first share is
    of the accidents so far, as if each were paid after an exponential delay.
    """
    left = 1 - paid_by
    before = np.append(1.0, left[:-1])
    falling = (before > 0) & (left > 0)
    steady = before * np.where(falling, ratio(left, before), 1.0) ** elapsed
    shares = 1 - np.where(falling, steady, before + elapsed * (left - before))
    if 0 < left[0] < 1:
        rates = np.geomspace(1e6, 1e-6, 4000)
        rate = float(np.exp(np.interp(left[0], -np.expm1(-rates) / rates, np.log(rates)))) * elapsed
        shares[0] = 1 + np.expm1(-rate) / rate
    else:
        shares[0] = paid_by[0]
    return floats(shares)


def measured(paid_by: Vector, elapsed: float, early_shares: Vector, exposed: float) -> Vector:
    """The same from history. `early_shares` has the part of each development period's movement that came by this
    point, and `exposed` the part of an origin's accidents. Where history has none, it is interpolated."""
    early = np.append(early_shares, np.full(len(paid_by), np.nan))[: len(paid_by)]
    before = np.append(0.0, paid_by[:-1])
    shares = before + np.clip(early, 0.0, 1.0) * (paid_by - before)
    shares[0] = paid_by[0] * early[0] / exposed if early[0] > 0 and 0 < exposed < 1 else np.nan
    return np.where(np.isnan(shares), interpolated(paid_by, elapsed), shares)


def of_accidents_so_far(paid_by: Vector, elapsed: float, by_now: float) -> Vector:
    """The share developed now and after each further period. These accidents are older than a whole origin's."""
    return np.append(by_now, interpolated(paid_by, (1 + elapsed) / 2)[1:])
