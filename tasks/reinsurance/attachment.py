"""How much of an origin a treaty's period covers, where no single claim says."""

from datetime import date

import numpy as np

from ...methods.arrays import Index, Vector, floats
from ...methods.periods import Periods, month_end
from ...params.reinsurance import Treaty

POLICY_MONTHS = 12


def months_covered(treaty: Treaty, months: Index) -> Vector:
    """The share of each month's days that lie within the treaty's period."""
    distinct, place = np.unique(months, return_inverse=True)
    last, before = (floats([month_end(int(it) - back).toordinal() for it in distinct]) for back in (0, 1))
    within = np.minimum(last, treaty.last_day.toordinal()) - np.maximum(before, treaty.first_day.toordinal() - 1)
    return floats(np.clip(within / (last - before), 0.0, 1.0)[place])


def origins_covered(treaty: Treaty, origins: Index, periods: Periods, day: date, basis: str) -> Vector:
    """As if accidents, and the inceptions of yearly policies, were spread evenly."""
    if not (treaty.start or treaty.end):
        return np.ones(len(origins))
    months = (origins * periods.months - periods.shift)[:, None] + np.arange(periods.months)
    passed = months <= day.year * 12 + day.month - 1
    # The other date lies up to a year before an accident, or after an inception.
    direction = (treaty.attaches == "loss_date") - (basis == "accident")
    gaps = direction * np.arange(POLICY_MONTHS + 1)
    weights = np.append(0.5, np.append(np.ones(POLICY_MONTHS - 1), 0.5)) / POLICY_MONTHS
    shifted = months[:, :, None] + gaps
    covered = months_covered(treaty, shifted.ravel()).reshape(shifted.shape) @ weights
    return floats(np.round((covered * passed).sum(axis=1) / np.maximum(passed.sum(axis=1), 1), 12))


def origin_shares(treaty: Treaty, origins: Index, periods: Periods) -> Vector:
    """What a proportional treaty takes of the claims that it covers."""
    return floats([treaty.share_of(int(origin) // periods.per_year) for origin in origins])
