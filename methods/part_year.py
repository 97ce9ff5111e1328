"""A close within an origin period. `elapsed` is the share of that period which has passed."""

import numpy as np

from .arrays import Vector, floats, ratio


def interpolated(paid_by: Vector, elapsed: float, cover: int = 0) -> Vector:
    """The share developed part of the way through each development period, from those at the periods' ends.

    What is left to develop falls at a steady rate, or in a straight line where it reaches nil. The first share is
    of the accidents so far, as if each were paid after an exponential delay. An underwriting period's accidents come
    over a further `cover` periods, which bends its pattern until they are over.
    """
    left = 1 - paid_by
    before = np.append(1.0, left[:-1])
    falling = (before > 0) & (left > 0)
    steady = before * np.where(falling, ratio(left, before), 1.0) ** elapsed
    shares = 1 - np.where(falling, steady, before + elapsed * (left - before))
    if cover:
        return np.append(_while_exposed(paid_by, elapsed, cover), shares[cover + 1 :])
    if 0 < left[0] < 1:
        rates = np.geomspace(1e6, 1e-6, 4000)
        rate = float(np.exp(np.interp(left[0], -np.expm1(-rates) / rates, np.log(rates)))) * elapsed
        shares[0] = 1 + np.expm1(-rate) / rate
    else:
        shares[0] = paid_by[0]
    return floats(shares)


def _while_exposed(paid_by: Vector, elapsed: float, cover: int) -> Vector:
    ends, grid = paid_by[: cover + 1], (np.arange(48) + 0.5) / 48

    def model(time: Vector, rate: Vector | float, written: float = 1.0) -> Vector:
        since = np.maximum(0.0, time[:, None] - np.add.outer(written * grid, cover * grid).ravel())
        return floats(-np.expm1(-since * np.reshape(rate, (-1, 1))).mean(axis=1))

    rates, periods, first_year = np.geomspace(1e-3, 1e3, 120), floats(np.arange(len(ends))), min(cover, len(ends))
    rate = float(np.exp(np.interp(ends[first_year - 1], model(floats([first_year]), rates), np.log(rates))))
    before, now, after = (model(periods + part, rate) for part in (0, elapsed, 1))
    now[0] = model(floats([elapsed]), rate, elapsed)[0]
    return floats(ends - ratio(after - now, after - before) * np.diff(ends, prepend=0.0))


def is_measurable(early_share: float, exposed: float) -> bool:
    """Whether the newest origin has a past to go by. In a seasonal book, all its accidents may have happened."""
    return early_share > 0 and exposed > 0


def measured(paid_by: Vector, elapsed: float, early_shares: Vector, exposed: float, cover: int = 0) -> Vector:
    """The same from history. `early_shares` has the part of each development period's movement that came by this
    point, and `exposed` the part of an origin's accidents. Where history has none, it is interpolated."""
    early = np.append(early_shares, np.full(len(paid_by), np.nan))[: len(paid_by)]
    before = np.append(0.0, paid_by[:-1])
    shares = before + np.clip(early, 0.0, 1.0) * (paid_by - before)
    shares[0] = paid_by[0] * early[0] / exposed if is_measurable(early[0], exposed) else np.nan
    return np.where(np.isnan(shares), interpolated(paid_by, elapsed, cover), shares)


def of_accidents_so_far(paid_by: Vector, elapsed: float, by_now: float, cover: int = 0) -> Vector:
    """The share developed now and after each further period. These accidents are older than a whole origin's."""
    return np.append(by_now, interpolated(paid_by, (1 + elapsed) / 2, cover)[1:])
